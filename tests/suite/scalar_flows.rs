//! Flows that named scalars drive: by buoyancy, through the viscosity, and by surface tension.

use crate::support::*;

#[test]
fn the_heated_cavity_has_de_vahl_daviss_nusselt_number() {
    let coarse = ["mesh.cells=[12, 12]", "definitions.rayleigh=1e4"];
    let by_gravity =
        ["forces={ gravity = [0, '-1e6 + rayleigh*prandtl*T'] }", "time.scheme=fractional-step"];
    for variant in [&[][..], &by_gravity] {
        let mut simulation = finish(&example("heated-cavity"), &[&coarse, variant].concat());
        assert!(simulation.time() < 1.0, "it has become steady");
        assert_near(value(&simulation.measure(), "cold_T") / 2.243, 1.0, 0.005, "Nusselt number");
    }
}

#[test]
fn a_stratified_lake_rests_and_limits_the_step() {
    let (case, triangles) = (test_case("stirred-dye"), on_mesh("square-triangles"));
    let lake = [
        &triangles,
        "fluid.viscosity=1e-6",
        "scalars.dye.initial='293 + 10*y'",
        "initial.velocity=[0, 0]",
    ];
    let frequency = (9.81 * 2e-4 * 10_f64).sqrt();
    for force in [
        "forces.gravity=[0, '-9.81*(1 - 2e-4*(dye - 293))']",
        "forces.body=[0, '9.81*2e-4*(dye - 293)']",
    ] {
        let rows = history(
            &case,
            &[&lake[..], &[force, "time={ end = 100, step = 100, cfl = 1 }"]].concat(),
        );
        assert_near(range(&rows, "speed_max").1, 0.0, 1e-6, force);
        assert_near(range(&rows, "dt").1 * frequency, 0.35, 0.051, "phase of a step");
    }
}

#[test]
fn a_flow_is_not_steady_while_a_scalar_changes() {
    let decaying = ["scalars.dye={ initial = 1, source = '-dye' }", "initial.velocity=[0, 0]"];
    let time = "time={ end = 100, step = 0.1, steady = 0.01 }";
    let simulation = finish(&test_case("stirred-dye"), &[&decaying[..], &[time]].concat());
    assert_near(simulation.time(), 100_f64.ln(), 0.2, "end");
}

#[test]
fn a_thixotropic_material_settles_at_its_flow_curve() {
    let sheared = [
        "mesh.cells=[2, 4]",
        "scalars.structure.boundary={}",
        "boundary={ xmin.periodic = 'xmax', ymin = 'no-slip', ymax.velocity = [0.8, 0] }",
        "monitors={ lid = { type = 'force', boundary = 'ymax' } }",
        "time={ end = 20, step = 0.25 }",
    ];
    let (end, structure) =
        (finish(&example("thixotropy"), &sheared).measure(), 1.0 / (1.0 + 10.0 * 0.1 * 40.0));
    assert_near(value(&end, "structure_max"), structure, 1e-5, "structure");
    assert_near(-value(&end, "lid_x") / 0.1, 0.2 * (1.0 + 30.0 * structure) * 40.0, 1e-3, "stress");
}

/// A stress `σ′` moves a flat interface between two like layers of depth `d` at `σ′d/2μ`.
#[test]
fn a_gradient_of_tension_shears_two_layers() {
    let layers = r#"
        mesh = { lower = [0, -1], upper = [6, 1], cells = [6, 21] }
        fluids = { lower = { density = 1, viscosity = 2 }, upper = { density = 1, viscosity = 2 } }
        interface.surface_tension = "1 + 0.01*T"
        scalars.T = { initial = "x", diffusivity = 100, boundary = { xmin = 0, xmax = 6 } }
        initial.region.lower = "-y"
        boundary = { xmin.pressure = 0, xmax.pressure = 0, default = "no-slip" }
        time = { end = 3, step = 0.05 }
        monitors.middle = { type = "point", at = [3, 0.5] }
    "#;
    for method in [SHARP, "interface.method=diffuse"] {
        let speed = value(&finish(layers, &[method]).measure(), "middle_velocity_x");
        assert_near(speed / (0.01 / 8.0), 1.0, 0.05, method);
    }
}

#[test]
fn a_drop_moves_toward_the_warm_side() {
    let end = finish(&test_case("marangoni-drop"), &["definitions.n=4"]).measure();
    assert_near(value(&end, "drop_center_y") / (30.0 * 0.2 / 15.0), 1.0, 0.06, "distance");
}
