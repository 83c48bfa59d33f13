//! Starts ranks on this machine alone, and compares what they write.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::process::{Child, Command, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

use crate::support::*;

/// Answers then differ only where a rank has missed something. The balance is solved for loosely.
pub const EXACTLY: [&str; 2] = ["numerics.tolerance=1e-12", "numerics.balance=false"];

pub const SETTINGS: [(&str, &str); 10] = [
    ("OMPI_ALLOW_RUN_AS_ROOT", "1"),
    ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
    ("OMPI_MCA_pml", "ob1"),
    ("OMPI_MCA_btl", "self,vader"),
    ("OMPI_MCA_oob_tcp_if_include", "lo"),
    ("OMPI_MCA_rmaps_base_oversubscribe", "1"),
    // Tests run side by side.
    ("OMPI_MCA_hwloc_base_binding_policy", "none"),
    ("OMPI_MCA_mpi_yield_when_idle", "1"),
    ("RAYON_NUM_THREADS", "1"),
    // Ranks that wait for each other for ever fail their test.
    ("MPIEXEC_TIMEOUT", "300"),
];

pub fn mpirun(desk: &Desk, ranks: usize, program: impl AsRef<OsStr>) -> Command {
    let mut command = Command::new("mpirun");
    command.args(["-n", &ranks.to_string()]).arg(program).envs(SETTINGS).current_dir(desk.path(""));
    // Launchers that start at once race to make a folder that they share.
    command.env("TMPDIR", desk.path(""));
    command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

/// The `arguments` are separated by spaces. One rank starts without the launcher.
pub fn command(desk: &Desk, ranks: usize, arguments: &str, overrides: &[&str]) -> Command {
    let mut command = desk.command(arguments);
    if ranks > 1 {
        command = mpirun(desk, ranks, env!("CARGO_BIN_EXE_atwood"));
        command.args(arguments.split(' '));
    }
    command.args(overrides.iter().flat_map(|assignment| ["--set", assignment]));
    command
}

pub fn atwood(desk: &Desk, ranks: usize, arguments: &str, overrides: &[&str]) -> Outcome {
    command(desk, ranks, arguments, overrides).output().unwrap().into()
}

#[track_caller]
pub fn succeed(desk: &Desk, ranks: usize, arguments: &str, overrides: &[&str]) -> Outcome {
    let outcome = atwood(desk, ranks, arguments, overrides);
    assert_eq!(outcome.code, 0, "{ranks} ranks, {overrides:?}: {}", outcome.stderr);
    outcome
}

#[track_caller]
pub fn wait_until(what: &str, mut has_happened: impl FnMut() -> bool) {
    let started = Instant::now();
    while !has_happened() {
        assert!(started.elapsed() < Duration::from_secs(120), "{what} never came");
        sleep(Duration::from_millis(5));
    }
}

/// The processes of a launcher's ranks, in the order in which it started them.
pub fn processes(launcher: &Child) -> Vec<String> {
    let listed = Command::new("pgrep").args(["-P", &launcher.id().to_string()]).output().unwrap();
    Outcome::from(listed).stdout.lines().map(String::from).collect()
}

pub fn signal(name: &str, process: &str) {
    assert!(Command::new("kill").args([&format!("-{name}"), process]).status().unwrap().success());
}

/// NaN stands for an empty cell.
type Columns = BTreeMap<String, Vec<f64>>;

/// The columns of a run's tables, and its latest checkpoint's arrays at the nodes.
fn numbers(desk: &Desk, folder: &str) -> Columns {
    let (files, mut all) = (desk.files(folder), Columns::new());
    for name in files.keys().filter(|name| name.ends_with(".csv")) {
        for (column, cell) in read_csv(desk.path(folder).join(name)).into_iter().flatten() {
            all.entry(format!("{name}: {column}"))
                .or_default()
                .push(cell.parse().unwrap_or(f64::NAN));
        }
    }
    let checkpoint = files.iter().rfind(|file| file.0.starts_with("checkpoint/step"));
    all.extend(checkpoint.into_iter().flat_map(|file| arrays(&file.1[24..])));
    all.retain(|name, _| {
        // The order of the permeable points depends on the ranks.
        let is_at_points =
            name.starts_with("held_") || name == "permeable_positions" || name == "mass_fluxes";
        !is_at_points && name != "balance_potential"
    });
    all
}

/// As `docs/formats.md` describes them, from the header on.
fn arrays(mut bytes: &[u8]) -> Columns {
    let mut next = |size: usize| {
        let count = u64::from_le_bytes(bytes.split_off(..8).unwrap().try_into().unwrap());
        bytes.split_off(..size * count as usize).unwrap()
    };
    next(1);
    let array = || {
        let name = String::from_utf8(next(1).into()).ok().filter(|name| !name.is_empty())?;
        Some((name, next(8).as_chunks().0.iter().copied().map(f64::from_le_bytes).collect()))
    };
    std::iter::from_fn(array).collect()
}

/// Each number, to this share of its column's largest or of one hundredth.
#[track_caller]
pub fn assert_agree(desk: &Desk, folders: [&str; 2], share: f64, what: &str) {
    let [expected, found] = folders.map(|folder| numbers(desk, folder));
    assert_eq!(Vec::from_iter(found.keys()), Vec::from_iter(expected.keys()), "{what}");
    for ((name, expected), found) in expected.iter().zip(found.values()) {
        assert_eq!(found.len(), expected.len(), "{what}: {name}");
        let size = expected.iter().fold(0.01, |size, value| value.abs().max(size));
        for (&found, &expected) in
            found.iter().zip(expected).filter(|pair| !(pair.0.is_nan() && pair.1.is_nan()))
        {
            assert_near(found, expected, share * size, &format!("{what}: {name}"));
        }
    }
}
