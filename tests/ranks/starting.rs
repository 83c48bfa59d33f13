//! Launchers that tell more or less, and commands that need no ranks.

use crate::launcher::*;
use crate::support::*;

const RUN: &str = "run flow.toml --set time.end=0.05 --out";

fn desk() -> Desk {
    Desk::with_case(&test_case("every-monitor"))
}

/// Each rank runs the shell's `script`, in which `$0` is the command.
fn through_shell(desk: &Desk, ranks: usize, script: &str) -> Outcome {
    let mut launcher = mpirun(desk, ranks, "sh");
    launcher.args(["-c", script, env!("CARGO_BIN_EXE_atwood")]).output().unwrap().into()
}

#[test]
fn ranks_join_when_each_is_told_only_its_own_number() {
    let launches = [("PMI_ID", 2), ("PMI_RANK", 2), ("PMIX_RANK", 3), ("PALS_RANKID", 2)];
    for (variable, ranks) in launches.into_iter().chain([("PMIX_RANK", 1)]) {
        // Open MPI itself needs `PMIX_RANK`, which Atwood passes over beside its rank's variable.
        let hidden = if variable == "PMIX_RANK" { "OMPI_COMM_WORLD_RANK" } else { "" };
        let script = format!(
            "unset OMPI_COMM_WORLD_SIZE {hidden}; {variable}=$PMIX_RANK exec \"$0\" {RUN} a"
        );
        let desk = desk();
        let Outcome { code, stderr, .. } = through_shell(&desk, ranks, &script);
        assert_eq!(code, 0, "{variable}: {stderr}");
        assert_eq!(desk.summary("a")["ranks"], ranks, "{variable}");
    }
}

#[test]
fn a_later_rank_that_mpi_leaves_alone_is_refused() {
    let desk = desk();
    let mut command = desk.command(&format!("{RUN} a"));
    command.envs(SETTINGS).env("TMPDIR", desk.path("")).env("PMIX_RANK", "1");
    let Outcome { code, stderr, .. } = command.output().unwrap().into();
    let is_explained = stderr.contains("does not connect") && stderr.contains("unset PMIX_RANK");
    assert!(code == 2 && is_explained && !desk.path("a").exists(), "{stderr}");
}

#[test]
fn without_the_count_each_rank_has_a_run_of_its_own() {
    let desk = desk();
    let script = format!("unset OMPI_COMM_WORLD_SIZE; exec \"$0\" {RUN} $OMPI_COMM_WORLD_RANK");
    assert_eq!(through_shell(&desk, 2, &script).code, 0);
    assert_eq!(["0", "1"].map(|folder| desk.summary(folder)["ranks"].clone()), [1, 1]);
}

#[test]
fn help_an_example_and_a_warning_appear_once() {
    let desk = desk();
    assert_eq!(succeed(&desk, 3, "--help", &[]).stdout.matches("Usage:").count(), 1);
    assert_eq!(succeed(&desk, 3, "new swirl", &[]).stdout.matches("Wrote").count(), 1);
    let piece = [&on_mesh("tank-41-piece_2"), "boundary={ default = 'slip' }", "monitors={}"];
    let checked = succeed(&desk, 2, "check flow.toml", &piece);
    assert_eq!(checked.stderr.matches("only partition 2 of 2").count(), 1);
}
