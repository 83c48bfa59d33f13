//! The `force` and `torque` monitors.

use std::f64::consts::PI;

use atwood::{Case, Simulation};

use crate::support::*;

/// The wall's shear stress is 1, and the pressure falls from 2 to 0.
const CHANNEL: &str = r#"
    fluid.viscosity = 0.25
    exact = { density = 2, velocity = ["4*y*(1 - y)", 0], pressure = "2*(1 - x)" }
    boundary = { xmin = "exact", xmax = "outflow", default = "no-slip" }
    time = { end = 0.2, step = 0.1 }
    numerics.tolerance = 1e-13

    [monitors]
    floor = { type = "force", boundary = "ymin" }
    walls = { type = "force", boundary = "default" }
    inlet = { type = "force", boundary = "xmin" }
    outlet = { type = "force", boundary = "xmax" }
"#;

/// Each wall ends at others, whose share of the residual must not be counted.
#[test]
fn each_side_of_a_channel_feels_its_exact_force() {
    let expected = [
        ("floor", [1.0, -1.0]),
        ("walls", [2.0, 0.0]),
        ("inlet", [-2.0, 0.0]),
        ("outlet", [0.0, 0.0]),
    ];
    for scheme in SCHEMES {
        for viscous in ["numerics.viscous=imex", "numerics.viscous=implicit"] {
            for row in history(CHANNEL, &[&on_mesh("square-triangles"), scheme, viscous]) {
                for (name, force) in expected {
                    for (axis, force) in ["x", "y"].into_iter().zip(force) {
                        let column = format!("{name}_{axis}");
                        assert_near(
                            value(&row, &column),
                            force,
                            1e-9,
                            &format!("{column}, {scheme}"),
                        );
                    }
                }
            }
        }
    }
}

#[test]
fn and_its_exact_torque_about_any_point() {
    let plane = [
        &on_mesh("square-triangles"),
        "monitors.floor={ type = 'torque', boundary = 'ymin' }",
        "monitors.walls={ type = 'torque', boundary = 'default', about = [3, 2] }",
        "monitors.inlet={ type = 'torque', boundary = 'xmin' }",
    ];
    let solid = [
        "mesh={ lower = [0, 0, 0], upper = [1, 1, 1], cells = [3, 2, 2] }",
        "exact.velocity=['4*y*(1 - y)', 0, 0]",
        "boundary.zmin=slip",
        "boundary.zmax=slip",
        "monitors.floor={ type = 'torque', boundary = 'ymin', about = [0, 1, 0] }",
    ];
    let in_a_plane = [("floor", -1.0 / 3.0), ("walls", 3.0), ("inlet", 1.0)];
    let in_space = [("floor_x", 0.5), ("floor_y", 0.5), ("floor_z", 2.0 / 3.0)];
    for (overrides, expected) in [(&plane[..], in_a_plane), (&solid, in_space)] {
        for viscous in ["numerics.viscous=imex", "numerics.viscous=implicit"] {
            let last = finish(CHANNEL, &[overrides, &[viscous]].concat()).measure();
            for (column, torque) in expected {
                assert_near(value(&last, column), torque, 1e-9, &format!("{column}, {viscous}"));
            }
        }
    }
}

/// Couette's torque is `4πμΩa²b²/(b² − a²)`.
#[test]
fn a_turning_cylinder_is_held_back_and_drags_the_outer_one_along() {
    let ring = r#"
        fluid.viscosity = 1
        initial.density = 1e-6
        boundary = { inner.velocity = ["-y", "x"], default = "no-slip" }
        time = { end = 3, step = 1 }
        monitors.inner = { type = "torque", boundary = "inner" }
        monitors.outer = { type = "torque", boundary = "default" }
    "#;
    let last = finish(ring, &[&on_mesh("ring")]).measure();
    for (column, sense) in [("inner", -1.0), ("outer", 1.0)] {
        assert_near(value(&last, column) / (16.0 * PI / 3.0), sense, 1e-3, column);
    }
}

#[test]
fn a_body_at_rest_feels_its_buoyancy() {
    let ring = r#"
        fluid.viscosity = 1
        initial.density = 3
        forces.gravity = [0, -2]
        time = { end = 0.2, step = 0.1 }
        numerics.tolerance = 1e-12
        monitors.body = { type = "force", boundary = "inner" }
        monitors.tank = { type = "force", boundary = "default" }
    "#;
    for scheme in SCHEMES {
        for walls in [
            "boundary={ inner = 'slip', default = 'no-slip' }",
            "boundary={ inner = 'no-slip', default = 'slip' }",
        ] {
            for row in history(ring, &[&on_mesh("ring"), scheme, walls]) {
                assert_near(value(&row, "body_y"), 6.0 * PI, 2e-3, scheme);
                let weight = -2.0 * value(&row, "mass");
                assert_near(value(&row, "body_y") + value(&row, "tank_y"), weight, 1e-8, scheme);
            }
        }
    }
}

/// Nabh's (1998) values for Schäfer and Turek's 2D-1, as public test suites quote them.
#[test]
fn the_cylinder_has_the_published_drag_and_lift() {
    let case = Case::load(in_project("examples/cylinder.toml"), &["time.step=1"]).unwrap();
    let mut simulation = Simulation::with_threads(&case, 1).unwrap();
    while !simulation.is_finished() {
        simulation.step().unwrap();
    }
    let end = simulation.measure();
    assert_near(500.0 * value(&end, "force_x") / 5.57953523384, 1.0, 1e-3, "drag");
    assert_near(500.0 * value(&end, "force_y") / 0.010618948146, 1.0, 3e-2, "lift");
    let drop = value(&end, "front_pressure") - value(&end, "back_pressure");
    assert_near(drop / 0.11752016697, 1.0, 3e-3, "pressure difference");
}
