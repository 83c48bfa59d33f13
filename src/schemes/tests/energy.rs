//! Tests of the paper's stability results, which must hold after discretising in space too.

use super::{Run, SCHEMES};
use crate::fem::plain::{PlainPoint, volume_points};
use crate::linalg::Point;
use crate::state::Level;

const VORTICES: &str = r#"
    mesh = { lower = [0, 0], upper = [1, 1], cells = [9, 8], grading = [2, 1] }
    fluid.viscosity = 0.002
    boundary = { default = "no-slip", xmax = "slip" }
    numerics = { transport = "galerkin", viscous = "imex", balance = false, tolerance = 1e-13 }

    [initial]
    density = "2 + 0.8*sin(5*x + 1)*cos(4*y)"
    velocity = ["sin(pi*x)^2*sin(2*pi*y) + sin(3*pi*y)*x", "-sin(2*pi*x)*sin(pi*y)^2"]
"#;

const STEPS: usize = 8;

/// The levels from the first to the last, with the points to integrate them.
fn run(scheme: &str, step: f64, overrides: &[&str]) -> (Vec<Level>, Vec<PlainPoint>) {
    let time =
        format!("time={{ scheme = '{scheme}', step = {step:e}, end = {:e} }}", STEPS as f64 * step);
    let mut run = Run::start(VORTICES, &[overrides, &[&time]].concat());
    let mut levels = vec![run.state.newest().clone()];
    for _ in 0..STEPS {
        run.step(step).unwrap();
        levels.push(run.state.newest().clone());
    }
    (levels, volume_points(&run.domain.grid))
}

fn integral(points: &[PlainPoint], integrand: impl Fn(&PlainPoint) -> f64) -> f64 {
    points.iter().map(|at| at.weight * integrand(at)).sum()
}

/// `‖Σ weights[k] ρₙ₋ₖ‖²`
fn density_norm(levels: &[Level], points: &[PlainPoint], n: usize, weights: &[f64]) -> f64 {
    integral(points, |at| {
        let terms =
            weights.iter().zip(0..).map(|(w, k)| w * at.scalar(&levels[n - k].density).value);
        terms.sum::<f64>().powi(2)
    })
}

#[test]
fn first_order_galerkin_transport_has_its_energy_identity() {
    for scheme in ["bdf1", "fractional-step"] {
        let (levels, points) = run(scheme, 0.05, &[]);
        let norm = |n, weights: &[f64]| density_norm(&levels, &points, n, weights);
        let dissipated: f64 = (1..=STEPS).map(|n| norm(n, &[1.0, -1.0])).sum();
        assert!(dissipated > 1e-3);
        assert!((norm(STEPS, &[1.0]) + dissipated - norm(0, &[1.0])).abs() < 1e-11, "{scheme}");
    }
}

#[test]
fn second_order_galerkin_transport_has_its_energy_identity() {
    let (levels, points) = run("bdf2", 0.05, &[]);
    let norm = |n, weights: &[f64]| density_norm(&levels, &points, n, weights);
    let energy = |n| norm(n, &[1.0]) + norm(n, &[2.0, -1.0]);
    let dissipated: f64 = (2..=STEPS).map(|n| norm(n, &[1.0, -2.0, 1.0])).sum();
    assert!(dissipated > 1e-4);
    assert!((energy(STEPS) + dissipated - energy(1)).abs() < 1e-11);
}

/// The quantity that the scheme's theorem bounds, from level `n` and the one before.
fn energy(scheme: &str, step: f64, [old, new]: [&Level; 2], at: &PlainPoint) -> f64 {
    let root = |level: &Level| at.scalar(&level.density).value.sqrt();
    let weighted = |level: &Level| at.velocity(level.velocity()).value * root(level);
    let impulse = |level: &Level| at.scalar(level.pressure()).gradient * (step / root(level));
    let square = |vector: Point| vector.dot(vector);
    match scheme {
        "bdf1" => square(weighted(new)),
        "bdf2" => square(weighted(new)) + square(weighted(new) * 2.0 - weighted(old)),
        _ => square(weighted(new) - impulse(new) + impulse(old)) + square(impulse(new)),
    }
}

#[test]
fn no_scheme_gains_energy_in_an_unforced_flow_at_any_step() {
    assert_energy_falls(&[]);
}

#[test]
fn nor_does_one_about_an_axis() {
    let ring = "'x*sin(pi*x)*sin(2*pi*y)/3', '-cos(3*pi*x/2)*sin(pi*y)^2/3'";
    assert_energy_falls(&["mesh.axisymmetric=true", &format!("initial.velocity=[{ring}]")]);
    let swirling = format!("initial.velocity=[{ring}, 'x*sin(pi*y)/2']");
    // A slip wall that is curved along the flow has an explicit term, which no theorem covers.
    let walls = "boundary={ default = 'no-slip', ymax = 'slip' }";
    assert_energy_falls(&["mesh.axisymmetric=true", "mesh.swirl=true", &swirling, walls]);
}

#[track_caller]
fn assert_energy_falls(overrides: &[&str]) {
    for scheme in SCHEMES {
        for step in [1e-3, 1e-2, 1e-1, 1.0, 1e1, 1e2, 1e3] {
            // Galerkin transport cannot keep a varying density positive over many turns at once.
            let uniform: &[&str] = if step > 1.0 { &["initial.density=2"] } else { &[] };
            let (levels, points) = run(scheme, step, &[overrides, uniform].concat());
            let first = usize::from(scheme == "bdf2");
            let energies: Vec<_> = (first..=STEPS)
                .map(|n| [&levels[n.saturating_sub(1)], &levels[n]])
                .map(|pair| integral(&points, |at| energy(scheme, step, pair, at)))
                .collect();
            let falls = energies.windows(2).all(|pair| pair[1] < pair[0]);
            assert!(falls, "{scheme} at step {step}: {energies:?}");
        }
    }
}
