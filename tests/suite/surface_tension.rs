//! Surface tension and contact angles.

use std::f64::consts::PI;

use crate::support::*;

/// The pressure's jump over its exact value, and the capillary number at the end.
fn drop_at_rest(dimension: f64, overrides: &[&str]) -> (f64, f64) {
    let last = finish(&test_case("drop-at-rest"), overrides).measure();
    (
        pressure_jump(&last) * 0.25 / (dimension - 1.0),
        value(&last, "speed_max") * (0.5_f64 / 120.0).sqrt(),
    )
}

#[test]
fn a_drop_at_rest_has_the_laplace_pressure_and_hardly_any_currents() {
    let unstructured = |name| [on_mesh(name), "mesh.scale=0.375".into(), "mesh.refine=2".into()];
    let others = ["square-triangles", "square-quadrilaterals", "square-mixed"].map(unstructured);
    let mut variants =
        Vec::from_iter(others.iter().map(|all| all.iter().map(|one| &one[..]).collect()));
    variants.extend(SCHEMES.map(|scheme| vec![scheme]));
    variants.extend([vec!["mesh.shape=simplex"], vec!["numerics.density_nodes=velocity"]]);
    for overrides in variants {
        let (jump, currents) = drop_at_rest(2.0, &[&["time.end=0.2"], &overrides[..]].concat());
        assert!((jump - 1.0).abs() < 0.01 && currents < 1e-3, "{overrides:?}: {jump}, {currents}");
    }
}

/// At eight cells per radius, the profile alone raises the mean curvature by `2π²ε²/3R²`, or 2.5 %.
#[test]
fn so_has_a_sphere_of_half_as_many_cells() {
    let mesh = "mesh={ lower = [0, 0, 0], upper = [0.4, 0.4, 0.4], cells = [13, 13, 13] }";
    for shape in ["mesh.shape=tensor", "mesh.shape=simplex"] {
        let (jump, currents) =
            drop_at_rest(3.0, &[mesh, shape, "time.end=0.02", "output.interval=1"]);
        assert!((jump - 1.0).abs() < 0.025 && currents < 4e-3, "{shape}: {jump}, {currents}");
    }
}

#[test]
fn a_sessile_drop_becomes_a_cap_and_pulls_at_the_wall_as_much_as_it_presses() {
    let variants = [
        (60.0_f64, "mesh.shape=tensor"),
        (120.0, "mesh.shape=simplex"),
        (60.0, "boundary.ymin.wall=no-slip"),
        (120.0, "time.scheme=fractional-step"),
    ];
    for (degrees, variant) in variants {
        let overrides = [&format!("definitions.angle={degrees}"), variant, "mesh.cells=[20, 20]"];
        let last = finish(&test_case("sessile-drop"), &overrides).measure();
        assert_near(value(&last, "top_y") / cap_height(degrees), 1.0, 0.015, variant);
        // The drop's pressure alone would leave sin θ.
        assert_near(value(&last, "floor_y") + value(&last, "lid_y"), 0.0, 0.05, variant);
    }
}

#[test]
fn a_drop_of_water_oscillates_with_rayleighs_period_and_gains_no_energy() {
    let expected = 2.0 * PI * (1001.2 * 0.0025_f64.powi(3) / (6.0 * 0.072)).sqrt();
    for variant in SCHEMES.iter().chain(&["mesh.shape=simplex"]) {
        let rows = history(&test_case("oscillating-drop"), &[variant]);
        assert_near(period(&rows, "flattening") / expected, 1.0, 0.025, variant);
        let kept = range(&rows[rows.len() / 2..], "flattening").1 / value(&rows[0], "flattening");
        assert!((0.94..1.0).contains(&kept), "{variant}: {kept}");
    }
}

/// Hysing et al. (2009) have 1.0813 and 0.2417 for these. A third of the cells each way gives
/// errors nine times as large.
#[test]
fn a_coarse_bubble_rises_as_in_the_benchmark() {
    for scheme in SCHEMES {
        let overrides = [scheme, "mesh.cells=[27, 54]", "time.step=0.01"];
        let rows = history(&test_case("diffuse-bubble"), &overrides);
        assert_near(range(&rows, "bubble_center_y").1 / 1.0813, 1.0, 0.02, scheme);
        assert_near(range(&rows, "bubble_velocity_y").1 / 0.2417, 1.0, 0.06, scheme);
        assert_near(drift(&rows, "bubble_volume"), 0.0, 1e-11, scheme);
    }
}

/// A bubble is held where the yield stress exceeds about a fifth of its buoyant stress `ΔρgR`.
#[test]
fn a_yield_stress_holds_a_bubble_back() {
    let rise = |stress: f64| {
        let paste = format!(
            "fluids.liquid.viscosity={{ model = 'bingham', plastic_viscosity = 10, yield_stress = \
             {stress}, regularization = 200 }}"
        );
        let overrides = [&paste, "mesh.cells=[16, 32]", "time.end=0.5", "time.step=0.02"];
        value(&finish(&test_case("diffuse-bubble"), &overrides).measure(), "bubble_velocity_y")
    };
    assert!(rise(4.0) > 0.1);
    assert_near(rise(120.0), 0.0, 0.002, "held");
}

#[test]
fn the_step_keeps_to_the_capillary_limit_or_warns() {
    let (case, width) = (test_case("drop-at-rest"), 1.0_f64 / 64.0);
    let inertial = (width.powi(3) / (2.0 * PI)).sqrt();
    for (viscosity, limit) in [(1e-3, inertial), (1.0, width)] {
        let viscosity = format!("definitions.mu={viscosity}");
        let times = format!("time={{ end = {}, step = 1, cfl = 0.5 }}", 20.0 * limit);
        let adaptive = finish(&case, &[&viscosity, &times, "output.interval=1"]);
        assert!(adaptive.steps().abs_diff(20) <= 1 && adaptive.warnings().is_empty());

        for (share, warnings) in [(0.9, 0), (1.1, 1)] {
            let times = format!("time={{ end = {}, step = {} }}", 5.0 * limit, share * limit);
            let fixed = finish(&case, &[&viscosity, &times]);
            assert_eq!(fixed.warnings().len(), warnings);
            assert!(fixed.warnings().iter().all(|warning| warning.contains("capillary limit")));
        }
    }
}
