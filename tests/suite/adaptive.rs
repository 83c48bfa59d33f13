//! Steps that adapt to the flow.

use atwood::{Case, Row};

use crate::support::*;

/// A uniform stream on cells a tenth wide and a quarter high.
const STREAM: &str = r#"
    definitions.speed = 1
    mesh = { lower = [0, 0], upper = [1, 1], cells = [10, 4] }
    fluid.viscosity = 0.1
    initial = { density = 1, velocity = ["speed", 0] }
    boundary.default.velocity = ["speed", 0]
    time = { end = 1, step = 0.1, cfl = 0.5 }
"#;

fn column(rows: &[Row], name: &str) -> Vec<f64> {
    rows[1..].iter().map(|row| value(row, name)).collect()
}

#[test]
fn the_courant_number_counts_cells() {
    for shape in ["mesh.shape=tensor", "mesh.shape=simplex"] {
        for (speed, step) in [(0, 0.1), (1, 0.05), (-4, 0.0125)] {
            let rows = history(
                STREAM,
                &[shape, &format!("definitions.speed={speed}"), "output.interval=1"],
            );
            assert!(
                column(&rows, "dt").iter().all(|dt| (dt - step).abs() < 1e-12),
                "{shape}, {speed}"
            );
        }
    }
}

#[test]
fn output_times_and_the_end_are_met_without_slivers() {
    for (interval, end) in [
        (0.3_f64, 1.5),
        (0.25, 1.0),
        (0.3, 1.0),
        (0.25, 1.001),
        (0.3, 0.96),
        (0.101, 1.0),
        (7.0, 0.93),
    ] {
        let times = [format!("output.interval={interval}"), format!("time.end={end}")];
        let rows = history(STREAM, &[&times[0], &times[1], "definitions.speed=0.1"]);
        let (least, greatest) = range(&rows[1..], "dt");
        assert!(least >= 0.05 && greatest <= 0.1, "{times:?}: {least}, {greatest}");
        let reached = column(&rows, "time");
        let mut outputs =
            (1..).map(|k| f64::from(k) * interval).take_while(|time| *time < end - 0.05);
        assert!(
            outputs.all(|time| reached.contains(&time)) && reached.last() == Some(&end),
            "{reached:?}"
        );
    }
}

#[test]
fn the_step_follows_a_sudden_flow_down_at_once_and_up_slowly() {
    let rows = history(
        STREAM,
        &["definitions.speed=if(abs(t - 0.4) < 0.1, 20, 0.1)", "output.interval=1", "time.end=1.5"],
    );
    let steps = column(&rows, "dt");
    assert!(
        steps
            .iter()
            .zip(column(&rows, "speed_max"))
            .all(|(dt, speed)| dt * speed / 0.1 <= 1.0 + 1e-6)
    );
    assert!(steps.windows(2).all(|pair| pair[1] <= 2.0 * pair[0]));
    assert!(range(&rows[1..], "dt").0 < 0.003 && steps[steps.len() - 1] > 0.05);
}

#[test]
fn a_step_that_fails_is_tried_again_at_half_the_size() {
    // Galerkin transport undershoots by more the further a front moves in a step.
    let front = [
        "initial.density=1",
        "boundary.xmin={ velocity = [1, 0], density = '1 + 99*exp(-30*(t - 0.5)^2)' }",
        "numerics.transport=galerkin",
        "mesh.cells=[200, 2]",
        "output.interval=1",
    ];
    let desk = Desk::with_case(STREAM);
    let outcome = |time: &str| {
        let case = Case::parse(STREAM, &[&front[..], &[time]].concat()).unwrap();
        atwood::Simulation::with_threads(&case, 1).unwrap().run(
            desk.path("out"),
            atwood::Existing::Overwrite,
            |_| (),
        )
    };
    assert!(
        outcome("time={ end = 1, step = 0.1 }").unwrap_err().to_string().contains("density fell")
    );
    outcome("time={ end = 1, step = 0.1, cfl = 1000 }").unwrap();
    assert!(desk.summary("out")["retried_steps"].as_u64().unwrap() > 0);
    assert!(
        read_csv(desk.path("out/history.csv")).iter().all(|row| number(row, "density_min") > 0.0)
    );
}

#[test]
fn a_failure_that_no_step_cures_ends_the_run() {
    for change in
        ["forces.body=['if(t > 0.35, 1e300*y, 0)', 0]", "definitions.speed=1/(0.35 - t)^2"]
    {
        let mut simulation = start(STREAM, &[change, "time.cfl=1e4", "mesh.cells=[2, 2]"]);
        let error = (0..100_000).find_map(|_| simulation.step().err()).unwrap().to_string();
        assert!(
            error.contains("had shrunk") && (0.349..=0.35).contains(&simulation.time()),
            "{error}"
        );
    }
}

#[test]
fn bdf2_keeps_its_order_while_the_step_varies() {
    let errors = [2, 3].map(|level| {
        let refine = format!("mesh.refine={level}");
        let time = format!("time={{ end = 1, step = '0.1/2^{level}', cfl = 0.5 }}");
        let pulsing = example("swirl").replace("cos(2*t)", "(1.2 + sin(5*t))");
        let rows = history(&pulsing, &[&refine, &time, "output.interval=1"]);
        let (least, greatest) = range(&rows[1..], "dt");
        assert!(greatest > 3.0 * least);
        ERRORS.map(|error| value(&rows[rows.len() - 1], error))
    });
    let orders: Vec<_> =
        errors[0].iter().zip(errors[1]).map(|(coarse, fine)| (coarse / fine).log2()).collect();
    assert!(orders.iter().all(|&order| order > 1.8), "{orders:?}");
}

#[test]
fn each_level_of_a_study_takes_twice_the_steps() {
    let exact = "exact={ density = 1, velocity = [1, 0], pressure = 0 }";
    let case = Case::parse(STREAM, &[exact, "output.interval=1"]).unwrap();
    let (desk, mut steps) = (Desk::with_case(""), [0; 2]);
    atwood::converge(&case, 2, desk.path("out"), |level, _| steps[level] += 1).unwrap();
    assert_eq!(steps, [20, 40]);
}
