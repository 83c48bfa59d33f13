//! Iteration counts, which decide the speed and do not depend on the machine.

use crate::support::*;

/// Of all solves in a step, once the first guesses have their four levels.
fn mean_iterations(case: &str, overrides: &[&str]) -> f64 {
    let mut simulation = start(&example(case), overrides);
    let mut step = || {
        simulation.step().unwrap();
        simulation.iterations()
    };
    let counts: Vec<_> = (0..20).map(|_| step()).collect();
    counts[10..].iter().sum::<usize>() as f64 / 10.0
}

/// Each solve has to gain one or two digits on its first guess, and an iteration gains about one.
#[test]
fn a_small_step_takes_about_two_iterations_for_each_solve() {
    for (case, cells) in [
        ("rayleigh-taylor", "mesh.cells=[24, 192]"),
        ("rayleigh-taylor-3d", "mesh.cells=[8, 64, 8]"),
    ] {
        for (scheme, solves) in [("time.scheme=bdf2", 3.0), ("time.scheme=fractional-step", 4.0)] {
            let mean = mean_iterations(case, &[cells, scheme, "time.step=0.001"]);
            assert!(mean <= 2.5 * solves, "{case}, {scheme}: {mean}");
        }
    }
}
