//! Programs of their own on several ranks. These tests start themselves again under the launcher.

use atwood::{Case, Ranks, Simulation};

use crate::launcher::*;
use crate::support::*;

/// The ranks, if this is one of them. Otherwise it starts them on the test of this name.
fn joined(test: &str) -> Result<Ranks, Outcome> {
    let ranks = Ranks::join().unwrap();
    if ranks.count() > 1 {
        return Ok(ranks);
    }
    let desk = Desk::with_case("");
    let mut launcher = mpirun(&desk, 3, std::env::current_exe().unwrap());
    Err(launcher
        .args(["--exact", &format!("library::{test}"), "--nocapture"])
        .output()
        .unwrap()
        .into())
}

/// Like [`joined`], for a test that every rank has to pass. `None` once they have.
fn joined_to_pass(test: &str) -> Option<Ranks> {
    let all_pass = |outcome: Outcome| {
        assert_eq!((outcome.code, outcome.stdout.matches("1 passed").count()), (0, 3));
    };
    joined(test).map_err(all_pass).ok()
}

fn simulation() -> Simulation {
    let gravity = ["definitions.g=1", "forces.gravity=[0, '-g']"];
    let overrides = [["mesh.cells=[6, 48]", "time.end=0.1"], gravity].concat();
    Simulation::new(&Case::parse(&example("rayleigh-taylor"), &overrides).unwrap()).unwrap()
}

#[test]
fn each_rank_holds_a_part_and_measures_the_whole() {
    let Some(ranks) = joined_to_pass("each_rank_holds_a_part_and_measures_the_whole") else {
        return;
    };
    let mut simulation = simulation();
    simulation.step().unwrap();
    // A third of the rows of cells, and one more below for all but the lowest.
    let rows = 16 + usize::from(ranks.index() > 0);
    assert_eq!(simulation.nodes().len(), 13 * (2 * rows + 1));
    assert_eq!(field(&simulation, "density").len(), simulation.nodes().len());
    assert_near(value(&simulation.measure(), "mass"), 4.0, 1e-3, "mass");
    let index = ranks.index() as u8;
    assert_eq!(ranks.leave(index), 2);
}

#[test]
fn ranks_steer_and_sample_together() {
    let Some(ranks) = joined_to_pass("ranks_steer_and_sample_together") else { return };
    let mut simulation = simulation();
    let mut density = Vec::from_iter(simulation.nodes().iter().map(|[x, y, _]| 3.0 + x + y));
    simulation.set_field("density", &density).unwrap();
    let sampled = simulation.sample("density", &[[0.1, -1.9, 0.0], [0.2, 1.7, 0.0], [9.0; 3]]);
    let sampled = sampled.unwrap().values;
    assert!(largest_difference(&sampled[..2], &[1.2, 4.9]) < 1e-12 && sampled[2].is_nan());
    density[0] = if ranks.index() == 1 { -1.0 } else { 1.0 };
    assert!(simulation.set_field("density", &density).is_err());
    simulation.step().unwrap();
    simulation.define("g", "2").and_then(|()| simulation.step()).unwrap();
    assert_near(value(&simulation.measure(), "mass"), 6.5, 1e-9, "mass");
    ranks.leave(0);
}

fn panic_on(test: &str, is_failing: fn(usize) -> bool) {
    match joined(test) {
        Ok(ranks) => {
            let mut simulation = simulation();
            assert!(!is_failing(ranks.index()), "on purpose");
            simulation.step().unwrap();
        }
        Err(outcome) => {
            assert_eq!(
                (outcome.code, outcome.stderr.matches("on purpose").count()),
                (101, 1),
                "{}",
                outcome.stderr
            )
        }
    }
}

#[test]
fn a_panic_on_one_rank_ends_all() {
    panic_on("a_panic_on_one_rank_ends_all", |rank| rank == 2);
}

#[test]
fn a_panic_on_all_ranks_is_reported_once() {
    panic_on("a_panic_on_all_ranks_is_reported_once", |_| true);
}
