//! What must not change the answer.

use crate::support::*;

#[test]
fn scaling_density_and_viscosity_leaves_the_velocity_unchanged() {
    let case = example("rayleigh-taylor");
    for scheme in SCHEMES {
        let run = |factor: &str, numerics: &str| {
            let density = format!("initial.density={factor}*(2 + tanh(20*y + 2*cos(2*pi*x)))");
            let size = ["mesh.cells=[8, 64]", "time.step=0.02", "time.end=0.6"];
            field(&finish(&case, &[&[scheme, &density, numerics], &size[..]].concat()), "velocity")
        };
        let plain = run("1", STRICT);
        assert!(plain.iter().any(|&u| u > 0.05));
        for factor in ["1e6", "1e-6"] {
            assert_near(largest_difference(&run(factor, STRICT), &plain), 0.0, 1e-8, scheme);
            let by_default = run(factor, "numerics={}");
            assert_near(largest_difference(&by_default, &plain), 0.0, 1e-5, scheme);
        }
    }
}

/// Lengths in micrometres and times in milliseconds, against both of order one.
#[test]
fn the_units_of_length_and_time_do_not_matter() {
    let case = r#"
        definitions = { L = 1, T = 1 }
        mesh = { lower = [0, 0, 0], upper = ["L", "L", "L"], cells = [4, 4, 4] }
        fluid.kinematic_viscosity = "0.02*L^2/T"
        forces.gravity = [0, 0, "-L/T^2"]
        initial.density = "1000 + 300*x*y/L^2"
        boundary.default = "no-slip"
        time = { end = "T", step = "T/10" }
    "#;
    for scheme in SCHEMES {
        let plain = value(&finish(case, &[scheme]).measure(), "speed_max");
        let small = finish(case, &[scheme, "definitions={ L = 1e-6, T = 1e-3 }"]).measure();
        assert_near(value(&small, "speed_max") / plain, 1e-3, 1e-9, scheme);
    }
}

#[test]
fn runs_give_identical_bytes_on_any_number_of_threads() {
    let desk = Desk::with_case(&example("rayleigh-taylor"));
    for scheme in SCHEMES {
        let outputs = [2, 2, 1, 3].map(|threads| {
            desk.succeed(&format!(
                "run flow.toml --overwrite --threads {threads} --set {scheme} --set time.end=0.042"
            ));
            ["history.csv", "case.toml", "fields.pvd", "fields/step-000006.vtu"]
                .map(|file| std::fs::read(desk.path(&format!("results/flow/{file}"))).unwrap())
        });
        assert!(outputs.iter().all(|output| *output == outputs[0]), "{scheme}");
    }
}

#[test]
fn an_interface_depends_neither_on_threads_nor_on_units() {
    let case = atwood::Case::parse(&test_case("diffuse-bubble"), &[]).unwrap();
    let [one, three] = [1, 3].map(|threads| {
        let mut simulation = atwood::Simulation::with_threads(&case, threads).unwrap();
        (0..4).for_each(|_| simulation.step().unwrap());
        field(&simulation, "velocity")
    });
    assert!(one == three);

    let case = r#"
        definitions = { L = 1, T = 1 }
        mesh = { lower = [0, 0], upper = ["L", "L"], cells = [12, 12] }
        fluids.drop = { density = 1000, kinematic_viscosity = "0.01*L^2/T" }
        fluids.gas = { density = 1, kinematic_viscosity = "0.1*L^2/T" }
        interface.surface_tension = "100*L^3/T^2"
        initial.region.drop = "L/2 - hypot(x, y)"
        boundary.default = { wall = "slip", contact_angle.drop = 50 }
        time = { end = "T", step = "T/10", cfl = 0.5 }
    "#;
    let [plain, small] = ["definitions={ L = 1, T = 1 }", "definitions={ L = 1e-6, T = 1e-5 }"]
        .map(|units| field(&finish(case, &[units]), "fraction_drop"));
    assert_near(largest_difference(&plain, &small), 0.0, 1e-5, "fraction");
}
