//! Setting a field to its own values costs one step of first order, and nothing else. The yardstick
//! is a run whose state is only marked as restarted, which no public function does.

use super::Simulation;
use crate::case::Case;
use crate::state::Restart;

/// The share by which the two may differ, through the solvers' errors.
const SLACK: f64 = 0.01;

macro_rules! case {
    ($file:literal) => {
        include_str!(concat!("../../", $file, ".toml"))
    };
}

/// The simulation after ten steps, a `change`, and five more.
fn after_change(case: &Case, change: impl FnOnce(&mut Simulation)) -> Simulation {
    let mut simulation = Simulation::with_threads(case, 1).unwrap();
    (0..10).for_each(|_| simulation.step().unwrap());
    change(&mut simulation);
    (0..5).for_each(|_| simulation.step().unwrap());
    simulation
}

fn values(simulation: &Simulation, name: &str) -> Vec<f64> {
    simulation.fields().into_iter().find(|field| field.name == name).unwrap().values
}

fn assert_costs_one_step(text: &str, overrides: &[&str], names: &[&str]) {
    let case = Case::parse(text, &[overrides, &["numerics.tolerance=1e-9"]].concat()).unwrap();
    let plain = after_change(&case, |_| ());
    let first_order = after_change(&case, |own| own.state.restart = Some(Restart::default()));
    for name in names {
        let set = after_change(&case, |own| own.set_field(name, &values(own, name)).unwrap());
        for compared in names {
            let expected = values(&plain, compared);
            // Far from a sharp interface, the distance tells only the side.
            let is_near = |value: f64| !compared.starts_with("region_") || value.abs() < 0.02;
            let [found, allowed] = [&set, &first_order].map(|run| {
                let pairs = values(run, compared).into_iter().zip(&expected);
                pairs
                    .filter(|own| is_near(*own.1))
                    .map(|(a, b)| (a - b).powi(2))
                    .sum::<f64>()
                    .sqrt()
            });
            let ratio = found / allowed;
            println!("{overrides:?}: setting {name} changes {compared} by {ratio:.4} steps");
            assert!((ratio - 1.0).abs() < SLACK, "{overrides:?}, {name}, {compared}: {ratio}");
        }
    }
}

#[test]
fn own_values_of_miscible_fluids() {
    for nodes in ["numerics.density_nodes=pressure", "numerics.density_nodes=velocity"] {
        let overrides = ["mesh.cells=[16,8]", "time.step=0.05", nodes];
        assert_costs_one_step(case!("examples/channel"), &overrides, &["velocity", "density"]);
    }
}

#[test]
fn own_values_of_a_scalar() {
    assert_costs_one_step(case!("tests/data/heated-channel"), &[], &["T"]);
}

#[test]
fn own_values_of_either_interface() {
    let (bubble, time) = (case!("tests/data/half-bubble"), "time={ end = 1, step = 0.02 }");
    assert_costs_one_step(bubble, &[time], &["velocity", "region_gas", "region_liquid"]);
    let names = ["velocity", "density", "fraction_gas"];
    assert_costs_one_step(bubble, &[time, "interface.method=diffuse"], &names);
}
