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
