//! What a sharp interface cannot be combined with, and so where it is the default.

use super::{
    Case, Inertia, InitialComposition, InputError, InputResult, Key, MonitorKind, Scheme, Viscous,
};
use crate::formula::{Formula, Variable};

/// Refuses whatever only a diffuse interface has, if the case asks for a sharp one.
pub fn check(case: &Case) -> InputResult<()> {
    if !case.flow.fluids.has_sharp_interface() {
        return Ok(());
    }
    let refuse = |(key, what): (Key, &str)| {
        let help = "change this, or set interface.method = \"diffuse\"";
        key.error(format!("a sharp interface does not work with {what}"), help)
    };
    InputError::of_all(obstacles(case).into_iter().map(refuse)).map_or(Ok(()), Err)
}

/// Whether a case is sure to work with a sharp interface. A formula at an inlet may or may not give
/// a mixture.
pub fn suits(case: &Case) -> bool {
    let mut entering = case.boundaries.iter().filter_map(|entry| entry.composition.as_ref());
    obstacles(case).is_empty() && entering.all(|fraction| is_pure(&fraction.value))
}

fn is_pure(fraction: &Formula) -> bool {
    matches!(fraction.as_constant(), Some(0.0 | 1.0))
}

/// Each key that stands in the way of a sharp interface, and what it asks for.
fn obstacles(Case { mesh, flow, time, numerics, monitors, .. }: &Case) -> Vec<(Key, &'static str)> {
    let mut in_gravity = flow.gravity.value.iter().flat_map(Formula::variables);
    let settings = [
        (time.scheme == Scheme::FractionalStep, "time.scheme", "the fractional step"),
        (numerics.viscous == Viscous::Imex, "numerics.viscous", "an explicit viscous term"),
        (numerics.momentum == Inertia::Paper, "numerics.momentum", "the paper's form of inertia"),
        (
            numerics.is_density_quadratic,
            "numerics.density_nodes",
            "a choice of the density's nodes",
        ),
        (!numerics.balance, "numerics.balance", "an unbalanced weight"),
        (
            in_gravity.any(|used| used != Variable::Time),
            "forces.gravity",
            "gravity that varies in place, or with a scalar",
        ),
        (
            mesh.symmetry.has_swirl() && !flow.gravity.value[2].is_zero(),
            "forces.gravity",
            "gravity around the axis",
        ),
    ];
    let asked = settings.into_iter().filter(|setting| setting.0);
    let mut obstacles = Vec::from_iter(asked.map(|(_, key, what)| (Key::of(key), what)));
    if let InitialComposition::Formula(fraction) = &flow.initial_composition
        && !is_pure(&fraction.value)
    {
        obstacles.push((fraction.key.clone(), "a mixture at the start: give a `region`"));
    }
    for monitor in monitors {
        if let MonitorKind::Interface { level: Some(level), .. } = monitor.kind
            && level != 0.5
        {
            obstacles.push((monitor.key.join("level"), "levels of the fraction"));
        }
    }
    obstacles
}
