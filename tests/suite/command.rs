//! The commands and the files that they write.

use std::path::MAIN_SEPARATOR;

use atwood::{Case, Existing, Simulation};

use crate::support::*;

const CAVITY: &str = r#"# The user's own comment
mesh = { lower = [0, 0], upper = [1, 2], cells = [4, 4] }
fluid.viscosity = 0.1
initial.density = "1 + y"
boundary = { default = "no-slip", ymax.velocity = [1, 0] }
time = { end = 1, step = 0.1 }
output.interval = 0.25
"#;

fn frames(desk: &Desk) -> Vec<String> {
    let listed = desk.read("results/flow/fields.pvd");
    let files: Vec<_> =
        listed.split('"').filter(|part| part.ends_with(".vtu")).map(String::from).collect();
    assert!(files.iter().all(|file| desk.path(&format!("results/flow/{file}")).is_file()));
    files
}

#[test]
fn a_run_writes_its_results_and_says_where() {
    let desk = Desk::with_case(CAVITY);
    let outcome = desk.succeed("run flow.toml --threads 1 --set time.scheme=bdf1");
    let folder = format!("results{MAIN_SEPARATOR}flow");
    assert!(outcome.stdout.contains("unknowns a second") && outcome.stdout.contains(&folder));
    assert!(outcome.stderr.contains("t = 0.5, step 5,") && !outcome.stderr.contains('\r'));

    let header = "step,time,dt,mass,kinetic_energy,potential_energy,dissipation,density_min,\
                  density_max,speed_max\n0,0,0,";
    assert!(desk.read("results/flow/history.csv").starts_with(header));
    let written = read_csv(desk.path("results/flow/history.csv"));
    let computed = history(CAVITY, &["time.scheme=bdf1"]);
    assert_eq!(written.len(), 11);
    for (written, computed) in written.iter().zip(&computed) {
        assert!(computed.iter().all(|(column, value)| Some(number(written, column)) == value));
    }
    assert_eq!(frames(&desk), [0, 3, 5, 8, 10].map(|step| format!("fields/step-{step:06}.vtu")));

    let summary = desk.summary("results/flow");
    assert_eq!(summary["status"], "completed");
    for (key, count) in
        [("cells", 16), ("unknowns", 2 * 81 + 2 * 25), ("steps", 10), ("threads", 1)]
    {
        assert_eq!(summary[key], count, "{key}");
    }
    assert!(summary["stages"]["flow"]["mean_iterations"].as_f64().unwrap() > 0.0);
    #[cfg(target_arch = "x86_64")]
    assert_eq!(summary["simd"] != "sse2", is_x86_feature_detected!("avx2"));
}

#[test]
fn the_saved_case_repeats_the_run() {
    let desk = Desk::with_case(CAVITY);
    let overrides = "--set time.end=0.3 --set numerics.transport=galerkin --set boundary.xmin=slip \
                     --set monitors.top.type=point --set monitors.top.at=[0.5,1.5]";
    let outcome = desk.succeed(&format!("run flow.toml --quiet {overrides}"));
    assert_eq!(outcome.stdout + &outcome.stderr, "");
    desk.succeed("run results/flow/case.toml --out again");
    assert_eq!(desk.read("again/history.csv"), desk.read("results/flow/history.csv"));
    assert!(desk.read("again/case.toml").contains("The user's own comment"));
}

#[test]
fn results_are_replaced_only_on_request_and_the_users_files_never() {
    let desk = Desk::with_case(CAVITY);
    desk.succeed("run flow.toml --set monitors.cut={type='line',from=[0,0],to=[1,1]}");
    let users = [
        "results/flow/notes.csv",
        "results/flow/fields/mine.vtu",
        "results/flow/frames/step-1.png",
        "results/flow/checkpoint/mine.bin",
    ];
    users.iter().for_each(|file| desk.write(file, "mine"));

    let refused = desk.atwood("run flow.toml");
    assert!(refused.code == 2 && refused.stderr.contains("--overwrite"));
    let clash = desk
        .atwood("run flow.toml --overwrite --set monitors.notes={type='line',from=[0,0],to=[1,1]}");
    assert!(clash.code == 2 && clash.stderr.contains("notes.csv"));
    assert_eq!(frames(&desk).len(), 5);

    desk.succeed("run flow.toml --overwrite --set time.end=0.1");
    assert!(users.iter().all(|file| desk.read(file) == "mine"));
    assert!(!desk.path("results/flow/cut.csv").exists());
    assert!(desk.files("results/flow").keys().all(|name| !name.contains("step-000010")));

    desk.write("case.toml", CAVITY);
    assert_eq!(desk.atwood("run case.toml --out . --overwrite --set time.end=0.1").code, 2);
    assert_eq!(desk.read("case.toml"), CAVITY);
}

#[test]
fn a_folder_is_locked_for_as_long_as_a_run_has_it() {
    let (desk, second) = (Desk::with_case(CAVITY), "run flow.toml --out a --overwrite");
    let mut meanwhile = None;
    let try_second = |_: &Simulation| _ = meanwhile.get_or_insert_with(|| desk.atwood(second));
    start(CAVITY, &[]).run(desk.path("a"), Existing::Refuse, try_second).unwrap();
    let Outcome { code, stderr, .. } = meanwhile.unwrap();
    assert!(code == 2 && stderr.contains("another run"), "{stderr}");
    desk.succeed(second);
}

#[cfg(target_os = "linux")]
#[test]
fn a_mesh_too_large_for_the_limit_on_data_is_refused() {
    let Outcome { code, stderr, .. } = Desk::with_case(CAVITY)
        .limited("-d 500000", "run flow.toml --threads 1 --set mesh.refine=8");
    assert!(code == 2 && stderr.contains("`ulimit -d` allows 0.512"), "{stderr}");
}

#[test]
fn a_failed_run_names_step_place_and_remedy_and_stays_readable() {
    let failures = [
        ("initial.density=if(x<0.5,1,100) --set numerics.transport=galerkin", "density fell"),
        ("fluid.viscosity=0.35-t", "fluid.viscosity"),
        ("forces.body=[0,'sqrt(0.35-t)']", "NaN"),
        ("forces.body=['if(t>0.35,1e300*y,0)',0]", "overflowed"),
    ];
    for (change, cause) in failures {
        let desk = Desk::with_case(CAVITY);
        let Outcome { code, stderr, .. } = desk.atwood(&format!("run flow.toml --set {change}"));
        assert_eq!(code, 1, "{stderr}");
        let summary = desk.summary("results/flow");
        let steps = summary["steps"].as_u64().unwrap();
        for part in [cause, &format!("step {} (t = ", steps + 1), " (0", "help:"] {
            assert!(stderr.contains(part), "no {part:?} in {stderr}");
        }
        assert_eq!(summary["status"], "failed");
        assert_eq!(read_csv(desk.path("results/flow/history.csv")).len() as u64, steps + 1);
        assert_eq!(frames(&desk).last(), Some(&format!("fields/step-{steps:06}.vtu")));
    }
}

#[test]
fn monitor_names_stay_text() {
    let named = "[monitors.'=SUM(1,\"2\")']\ntype = 'integral'\nof = 1\n";
    let desk = Desk::with_case(&format!("{CAVITY}{named}"));
    desk.succeed("run flow.toml --set time.end=0.1");
    let rows = read_csv(desk.path("results/flow/history.csv"));
    assert_near(number(&rows[1], "'=SUM(1,\"2\")"), 2.0, 1e-14, "area");
    let escape = desk
        .atwood("run flow.toml --out b --set monitors.'../x'={type='line',from=[0,0],to=[1,1]}");
    assert!(escape.code == 2 && escape.stderr.contains("rename"));
}

#[test]
fn check_prints_the_size_and_writes_nothing() {
    let desk = Desk::with_case(CAVITY);
    let printed = desk.succeed("check flow.toml --set mesh.refine=1").stdout;
    for part in ["cells: 64", "volume: 2.0", "xmin, xmax, ymin, ymax", "unknowns: 740", "memory"] {
        assert!(printed.contains(part), "no {part:?} in {printed}");
    }
    assert!(!desk.path("results").exists());
}

#[test]
fn converge_writes_errors_and_orders() {
    let desk = Desk::with_case(&example("swirl"));
    assert!(desk.succeed("converge flow.toml --levels 2").stdout.contains("order"));
    let rows = read_csv(desk.path("results/flow/convergence.csv"));
    assert_eq!(
        ["level", "cells", "dt"].map(|column| number(&rows[1], column)),
        [1.0, 256.0, 0.025]
    );
    assert_eq!(rows[0]["order_pressure"], "");
    assert!(
        desk.read("results/flow/convergence.svg")
            .contains(&format!("density, order {:.2}", number(&rows[1], "order_density")))
    );
    for error in ERRORS {
        assert_near(number(&rows[1], &error.replace("error", "order")), 2.0, 0.1, error);
    }
}

#[test]
fn every_example_is_listed_written_once_and_takes_its_first_steps() {
    let desk = Desk::with_case("");
    let listed = desk.succeed("new").stdout;
    for file in std::fs::read_dir(in_project("examples")).unwrap() {
        let file = file.unwrap().file_name().into_string().unwrap();
        let Some(name) = file.strip_suffix(".toml") else { continue };
        assert!(listed.contains(&format!(" {name} ")), "{name}");
        desk.succeed(&format!("new {name}"));
        let text = desk.read(&file);
        let step =
            text.lines().find_map(|line| line.strip_prefix("step = ")).unwrap().trim_matches('"');
        let mut simulation = Simulation::new(
            &Case::load(desk.path(&file), &[&format!("time.end=3*{step}")]).unwrap(),
        )
        .unwrap();
        (0..3).for_each(|_| simulation.step().unwrap());
        assert!(
            simulation.steps() == 3 && value(&simulation.measure(), "kinetic_energy").is_finite(),
            "{name}"
        );
        desk.write(&file, "edited");
        assert_eq!(desk.atwood(&format!("new {name}")).code, 2);
        assert_eq!(desk.read(&file), "edited");
    }
}

#[test]
fn completions_name_every_command() {
    let script = Desk::with_case("").succeed("completions bash").stdout;
    assert!(["converge", "report", "--resume"].iter().all(|word| script.contains(word)));
}

/// As a launcher would start it. The `variables` are like `A=1 B=2`.
fn launched(desk: &Desk, variables: &str, arguments: &str) -> Outcome {
    let variables = variables.split(' ').map(|setting| setting.split_once('=').unwrap());
    desk.command(arguments).envs(variables).output().unwrap().into()
}

#[test]
fn commands_that_need_no_ranks_are_left_to_the_first_task() {
    let desk = Desk::with_case(CAVITY);
    desk.succeed("run flow.toml --out a --set time.end=0.1");
    let mut commands = vec!["--help", "run --help", "--version", "schema", "new", "new swirl"];
    if !cfg!(feature = "mpi") {
        commands.extend(["check flow.toml", "report a"]);
    }
    for arguments in commands {
        let [other, first] = [3, 0].map(|task| {
            launched(&desk, &format!("SLURM_STEP_NUM_TASKS=4 SLURM_PROCID={task}"), arguments)
        });
        assert_eq!([other.code, first.code], [0, 0], "{arguments}: {}", first.stderr);
        assert!(other.stdout.is_empty() && !first.stdout.is_empty(), "{arguments}");
    }
}

#[cfg(not(feature = "mpi"))]
#[test]
fn a_build_without_mpi_refuses_several_ranks() {
    let desk = Desk::with_case(CAVITY);
    let run = |variables| launched(&desk, variables, "run flow.toml --out a --overwrite");
    let several = [
        ("OMPI_COMM_WORLD_SIZE=4", "on 4 ranks"),
        ("PMI_SIZE=4", "on 4 ranks"),
        ("SLURM_STEP_NUM_TASKS=4 PMIX_RANK=0", "unset SLURM_STEP_NUM_TASKS and PMIX_RANK"),
        ("PMI_ID=0 MPI_LOCALNRANKS=4 SLURM_STEP_NUM_TASKS=1", "on 4 or more ranks"),
        ("PALS_RANKID=0 PALS_LOCAL_SIZE=4", "on 4 or more ranks"),
        ("PMI_ID=1", "on 2 or more ranks"),
        ("PMI_RANK=1", "unset PMI_RANK"),
        ("PMIX_RANK=2", "on 3 or more ranks"),
        ("PALS_RANKID=1", "unset PALS_RANKID"),
    ];
    // Side by side, since all but a first rank wait before they fail.
    std::thread::scope(|scope| {
        for (variables, part) in several {
            scope.spawn(move || {
                let Outcome { code, stderr, .. } = run(variables);
                let is_explained = stderr.contains(part) && stderr.contains("--features mpi");
                assert!(code == 2 && is_explained, "{variables}: {stderr}");
            });
        }
    });
    assert!(!desk.path("a").exists());
    assert!(launched(&desk, "PMI_SIZE=4", "run --fast").stderr.contains("unexpected argument"));

    let alone = [
        "OMPI_COMM_WORLD_SIZE=1",
        "PMIX_RANK=0",
        // A batch script has this, though it has started nothing.
        "SLURM_NTASKS=4",
        // With the count unset, for a run in each task.
        "SLURM_STEP_NUM_NODES=1 SLURM_PROCID=2 PMIX_RANK=2",
    ];
    for variables in alone {
        assert_eq!(run(variables).code, 0, "{variables}");
    }
}
