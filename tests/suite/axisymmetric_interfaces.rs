//! Drops, threads and free surfaces about an axis, where an interface has a second curvature.

use std::f64::consts::PI;

use crate::support::*;

#[test]
fn a_sphere_at_rest_has_twice_a_circles_pressure() {
    let triangles = on_mesh("square-triangles");
    let variants: [&[&str]; 3] = [
        &[SHARP, "mesh.cells=[12, 12]"],
        &[SHARP, &triangles, "mesh.scale=0.375"],
        &["mesh.cells=[48, 48]"],
    ];
    for variant in variants {
        let overrides = [variant, &[AXISYMMETRIC, "time.end=0.3"]].concat();
        let last = finish(&test_case("drop-at-rest"), &overrides).measure();
        assert_near(pressure_jump(&last) * 0.25 / 2.0, 1.0, 2e-3, &format!("{variant:?}"));
    }
}

#[test]
fn a_drop_has_lambs_period() {
    let second_mode = [
        "initial.region.water='radius*(1 + 0.01*(3*y^2/(x^2 + y^2 + 1e-30) - 1)) - hypot(x, y)'",
        "monitors.flattening.of='fraction_water*(2*y^2 - x^2)'",
        "time.end=0.045",
        SHARP,
        AXISYMMETRIC,
    ];
    let lamb = 2.0 * PI * ((3.0 * 1000.0 + 2.0 * 1.2) * 0.0025_f64.powi(3) / (24.0 * 0.072)).sqrt();
    let rows = history(&test_case("oscillating-drop"), &second_mode);
    assert_near(period(&rows, "flattening") / lamb, 1.0, 0.01, "period");
}

#[test]
fn a_thread_swells_at_rayleighs_rate_and_pinches_off_with_its_volume() {
    let rates = read_csv(in_project("tests/data/rayleigh-plateau.csv"));
    let is_ours = |row: &&Record| number(row, "Oh") == 0.1 && number(row, "kR") == 0.7;
    let rate = number(rates.iter().find(is_ours).unwrap(), "s_exact");
    let rows = history(&test_case("thread"), &["time.end=26"]);
    let point_at = |amplitude: f64| {
        let wave = |row| (value(row, "swell_x") - value(row, "neck_x")) / 2.0;
        let row = rows.iter().find(|row| wave(row) > amplitude).unwrap();
        (value(row, "time"), wave(row).ln())
    };
    let (early, late) = (point_at(0.008), point_at(0.03));
    assert_near((late.1 - early.1) / (late.0 - early.0) / rate, 1.0, 0.02, "rate");
    assert_eq!(range(&rows, "drops_count").1, 2.0);
    assert!(drift(&rows, "liquid_volume") < 1e-8);
}

/// The rise is `2σ cos θ/ρgR`, and the wall bears the weight of it.
#[test]
fn water_climbs_a_tube_to_jurins_height() {
    let tube = r#"
        mesh = { axisymmetric = true, lower = [0, 0], upper = [0.001, 0.01], cells = [4, 40] }
        fluids.water = { density = 1000, viscosity = 0.02 }
        fluids.air = { density = 1.2, viscosity = 1.8e-5 }
        interface.surface_tension = 0.072
        forces.gravity = [0, -9.81]
        initial.region.water = "0.0071 - y"
        time = { end = 0.5, step = 0.01, cfl = 0.5 }
        monitors.water = { type = "fluid", fluid = "water" }

        [boundary]
        ymin = { pressure = 0, fluid = "water" }
        ymax = { pressure = "-1.2*9.81*0.01", fluid = "air" }
        xmax = { wall = "no-slip", slip_length = 1e-4, contact_angle.water = 60 }
    "#;
    let height = value(&finish(tube, &[]).measure(), "water_volume") / (PI * 1e-6);
    assert_near(height / (0.072 / (998.8 * 9.81 * 0.001)), 1.0, 5e-3, "mean height");
}

/// A viscous liquid takes up the bucket's speed within a few turns.
#[test]
fn a_liquid_in_a_turning_bucket_takes_its_paraboloid() {
    let rise = (15.0_f64 * 0.05).powi(2) / (2.0 * 9.81);
    let viscous = ["fluids.water.viscosity=0.3", "mesh.grading=[1, 1]", "time.end=3"];
    let methods =
        [[SHARP, "mesh.cells=[10, 12]"], ["interface.method=diffuse", "mesh.cells=[32, 40]"]];
    for method in methods {
        let last = finish(&test_case("bucket"), &[&viscous[..], &method].concat()).measure();
        for line in ["center", "between", "rim"] {
            let [radius, height] = ["x", "y"].map(|axis| value(&last, &format!("{line}_{axis}")));
            let expected = 0.03 + rise * ((radius / 0.05).powi(2) - 0.5);
            assert_near(height, expected, 0.01 * rise, &format!("{line}, {method:?}"));
        }
    }
}
