//! A program sets fields and definitions between the steps. `simulation/tests.rs` sets fields to
//! their own values.

use std::f64::consts::PI;

use atwood::{Error, ErrorKind, Existing, Simulation};

use crate::support::*;

const NO_GAS: &str = "initial={ fraction.gas = 0 }";
const ADAPTED: [&str; 2] = ["definitions.n=3", "adapt.levels=2"];
/// `examples/channel.toml`, whose inlet and weight are switched off until they are defined.
const SWITCHED: [&str; 7] = [
    "mesh.cells=[16,8]",
    "time.end=0.1",
    "definitions={ inflow = 0, g = 0 }",
    "boundary.xmin.velocity=['inflow*y*(1 - y)', 0]",
    "forces.gravity=[0, '-g']",
    "monitors.entered={ type = 'flux', boundary = 'xmin' }",
    "monitors.drag={ type = 'force', boundary = 'ymin' }",
];

fn set(simulation: &mut Simulation, name: &str, at: impl Fn(f64, f64) -> f64) {
    let values = Vec::from_iter(simulation.nodes().iter().map(|&[x, y, _]| at(x, y)));
    simulation.set_field(name, &values).unwrap();
}

fn advance(simulation: &mut Simulation, steps: usize) {
    (0..steps).for_each(|_| simulation.step().unwrap());
}

fn measured(simulation: &mut Simulation, column: &str) -> f64 {
    value(&simulation.measure(), column)
}

/// The case's own fluid is uniform, so the new one needs other bounds, the hydrostatic correction,
/// and another pressure at the outflow.
#[test]
fn fields_that_are_set_at_the_start_are_initial_data() {
    let text = example("channel");
    for scheme in SCHEMES {
        for nodes in ["numerics.density_nodes=pressure", "numerics.density_nodes=velocity"] {
            let common = ["mesh.cells=[16,8]", "time.end=0.1", "boundary.xmin=slip", scheme, nodes];
            let initial = "initial={ density = '3 - y^2', velocity = ['y*sin(x)', 0] }";
            let expected = finish(&text, &[&common[..], &[initial]].concat());
            let mut simulation = start(&text, &common);
            let velocity =
                simulation.nodes().into_iter().flat_map(|[x, y, _]| [y * x.sin(), 0.0, 0.0]);
            simulation.set_field("velocity", &Vec::from_iter(velocity)).unwrap();
            set(&mut simulation, "density", |_, y| 3.0 - y * y);
            advance(&mut simulation, 10);
            for name in ["velocity", "density", "pressure"] {
                let difference =
                    largest_difference(&field(&simulation, name), &field(&expected, name));
                assert_near(difference, 0.0, 1e-6, &format!("{name}, {scheme}, {nodes}"));
            }
        }
    }
}

#[test]
fn the_bounds_follow_a_field_that_is_set() {
    let overrides = ["mesh.cells=[4,32]", "scalars.dye.initial=y"];
    let mut simulation = start(&example("rayleigh-taylor"), &overrides);
    advance(&mut simulation, 3);
    let step = |x: f64, y: f64| f64::from(y > x - 0.25);
    set(&mut simulation, "density", |x, y| 2.5 + 4.0 * step(x, y));
    set(&mut simulation, "dye", |x, y| 10.0 + step(x, y));
    let mass = measured(&mut simulation, "mass");
    advance(&mut simulation, 30);
    let bounds = [("density_min", 2.5), ("density_max", 6.5), ("dye_min", 10.0), ("dye_max", 11.0)];
    for (column, expected) in bounds.into_iter().chain([("mass", mass)]) {
        assert_near(measured(&mut simulation, column), expected, 1e-5, column);
    }
}

/// Each function is zero on the circle of Hysing's bubble, whose rise it must then give.
#[test]
fn a_region_need_not_be_a_distance() {
    let text = test_case("half-bubble");
    type OfRadius = fn(f64) -> f64;
    let functions: [(OfRadius, f64); 4] = [
        (|r| 1e3 * (0.0625 - r * r), 1e-3),
        (|r| 1e-20 * (0.25 - r), 1e-3),
        (|r| ((0.25 - r) / 0.05).tanh(), 1e-3),
        (|r| f64::from(r < 0.25) - 0.5, 3e-2),
    ];
    for shape in ["mesh.shape=tensor", "mesh.shape=simplex"] {
        let rise = measured(&mut finish(&text, &[shape, "time.end=0.3"]), "bubble_velocity_y");
        for (function, tolerance) in functions {
            let mut simulation = start(&text, &[shape, "time.end=0.3", NO_GAS]);
            set(&mut simulation, "region_gas", |x, y| function(x.hypot(y - 0.5)));
            advance(&mut simulation, 100);
            for (column, expected) in [("bubble_volume", PI / 32.0), ("bubble_velocity_y", rise)] {
                assert_near(measured(&mut simulation, column) / expected, 1.0, tolerance, column);
            }
        }
    }
}

/// The nodes are 1/48 apart, and the two fluids meet halfway between two rows of them.
#[test]
fn a_mask_marks_either_fluid_in_a_case_and_in_a_program() {
    let (text, height) = (test_case("half-bubble"), 24.5 / 48.0);
    for (fluid, gas) in [("gas", height), ("liquid", 2.0 - height)] {
        let mut given = start(&text, &[&format!("initial.region={{ {fluid} = 'y < {height}' }}")]);
        let mut masked = start(&text, &[]);
        set(&mut masked, &format!("region_{fluid}"), |_, y| f64::from(y < height));
        for simulation in [&mut given, &mut masked] {
            assert_near(2.0 * measured(simulation, "bubble_volume"), gas, 0.5 / 48.0, fluid);
        }
    }
}

#[test]
fn a_bubble_grows_and_another_is_added_on_the_way() {
    for mesh in [&[][..], &ADAPTED] {
        let counted = [mesh, &["monitors.all={ type = 'bodies', fluid = 'gas' }"]].concat();
        let mut simulation = start(&test_case("half-bubble"), &counted);
        advance(&mut simulation, 3);
        let grown = Vec::from_iter(field(&simulation, "region_gas").iter().map(|own| own + 0.01));
        simulation.set_field("region_gas", &grown).unwrap();
        let nodes = simulation.nodes().into_iter().zip(field(&simulation, "region_gas"));
        let both = nodes.map(|([x, y, _], own)| own.max(0.2 - x.hypot(y - 1.5)));
        simulation.set_field("region_gas", &Vec::from_iter(both)).unwrap();
        advance(&mut simulation, 5);
        let volume = PI * (0.26_f64.powi(2) + 0.2_f64.powi(2)) / 2.0;
        assert_near(measured(&mut simulation, "bubble_volume") / volume, 1.0, 3e-3, "volume");
        assert_eq!(measured(&mut simulation, "all_count"), 2.0);
    }
}

#[test]
fn what_a_case_cannot_hold_is_refused() {
    let refusal = |overrides: &[&str], name: &str, value: f64| {
        let mut simulation = start(&test_case("half-bubble"), &[&ADAPTED[..1], overrides].concat());
        let error = simulation.set_field(name, &vec![value; simulation.nodes().len()]).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Input);
        error.to_string()
    };
    let diffuse = ["interface.method=diffuse"];
    assert!(refusal(&[], "fraction_gas", 0.5).contains("region_gas"));
    assert!(refusal(&[], "velocity", 0.0).contains("3 for each of"));
    assert!(refusal(&diffuse, "region_gas", 0.5).contains("no such field"));
    assert!(refusal(&diffuse, "fraction_gas", 1.01).contains("from 0 to 1"));
    assert!(refusal(&diffuse, "density", 99.0).contains("100 and 1000"));
    assert!(
        refusal(&[ADAPTED[1], "boundary.ymax=outflow"], "region_gas", 1.0).contains("outflows")
    );
    let thinning = ["scalars.T.initial=0", "fluids.gas.viscosity=1 - T"];
    assert!(refusal(&thinning, "T", 2.0).contains("viscosity"));
}

#[test]
fn a_definition_changes_a_run_as_resuming_with_it_does() {
    let text = example("channel");
    for scheme in SCHEMES {
        for (before, after) in [("0", "6"), ("3", "6"), ("6", "0")] {
            let desk = Desk::with_case("");
            let inflow = |value| format!("definitions.inflow={value}");
            let case = |value, g, end| {
                start(&text, &[&SWITCHED[..], &[scheme, STRICT, &inflow(value), g, end]].concat())
            };
            let mut first = case(before, "definitions.g=1", "time.end=0.05");
            first.run(desk.path("a"), Existing::Refuse, |_| ()).unwrap();
            let mut resumed = case(after, "definitions.g=2", "time.end=0.1");
            resumed.run(desk.path("a"), Existing::Resume, |_| ()).unwrap();

            let mut simulation = case(before, "definitions.g=0", "time.end=0.1");
            simulation.define("g", "1").unwrap();
            advance(&mut simulation, 5);
            simulation.define("g", "2").unwrap();
            simulation.define("inflow", after).unwrap();
            advance(&mut simulation, 5);
            for name in ["velocity", "density"] {
                let difference =
                    largest_difference(&field(&simulation, name), &field(&resumed, name));
                assert_near(difference, 0.0, 1e-4, &format!("{name}, {scheme}, {before}"));
            }
        }
    }
}

/// A controller sets the force that drives a channel, until the centre has the speed 1.
/// Poiseuille's flow needs `8μ` for that.
#[test]
fn a_definition_may_change_in_every_step() {
    let text = r#"
        definitions = { push = 0, k = 0 }
        mesh = { lower = [0, 0], upper = [1, 1], cells = [3, 4] }
        fluid.viscosity = 0.5
        scalars.T = { initial = 0, conductivity = "k", boundary = { ymin = 0, ymax = 1 } }
        initial.density = 1
        forces.gravity = ["push", 0]
        boundary = { xmin = "periodic", xmax = "periodic", default = "no-slip" }
        time = { end = 10, step = 0.1 }
    "#;
    let (mut simulation, mut push) = (start(text, &[]), 0.0);
    let centre = |simulation: &Simulation, name| {
        simulation.sample(name, &[[0.3, 0.5, 0.0]]).unwrap().values[0]
    };
    while !simulation.is_finished() {
        simulation.step().unwrap();
        push += 0.8 * (1.0 - centre(&simulation, "velocity"));
        simulation.define("push", &push.to_string()).unwrap();
        simulation.define("k", "100").unwrap();
    }
    assert_near(push, 4.0, 1e-4, "force");
    assert_near(centre(&simulation, "T"), 0.5, 1e-6, "temperature");
}

/// Why a callback ends a run.
#[derive(Debug, PartialEq)]
enum Ended {
    OnPurpose,
    Failed(Error),
}

impl From<Error> for Ended {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

/// Steers a run after step `when`. Stops it there or a step later, and resumes it by the command.
fn assert_resumes(text: &str, overrides: &[&str], when: usize, steer: fn(&mut Simulation)) {
    let desk = Desk::with_case("");
    let run = |folder: &str, last: usize| {
        let mut simulation = start(text, &[overrides, &["output.report=false"]].concat());
        (when == 0).then(|| steer(&mut simulation));
        simulation.run_with(desk.path(folder), Existing::Overwrite, |simulation| {
            (simulation.steps() == when).then(|| steer(simulation));
            if simulation.steps() == last { Err(Ended::OnPurpose) } else { Ok(()) }
        })
    };
    run("whole", usize::MAX).unwrap();
    for last in [when.max(1), when + 2] {
        assert_eq!(run("broken", last).unwrap_err(), Ended::OnPurpose);
        desk.succeed("run broken/case.toml --out broken --resume --threads 1");
        assert_eq!(desk.summary("broken")["resumed_from_step"], last);
        assert!(
            desk.read("broken/history.csv") == desk.read("whole/history.csv"),
            "{overrides:?}, {when}, {last}"
        );
    }
}

#[test]
fn a_steered_run_resumes_to_the_same_bytes() {
    let (channel, bubble) = (example("channel"), test_case("half-bubble"));
    let stratify = |own: &mut Simulation| set(own, "density", |_, y| 3.0 - y);
    let inflate = |own: &mut Simulation| set(own, "region_gas", |x, y| 0.3 - x.hypot(y - 0.5));
    for scheme in SCHEMES {
        for when in [0, 4] {
            assert_resumes(&channel, &[&SWITCHED[..2], &[scheme]].concat(), when, stratify);
        }
        assert_resumes(&channel, &[&SWITCHED[..], &[scheme]].concat(), 4, |simulation| {
            simulation.define("inflow", "6").and_then(|()| simulation.define("g", "2")).unwrap();
        });
    }
    assert_resumes(&bubble, &["time.end=0.1", "boundary.xmax=outflow"], 0, inflate);
    assert_resumes(&bubble, &["time.end=0.15", ADAPTED[0], ADAPTED[1]], 4, inflate);
    assert_resumes(&test_case("heated-channel"), &["time.end=2"], 4, |simulation| {
        set(simulation, "T", |x, _| 400.0 + 1e3 * x);
    });
}
