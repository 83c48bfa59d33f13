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

const CHANNEL: &str = r#"
    definitions = { U = 1, P = 0 }
    mesh = { lower = [0, 0], upper = [2, 1], cells = [4, 4] }
    fluid.viscosity = 1
    initial.density = 1
    boundary = { xmin.velocity = ["4*U*y*(1 - y)", 0], xmax.pressure = "P", default = "no-slip" }
    time = { end = 20, step = 0.05, steady = 1e-6 }
    output = { fields = false, report = false }
    monitors.out = { type = "flux", boundary = "xmax" }
"#;

#[test]
fn a_flow_is_not_steady_while_its_data_have_yet_to_change() {
    let driven = "boundary.xmin={ pressure = 101325 }";
    // Each ends with the flux 2/3, long after the flow has first settled.
    let variants: [&[&str]; 6] = [
        &["definitions.U='clamp(t - 0.5, 0, 1)'"],
        &["definitions.U='if(t < 6, 3, 1)'"],
        &["boundary.xmin={ flow_rate = '(t > 6)*2/3' }"],
        &[driven, "definitions.P='101325 - 16*(t > 6)'"],
        &[driven, "definitions.P=101325", "forces.body=['8*(t > 6)', 0]"],
        &[driven, "definitions.P=101309", "fluid.viscosity='if(t < 6, 2, 1)'"],
    ];
    for (k, variant) in variants.into_iter().enumerate() {
        let mut simulation = finish(CHANNEL, &[variant, &[SCHEMES[k % 2]]].concat());
        assert_near(
            value(&simulation.measure(), "out_volume"),
            2.0 / 3.0,
            1e-5,
            &format!("{variant:?}"),
        );
        assert!(simulation.time() < 10.0 && simulation.warnings().is_empty(), "{variant:?}");
    }
}

#[test]
fn brine_that_is_still_coming_in_keeps_it_going() {
    let brine = ["initial.density=1000", "boundary.xmin.density=1000.001", "fluid.viscosity=1000"];
    let stream = ["boundary.xmin.velocity=[1, 0]", "boundary.default=slip", "time.steady=1e-3"];
    let last = finish(CHANNEL, &[brine, stream].concat()).measure();
    assert_near(value(&last, "mass"), 2000.002, 2e-5, "mass");
}

#[test]
fn a_steady_run_goes_on_when_it_is_resumed_with_other_data() {
    for scheme in SCHEMES {
        let desk = Desk::with_case(CHANNEL);
        let resume = |more: &str| {
            desk.succeed(&format!(
                "run flow.toml --out o --resume --set {scheme} --set time.end={more}"
            ));
            assert_eq!(desk.summary("o")["steady"], true, "{scheme}, {more}");
            read_csv(desk.path("o/history.csv")).pop().unwrap()
        };
        let first = resume("40");
        assert_eq!(resume("80"), first);
        assert_near(
            number(&resume("80 --set definitions.U=2"), "out_volume"),
            4.0 / 3.0,
            1e-5,
            scheme,
        );
    }
}

/// The column is 2 long, so a pressure of 2 at its far end slows it by one per unit time.
#[test]
fn a_pressure_that_is_changed_on_resuming_acts_at_once() {
    for scheme in [SCHEMES[0], SCHEMES[2]] {
        let desk = Desk::with_case(CHANNEL);
        let stream = "--set boundary={xmin.pressure=0,xmax.pressure='P',default='slip'} \
                      --set fluid.viscosity=1e-6 --set initial.velocity=[2,0]";
        for (pressure, end) in [(0, 0.5), (2, 1.5)] {
            desk.succeed(&format!(
                "run flow.toml --out o --resume {stream} --set time={{step=0.1,end={end}}} --set {scheme} --set definitions.P={pressure}"
            ));
        }
        let last = read_csv(desk.path("o/history.csv")).pop().unwrap();
        // The fractional step holds its inflow back by an error of the first step.
        let tolerance = if scheme == SCHEMES[2] { 0.02 } else { 1e-6 };
        assert_near(number(&last, "out_volume"), 1.0, tolerance, scheme);
    }
}
