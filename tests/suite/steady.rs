//! `time.steady`

use crate::support::*;

/// The speed is `1 − exp(−t)` everywhere, whose relative change per unit time is `1/(exp(t) − 1)`.
const SETTLING: &str = r#"
    mesh = { lower = [0, 0], upper = [1, 1], cells = [2, 2] }
    fluid.viscosity = 1
    forces.gravity = ["exp(-t)", 0]
    initial.density = 3
    boundary = { xmin.periodic = "xmax", default = "slip" }
    time = { end = 20, step = 0.02, steady = 1e-3 }
"#;

#[test]
fn a_run_ends_once_its_change_is_small() {
    let desk = Desk::with_case(SETTLING);
    assert!(desk.succeed("run flow.toml").stdout.contains("steady at t = 6.9"));
    let summary = desk.summary("results/flow");
    assert_near(summary["time"].as_f64().unwrap(), 1001_f64.ln(), 0.04, "end");
    assert!(summary["status"] == "completed" && summary["steady"] == true);
    let last_frame = format!("step-{:06}.vtu", summary["steps"].as_u64().unwrap());
    assert!(desk.read("results/flow/fields.pvd").contains(&last_frame));
}

#[test]
fn a_density_that_still_moves_keeps_it_going() {
    let stream = ["forces={}", "mesh.cells=[16, 1]", "time.end=0.5", "initial.velocity=[1, 0]"];
    assert_eq!(finish(SETTLING, &stream).steps(), 1);
    let waves = finish(SETTLING, &[&stream[..], &["initial.density=2 + sin(2*pi*x)"]].concat());
    assert!(waves.time() == 0.5 && waves.warnings()[0].contains("not steady"));
}

#[test]
fn a_fluid_at_rest_is_steady() {
    assert_eq!(finish(SETTLING, &["forces={}"]).steps(), 1);
}
