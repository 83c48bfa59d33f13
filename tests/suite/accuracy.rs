//! Against exact solutions, and against an independent implementation of the same schemes.

use crate::support::*;

fn matches_reference(case: &str, schemes: &[&str], finest: f64) {
    let rows = read_csv(in_project(&format!("tests/data/{case}.csv")));
    let wanted =
        |row: &&Record| schemes.contains(&&*row["scheme"]) && number(row, "cells_across") <= finest;
    assert!(rows.iter().any(|row| wanted(&row)));
    for row in rows.iter().filter(wanted) {
        let overrides = [
            format!("time.scheme={}", row["scheme"]),
            format!("time.step={}", row["dt"]),
            format!("mesh.cells=[{0}, {0}]", row["cells_across"]),
        ];
        let end = finish(&example(case), &overrides.each_ref().map(String::as_str)).measure();
        for error in ERRORS {
            assert_near(
                value(&end, error) / number(row, error),
                1.0,
                0.03,
                &format!("{error}, {overrides:?}"),
            );
        }
    }
}

#[test]
fn the_swirl_has_the_reference_errors() {
    matches_reference("swirl", &["bdf1", "bdf2", "fractional-step"], 32.0);
}

#[test]
fn the_papers_exact_solution_has_the_reference_errors() {
    matches_reference("convergence", &["bdf1", "bdf2"], 16.0);
}

#[test]
fn rayleigh_taylor_follows_the_reference() {
    let rows = read_csv(in_project("tests/data/rayleigh-taylor-40.csv"));
    for row in rows.iter().filter(|row| row["time"] == "0.35") {
        let scheme = format!("time.scheme={}", row["scheme"]);
        let as_printed =
            "numerics={ transport = 'least-squares', viscous = 'imex', balance = false }";
        let overrides =
            [&scheme, as_printed, "mesh.cells=[40, 320]", "time.step=0.005", "time.end=0.35"];
        let end = finish(&example("rayleigh-taylor-paper"), &overrides).measure();
        for (ours, theirs) in
            [("kinetic_energy", "kinetic_energy"), ("spike_y", "spike"), ("bubble_y", "bubble")]
        {
            assert_near(
                value(&end, ours) / number(row, theirs),
                1.0,
                0.002,
                &format!("{ours}, {scheme}"),
            );
        }
    }
}

#[test]
fn a_density_that_changes_in_time_keeps_the_orders() {
    assert_orders(&example("waves"), 1, &[]);
    assert_orders(&example("waves"), 1, &["numerics.transport=least-squares"]);
}

#[test]
fn the_default_numerics_keep_the_orders() {
    for case in ["swirl", "waves"] {
        assert_orders(&example(case), 1, &["numerics={}", "forces.gravity=[0.3, -1]"]);
    }
    assert_orders(&example("waves"), 1, &["numerics={ viscous = 'implicit' }"]);
}

#[test]
fn a_viscosity_in_shear_rate_and_pressure_keeps_the_orders() {
    let viscosity = "fluid.viscosity=0.05*rho*(1 + p^2 + shear_rate^2/50)";
    let reference = "pressure.reference={ at = [0.5, 0.5], value = 0 }";
    assert_orders(&example("swirl"), 1, &["numerics={}", viscosity, reference]);
}

#[test]
fn three_dimensions_keep_the_orders() {
    assert_orders(&example("swirl-3d"), 0, &["time.end=0.2"]);
}

#[test]
fn a_graded_mesh_keeps_the_orders() {
    assert_orders(&example("waves"), 1, &["mesh.grading=[3, { center = 2 }]"]);
}

/// The speed is `t²`, for which BDF2 is exact whatever the steps. Only the first step, being of
/// first order, leaves an error: `τ²`, which the following steps raise by half.
#[test]
fn a_shortened_last_step_keeps_second_order() {
    let falling = r#"
        mesh = { lower = [0, 0], upper = [1, 1], cells = [2, 2] }
        fluid.viscosity = 1
        forces.gravity = ["2*t", 0]
        initial.density = 3
        boundary = { xmin.periodic = "xmax", default = "slip" }
        time = { end = 1.03, step = 0.1 }
        numerics.tolerance = 1e-13
    "#;
    let rows = history(falling, &[]);
    assert_eq!(rows.len(), 12);
    assert_eq!(value(&rows[11], "time"), 1.03);
    assert_near(value(&rows[11], "dt"), 0.03, 1e-14, "last step");
    assert_near(value(&rows[11], "speed_max"), 1.03 * 1.03 + 1.5 * 0.01, 1e-6, "speed");
}

/// The solution is steady, so there is no error in time. With a viscosity of one, the linear
/// pressure's error does not hide the velocity's own.
#[test]
fn the_velocity_is_of_third_order_in_space() {
    let vortex = r#"
        mesh = { lower = [0, 0], upper = [1, 1], cells = [4, 4] }
        fluid.viscosity = "1 + x*y"
        boundary.default = "exact"
        time = { end = 3, step = 0.5, scheme = "bdf1" }
        numerics = { viscous = "implicit", tolerance = 1e-11 }

        [exact]
        density = 1
        velocity = ["sin(2*x)*cos(2*y) + z^3", "-cos(2*x)*sin(2*y)"]
        pressure = "cos(x + 2*y)"
        manufacture = true
    "#;
    let (unstructured, solid) = (
        on_mesh("square-mixed"),
        [
            "mesh={ lower = [0, 0, 0], upper = [1, 1, 1], cells = [3, 3, 2] }",
            "exact.velocity=['sin(2*x)*cos(2*y) + z^3', '-cos(2*x)*sin(2*y)', 'exp(x)']",
        ],
    );
    let tetrahedra = [solid[0], solid[1], "mesh.shape=simplex"];
    for mesh in [&[][..], &["mesh.shape=simplex"], &[&unstructured], &solid, &tetrahedra] {
        let [_, velocity, gradient, _] = orders(vortex, 0.5, 0, mesh);
        assert!(velocity > 2.85 && gradient > 1.8, "{mesh:?}: {velocity}, {gradient}");
    }
}
