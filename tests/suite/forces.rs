//! The `force` monitor.

use std::f64::consts::PI;

use atwood::{Case, Simulation};

use crate::support::*;

/// The wall's shear stress is 1, and the pressure falls from 2 to 0. Each wall ends at others,
/// whose share of the residual must not be counted.
#[test]
fn each_side_of_a_channel_feels_its_exact_force() {
    let channel = r#"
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
    let expected = [
        ("floor", [1.0, -1.0]),
        ("walls", [2.0, 0.0]),
        ("inlet", [-2.0, 0.0]),
        ("outlet", [0.0, 0.0]),
    ];
    for scheme in SCHEMES {
        for viscous in ["numerics.viscous=imex", "numerics.viscous=implicit"] {
            for row in history(channel, &[&on_mesh("square-triangles"), scheme, viscous]) {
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
