//! The limit that buoyancy sets on the step, and the fractional step in creeping flow.

use std::f64::consts::PI;

use atwood::Row;

use crate::support::*;

/// A standing wave 1 mm high, with the energy `ρga²/4`.
const SURFACE: &str = r#"
    mesh = { lower = [0, 0], upper = [1, 1], cells = [12, 12] }
    fluids.water = { density = 1000, viscosity = 1e-3 }
    fluids.air = { density = 1.2, viscosity = 1.8e-5 }
    interface.method = "diffuse"
    forces.gravity = [0, -9.81]
    initial.region.water = "0.5 + 0.001*cos(pi*x) - y"
    boundary.default = "slip"
    time = { end = 4, step = 0.2, cfl = 0.5 }
    output.interval = 4
"#;

/// An internal wave 1 mm high, with the energy `g |∇ρ| a²/8`. It is nearly the fastest there is.
const STRATIFIED: &str = r#"
    mesh = { lower = [0, 0], upper = [0.25, 1], cells = [8, 8] }
    fluid.viscosity = 1e-9
    forces.gravity = [0, -9.81]
    initial.density = "1000 - 100*(y - 0.001*cos(4*pi*x)*sin(pi*y))"
    boundary.default = "slip"
    time = { end = 80, step = 20, cfl = 0.5 }
    output.interval = 80
"#;

/// The kinetic energy's peaks in the first and the last third of a run.
fn peaks(rows: &[Row]) -> [f64; 2] {
    let third = rows.len() / 3;
    [&rows[..third], &rows[2 * third..]].map(|rows| range(rows, "kinetic_energy").1)
}

#[test]
fn gravity_waves_do_not_grow() {
    let waves = [(SURFACE, 1000.0 * 9.81e-6 / 4.0), (STRATIFIED, 0.25 * 100.0 * 9.81e-6 / 8.0)];
    for scheme in SCHEMES {
        for (case, energy) in waves {
            let [first, last] = peaks(&history(case, &[scheme])).map(|peak| peak / energy);
            assert!((0.8..1.1).contains(&first), "{scheme}: {first}");
            assert!((0.5..1.01).contains(&(last / first)), "{scheme}: {first}, then {last}");
        }
    }
}

/// Rock under a soft layer, in the units of the Earth's mantle.
const RELAXING: &str = r#"
    mesh = { lower = [0, 0], upper = [1e6, 1e6], cells = [8, 16] }
    fluids.rock = { density = 3300, viscosity = 1e21 }
    fluids.air = { density = 1, viscosity = 1e18 }
    interface.method = "diffuse"
    forces.gravity = [0, -10]
    initial.region.rock = "0.75e6 + 3e3*cos(pi*x/1e6) - y"
    boundary.default = "slip"
    time = { end = 1.2e12, step = 1e13, cfl = 0.5 }
    output.interval = 1e13
    monitors.height = { type = "integral", of = "2e-6*fraction_rock*cos(pi*x/1e6)" }
"#;

#[test]
fn a_creeping_surface_relaxes_without_see_sawing() {
    let relaxation = 2.0 * 1e21 * PI / 1e6 / (3300.0 * 10.0);
    for scheme in &SCHEMES[..2] {
        let rows = history(RELAXING, &[scheme]);
        let heights = Vec::from_iter(rows[1..].iter().map(|row| value(row, "height")));
        assert!(heights.windows(2).all(|pair| 0.0 < pair[1] && pair[1] < pair[0]), "{heights:?}");
        assert!(heights[heights.len() - 1] < 0.05 * heights[0], "{heights:?}");
        // The limit is that of creeping flow: an inviscid wave would take minutes.
        assert!(range(&rows[1..], "dt").0 > 0.2 * relaxation, "{scheme}");
    }
}

#[test]
fn a_fixed_step_far_above_the_limit_gives_a_warning() {
    for (case, long, short) in
        [(SURFACE, 0.2, 0.02), (STRATIFIED, 2.0, 0.4), (RELAXING, 5e11, 1e11)]
    {
        let [long, short] = [long, short].map(|step| {
            finish(case, &[&format!("time={{ step = {step:e}, end = {:e} }}", 2.0 * step)])
        });
        assert!(long.warnings()[0].contains("too long for buoyancy"), "{case}");
        assert_eq!(short.warnings(), [""; 0], "{case}");
    }
}

/// One buoyant mode of Stokes flow, whose speed does not depend on the viscosity.
const CREEPING: &str = r#"
    definitions.mu = 100
    mesh = { lower = [0, 0], upper = [1, 1], cells = [6, 6] }
    fluid.viscosity = "mu"
    forces.gravity = [0, "-mu"]
    initial.density = "1 - 0.5*cos(pi*x)*sin(pi*y)"
    boundary.default = "slip"
    time = { end = 10, step = 1 }
    monitors.side = { type = "point", at = [0, 0.5] }
"#;

#[test]
fn the_fractional_step_agrees_with_bdf1_or_warns_in_its_first_steps() {
    let mut warned = Vec::new();
    for viscosity in [100.0, 1.0, 0.1, 0.01] {
        for step in [1.0, 0.1, 0.01] {
            let case = [
                &format!("definitions.mu={viscosity}")[..],
                &format!("time={{ step = {step}, end = {} }}", 10.0 * step),
            ];
            let mut simulation = start(CREEPING, &[&case[..], &[SCHEMES[2]]].concat());
            (0..3).for_each(|_| simulation.step().unwrap());
            if simulation.warnings().iter().any(|warning| warning.contains("\"bdf1\"")) {
                warned.push((viscosity, step));
                continue;
            }
            let [coupled, split] = [SCHEMES[0], SCHEMES[2]].map(|scheme| {
                value(
                    &finish(CREEPING, &[&case[..], &[scheme]].concat()).measure(),
                    "side_velocity_y",
                )
            });
            assert_near(split / coupled, 1.0, 0.05, &format!("{case:?}"));
        }
    }
    assert!(
        warned.contains(&(100.0, 1.0)) && warned.iter().all(|case| case.0 * case.1 > 0.02),
        "{warned:?}"
    );
}

#[test]
fn a_fluid_at_rest_gives_the_fractional_step_no_cause_to_warn() {
    let resting =
        [SCHEMES[2], "initial.density='2 - y'", "definitions.mu=1", "time.step=0.1", "time.end=1"];
    assert_eq!(finish(CREEPING, &resting).warnings(), [""; 0]);
}
