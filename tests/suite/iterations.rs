//! Iteration counts, which decide the speed and do not depend on the machine.

use crate::support::*;

/// Of all solves in a step, over ten steps after the first `skipped`.
fn mean_iterations(case: &str, overrides: &[&str], skipped: usize) -> f64 {
    let mut simulation = start(&example(case), overrides);
    let mut step = || {
        simulation.step().unwrap();
        simulation.iterations()
    };
    let counts: Vec<_> = (0..skipped + 10).map(|_| step()).collect();
    assert!(!simulation.is_finished());
    counts[skipped..].iter().sum::<usize>() as f64 / 10.0
}

/// Once the first guesses have their four levels, each solve has to gain one or two digits on its
/// first guess, and an iteration gains about one.
#[test]
fn a_small_step_takes_about_two_iterations_for_each_solve() {
    for (case, cells) in [
        ("rayleigh-taylor", "mesh.cells=[24, 192]"),
        ("rayleigh-taylor-3d", "mesh.cells=[8, 64, 8]"),
    ] {
        for (scheme, solves) in [("time.scheme=bdf2", 3.0), ("time.scheme=fractional-step", 4.0)] {
            let mean = mean_iterations(case, &[cells, scheme, "time.step=0.001"], 10);
            assert!(mean <= 2.5 * solves, "{case}, {scheme}: {mean}");
        }
    }
}

/// Once the fluids have rolled up or splashed, a first guess is right to about two digits, and each
/// solve has to gain six. A preconditioner that has stopped following the density takes far longer.
#[test]
fn a_step_late_in_a_run_takes_under_ten_iterations_for_each_solve() {
    let cases = [
        ("rayleigh-taylor", ["mesh.cells=[12, 96]", "time.step=0.02"], 130),
        ("dam-break", ["mesh.cells=[30, 18]", "time.step=0.002"], 130),
    ];
    for (case, [cells, step], skipped) in cases {
        for (scheme, solves) in [("time.scheme=bdf2", 3.0), ("time.scheme=fractional-step", 4.0)] {
            let mean = mean_iterations(case, &[cells, step, scheme], skipped);
            assert!(mean <= 10.0 * solves, "{case}, {scheme}: {mean}");
        }
    }
}

/// Multigrid by components misjudges the rotations of stiff bodies, and its smoother the cells in
/// which the viscosity jumps. Without care for both, the iterations at the greater ratio either
/// multiply or give way to a few with LU factors.
#[test]
fn stiff_bodies_take_about_as_many_iterations_at_any_ratio_of_the_viscosities() {
    let by_formula = test_case("stiff-bodies");
    let sharp = by_formula
        .replace("[fluid]", "[interface]\n[fluids]\nmelt = { density = 1, viscosity = 1 }")
        .replace(
            "viscosity = \"if(bodies > 0, ratio, 1)\"",
            "rock = { density = 2, viscosity = 'ratio' }",
        )
        .replace("density = \"1.5 + tanh(30*bodies)/2\"", "region.rock = 'bodies'");
    let solid = "mesh={ lower = [0, 0.4, -0.25], upper = [0.5, 1, 0.25], cells = [7, 8, 7] }";
    let variants: [(&str, &[&str], &str); 4] = [
        (&by_formula, &[], "1e3"),
        (&sharp, &[], "1e3"),
        (&by_formula, &["time.scheme=fractional-step", "mesh.shape=simplex"], "1e3"),
        (&by_formula, &[solid, "forces.gravity=[0, -1, 0]"], "1e5"),
    ];
    for (k, (case, overrides, least)) in variants.into_iter().enumerate() {
        let [soft, stiff] = [least, "1e9"].map(|ratio| {
            let mut simulation =
                start(case, &[overrides, &[&format!("definitions.ratio={ratio}")]].concat());
            (0..2)
                .map(|_| simulation.step().map(|_| simulation.iterations()).unwrap())
                .sum::<usize>()
        });
        assert!((2 * soft / 3..3 * soft / 2).contains(&stiff), "variant {k}: {soft} and {stiff}");
    }
}

/// A paste in air has to gain three to five digits on its first guess, in a fifth of the mesh.
#[test]
fn a_paste_in_air_takes_under_twelve_iterations() {
    let mut simulation = start(&test_case("slump"), &["mesh.cells=[80, 16]"]);
    let counts = (0..60).map(|_| simulation.step().map(|_| simulation.iterations()).unwrap());
    let mean = counts.sum::<usize>() as f64 / 60.0;
    assert!(mean <= 12.0, "{mean}");
}
