//! Whatever ends one rank ends them all, with one message.

use std::path::Path;
use std::process::Child;

use crate::launcher::*;
use crate::support::*;

fn desk() -> Desk {
    Desk::with_case(&test_case("every-monitor"))
}

#[track_caller]
fn assert_fails(outcome: &Outcome, code: i32, cause: &str) {
    let counts = ["error:", cause].map(|text| outcome.stderr.matches(text).count());
    assert_eq!((outcome.code, counts), (code, [1, 1]), "{cause}: {}", outcome.stderr);
}

#[test]
fn bad_input_that_one_rank_sees_is_refused_by_all() {
    let desk = desk();
    let faults: [(&[&str], &str); 10] = [
        (&["time.end=-1"], "is not positive"),
        (&["mesh.cells=[2, 1]"], "more ranks than cells: 3 for 2"),
        (&["mesh={ file = 'none.msh' }"], "cannot read none.msh"),
        (&[&on_mesh("square-mixed"), "boundary={ xmin = 'slip' }"], "no condition is given"),
        (&["boundary.xmin={ periodic = 'ymax' }"], "no translation takes"),
        (&["initial.velocity=['sqrt(1.9 - x)', 0]"], "this is NaN near"),
        (&["fluids.paste.viscosity='1.9 - x'", "initial.region.paste=1"], "positive and finite"),
        (&["boundary.xmax={ pressure = 'log(y)' }"], "it is finite"),
        (&["boundary.xmax=no-slip"], "with no way out"),
        (&["monitors.probe.at=[3, 0.5]"], "spans (0, 0) to (2, 1)"),
    ];
    for (overrides, cause) in faults {
        assert_fails(&atwood(&desk, 3, "run flow.toml --out a", overrides), 2, cause);
        assert!(!desk.path("a").exists());
    }
    assert_fails(&atwood(&desk, 3, "run none.toml", &[]), 2, "cannot read the case");
    assert_fails(&atwood(&desk, 3, "run flow.toml --fast", &[]), 2, "unexpected argument");
    succeed(&desk, 3, "run flow.toml --out a", &["time.end=0.1"]);
    assert_fails(&atwood(&desk, 3, "run flow.toml --out a", &[]), 2, "already holds results");
}

#[test]
fn a_step_that_fails_on_one_rank_leaves_the_results_before_it() {
    let late = "forces.body=['if(t > 0.22, sqrt(1.9 - x), 0)', 0]";
    let steep = ["numerics.transport=galerkin", "fluids.paste={ density = 1e4, viscosity = 0.01 }"];
    for (overrides, cause) in
        [(&[late][..], "this is NaN near (1.917,"), (&steep, "the density fell to")]
    {
        let (desk, overrides) = (desk(), [&["time={ end = 3, step = 0.05 }"], overrides].concat());
        let [one, four] = [1, 4].map(|ranks| {
            assert_fails(
                &atwood(&desk, ranks, "run flow.toml --out a --overwrite", &overrides),
                1,
                cause,
            );
            assert_eq!(desk.summary("a")["status"], "failed");
            assert!(desk.path("a/report.html").exists());
            read_csv(desk.path("a/history.csv")).len()
        });
        assert_eq!(one, four);
    }
}

#[test]
fn a_file_that_one_rank_cannot_write_fails_the_run() {
    for obstacle in
        ["fields/step-000002/part-2.vtu", "checkpoint/step-000002.bin", "snapshots/step-000002.bin"]
    {
        let (desk, run) = (desk(), "run flow.toml --out a --resume");
        succeed(&desk, 3, run, &["time={ end = 0.1, step = 0.1 }"]);
        std::fs::create_dir_all(desk.path("a").join(obstacle).join("in the way")).unwrap();
        let outcome = atwood(&desk, 3, run, &["time={ end = 0.2, step = 0.1 }"]);
        assert_fails(&outcome, 1, &format!("cannot write a/{obstacle}"));
    }
}

const LONG: [&str; 2] = [
    "time={ end = 1e4, step = 0.01 }",
    "output={ interval = 0.1, checkpoint_minutes = 1e-4, report = false }",
];

/// Returns once it has taken a few steps.
fn start_long_run(desk: &Desk) -> Child {
    let launcher = command(desk, 3, "run flow.toml --out a", &LONG).spawn().unwrap();
    wait_until("the tenth step", || desk.path("a/fields/step-000010.pvtu").exists());
    launcher
}

/// It goes on from a checkpoint, to the rows of a run that was never broken.
fn assert_resumes(desk: &Desk) {
    let end =
        format!("time.end={}", 0.01 * (read_csv(desk.path("a/history.csv")).len() + 3) as f64);
    let [broken, whole] = [(2, "a --resume"), (1, "b")].map(|(ranks, out)| {
        succeed(desk, ranks, &format!("run flow.toml --out {out}"), &[LONG[0], &end]);
        read_csv(desk.path(&out[..1]).join("history.csv"))
    });
    assert!(desk.summary("a")["resumed_from_step"].as_u64().unwrap() > 0);
    assert_eq!(broken.len(), whole.len());
    for (broken, whole) in broken.iter().zip(&whole) {
        assert_near(
            number(broken, "kinetic_energy"),
            number(whole, "kinetic_energy"),
            1e-5,
            "energy",
        );
    }
}

#[test]
fn a_signal_to_one_rank_stops_all_with_a_checkpoint() {
    for (name, rank, code) in [("TERM", 2, 143), ("INT", 0, 130)] {
        let desk = desk();
        let launcher = start_long_run(&desk);
        signal(name, &processes(&launcher)[rank]);
        let outcome = Outcome::from(launcher.wait_with_output().unwrap());
        assert_eq!((outcome.code, outcome.stderr.matches("stopped after step").count()), (code, 1));
        assert_eq!(desk.summary("a")["status"], "interrupted");
        assert_resumes(&desk);
    }
}

#[test]
fn killing_one_rank_leaves_no_process_and_a_run_that_resumes() {
    for rank in [0, 1] {
        let desk = desk();
        let launcher = start_long_run(&desk);
        let all = processes(&launcher);
        signal("KILL", &all[rank]);
        assert_eq!((all.len(), Outcome::from(launcher.wait_with_output().unwrap()).code), (3, 137));
        // One that has ended but is not yet reaped has no program.
        let is_running = |process: &String| Path::new(&format!("/proc/{process}/exe")).exists();
        wait_until("the end of all ranks", || !all.iter().any(is_running));
        assert_resumes(&desk);
    }
}
