//! Viscosity models, at a point and in steady flows.

use crate::support::*;

/// Shear at the rate `rate`, under a pressure of 3.
const COUETTE: &str = r#"
    definitions.rate = 2
    mesh = { lower = [0, 0], upper = [1, 1], cells = [2, 2] }
    exact = { density = 5, velocity = ["rate*y", 0], pressure = 3 }
    pressure.reference = { at = [0.3, 0.3], value = 3 }
    boundary.default = "exact"
    time = { end = 0.1, step = 0.1 }
    monitors.probe = { type = "point", at = [0.6, 0.7] }
"#;

#[test]
fn each_model_has_its_law_under_shear_and_at_rest() {
    let inertial_number = 2.0 * 0.1 / (3.0_f64 / 12.0).sqrt();
    let friction = 0.4 + 0.3 / (0.5 / inertial_number + 1.0);
    let plastic = 3.0 * (1.0 - (-1.0_f64).exp()) / 2.0;
    let laws = [
        (
            "'bingham', plastic_viscosity = 0.1, yield_stress = 3, regularization = 0.5",
            0.1 + plastic,
            1.6,
        ),
        (
            "'herschel-bulkley', consistency = 2, index = 0.5, yield_stress = 3, regularization = 0.5, max_viscosity = 70",
            2.0_f64.sqrt() + plastic,
            70.0,
        ),
        ("'power-law', consistency = 3, index = 2, min_viscosity = 0.25", 6.0, 0.25),
        (
            "'power-law', consistency = 3, index = 0.5, min_viscosity = 2.5, max_viscosity = 9",
            2.5,
            9.0,
        ),
        (
            "'carreau-yasuda', zero_shear_viscosity = 5, infinite_shear_viscosity = 1, relaxation_time = 2, index = 0.5",
            1.0 + 4.0 * 17.0_f64.powf(-0.25),
            5.0,
        ),
        (
            "'granular', static_friction = 0.4, dynamic_friction = 0.7, reference_inertial_number = 0.5, \
             grain_diameter = 0.1, grain_density = 12, min_viscosity = 0.01, max_viscosity = 50",
            friction * 3.0 / 2.0,
            50.0,
        ),
    ];
    for (model, sheared, at_rest) in laws {
        let model = format!("fluid.viscosity={{ model = {model} }}");
        for (rate, expected) in [("definitions.rate=2", sheared), ("definitions.rate=0", at_rest)] {
            for row in history(COUETTE, &[&model, rate]) {
                assert_near(value(&row, "probe_viscosity") / expected, 1.0, 1e-7, &model);
                assert_near(value(&row, "probe_pressure"), 3.0, 1e-6, &model);
            }
        }
    }
}

fn in_data(name: &str) -> String {
    std::fs::read_to_string(in_project(&format!("tests/data/{name}.toml"))).unwrap()
}

/// The case's `profile` against its exact one, in the L² norm.
fn assert_settles(case: &str, overrides: &[&str], tolerance: f64) {
    for scheme in SCHEMES {
        let size = "monitors.size={ type = 'integral', of = 'u^2' }";
        let end = finish(case, &[overrides, &[scheme, size]].concat()).measure();
        let error = value(&end, "error_velocity") / value(&end, "size").sqrt();
        assert_near(error, 0.0, tolerance, &format!("{scheme}, {overrides:?}"));
    }
}

#[test]
fn yield_stress_fluids_settle_to_their_channel_profiles() {
    assert_settles(&in_data("yield-channel"), &[], 0.01);
    let model = "fluid.viscosity={ model = 'herschel-bulkley', consistency = 1, index = 'n', \
                 yield_stress = 'limit', regularization = 2000, max_viscosity = 1e4 }";
    assert_settles(&in_data("yield-channel"), &[model, "definitions.n=0.6"], 0.01);
}

/// With the viscosity simply lagged, an index of 2.5 makes every scheme oscillate.
#[test]
fn thinning_and_thickening_fluids_settle_to_their_channel_profiles() {
    let model = "fluid.viscosity={ model = 'power-law', consistency = 1, index = 'n', \
                 min_viscosity = 1e-3, max_viscosity = 1e3 }";
    for index in ["definitions.n=0.5", "definitions.n=1.5", "definitions.n=2.5"] {
        assert_settles(&in_data("yield-channel"), &[model, index, "definitions.limit=0"], 0.01);
    }
}

#[test]
fn two_layers_of_one_density_settle_to_their_profile() {
    assert_settles(&in_data("two-layers"), &[], 0.01);
}

#[test]
fn grains_settle_to_bagnolds_profile() {
    assert_settles(&example("granular-slope"), &[], 0.02);
}

#[test]
fn the_plug_is_where_the_stress_is_below_the_yield_stress() {
    let simulation = finish(&in_data("yield-channel"), &[]);
    for (node, yielded) in simulation.nodes().iter().zip(field(&simulation, "yielded")) {
        // The stress is |y|, and the yield stress 0.3.
        if (node[1].abs() - 0.3).abs() > 0.04 {
            assert_eq!(yielded, f64::from(node[1].abs() > 0.3), "{node:?}");
        }
    }
}

/// Vola, Boscardin and Latché (2003) have a peak stream function of 0.0780 at this Bingham number.
#[test]
fn the_bingham_cavity_turns_over_its_published_flux() {
    let desk = Desk::with_case(&example("bingham-cavity"));
    desk.succeed("run flow.toml --threads 1 --set mesh.cells=[20,20] --set output.fields=false");
    let rows = read_csv(desk.path("results/flow/centre.csv"));
    let fluxes = rows[rows.len() - 1001..].iter().map(|row| number(row, "velocity_x") / 1000.0);
    assert_near(fluxes.filter(|&flux| flux < 0.0).sum::<f64>() / -0.0780, 1.0, 0.03, "peak");
}
