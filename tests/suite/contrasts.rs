//! Large ratios and large steps, where the schemes as printed fail.

use crate::support::*;

#[test]
fn the_droplet_falls_bounded_and_whole() {
    for scheme in SCHEMES {
        let overrides = [scheme, "mesh.cells=[16, 64]", "time.step=0.01", "time.end=0.6"];
        let rows = history(&example("droplet"), &overrides);
        assert_eq!((range(&rows, "density_min").0, range(&rows, "density_max").1), (1.0, 100.0));
        assert!(drift(&rows, "mass") < 1e-11 && drift(&rows, "droplet") < 1e-5, "{scheme}");
        // Free fall is 0.18, and buoyancy and the air's inertia take a few percent.
        assert_near(1.95 - value(&rows[60], "top_y"), 0.1715, 0.0085, scheme);
    }
}

/// The energies are those of an independent implementation with the full stress.
#[test]
fn a_very_viscous_core_takes_the_full_stress() {
    for scheme in SCHEMES {
        let end = finish(&example("viscous-blob"), &[scheme]).measure();
        assert_near(value(&end, "kinetic_energy") / 0.0661, 1.0, 0.02, scheme);
        for [step, end] in [["time.step=0.1", "time.end=2"], ["time.step=1", "time.end=20"]] {
            let rows = history(&example("viscous-blob"), &[scheme, step, end]);
            assert_eq!(range(&rows, "kinetic_energy").1, value(&rows[0], "kinetic_energy"));
        }
    }
}

#[test]
fn the_viscous_term_follows_the_contrast_and_a_forced_one_warns_once() {
    let desk = Desk::with_case(&example("viscous-blob"));
    let jump = "--set fluid.viscosity=if(y<0.5,0.01,10)";
    let expected = [
        ("--set definitions.ratio=10", 0, 0),
        ("--set definitions.ratio=10 --set numerics.viscous=implicit", 5, 0),
        ("--set definitions.ratio=1000", 5, 0),
        (jump, 5, 0),
        ("--set definitions.ratio=10 --set numerics.viscous=imex", 0, 0),
        ("--set numerics.viscous=imex", 0, 1),
    ];
    for (overrides, implicit_steps, warnings) in expected {
        let outcome = desk
            .succeed(&format!("run flow.toml --overwrite --quiet --set time.end=0.05 {overrides}"));
        let summary = desk.summary("results/flow");
        assert_eq!(summary["implicit_steps"], implicit_steps, "{overrides}");
        assert_eq!(summary["warnings"].as_array().unwrap().len(), warnings, "{overrides}");
        assert_eq!(outcome.stderr.matches("warning: the viscosity varies").count(), warnings);
    }
}

#[test]
fn layers_at_rest_stay_at_rest() {
    let speed =
        |overrides: &[&str]| range(&history(&example("still-tank"), overrides), "speed_max").1;
    for scheme in SCHEMES {
        assert!(speed(&[scheme, "time.end=5"]) < 1e-6, "{scheme}");
        assert!(speed(&[scheme, "definitions.tilt=0.3"]) < 0.004, "{scheme}");
        assert!(
            speed(&[scheme, "boundary.xmax=outflow", "boundary.ymax=outflow", "time.end=0.2"])
                < 1e-6,
            "{scheme}"
        );
    }
    assert!(speed(&["numerics.balance=false"]) > 0.01);
}

#[test]
fn the_pressure_under_still_layers_is_their_whole_weight() {
    let overrides = [
        "pressure.reference={ at = [0.5, 1], value = 7 }",
        "monitors.floor={ type = 'point', at = [0.2, 0] }",
        "time.end=0.05",
    ];
    for scheme in SCHEMES {
        for row in history(&example("still-tank"), &[&overrides[..], &[scheme]].concat()) {
            assert_near(value(&row, "floor_pressure"), 7.0 + value(&row, "mass"), 1e-4, scheme);
        }
    }
}

const BLOBS: &str = r#"
    mesh = { lower = [0, 0], upper = [1, 1], cells = [32, 32] }
    fluids.light = { density = 1, viscosity = 1e-2 }
    fluids.heavy = { density = 1e4, viscosity = 1e4 }
    initial.region.heavy = "0.15 - hypot(x - 0.5, y - 0.7)"
    forces.gravity = [0, -1]
    boundary.default = "no-slip"
    time = { end = 0.1, step = 0.01 }
    monitors.blob = { type = "fluid", fluid = "heavy" }
"#;

fn mean_iterations(desk: &Desk, stage: &str) -> f64 {
    desk.summary("results/flow")["stages"][stage]["mean_iterations"].as_f64().unwrap()
}

/// So heavy a body hardly feels the fluid around it.
#[test]
fn a_heavy_stiff_blob_falls_freely_in_few_iterations() {
    let desk = Desk::with_case(BLOBS);
    for (scheme, stage) in SCHEMES.into_iter().zip(["flow", "flow", "momentum"]) {
        desk.succeed(&format!(
            "run flow.toml --overwrite --threads 1 --set output.fields=false --set {scheme}"
        ));
        let rows = read_csv(desk.path("results/flow/history.csv"));
        assert_near(number(&rows[10], "blob_velocity_y"), -0.1, 1e-3, scheme);
        assert!(
            mean_iterations(&desk, stage) < 50.0,
            "{scheme}: {}",
            mean_iterations(&desk, stage)
        );
    }
}

#[test]
fn a_courant_number_of_fifty_keeps_bounds_mass_and_energy() {
    let overrides = [
        "fluids={ light = { density = 1, viscosity = 1e-4 }, heavy = { density = 100, viscosity = 1e-3 } }",
        "initial.velocity=['sin(pi*x)^2*sin(2*pi*y)', '-sin(2*pi*x)*sin(pi*y)^2']",
        "forces={}",
        "mesh.cells=[20, 20]",
        "time={ end = 10, step = 2.5 }",
    ];
    for scheme in SCHEMES {
        let rows = history(BLOBS, &[&overrides[..], &[scheme]].concat());
        assert!(range(&rows, "density_min").0 >= 1.0 && range(&rows, "density_max").1 <= 100.0);
        assert!(drift(&rows, "mass") < 1e-12, "{scheme}");
        // The fractional step's energy includes τ²‖∇p/√ρ‖², which is by far the larger part here.
        if !scheme.ends_with("fractional-step") {
            assert_eq!(range(&rows, "kinetic_energy").1, value(&rows[0], "kinetic_energy"));
        }
    }
}

#[test]
fn iterations_stay_few_in_viscous_and_in_convective_steps() {
    let cavity = r#"
        mesh = { lower = [0, 0], upper = [1, 1], cells = [32, 32] }
        initial.density = 1
        boundary = { default = "no-slip", ymax.velocity = [1, 0] }
        time = { end = 6.4, step = 1.6 }
        output.fields = false
    "#;
    let desk = Desk::with_case(cavity);
    let limits = [
        ("1e3", "bdf2", "flow", 25.0),
        ("2.5e-3", "bdf2", "flow", 80.0),
        ("2.5e-3", "fractional-step", "momentum", 15.0),
    ];
    for (viscosity, scheme, stage, most) in limits {
        desk.succeed(&format!("run flow.toml --overwrite --threads 1 --set fluid.viscosity={viscosity} --set time.scheme={scheme}"));
        assert!(
            mean_iterations(&desk, stage) < most,
            "{viscosity}, {scheme}: {}",
            mean_iterations(&desk, stage)
        );
    }
}
