//! Tests that the state alone decides what the next step gives, whatever happens to the workspace.

use super::{Run, SCHEMES};
use crate::failure::Failure;
use crate::schemes::Workspace;
use crate::state::{COMPOSITION, Level};

/// Oil is pumped in beside water, and a drop leaves through an outflow, so that some fluid turns
/// back there. The viscosity jumps steeply enough for the viscous term to switch.
const CHANNEL: &str = r#"
    mesh = { lower = [0, 0], upper = [2, 1], cells = [16, 8] }
    fluids.water = { density = 10, viscosity = 0.5 }
    fluids.oil = { density = 4, viscosity = 0.002 }
    interface.surface_tension = 0.2
    time = { end = 1, step = 0.01, cfl = 0.5 }
    monitors.through = { type = "flux", boundary = "xmax" }

    [initial]
    region.water = "0.3 - sqrt((x - 1.85)^2 + (y - 0.35)^2)"
    velocity = ["2*y - 0.5", "0"]

    [boundary]
    xmin = { velocity = ["(2*y - 0.5)*(1 + t)", 0] }
    xmax = "outflow"
    ymin = { wall = "slip", contact_angle = { water = 70 } }
    ymax = { pressure = 0 }
"#;

/// How far apart two solutions may lie after several steps, in multiples of the solvers' tolerance.
const CONDITION: f64 = 1e3;

/// The overrides of each variant of the case, and the distance that it allows.
fn variants() -> impl Iterator<Item = (Vec<String>, f64)> {
    // The hydrostatic correction is solved loosely at any tolerance, so with it a tighter one
    // brings two runs no closer.
    let extras = [
        (&[][..], 1e-12),
        (&["numerics.density_nodes=velocity"], 1e-12),
        (&["forces.gravity=[0, -3]", "numerics.balance=false"], 1e-12),
        (&["forces.gravity=[0, -3]"], 1e-9),
        (&["forces.gravity=['t', -3]"], 1e-9),
    ];
    SCHEMES.into_iter().flat_map(move |scheme| {
        extras.map(|(extra, tolerance)| {
            let common =
                [format!("time.scheme={scheme}"), format!("numerics.tolerance={tolerance:e}")];
            (extra.iter().map(|&text| text.into()).chain(common).collect(), CONDITION * tolerance)
        })
    })
}

/// Six steps, with `interrupt` before the fourth.
fn run(overrides: &[String], interrupt: fn(&mut Run)) -> Level {
    let mut run = Run::start(CHANNEL, &Vec::from_iter(overrides.iter().map(String::as_str)));
    for index in 0..6 {
        if index == 3 {
            interrupt(&mut run);
        }
        run.step(0.01).unwrap();
    }
    run.state.newest().clone()
}

/// The greatest difference in any field, over that field's greatest value.
fn distance(a: &Level, b: &Level) -> f64 {
    let greatest = |values: &mut dyn Iterator<Item = f64>| values.map(f64::abs).fold(0.0, f64::max);
    let fields = |level: &Level| {
        let (composition, flow) = (&level.scalars[COMPOSITION], &level.flow);
        [&composition.values[..], flow.velocity(), flow.pressure(), &composition.boundary_fluxes]
            .map(<[f64]>::to_vec)
    };
    let relative = |(a, b): (Vec<f64>, Vec<f64>)| {
        greatest(&mut a.iter().zip(b).map(|(a, b)| a - b)) / greatest(&mut a.iter().copied())
    };
    greatest(&mut fields(a).into_iter().zip(fields(b)).map(relative))
}

#[test]
fn a_workspace_that_is_built_anew_goes_on_like_the_old_one() {
    let rebuild = |run: &mut Run| {
        run.workspace = Workspace::new(&run.case, &run.domain, &run.state).unwrap();
    };
    for (overrides, allowed) in variants() {
        let distance = distance(&run(&overrides, |_| {}), &run(&overrides, rebuild));
        assert!(distance < allowed, "{overrides:?}: {distance:e}");
    }
}

#[test]
fn a_rejected_step_leaves_no_trace() {
    let reject = |run: &mut Run| {
        let stable_step = run.state.stable_step();
        assert!(matches!(run.step(0.2), Err(Failure::TooFast(_))));
        assert_eq!(run.state.stable_step(), stable_step);
    };
    for (overrides, allowed) in variants() {
        let distance = distance(&run(&overrides, |_| {}), &run(&overrides, reject));
        assert!(distance < allowed, "{overrides:?}: {distance:e}");
    }
}
