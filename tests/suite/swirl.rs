//! Axisymmetric flows that turn about their axis.

use std::f64::consts::PI;

use crate::support::*;

#[test]
fn turning_cylinders_feel_couettes_torque() {
    let torque = 0.5 * 4.0 * PI * 5.0 * 3.0 * 4.0 / (4.0 - 1.0);
    for scheme in SCHEMES {
        for variant in ["mesh.shape=simplex", "numerics.viscous=imex"] {
            let last = finish(&test_case("couette-cell"), &[scheme, variant]).measure();
            assert_near(value(&last, "inner") / torque, -1.0, 1e-3, variant);
            assert_near(value(&last, "outer") / torque, 1.0, 1e-3, variant);
        }
    }
}

/// The shear rate is `r`, so that the stress `√r` has the moment `4π/7`.
#[test]
fn so_do_parallel_plates_with_a_power_law_fluid_between_them() {
    let plates = r#"
        mesh = { axisymmetric = true, swirl = true, lower = [0, 0], upper = [1, 0.1], cells = [8, 2] }
        fluid.viscosity = { model = "power-law", consistency = 1, index = 0.5, max_viscosity = 1e3 }
        initial.density = 1e-6
        boundary = { ymin = "no-slip", ymax.velocity = [0, 0, "x/10"], xmax = "slip" }
        time = { end = 40, step = 1 }
        monitors.plate = { type = "torque", boundary = "ymin" }
    "#;
    assert_near(value(&finish(plates, &[]).measure(), "plate"), 4.0 * PI / 7.0, 1e-4, "torque");
}

/// A cylinder that turns rigidly, with the wave `J₁(kr) cos(πy)` on its swirl.
const TURNING: &str = r#"
    mesh = { axisymmetric = true, swirl = true, lower = [0, 0], upper = [1, 1], cells = [8, 8] }
    fluid.viscosity = 1e-7
    initial = { density = 1, velocity = [0, 0, "x + amplitude*wave"] }
    boundary.default = "slip"
    time = { end = 20, step = 0.1 }

    [definitions]
    amplitude = 1e-3
    s = "3.831706*x/2"
    wave = "(s - s^3/2 + s^5/12 - s^7/144 + s^9/2880 - s^11/86400 + s^13/3628800)*cos(pi*y)"

    [monitors]
    mode = { type = "integral", of = "(w - x)*wave" }
    disturbance = { type = "integral", of = "u^2 + v^2 + (w - x)^2" }
"#;

#[test]
fn a_rigid_rotation_stays_rigid_without_viscosity() {
    let triangles = on_mesh("square-triangles");
    let meshes: [&[&str]; 3] = [&[], &["mesh.shape=simplex"], &[&triangles, AXISYMMETRIC, SWIRL]];
    for (scheme, mesh) in SCHEMES.into_iter().zip(meshes).chain([(SCHEMES[1], meshes[2])]) {
        let rows = history(TURNING, &[&["definitions.amplitude=0", STRICT, scheme], mesh].concat());
        let speed = range(&rows, "disturbance").1.sqrt();
        assert!(speed < 1e-5, "{scheme}, {mesh:?}: {speed}");
    }
}

/// Kelvin's frequency is `2Ωm/√(k² + m²)`.
#[test]
fn an_inertial_wave_has_its_period_and_does_not_grow() {
    let rows = history(TURNING, &["time.end=60"]);
    assert_near(period(&rows, "mode") / 3.831706_f64.hypot(PI), 1.0, 0.01, "period");
    let growth = range(&rows, "disturbance").1 / value(&rows[0], "disturbance");
    assert!(growth < 1.01, "{growth}");
}

#[test]
fn the_papers_form_of_inertia_warns_of_fast_swirl() {
    for (viscosity, warnings) in [("fluid.viscosity=1e-4", 1), ("fluid.viscosity=0.1", 0)] {
        let run = finish(TURNING, &["numerics.momentum=paper", viscosity, "time.end=0.3"]);
        let about_swirl = run.warnings().iter().filter(|warning| warning.contains("swirl"));
        assert_eq!(about_swirl.count(), warnings, "{viscosity}");
    }
}

/// At this ratio of the radii, linear theory has vortices set in at Re = 68.19, with the wave
/// number 3.162.
#[test]
fn taylor_vortices_set_in_at_the_critical_reynolds_number() {
    let gap = r#"
        mesh = { axisymmetric = true, swirl = true, lower = [1, 0], upper = [2, "pi/3.162"], cells = [16, 12] }
        initial.density = 1
        initial.velocity = [0, 0, "(4/x - x)/3 + sin(pi*x)*cos(3.162*y)/1000"]
        boundary = { xmin.velocity = [0, 0, 1], xmax = "no-slip", default = "slip" }
        time = { end = 60, step = 0.5 }
        monitors.vortices = { type = "integral", of = "u^2 + v^2" }
    "#;
    let [below, above] = [67, 69].map(|reynolds| {
        let rows = history(gap, &[&format!("fluid.viscosity='1/{reynolds}'"), STRICT]);
        (value(&rows[120], "vortices") / value(&rows[80], "vortices")).ln()
    });
    assert_near(67.0 + 2.0 * below / (below - above), 68.19, 0.2, "Reynolds number");
}

#[test]
fn slip_walls_keep_the_angular_momentum_of_a_stirred_mixture() {
    let stirred = [
        "fluid.viscosity='0.02*rho'",
        "initial={ density = '2 + cos(pi*y)', velocity = [0, 0, 'x*(2 - x^2)*y'] }",
        "monitors={ spin = { type = 'integral', of = 'rho*w*x' } }",
        "time={ end = 2, step = 0.025 }",
        "mesh.refine=1",
    ];
    let drift = drift(&history(TURNING, &stirred), "spin");
    assert!(drift < 1e-3, "{drift}");
}
