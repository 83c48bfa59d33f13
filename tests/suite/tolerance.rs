//! The default tolerance, which follows the error of the steps.

use atwood::Row;

use crate::support::*;

/// The largest difference in a column, over its peak, at the times of the `expected` rows.
fn distance(found: &[Row], expected: &[Row], column: &str) -> f64 {
    let every = (found.len() - 1) / (expected.len() - 1);
    let pairs = found.iter().step_by(every).zip(expected);
    let differences = pairs.map(|(a, b)| (value(a, column) - value(b, column)).abs());
    differences.fold(0.0, f64::max) / range(expected, column).1
}

/// Compares the default tolerance and a halved step with a tight run, at a step of 0.02.
#[track_caller]
fn assert_solves_err_little(case: &str, overrides: &[&str]) {
    let run = |step, numerics| history(case, &[overrides, &[step, numerics]].concat());
    let tight = run("time.step=0.02", "numerics.tolerance=1e-11");
    let [default, halved] = [run("time.step=0.02", "numerics={}"), run("time.step=0.01", STRICT)]
        .map(|rows| distance(&rows, &tight, "kinetic_energy"));
    assert!(default < halved / 10.0, "{overrides:?}: {default} and {halved}");
}

#[test]
fn the_solves_err_a_tenth_as_much_as_the_steps_in_fewer_iterations() {
    let case = example("rayleigh-taylor").replace("[32, 256]", "[8, 64]").replace("3.15", "1.4");
    for scheme in SCHEMES {
        assert_solves_err_little(&case, &[scheme]);

        let desk = Desk::with_case(&case);
        let [relaxed, strict] = ["numerics={}", STRICT].map(|numerics| {
            desk.succeed(&format!(
                "run flow.toml --overwrite --set {scheme} --set time.step=0.02 --set {numerics} \
                 --set output={{fields=false,report=false}}"
            ));
            let stages = desk.summary("results/flow")["stages"].take();
            stages.get("flow").unwrap_or(&stages["momentum"])["mean_iterations"].as_f64().unwrap()
        });
        assert!(relaxed < 0.8 * strict, "{scheme}: {relaxed} iterations for {strict}");
    }
}

/// The residual's norm weights the forces on the rock 30,000 times less than those on the melt.
#[test]
fn a_stiff_body_in_a_soft_fluid_is_not_left_to_the_solvers_errors() {
    let case = r#"
        mesh = { lower = [0, 0], upper = [1, 1.5], cells = [12, 18] }
        fluids.rock = { density = 2, viscosity = 3e6 }
        fluids.melt = { density = 1, viscosity = 3e-3 }
        interface.method = "sharp"
        forces.gravity = [0, -1]
        initial.region.rock = "0.23 - hypot(x - 0.4, y - 1)"
        boundary.default = "no-slip"
        time = { end = 1, step = 0.025 }
    "#;
    let tight = history(case, &["numerics.tolerance=1e-11"]);
    let [default, halved] = [history(case, &[]), history(case, &["time.step=0.0125", STRICT])]
        .map(|rows| distance(&rows, &tight, "kinetic_energy"));
    assert!(default < halved / 10.0, "{default} and {halved}");
}

/// A free disc in simple shear turns with the fluid, at half the rate of shear. The walls are eight
/// radii away. Its torque is all but invisible in the residual.
#[test]
fn a_stiff_disc_turns_with_the_shear() {
    let case = r#"
        mesh = { lower = [-1, -1], upper = [1, 1], cells = [40, 40] }
        fluid.viscosity = "if(hypot(x, y) < 0.125, 1e9, 1)"
        initial.density = 1e-3
        boundary.default.velocity = ["y", 0]
        time = { end = 3, step = 1, scheme = "bdf1" }
        monitors.top = { type = "point", at = [0, 0.1] }
    "#;
    let speed = value(history(case, &[]).last().unwrap(), "top_velocity_x");
    assert_near(speed, 0.05, 0.001, "the speed at 0.1 from the centre");
}

/// The bubble's liquid hardly has a yield stress, so its steps are as accurate as without one.
#[test]
fn with_a_yield_stress_the_solves_still_err_a_tenth_as_much_as_the_steps() {
    let droplet =
        example("droplet").replace("[200, 800]", "[12, 48]").replace("end = 1.5", "end = 0.9");
    SCHEMES.into_iter().for_each(|scheme| assert_solves_err_little(&droplet, &[scheme]));
    let liquid = "fluids.liquid.viscosity={ model = 'bingham', plastic_viscosity = 10, \
                  yield_stress = 1, regularization = 100 }";
    assert_solves_err_little(
        &example("rising-bubble"),
        &[liquid, "mesh.cells=[12, 24]", "time={ end = 2, step = 0.02 }"],
    );
}
