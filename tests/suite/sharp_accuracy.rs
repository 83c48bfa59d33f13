//! The sharp interface against exact solutions and benchmarks.

use std::f64::consts::PI;

use atwood::{Case, Row};

use crate::support::*;

const SIMPLICES: &str = "mesh.shape=simplex";

fn at_time(rows: &[Row], time: f64, column: &str) -> f64 {
    let later = rows.iter().position(|row| value(row, "time") >= time - 1e-9).unwrap();
    let back = (value(&rows[later], "time") - time) / value(&rows[later], "dt");
    (1.0 - back) * value(&rows[later], column) + back * value(&rows[later - 1], column)
}

/// The amplitudes are those of Prosperetti (1981).
#[test]
fn a_capillary_wave_of_eight_cells_decays_as_it_should_wherever_its_level_lies() {
    let variants =
        ["definitions.level=0", "definitions.level=0.0625", SIMPLICES, "time.scheme=bdf1"];
    for variant in variants {
        let rows =
            history(&test_case("capillary-wave"), &["definitions.n=8", "time.end=0.6", variant]);
        let exact = [(0.15, 0.0919), (0.3, -0.7289), (0.45, -0.1401), (0.6, 0.4929)];
        let squares =
            exact.map(|(time, exact)| (at_time(&rows, time, "amplitude") - exact).powi(2));
        assert_near((squares.iter().sum::<f64>() / 4.0).sqrt(), 0.0, 0.05, variant);
    }
}

#[test]
fn a_bubble_of_six_cells_per_radius_follows_the_benchmark() {
    let rows = history(&test_case("half-bubble"), &[]);
    let published = read_csv(in_project("tests/data/hysing.csv"));
    for point in published.iter().filter(|point| point["case"] == "1") {
        let found = |column| at_time(&rows, number(point, "time"), column);
        assert_near(found("bubble_center_y"), number(point, "center"), 0.001, "centre");
        assert_near(
            found("bubble_velocity_y"),
            number(point, "velocity"),
            0.005 * 0.2417,
            "velocity",
        );
    }
    assert_near(drift(&rows, "bubble_volume"), 0.0, 1e-8, "volume");
}

/// Unlike a sphere it has two different curvatures, which the cells' widths weigh differently.
#[test]
fn a_cylinder_has_its_pressure_on_cells_of_any_length() {
    let cylinder = "initial.region.drop='radius - hypot(x, y)'";
    for (length, shape) in [(0.25, "tensor"), (0.04, "tensor"), (0.15, "simplex")] {
        let mesh = format!(
            "mesh={{ lower = [0, 0, 0], upper = [0.375, 0.375, {length}], cells = [9, 9, 2], shape = '{shape}' }}"
        );
        let overrides = [&mesh, cylinder, SHARP, "time.end=0.03"];
        let last = finish(&test_case("drop-at-rest"), &overrides).measure();
        assert_near(pressure_jump(&last) * 0.25, 1.0, 0.005, &mesh);
    }
}

#[test]
fn sheared_layers_have_their_stress_at_any_depth() {
    for (ratio, depth) in [(1e2, 0.51), (1e6, 0.5), (1e6, 0.503), (1e6, 0.528), (1e-6, 0.51)] {
        let layers = format!("definitions={{ ratio = {ratio:e}, depth = {depth} }}");
        let creeping = ["fluids.thick.density=1e-9", "fluids.thin.density=1e-9", "time.end=0.05"];
        let last =
            finish(&test_case("sheared-layers"), &[&creeping[..], &[&layers]].concat()).measure();
        assert_near(
            8.0 * value(&last, "floor_x") * (depth / ratio + 1.0 - depth),
            1.0,
            0.005,
            &layers,
        );
    }
}

#[test]
fn sheared_layers_have_their_stress_on_unstructured_triangles() {
    let overrides = [
        &on_mesh("square-triangles"),
        "mesh.refine=1",
        "definitions={ ratio = 1e6, depth = 0.51 }",
        "fluids.thick.density=1e-9",
        "fluids.thin.density=1e-9",
        "time.end=0.05",
    ];
    let last = finish(&test_case("sheared-layers"), &overrides).measure();
    assert_near(value(&last, "floor_x") * 0.49, 1.0, 0.03, "stress");
}

/// Under a stress `s²`, the layers' shear rates are `s/√10` and `s²`.
#[test]
fn a_thickening_layer_has_its_stress() {
    let overrides = [
        "fluids.thick.viscosity={ model = 'power-law', consistency = 10, index = 2, min_viscosity = 1e-3 }",
        "fluids.thick.density=1e-9",
        "fluids.thin.density=1e-9",
        "definitions.depth=0.51",
        "time.end=0.3",
    ];
    let last = finish(&test_case("sheared-layers"), &overrides).measure();
    let (thin, thick) = (0.49, 0.51 / 10_f64.sqrt());
    let root = ((thick * thick + 4.0 * thin).sqrt() - thick) / (2.0 * thin);
    assert_near(8.0 * value(&last, "floor_x") / (root * root), 1.0, 0.01, "stress");
}

#[test]
fn water_under_air_rests_on_any_mesh_under_tilted_gravity() {
    let [mixed, cube, disc] = ["square-mixed", "cube", "disc-6"].map(on_mesh);
    let variants: [&[&str]; 8] = [
        &[
            "boundary.xmax.pressure=9.81*(1.2*(1 - y) + 997*max(0.513 - y, 0))",
            "definitions.tilt=0",
        ],
        &[],
        &[&mixed, "interface.surface_tension=0.07", "definitions.tilt=0"],
        &[&cube, "forces.gravity=['-9.81*sin(tilt)', '-9.81*cos(tilt)', 0]", "time.end=0.03"],
        &[&disc],
        &[&disc, "boundary.default=slip"],
        &["boundary.xmax=outflow", "boundary.ymax=outflow"],
        &["boundary.ymax={ pressure = 1e5 }", "definitions.tilt=0", "time.scheme=bdf1"],
    ];
    for variant in variants {
        let rows = history(&test_case("water-tank"), &[&["time.end=0.2"], variant].concat());
        assert_near(range(&rows, "speed_max").1, 0.0, 1e-6, &format!("{variant:?}"));
    }
}

#[test]
fn a_drop_rests_with_the_laplace_pressure_at_five_times_the_capillary_limit() {
    let viscosity = (0.5_f64 / 12000.0).sqrt();
    let triangles = on_mesh("square-triangles");
    let variants: [(f64, f64, &[&str]); 3] = [
        (1.0, 1e-5, &["mesh.cells=[12, 12]"]),
        (1.0, 1e-4, &[&triangles, "mesh.scale=0.375"]),
        (
            2.0,
            1e-4,
            &[
                "mesh={ lower = [0, 0, 0], upper = [0.375, 0.375, 0.375], cells = [6, 6, 6] }",
                "time.end=0.05",
            ],
        ),
    ];
    for (curvatures, limit, variant) in variants {
        let common = [SHARP, "definitions.mu=sqrt(0.5/12000)", "time={ end = 1, step = 0.011 }"];
        let mut simulation = finish(&test_case("drop-at-rest"), &[&common, variant].concat());
        let (last, what) = (simulation.measure(), format!("{variant:?}"));
        assert_near(pressure_jump(&last) / (4.0 * curvatures), 1.0, 0.002, &what);
        assert_near(value(&last, "speed_max") * viscosity, 0.0, limit, &what);
        assert!(simulation.warnings().is_empty(), "{what}");
    }
}

/// The drop falls freely with the fluid around it. That accelerates, so a step's correction takes
/// the interface past vertices that its prediction had left on the other side.
#[test]
fn a_falling_drop_has_the_laplace_pressure_in_every_step() {
    let overrides = [
        SHARP,
        "mesh={ lower = [0, -0.375], upper = [0.375, 0.375], cells = [6, 12] }",
        "boundary.ymin.periodic=ymax",
        "forces.gravity=[0, 3]",
        "time={ end = 0.6, step = 0.02 }",
    ];
    for row in history(&test_case("drop-at-rest"), &overrides) {
        assert_near(pressure_jump(&row) / 4.0, 1.0, 0.005, &format!("t = {}", value(&row, "time")));
    }
}

#[test]
fn water_sloshes_with_its_period_and_in_as_many_iterations_wherever_its_level_lies() {
    let desk = Desk::with_case(&test_case("sloshing"));
    for depth in [0.3, 0.3125, 0.324] {
        desk.succeed(&format!(
            "run flow.toml --overwrite --threads 1 --set definitions.depth={depth} \
             --set mesh.cells=[24,20] --set time.end=1 --set time.step=0.01 \
             --set output.report=false --set output.fields=false"
        ));
        let wavenumber = PI / 0.6;
        let inertia =
            998.2 / (wavenumber * depth).tanh() + 1.2 / (wavenumber * (0.5 - depth)).tanh();
        let frequency = (9.81 * wavenumber * 997.0 / inertia).sqrt();
        for row in read_csv(desk.path("results/flow/history.csv")) {
            assert_near(
                number(&row, "mode"),
                (frequency * number(&row, "time")).cos(),
                0.02,
                "mode",
            );
        }
        let iterations = &desk.summary("results/flow")["stages"]["flow"]["mean_iterations"];
        assert!(iterations.as_f64().unwrap() < 8.0, "{depth}: {iterations}");
    }
}

#[test]
fn a_drop_of_water_oscillates_with_rayleighs_period() {
    let expected = 2.0 * PI * (1001.2 * 0.0025_f64.powi(3) / (6.0 * 0.072)).sqrt();
    for shape in ["mesh.shape=tensor", SIMPLICES] {
        let rows = history(&test_case("oscillating-drop"), &[SHARP, shape, "mesh.cells=[16, 16]"]);
        assert_near(period(&rows, "flattening") / expected, 1.0, 0.025, shape);
        let kept = range(&rows[rows.len() / 2..], "flattening").1 / value(&rows[0], "flattening");
        assert!((0.9..1.0).contains(&kept), "{shape}: {kept}");
    }
}

#[test]
fn a_sessile_drop_becomes_a_cap_and_pulls_at_the_wall_as_much_as_it_presses() {
    for (degrees, variant) in [(50.0_f64, SIMPLICES), (120.0, "boundary.ymin.wall=no-slip")] {
        let overrides =
            [SHARP, &format!("definitions.angle={degrees}"), variant, "mesh.cells=[12, 12]"];
        let last = finish(&test_case("sessile-drop"), &overrides).measure();
        assert_near(value(&last, "top_y") / cap_height(degrees), 1.0, 0.005, variant);
        assert_near(value(&last, "floor_y") + value(&last, "lid_y"), 0.0, 0.01, variant);
    }
}

/// The peak is that of Gruending et al. (2020).
#[test]
fn a_liquid_rises_in_a_gap_as_in_the_benchmark() {
    let rows = history(
        &test_case("capillary-rise"),
        &["definitions.n=4", "time.step=0.001", "time.end=0.2"],
    );
    assert_near(range(&rows, "apex_y").1 / 0.02687, 1.0, 0.02, "peak");
}

/// The meniscus moves at about 0.15. Ripples would be several times as fast.
#[test]
fn an_acute_contact_line_has_no_ripples_at_an_adaptive_or_a_long_step() {
    let (case, short) = (
        test_case("capillary-rise"),
        ["definitions.n=12", "mesh.cells=[12, 48]", "mesh.upper=[0.005, 0.02]"],
    );
    let rows = history(&case, &[&short[..], &["time.end=0.015"]].concat());
    assert!(range(&rows, "speed_max").1 < 0.25);
    let fixed = history(&case, &[&short[..], &["time={ end = 0.015, step = 0.0005 }"]].concat());
    assert!(range(&fixed, "speed_max").1 < 0.25);
}

/// Unstructured tetrahedra include slivers, whose own shape says nothing about the mesh's.
#[test]
fn a_drop_rests_on_unstructured_tetrahedra() {
    let mesh = [&on_mesh("cube"), "mesh.scale=0.375", "mesh.refine=1"];
    let rest = [SHARP, "definitions.mu=sqrt(0.5/12000)", "time.end=0.04", "output.interval=1"];
    let speed = value(
        &finish(&test_case("drop-at-rest"), &[&mesh[..], &rest].concat()).measure(),
        "speed_max",
    );
    assert_near(speed * (0.5_f64 / 12000.0).sqrt(), 0.0, 1e-4, "capillary number");
}

/// The figures are those of thin-layer theory.
#[test]
fn a_paste_slumps_until_its_yield_stress_holds_it() {
    let last = finish(&test_case("slump"), &["mesh.cells=[40, 8]"]).measure();
    assert_near(value(&last, "height_y") / 0.0366, 1.0, 0.1, "height");
    assert_near(value(&last, "front_x") / 0.328, 1.0, 0.1, "front");
}

#[test]
fn what_only_a_diffuse_interface_has_is_refused_by_name() {
    let faults = [
        ("time.scheme=fractional-step", "the fractional step"),
        ("numerics.viscous=imex", "explicit viscous term"),
        ("numerics.momentum=paper", "form of inertia"),
        ("numerics.density_nodes=velocity", "density's nodes"),
        ("numerics.balance=false", "unbalanced"),
        ("forces.gravity=[0, '-y']", "varies in place"),
        ("initial={ fraction.gas = 0.5 }", "give a `region`"),
    ];
    for (fault, expected) in faults {
        let message =
            Case::parse(&test_case("half-bubble"), &[SHARP, fault]).unwrap_err().to_string();
        assert!(message.contains(expected) && message.contains("diffuse"), "{fault}: {message}");
    }
}

/// With 3,072 nodes in the cut cells, their preconditioner is lumped.
#[test]
fn a_wide_interface_in_three_dimensions_has_its_stress_too() {
    let wide = [
        "mesh={ lower = [0, 0, 0], upper = [4, 1, 4], cells = [16, 4, 16] }",
        "boundary={ xmin.periodic = 'xmax', zmin.periodic = 'zmax', ymin = 'no-slip', \
         ymax.velocity = [1, 0, 0] }",
        "definitions={ ratio = 100, depth = 0.55 }",
        "fluids.thick.density=1e-9",
        "fluids.thin.density=1e-9",
        "time.end=0.01",
    ];
    let stress = value(&finish(&test_case("sheared-layers"), &wide).measure(), "floor_x") / 16.0;
    assert_near(stress * (0.55 / 100.0 + 0.45), 1.0, 0.005, "stress");
}

/// The water leans over one wall, as a front does whose wedge of air has to drain.
#[test]
fn water_stays_at_rest_for_long_against_a_wall_that_it_overhangs() {
    for tilt in ["definitions.tilt=0.3", "definitions.tilt=0.6"] {
        let long = [tilt, "mesh.cells=[10, 10]", "time={ end = 12, step = 0.03 }"];
        let speed = range(&history(&test_case("water-tank"), &long), "speed_max").1;
        assert!(speed < 1e-9, "{tilt}: {speed}");
    }
}
