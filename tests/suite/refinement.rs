//! Meshes that adapt: what stays exact on them, and what a change of mesh keeps.

use atwood::{Row, Simulation};

use crate::support::*;

/// Scattered places, so that the cells around them meet coarser ones in every way.
const SCATTERED: &str = "adapt.where='2*(sin(4370*x + 2910*y + 1130*z + 1) > 0.9998)'";
/// Leaves the choice of cells to `adapt.where` and to interfaces.
const BLIND: &str = "adapt.tolerance=1e9";
const SIMPLICES: &str = "mesh.shape=simplex";

/// The history of a run, and the steps before which its nodes have changed.
fn follow(simulation: &mut Simulation) -> (Vec<Row>, Vec<usize>) {
    let (mut rows, mut changes) = (vec![simulation.measure()], Vec::new());
    while !simulation.is_finished() {
        let nodes = simulation.nodes();
        simulation.step().unwrap();
        rows.push(simulation.measure());
        changes.extend((simulation.nodes() != nodes).then_some(simulation.steps()));
    }
    (rows, changes)
}

#[test]
fn poiseuille_flow_is_exact_with_hanging_nodes_on_every_shape() {
    let solid = [
        "mesh={ lower = [0, 0, 0], upper = [2, 1, 1], cells = [4, 2, 2] }",
        "exact.velocity=['y*(1 - y)', 0, 0]",
    ];
    let (mixed, moving) = (
        on_mesh("square-mixed"),
        "adapt.where='2*(hypot(x - 1 - 3*t, y - 1) < 0.01) + (x + y < 0.1)'",
    );
    let corner = "adapt.where='(1 + (t > 0.15))*(hypot(x - 2, y, z) < 0.01)'";
    let periodic = [
        "boundary={ xmin.periodic = 'xmax', default = 'no-slip' }",
        "exact.pressure=0",
        "forces.body=[1, 0]",
    ];
    let variants: [&[&str]; 7] = [
        &[moving],
        &[moving, SIMPLICES],
        &[&mixed, "boundary={ default = 'exact' }", "adapt.where='2*(x + y < 0.1 + t)'"],
        &[corner, periodic[0], periodic[1], periodic[2]],
        &[corner, solid[0], solid[1]],
        &["adapt.where='hypot(x - 2, y, z) < 0.01'", solid[0], solid[1], SIMPLICES],
        &[corner, solid[0], solid[1], "boundary.zmin=slip", "boundary.zmax=slip"],
    ];
    for variant in variants {
        // The quadrature is not exact for the skew convection of the paper's form.
        let numerics = "numerics={ tolerance = 1e-12, momentum = 'consistent' }";
        let overrides = [&["adapt.levels=2", BLIND, numerics], variant].concat();
        assert_exact(&test_case("poiseuille-box"), &overrides, 1e-9);
    }
}

#[test]
fn layers_with_a_sharp_interface_stay_at_rest() {
    let solid = [
        "mesh={ lower = [0, 0, 0], upper = [0.2, 2, 0.2], cells = [2, 16, 2] }",
        "forces.gravity=['-9.81*sin(tilt)', '-9.81*cos(tilt)', 0]",
        "adapt.where='hypot(x, y - 2, z) < 0.01'",
        "adapt.levels=1",
    ];
    let (unstructured, simplices) = (on_mesh("square-mixed"), [&solid[..], &[SIMPLICES]].concat());
    let variants: [&[&str]; 6] =
        [&[], &[SIMPLICES], &[&unstructured], &["boundary.xmax=outflow"], &solid, &simplices];
    for variant in variants {
        let overrides = [&["adapt.levels=2", SCATTERED, "time.end=0.03"], variant].concat();
        let rows = history(&test_case("water-tank"), &overrides);
        assert_near(range(&rows, "speed_max").1, 0.0, 1e-8, &format!("{variant:?}"));
    }
}

#[test]
fn each_scheme_keeps_its_order_while_a_patch_sweeps_through() {
    let patch = ["adapt.levels=1", BLIND, "adapt.where='hypot(x - t, y - 0.2 - 0.5*t) < 0.15'"];
    assert_orders(&example("convergence"), 1, &patch);
    assert_orders(&example("convergence"), 1, &[&patch[..], &[SIMPLICES]].concat());
}

#[test]
fn mass_and_bounds_outlast_a_hundred_changes_of_mesh() {
    let restless = [
        "adapt.levels=1",
        "adapt.where='hypot(x - 0.25 - 0.25*cos(100*pi*t), y - 1.9) < 0.06'",
        "definitions.n=6",
        "time={ end = 1.2, step = 0.01 }",
    ];
    let mixing = ["interface={ method = 'diffuse' }", "time.scheme=fractional-step"];
    let variants: [&[&str]; 4] = [
        &[SHARP],
        &[SHARP, AXISYMMETRIC, "boundary={ default = 'no-slip' }"],
        &mixing,
        &[mixing[0], "numerics.density_nodes=velocity"],
    ];
    for variant in variants {
        let (rows, changes) =
            follow(&mut start(&test_case("half-bubble"), &[&restless, variant].concat()));
        assert!(changes.len() >= 100, "{variant:?}: {changes:?}");
        for column in ["mass", "bubble_volume"] {
            assert_near(drift(&rows, column), 0.0, 1e-9, &format!("{column}, {variant:?}"));
        }
        assert!(range(&rows, "density_min").0 >= 100.0 && range(&rows, "density_max").1 <= 1000.0);
    }
}

#[test]
fn what_crosses_the_boundary_still_balances_the_mass() {
    for method in [SHARP, "interface.method=diffuse"] {
        let overrides = [method, "mesh.cells=[12, 6]", "adapt.levels=2", "time.end=0.5", STRICT];
        let (rows, changes) = follow(&mut start(
            &test_case("slug"),
            &[&overrides[..], &["adapt.tolerance=0.1"]].concat(),
        ));
        let left: f64 = rows[1..]
            .iter()
            .map(|row| value(row, "dt") * (value(row, "inlet_mass") + value(row, "outlet_mass")))
            .sum();
        assert!(changes.len() > 1);
        let gained = value(rows.last().unwrap(), "mass") - value(&rows[0], "mass");
        assert_near(gained, -left, 1e-6, method);
    }
}

#[test]
fn a_change_of_mesh_gives_the_pressure_no_kick() {
    // A short step would turn any divergence into a great pressure.
    let text = "
        mesh = { lower = [0, 0], upper = [1, 1], cells = [8, 8] }
        fluid.viscosity = 1e-3
        initial = { density = 1, velocity = ['sin(pi*x)*cos(pi*y)', '-cos(pi*x)*sin(pi*y)'] }
        boundary.default = 'slip'
        time = { end = 1e-4, step = 1e-5 }
        adapt = { levels = 1, tolerance = 1e9, where = 'if(t > 3.5e-5, x < 0.4, y > 0.7)' }
        monitors.probe = { type = 'point', at = [0.125, 0.875] }
        monitors.wall = { type = 'force', boundary = 'xmin' }";
    for scheme in SCHEMES {
        let (rows, changes) = follow(&mut start(text, &[scheme, STRICT]));
        assert!(changes.contains(&4));
        // The Taylor-Green vortex has the pressure (cos 2πx + cos 2πy)/4.
        for row in &rows[1..] {
            assert_near(value(row, "probe_pressure"), 0.125_f64.sqrt(), 0.02, scheme);
            assert_near(value(row, "wall_x"), -0.25, 0.01, scheme);
        }
    }
}

#[test]
fn a_bubble_rises_as_on_the_finest_mesh_with_far_fewer_cells() {
    for method in [SHARP, "interface.method=diffuse"] {
        let run = |mesh: &[&str]| {
            history(&test_case("half-bubble"), &[&[method, "time.end=0.6"], mesh].concat())
        };
        let (uniform, adapted) =
            (run(&["definitions.n=32"]), run(&["definitions.n=4", "adapt.levels=3"]));
        assert!(range(&adapted, "cells").1 < 0.4 * 32.0 * 128.0);
        let [expected, found] =
            [uniform, adapted].map(|rows| value(rows.last().unwrap(), "bubble_velocity_y"));
        assert_near(found, expected, 0.002 * expected, method);
    }
}

#[test]
fn a_wall_layer_of_a_scalar_is_found_and_the_mesh_settles() {
    let text = "
        mesh = { lower = [0, 0], upper = [1, 0.25], cells = [4, 1] }
        fluid.viscosity = 1
        initial.density = 1
        scalars.c = { initial = 0, conductivity = 1, source = '-2500*c', boundary.xmin = 1 }
        boundary.default = 'slip'
        time = { end = 0.02, step = 1e-4 }
        adapt.levels = 6
        monitors.total = { type = 'integral', of = 'c' }";
    let (rows, changes) = follow(&mut start(text, &[]));
    // The steady profile is exp(−50x).
    assert_near(value(rows.last().unwrap(), "total"), 0.25 / 50.0, 1e-6, "the integral");
    assert!(changes.iter().all(|&step| step < 50), "{changes:?}");
    assert!(range(&rows, "cells").1 < 0.1 * 256.0 * 64.0);
}

#[test]
fn a_drop_between_the_roots_nodes_is_found() {
    let small = [
        "mesh.cells=[2, 8]",
        "adapt.levels=6",
        "initial.region.gas='0.03 - hypot(x - 0.19, y - 0.56)'",
    ];
    let mut simulation = start(&test_case("half-bubble"), &small);
    assert_eq!(simulation.warnings(), [""; 0]);
    let volume = std::f64::consts::PI * 0.03 * 0.03;
    assert_near(value(&simulation.measure(), "bubble_volume"), volume, 1e-4 * volume, "the volume");
}

#[test]
fn a_sharp_interface_crosses_periodic_sides_and_is_never_left_behind() {
    // Its first step takes it five cells from rest.
    let pushed =
        ["initial.velocity=[0, 0]", "forces.gravity=[16, 8]", "time={ end = 0.2, step = 0.1 }"];
    for (variant, center) in [(&["time={ end = 0.6, step = 0.02 }"][..], 0.1), (&pushed, 0.82)] {
        let overrides =
            [&[SHARP, "mesh.cells=[8, 8]", "adapt.levels=3", "fluids.drop.density=1"], variant]
                .concat();
        let rows = history(&test_case("carried-drop"), &overrides);
        assert_near(drift(&rows, "drop_volume"), 0.0, 1e-9, "the volume");
        assert_near(value(rows.last().unwrap(), "drop_center_x"), center, 2e-3, "the centre");
    }
}

#[test]
fn a_budget_is_kept_with_a_warning_and_without_loss_of_volume() {
    let light = [
        "fluids.gas={ density = 1, viscosity = 0.1 }",
        "interface.surface_tension=1.96",
        "definitions.n=4",
        "adapt.levels=3",
    ];
    for method in [SHARP, "interface.method=diffuse"] {
        let first = value(
            &start(&test_case("half-bubble"), &[&light[..], &[method]].concat()).measure(),
            "cells",
        );
        let budget = format!("adapt.max_cells={first}");
        let mut simulation = start(
            &test_case("half-bubble"),
            &[&light[..], &[method, &budget, "time.end=2"]].concat(),
        );
        let (rows, _) = follow(&mut simulation);
        assert!(range(&rows, "cells").1 <= first && range(&rows, "cells").0 < 0.7 * first);
        assert_near(drift(&rows, "bubble_volume"), 0.0, 1e-9, method);
        assert!(simulation.warnings().iter().any(|warning| warning.contains("adapt.max_cells")));
        // The bubble has risen as on the uniform mesh of the level that is left.
        let uniform = [light[0], light[1], method, "definitions.n=16", "time.end=2"];
        let expected =
            value(&finish(&test_case("half-bubble"), &uniform).measure(), "bubble_center_y");
        assert_near(value(rows.last().unwrap(), "bubble_center_y"), expected, 0.01, method);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_mesh_that_would_outgrow_the_memory_stops_refining() {
    let desk = Desk::with_case(&test_case("poiseuille-box"));
    let outcome = desk.limited(
        "-d 400000",
        "run flow.toml --threads 1 --out a --set adapt.levels=12 --set adapt.where=12 \
         --set time.end=0.1",
    );
    assert_eq!(outcome.code, 0, "{}", outcome.stderr);
    let summary = desk.summary("a");
    assert!(summary["warnings"][0].as_str().unwrap().contains("ulimit -d"), "{summary}");
    assert!(summary["cells_max"].as_u64().unwrap() > 2000);
}

#[test]
fn settings_that_cannot_work_are_refused_by_name() {
    let desk = Desk::with_case(&test_case("poiseuille-box"));
    for (settings, key) in [
        ("adapt.tolerance=0.1", "adapt.levels"),
        ("adapt.levels=17", "adapt.levels"),
        ("adapt={levels=1,tolerance=0}", "adapt.tolerance"),
        ("adapt={levels=1,max_cells=39}", "adapt.max_cells"),
        ("adapt={levels=1,where='rho'}", "adapt.where"),
        ("adapt={levels=1,where='log(x-1)'}", "adapt.where"),
    ] {
        let outcome = desk.atwood(&format!("check flow.toml --set {settings}"));
        assert!(
            outcome.code == 2 && outcome.stderr.contains(key),
            "{settings}: {}",
            outcome.stderr
        );
    }
}
