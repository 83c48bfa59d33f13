//! Runs that are stopped, killed or damaged, and then resumed.

use std::collections::BTreeMap;
use std::fs;
use std::process::{Child, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::sleep;
use std::time::Duration;

use atwood::{Case, ErrorKind, Existing, Simulation};

use crate::support::*;

const OFTEN: &str = "--set output.checkpoint_minutes=1e-4";

fn desk() -> Desk {
    Desk::with_case(&test_case("every-monitor"))
}

/// Those that hold no wall time.
fn results(desk: &Desk, folder: &str) -> BTreeMap<String, Vec<u8>> {
    let mut files = desk.files(folder);
    files.retain(|name, _| {
        !["summary", "report", "checkpoint", "case", "."]
            .iter()
            .any(|start| name.starts_with(start))
            && !name.contains("/.")
    });
    files
}

#[track_caller]
fn assert_same(desk: &Desk, folders: [&str; 2]) {
    let [whole, broken] = folders.map(|folder| results(desk, folder));
    assert_eq!(Vec::from_iter(whole.keys()), Vec::from_iter(broken.keys()));
    whole.iter().for_each(|(name, bytes)| assert!(*bytes == broken[name], "{name} differs"));
}

/// Returns once the run has written this many rows of its history, or has ended.
fn spawn_until(desk: &Desk, arguments: &str, rows: usize) -> Child {
    let mut child =
        desk.command(arguments).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let written =
        || fs::read_to_string(desk.path("b/history.csv")).map_or(0, |text| text.lines().count());
    while written() <= rows && child.try_wait().unwrap().is_none() {
        sleep(Duration::from_millis(1));
    }
    child
}

/// The example's monitors have headers, before which TOML would write an inline table.
#[test]
fn a_monitor_from_the_command_line_keeps_its_column() {
    let desk = Desk::with_case(&example("channel"));
    let run = "run flow.toml --set mesh.cells=[8,4] --set monitors.area={type='integral',of=1}";
    desk.succeed(&format!("{run} --out a --set time.end=0.02"));
    desk.succeed(&format!("{run} --out a --set time.end=0.04 --resume"));
    desk.succeed("run a/case.toml --out a --set time.end=0.06 --resume");
    let rows = read_csv(desk.path("a/history.csv"));
    assert_eq!(rows.len(), 7);
    rows.iter().for_each(|row| assert_near(number(row, "area"), 4.0, 1e-12, "area"));

    let swapped = desk.read("a/history.csv").replace("excess_mass,area", "area,excess_mass");
    desk.write("a/history.csv", &swapped);
    assert!(desk.atwood("run a/case.toml --out a --resume").stderr.contains("another order"));
}

#[test]
fn a_run_that_is_killed_again_and_again_ends_with_the_same_bytes() {
    let mut random = fastrand::Rng::with_seed(1);
    for scheme in SCHEMES.into_iter().chain(["adapt.levels=1"]) {
        let desk = desk();
        desk.succeed(&format!("run flow.toml --threads 1 --set {scheme} --out a"));
        let steps = read_csv(desk.path("a/history.csv")).len();
        let resume = format!("run flow.toml --threads 1 --set {scheme} --out b --resume {OFTEN}");
        for kill in 0..=8 {
            let mut child = spawn_until(&desk, &resume, kill * (steps - 1) / 8);
            sleep(Duration::from_micros(random.u64(..10_000)));
            child.kill().and_then(|()| child.wait()).unwrap();
        }
        desk.succeed(&resume);
        assert!(desk.summary("b")["resumed_from_step"].as_u64().unwrap() > 0);
        assert_same(&desk, ["a", "b"]);
    }
}

/// Stops after every few steps, and goes on with a new simulation on other threads.
fn run_in_pieces(desk: &Desk, folder: &str, overrides: &[&str], piece: usize) {
    let case = Case::load(desk.path("flow.toml"), &[overrides, &["output.report=false"]].concat())
        .unwrap();
    for threads in [1, 2].into_iter().cycle() {
        let (mut simulation, stop) =
            (Simulation::with_threads(&case, threads).unwrap(), Arc::new(AtomicBool::new(false)));
        simulation.stop_on(stop.clone());
        let progress = |simulation: &Simulation| {
            stop.store(simulation.steps().is_multiple_of(piece), Ordering::Relaxed)
        };
        match simulation.run(desk.path(folder), Existing::Resume, progress) {
            Ok(_) => return,
            Err(error) => assert_eq!(error.kind(), ErrorKind::Stopped, "{error}"),
        }
    }
}

#[test]
fn every_kind_of_run_goes_on_exactly_from_any_step() {
    let periodic = "boundary={ xmin.periodic = 'xmax', default = 'no-slip' }";
    let inviscid = [
        "fluids={ water = { density = 1, viscosity = 1e-7 }, paste = { density = 1, viscosity = 1e-7 } }",
        "initial.velocity=['5*sin(6*y)', '5*sin(3*x)']",
        "time={ end = 12, step = 2 }",
    ];
    let (tension, wetted) = (
        "interface={ method = 'diffuse', surface_tension = 0.5 }",
        "boundary.ymin={ wall = 'no-slip', contact_angle.paste = 70 }",
    );
    let heat = "scalars={ T = { initial = 'y', capacity = 'rho', conductivity = '0.01 + fraction_paste', \
                source = 'b*shear_rate', boundary.ymin = 2 }, b = { initial = 'x', source = '-b*T' } }";
    let driven = "forces.body=[0, '0.1*T']";
    let variants: [&[&str]; 20] = [
        &[heat, driven, "interface={ method = 'sharp', surface_tension = '0.5 + 0.1*T' }"],
        &[heat, driven, "time.scheme=fractional-step"],
        &[tension, SHARP, wetted, "monitors.drops={ type = 'bodies', fluid = 'paste' }"],
        &[SHARP, "time.scheme=bdf1", "mesh.shape=simplex", periodic],
        &["boundary.ymin={ velocity = ['t', 0], slip_length = 0.1 }"],
        &[tension, wetted],
        &[
            tension,
            "time={ end = 0.3, step = 0.05, scheme = 'fractional-step' }",
            "interface.surface_tension=5",
        ],
        &["interface={}", "numerics.density_nodes=velocity", "time.scheme=bdf1"],
        &[tension, "mesh.shape=simplex", periodic],
        &["numerics.density_nodes=velocity", "time.scheme=fractional-step"],
        &[
            "numerics={ transport = 'least-squares', viscous = 'imex', balance = false }",
            "fluids.paste.viscosity=0.2",
        ],
        &["time={ end = 0.93, step = 0.05 }", "mesh.shape=simplex", periodic],
        &["fluids.paste.viscosity='0.05*(1 + p^2)'", "mesh.cells=[30, 16]", "time.end=0.3"],
        &[
            "fluids.paste.viscosity=100",
            "mesh.cells=[30, 16]",
            "time.end=0.2",
            "time.scheme=fractional-step",
        ],
        &["time={ end = 9, step = 0.1, steady = 0.9 }"],
        &inviscid,
        &[
            "forces.gravity=['sin(9*t)', '-1 - t']",
            "boundary.xmin={ total_pressure = 3 }",
            "time.scheme=fractional-step",
        ],
        &[
            "forces.gravity=[0, -3000]",
            "initial={ region.paste = '0.5 - y' }",
            "boundary={ default = 'slip' }",
            "time.end=0.05",
        ],
        &["boundary={ xmin.periodic = 'xmax', default = 'slip' }", "fluids.paste.viscosity=100"],
        &[
            inviscid[0],
            "initial.velocity=['2 - x', 'y']",
            "boundary={ xmin.pressure = 0, ymax.pressure = 0, default = 'slip' }",
            "time.end=0.2",
        ],
    ];
    for overrides in variants {
        let (desk, overrides) = (desk(), [&["time.end=0.6"], overrides].concat());
        run_in_pieces(&desk, "a", &overrides, usize::MAX);
        run_in_pieces(&desk, "b", &overrides, 1);
        assert!(results(&desk, "a") == results(&desk, "b"), "{overrides:?}");
        for key in ["warnings", "implicit_steps", "steady"] {
            assert_eq!(desk.summary("a")[key], desk.summary("b")[key]);
        }
    }
}

/// Such a run stores the fluxes through its boundary, though no monitor needs them.
#[test]
fn so_does_a_paste_with_a_sharp_interface_under_an_open_top() {
    let (desk, overrides) =
        (Desk::with_case(&test_case("slump")), ["mesh.cells=[40, 8]", "time.end=0.06"]);
    run_in_pieces(&desk, "a", &overrides, usize::MAX);
    run_in_pieces(&desk, "b", &overrides, 1);
    assert_same(&desk, ["a", "b"]);
}

#[test]
fn so_does_a_run_whose_mesh_adapts() {
    let cases: [(&str, &[&str]); 5] = [
        ("every-monitor", &["time.end=0.5"]),
        ("every-monitor", &["time.end=0.5", SCHEMES[2], "interface={}", "adapt.max_cells=700"]),
        ("slug", &["time.end=0.4", SHARP, "mesh.cells=[8, 4]"]),
        ("half-bubble", &["time.end=0.6", SCHEMES[0], "definitions.n=4"]),
        ("heated-channel", &["time.end=4", "mesh.cells=[10, 2]"]),
    ];
    for (case, variant) in cases {
        let (desk, overrides) =
            (Desk::with_case(&test_case(case)), [&["adapt.levels=2"], variant].concat());
        run_in_pieces(&desk, "a", &overrides, usize::MAX);
        run_in_pieces(&desk, "b", &overrides, 3);
        assert!(desk.summary("b")["adaptations"].as_u64().unwrap() > 0, "{variant:?}");
        assert_same(&desk, ["a", "b"]);
    }
}

#[test]
fn so_does_a_run_with_swirl() {
    let variants: [&[&str]; 3] = [
        &[SHARP, "interface.surface_tension=0.07"],
        &["interface.method=diffuse", "time.scheme=fractional-step"],
        &["interface.method=diffuse", "mesh.shape=simplex", "boundary.ymax=outflow"],
    ];
    for variant in variants {
        let desk = Desk::with_case(&test_case("bucket"));
        let short = ["mesh.cells=[8, 10]", "fluids.water.viscosity=0.3", "time.end=0.1"];
        let torque = "monitors.drive={ type = 'torque', boundary = 'default' }";
        let overrides = [variant, &short, &[torque]].concat();
        run_in_pieces(&desk, "a", &overrides, usize::MAX);
        run_in_pieces(&desk, "b", &overrides, 1);
        assert_same(&desk, ["a", "b"]);
    }
}

#[test]
fn so_does_a_run_with_diffusion() {
    for nodes in ["numerics.density_nodes=pressure", "numerics.density_nodes=velocity"] {
        let (desk, overrides) = (
            Desk::with_case(&test_case("diffusing-step")),
            [nodes, "definitions.D=5", "mesh.refine=1"],
        );
        run_in_pieces(&desk, "a", &overrides, usize::MAX);
        run_in_pieces(&desk, "b", &overrides, 1);
        assert_same(&desk, ["a", "b"]);
    }
}

#[cfg(unix)]
#[test]
fn a_signal_leaves_a_checkpoint_and_meanwhile_no_other_run_gets_the_folder() {
    for (signal, code) in [("INT", 130), ("TERM", 143)] {
        let (desk, endless) = (desk(), "run flow.toml --threads 1 --out b --set time.end=1e6");
        let child = spawn_until(&desk, endless, 3);
        for flag in ["--resume", "--overwrite"] {
            let Outcome { code, stderr, .. } = desk.atwood(&format!("{endless} {flag}"));
            assert!(code == 2 && stderr.contains("another run"), "{stderr}");
        }
        desk.succeed("report b");
        let kill = format!("kill -{signal} {}", child.id());
        std::process::Command::new("sh").args(["-c", &kill]).status().unwrap();
        let outcome = Outcome::from(child.wait_with_output().unwrap());
        assert!(outcome.code == code && outcome.stderr.contains("--resume"), "{}", outcome.stderr);

        let stopped = desk.summary("b");
        assert_eq!(stopped["status"], "interrupted");
        desk.succeed(&format!(
            "run flow.toml --out b --resume --set time.end={}+0.1",
            stopped["time"]
        ));
        assert_eq!(desk.summary("b")["resumed_from_step"], stopped["steps"]);
    }
}

#[test]
fn a_damaged_checkpoint_gives_way_to_the_one_before() {
    let damages: [fn(&mut Vec<u8>); 3] =
        [|bytes| bytes[5000] ^= 1, |bytes| bytes.truncate(9000), Vec::clear];
    let (desk, short) =
        (desk(), "run flow.toml --set time.end=0.5 --set output.checkpoint_minutes=1e-9");
    desk.succeed(&format!("{short} --out a"));
    desk.succeed(&format!("{short} --out b"));
    let kept = desk.files("b/checkpoint");
    assert_eq!(kept.len(), 2);
    let damage_file = |name: &str, damage: fn(&mut Vec<u8>)| {
        let mut bytes = kept[name].clone();
        damage(&mut bytes);
        fs::write(desk.path(&format!("b/checkpoint/{name}")), bytes).unwrap();
    };
    for damage in damages {
        damage_file(kept.keys().last().unwrap(), damage);
        let stderr = desk.succeed(&format!("{short} --out b --resume --quiet")).stderr;
        assert!(stderr.starts_with("warning:") && stderr.contains("corrupt"), "{stderr}");
        assert_same(&desk, ["a", "b"]);
    }
    kept.keys().for_each(|name| damage_file(name, damages[0]));
    assert_eq!(desk.atwood(&format!("{short} --out b --resume")).code, 2);
    assert_same(&desk, ["a", "b"]);
}

#[cfg(unix)]
#[test]
fn a_run_that_cannot_write_says_so_and_goes_on_once_it_can() {
    let (desk, run) = (
        desk(),
        "run flow.toml --set time.cfl=0.02 --set output.report=false --set output.checkpoint_minutes=1e-4",
    );
    desk.succeed(&format!("{run} --out a"));
    // In blocks of 512 bytes: too few for a frame, for a checkpoint, and for the whole history.
    for (blocks, file) in [(8, ".vtu"), (64, ".bin"), (400, "history.csv")] {
        let Outcome { code, stderr, .. } =
            desk.limited(&format!("-f {blocks}"), &format!("{run} --out b --resume"));
        assert!(code == 1 && stderr.contains("cannot write") && stderr.contains(file), "{stderr}");
        assert!(desk.read("b/history.csv").ends_with('\n'));
    }
    desk.succeed(&format!("{run} --out b --resume"));
    assert!(desk.summary("b")["resumed_from_step"].as_u64().unwrap() > 0);
    assert_same(&desk, ["a", "b"]);
}

#[test]
fn a_later_end_continues_and_another_flow_is_refused_by_name() {
    let (desk, run) =
        (desk(), "run flow.toml --set definitions.heavy=5 --set fluids.paste.density=heavy");
    desk.succeed(&format!("{run} --out a --set time.end=1.2"));
    desk.succeed(&format!("{run} --out b --set time.end=0.8"));
    let before = desk.files("b");
    let changes = [
        ("mesh.cells=[12,7]", "`mesh.cells`"),
        ("mesh.grading=[1,1.01]", "`mesh.grading`"),
        ("mesh.axisymmetric=true --set boundary.xmin=slip", "`mesh.axisymmetric`"),
        ("fluids.paste.viscosity.yield_stress=0.3", "`fluids.paste.viscosity.yield_stress`"),
        ("definitions.heavy=6", "`fluids`"),
        ("interface.surface_tension=1", "`interface`"),
        ("initial.velocity=[1,0]", "`initial.velocity`"),
        ("monitors.probe.at=[1,0.4]", "`monitors.probe.at`"),
        ("time.scheme=bdf1", "`time.scheme`"),
        ("numerics.density_nodes=velocity", "`numerics.density_nodes`"),
        ("time.end=0.7", "already at t = 0.8"),
    ];
    for (change, name) in changes {
        let Outcome { code, stderr, .. } =
            desk.atwood(&format!("{run} --out b --resume --set {change}"));
        assert!(code == 2 && stderr.contains(name), "{change}: {stderr}");
    }
    assert!(desk.files("b") == before);
    desk.succeed(&format!(
        "{run} --out b --resume --set time.end=1.2 --set title=other --set mesh.upper=[2.0,1]"
    ));
    assert_same(&desk, ["a", "b"]);
}

#[test]
fn the_step_and_the_numerics_may_change_on_the_way() {
    // The flow is linear in time, so that any steps give it exactly.
    let desk = Desk::with_case(
        "mesh = { lower = [0, 0], upper = [1, 1], cells = [3, 3] }\nfluid.viscosity = 1\nboundary.default = 'exact'\n\
         exact = { density = 1, velocity = ['y*t', 0], pressure = 0, manufacture = true }\nnumerics.tolerance = 1e-12\n",
    );
    let pieces = [
        "{end=0.20001,step=0.1}",
        "{end=0.5,step=0.07} --set numerics.viscous=implicit",
        "{end=1,step=0.2,cfl=0.3}",
        "{end=1.3,step=0.1}",
    ];
    pieces.iter().for_each(|time| {
        drop(desk.succeed(&format!("run flow.toml --out b --resume --set time={time}")))
    });
    let rows = read_csv(desk.path("b/history.csv"));
    for (old, new) in rows.iter().zip(&rows[1..]) {
        assert_near(number(new, "time") - number(old, "time"), number(new, "dt"), 1e-14, "dt");
        assert_near(number(new, "error_velocity"), 0.0, 1e-9, "error");
    }
    assert_eq!([4, rows.len() - 1].map(|k| number(&rows[k], "dt")), [0.07, 0.1]);
}

#[test]
fn checkpoints_with_a_sharp_interface_still_open() {
    for folder in ["format-1-sharp", "format-1-phases", "format-2-swirl", "format-2-adapted"] {
        let desk = Desk::with_case("");
        let run = format!("run {folder}/case.toml --set time.end=0.4");
        desk.copy(folder);
        desk.succeed(&format!("{run} --out whole"));
        desk.succeed(&format!("{run} --out {folder} --resume"));
        assert_eq!(desk.summary(folder)["resumed_from_step"], 4);
        let [whole, resumed] = ["whole", folder]
            .map(|name| read_csv(desk.path(name).join("history.csv")).pop().unwrap());
        for column in ["kinetic_energy", "bubble_volume", "bubble_center_y"] {
            assert_near(number(&resumed, column) / number(&whole, column), 1.0, 0.01, column);
        }
    }
}

/// With the paper's numerics, which no version changes, the run ends as it did in the version that
/// wrote the checkpoint. The defaults end as an unbroken run does, but for what has been corrected
/// in them since.
#[test]
fn checkpoints_of_format_1_still_open() {
    for then in read_csv(in_project("tests/data/format-1-continued.csv")) {
        let (desk, folder) = (Desk::with_case(""), &then["folder"][..]);
        let run = format!("run {folder}/case.toml --set time.end=0.8 --set output.report=true");
        let rows = |name: &str| read_csv(desk.path(name).join("history.csv"));
        desk.copy(folder);
        let is_diffuse = desk.read(&format!("{folder}/case.toml")).contains("[interface]");
        let method = if is_diffuse { " --set interface.method=diffuse" } else { "" };
        desk.succeed(&format!("{run} --out whole{method}"));
        let as_printed = " --set numerics={balance=false,viscous='imex',tolerance=1e-8}";
        let whole = rows("whole");
        for (numerics, expected) in [(as_printed, &then), ("", &whole[whole.len() - 1])] {
            std::fs::remove_dir_all(desk.path(folder)).unwrap();
            desk.copy(folder);
            let (stored, before) =
                (desk.summary(folder), desk.read(&format!("{folder}/history.csv")));
            desk.succeed(&format!("{run} --out {folder} --resume{numerics}"));
            assert_eq!(desk.summary(folder)["resumed_from_step"], stored["steps"]);
            assert!(desk.read(&format!("{folder}/history.csv")).starts_with(&before));
            assert_eq!(desk.files(&format!("{folder}/frames")).len(), 3);
            let last = rows(folder).pop().unwrap();
            for column in
                ["step", "kinetic_energy", "mass", "outlet_mass", "floor_y", "probe_pressure"]
            {
                let size = number(&whole[0], column).abs().max(number(expected, column).abs());
                let tolerance = if numerics.is_empty() { 0.02 * size } else { 1e-5 };
                assert_near(number(&last, column), number(expected, column), tolerance, column);
            }
        }
    }
}
