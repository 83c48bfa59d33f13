//! A static pressure or weight may exceed the forces that move the fluid by any factor.

use atwood::Row;

use crate::support::*;

/// Water at 1 mm/s. The pressure falls by 0.012 Pa along the channel.
const SLOW_CHANNEL: &str = r#"
    definitions.P = 0
    mesh = { lower = [0, 0], upper = [0.1, 0.01], cells = [20, 4] }
    fluid.viscosity = 1e-3
    initial.density = 1000
    time = { end = 60, step = 2 }

    [boundary]
    xmin = { velocity = ["60*y*(0.01 - y)", 0] }
    xmax = { pressure = "P" }
    default = "no-slip"
"#;

#[test]
fn a_static_pressure_changes_no_velocity() {
    let duct = [
        "mesh={ lower = [0, 0, 0], upper = [0.05, 0.01, 0.01], cells = [6, 3, 2] }",
        "boundary.xmin={ flow_rate = 1e-7 }",
    ];
    let closed =
        ["boundary.xmax={ flow_rate = -1e-5 }", "pressure.reference={ at = [0, 0], value = 'P' }"];
    let driven = ["boundary.xmin={ pressure = 'P + 0.012' }"];
    let cases: [(&[&str], &[&str]); 6] = [
        (&[], &["definitions.P=1e7"]),
        (&[], &["definitions.P=1e7*(1 + sin(t)/10)"]),
        (&[], &["definitions.P=9810*(100 - y)", "forces.gravity=[0, -9.81]"]),
        (&duct, &["definitions.P=9810*(100 - z)", "forces.gravity=[0, 0, -9.81]"]),
        (&closed, &["definitions.P=1e7"]),
        (&driven, &["definitions.P=1e7"]),
    ];
    for scheme in SCHEMES {
        for (flow, level) in cases {
            let [plain, raised] = [&[][..], level].map(|level| {
                field(&finish(SLOW_CHANNEL, &[flow, level, &[scheme]].concat()), "velocity")
            });
            let difference = largest_difference(&plain, &raised);
            assert!(difference < 1e-4 * 1.5e-3, "{scheme}, {flow:?}, {level:?}: {difference}");
        }
    }
}

/// The reduced gravity is one whatever the contrast.
const LOCK: &str = r#"
    definitions.contrast = 1e-5
    mesh = { lower = [0, 0], upper = [4, 1], cells = [16, 4] }
    fluid.viscosity = 0.01
    forces.gravity = [0, "-1/contrast"]
    initial.density = "1 + contrast*(1 + tanh(4*(2 - x)))/2"
    boundary.default = "no-slip"
    time = { end = 2, step = 0.1 }
"#;

#[test]
fn a_tiny_contrast_runs_like_its_scaled_twin() {
    for scheme in SCHEMES {
        for variant in ["title=''", "numerics.density_nodes=velocity", "boundary.ymax=outflow"] {
            let [twin, tiny] = ["definitions.contrast=1e-5", "definitions.contrast=1e-8"]
                .map(|contrast| field(&finish(LOCK, &[scheme, variant, contrast]), "velocity"));
            let peak = twin.iter().copied().fold(0.0, f64::max);
            let difference = largest_difference(&twin, &tiny);
            assert!(peak > 0.3 && difference < 1e-4 * peak, "{scheme}, {variant}: {difference}");
        }
    }
}

/// Least squares turns the velocity's divergence into errors in proportion to the whole density.
#[test]
fn unbounded_transport_warns_when_it_drowns_the_contrast() {
    let simulation = finish(LOCK, &["numerics.transport=least-squares", "time.end=0.2"]);
    assert!(simulation.warnings()[0].contains("exceed its contrast"));
}

const LAYERS: &str = r#"
    mesh = { lower = [0, 0], upper = [0.25, 1], cells = [4, 16] }
    fluids.water = { density = 1000, viscosity = 1e-3 }
    fluids.air = { density = 1.2, viscosity = 1.8e-5 }
    interface.method = "diffuse"
    forces.gravity = [0, -9.81]
    initial.region.water = "0.5 - y"
    time = { end = 0.05, step = 0.005 }

    [boundary]
    ymin = { pressure = 0 }
    ymax = { pressure = 0, fluid = "air" }
    default = "slip"
"#;

#[track_caller]
fn assert_speed(rows: &[Row], acceleration: f64, what: &str) {
    for row in rows {
        assert_near(value(row, "speed_max"), acceleration * value(row, "time"), 1e-6, what);
    }
}

#[test]
fn layers_fall_freely() {
    let solid = "mesh={ lower = [0, 0, 0], upper = [0.25, 1, 0.25], cells = [2, 12, 2] }";
    let variants: [&[&str]; 6] = [
        &["mesh.shape=simplex"],
        &["numerics.density_nodes=velocity"],
        &["boundary.ymin.pressure=101325", "boundary.ymax.pressure=101325"],
        &["boundary.ymin={ velocity = [0, '-9.81*t'] }"],
        &["boundary={ default.pressure = 0 }", "forces.gravity=['0.6*9.81', '-0.8*9.81']"],
        &[solid, "forces.gravity=[0, -9.81, 0]"],
    ];
    for scheme in SCHEMES {
        assert_speed(&history(LAYERS, &[scheme]), 9.81, scheme);
        for variant in variants {
            // The air's speed errs by about a hundred times the tolerance.
            let rows = history(LAYERS, &[variant, &[scheme, "numerics.tolerance=1e-10"]].concat());
            assert_speed(&rows, 9.81, &format!("{scheme}, {variant:?}"));
        }
    }
}

#[test]
fn a_uniform_fluid_falls_freely_through_curved_cells() {
    let can = r#"
        fluid.viscosity = 1e-3
        forces.gravity = [1, 2, -2]
        initial.density = 1000
        boundary.default = { pressure = 0 }
        time = { end = 0.03, step = 0.01 }
    "#;
    for scheme in SCHEMES {
        assert_speed(&history(can, &[scheme, &on_mesh("can-27")]), 3.0, scheme);
    }
}

#[test]
fn a_shaken_tank_rests() {
    let shaken = [
        "forces.gravity=[0, '-9.81*(1 + 0.1*sin(20*t))']",
        "boundary={ xmax = 'outflow', ymax = 'outflow', default = 'slip' }",
        "time.end=0.1",
    ];
    let solid = "mesh={ lower = [0, 0, 0], upper = [0.25, 1, 0.25], cells = [2, 12, 2] }";
    let variants: [&[&str]; 7] = [
        &[],
        &["initial={ fraction.water = 1 }"],
        &["initial={ fraction.water = 1 }", "forces.gravity=['3*sin(20*t)', -9.81]"],
        &["initial={ fraction.water = 1 }", "forces.gravity=['x*t', '-9.81*(1 + y*t)']"],
        &["boundary={ default = 'no-slip' }"],
        &["forces.gravity=[0, '-100*t']"],
        &[solid, "forces.gravity=[0, '-9.81*(1 + t)', 0]"],
    ];
    for scheme in SCHEMES {
        for variant in variants {
            let rows = history(LAYERS, &[&shaken, variant, &[scheme]].concat());
            assert_speed(&rows, 0.0, &format!("{scheme}, {variant:?}"));
        }
    }
}

/// The pressure is quadratic, so the linear elements cannot bear it alone.
#[test]
fn a_stratified_tank_rests_against_its_own_pressure() {
    let tank = r#"
        mesh = { lower = [0, 0], upper = [1, 1], cells = [4, 4] }
        fluid.viscosity = 1e-3
        forces.gravity = [0, -10]
        initial.density = "1100 - 100*y"
        boundary = { xmax.pressure = "500*y^2 - 11000*y", default = "slip" }
        time = { end = 0.5, step = 0.1 }
    "#;
    for scheme in SCHEMES {
        assert_speed(&history(tank, &[scheme]), 0.0, scheme);
    }
}
