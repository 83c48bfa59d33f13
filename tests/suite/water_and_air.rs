//! Water and air in SI units, with the default numerics.

use std::f64::consts::{PI, TAU};

use crate::support::*;

const TENSION: f64 = 0.072;

const WATER_AND_AIR: &str = "
    fluids.water = { density = 1000, viscosity = 1e-3 }
    fluids.air = { density = 1.2, viscosity = 1.8e-5 }
    interface.surface_tension = 0.072
    monitors.water = { type = 'fluid', fluid = 'water' }
    monitors.air = { type = 'fluid', fluid = 'air' }
";

fn water_and_air(rest: &str) -> String {
    format!("{WATER_AND_AIR}{rest}")
}

/// A random drop, bubble or cap in its equilibrium, with its fluid and its radius.
fn at_rest(seed: u64) -> (String, &'static str, f64) {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut pick = |choices: [&'static str; 2]| choices[random.usize(..2)];
    let (fluid, shape) = (pick(["water", "air"]), pick(["tensor", "simplex"]));
    let wall = pick(["slip", "no-slip"]);
    let [is_cap, is_round, is_on_node] = [(); 3].map(|()| random.bool());
    let (radius, cells_per_radius) = (2e-4 * 10_f64.powf(random.f64()), 3.0 + 3.0 * random.f64());
    let (width, half) = (radius / cells_per_radius, (1.35 * cells_per_radius).ceil() + 1.0);
    let [mut x, mut y] =
        [(); 2].map(|()| width * (half + if is_on_node { 0.0 } else { random.f64() - 0.5 }));
    let degrees = 30.0 + 120.0 * random.f64();
    if is_cap {
        y = -radius * degrees.to_radians().cos();
    }
    if is_round {
        x = 0.0;
    }
    let capillary_limit = (500.0 * width.powi(3) / (TAU * TENSION)).sqrt();
    let time = match seed % 3 {
        0 => format!("end = {}, step = 1, cfl = 0.5", 200.0 * capillary_limit),
        1 => format!("end = {}, step = {}", 10.0 * capillary_limit, 0.5 * capillary_limit),
        _ => format!("end = {}, step = {}", 1000.0 * capillary_limit, 50.0 * capillary_limit),
    };
    let (cells, side) = (2.0 * half, 2.0 * half * width);
    let case = format!(
        "mesh = {{ axisymmetric = {is_round}, lower = [0, 0], upper = [{side}, {side}], cells = [{cells}, {cells}], shape = '{shape}' }}
        time = {{ {time} }}
        initial.region.{fluid} = '{radius} - hypot(x - {x}, y - ({y}))'
        boundary.default = 'slip'
        boundary.ymin = {{ wall = '{wall}', contact_angle.{fluid} = {degrees} }}"
    );
    (water_and_air(&case), fluid, radius)
}

#[test]
fn drops_bubbles_and_caps_rest_at_any_step() {
    for seed in 0..18 {
        let (case, fluid, radius) = at_rest(seed);
        let rows = history(&case, &[]);
        let speed = range(&rows, "speed_max").1 / (TENSION / (1000.0 * radius)).sqrt();
        assert_near(speed, 0.0, 0.01, &case);
        for axis in ["x", "y"] {
            let (least, greatest) = range(&rows, &format!("{fluid}_center_{axis}"));
            assert_near((greatest - least) / radius, 0.0, 0.01, &case);
        }
    }
}

#[test]
fn a_drop_is_carried_across_three_cells_in_a_step() {
    let case = water_and_air(
        "mesh = { lower = [0, 0], upper = [0.008, 0.008], cells = [16, 16] }
        time = { end = 0.015, step = 0.0015 }
        initial = { velocity = [0.8, -0.6], region.water = '0.002 - hypot(x - 0.0041, y - 0.004)' }
        boundary.default = 'periodic'",
    );
    let rows = history(&case, &[]);
    assert_near(range(&rows, "speed_max").1, 1.0, 0.01, "greatest speed");
    assert_near(value(rows.last().unwrap(), "water_velocity_x"), 0.8, 0.002, "speed of the drop");
}

#[test]
fn a_uniform_stream_passes_through_a_flume() {
    for (depth, shape) in [(0.1, "tensor"), (0.113, "tensor"), (0.108, "simplex")] {
        let case = water_and_air(&format!(
            "mesh = {{ lower = [0, 0], upper = [0.4, 0.2], cells = [16, 8], shape = '{shape}' }}
            time = {{ end = 1, step = 0.02, cfl = 0.5 }}
            forces.gravity = [0, -9.81]
            initial = {{ velocity = [0.4, 0], region.water = '{depth} - y' }}
            boundary = {{ xmin.velocity = [0.4, 0], xmax = 'outflow', default = 'slip' }}"
        ));
        let rows = history(&case, &[]);
        assert_near(range(&rows, "speed_max").1, 0.4, 1e-3, &case);
        assert_near(drift(&rows, "water_center_y"), 0.0, 1e-3, &case);
    }
}

/// The core's mean speed is `G (R² − a²)/4μ` of the film, plus `G a²/8μ` of its own.
#[test]
fn a_film_of_water_lubricates_a_core_of_oil_however_thin_it_is() {
    for cells_of_film in [0.3, 1.0, 2.4] {
        let core: f64 = 0.01 * (1.0 - cells_of_film / 16.0);
        let case = format!(
            "mesh = {{ axisymmetric = true, lower = [0, 0], upper = [0.01, 0.004], cells = [16, 2] }}
            time = {{ end = 100, step = 0.5 }}
            fluids.oil = {{ density = 1000, viscosity = 1 }}
            fluids.water = {{ density = 1000, viscosity = 1e-3 }}
            interface.surface_tension = 0.02
            forces.body = [0, 1]
            initial.region.oil = '{core} - x'
            boundary = {{ ymin.periodic = 'ymax', xmax = 'no-slip' }}
            monitors.oil = {{ type = 'fluid', fluid = 'oil' }}"
        );
        let exact = (1e-4 - core * core) / 4e-3 + core * core / 8.0;
        let found = value(&finish(&case, &[]).measure(), "oil_velocity_y");
        assert_near(found / exact, 1.0, 0.01, &case);
    }
}

/// A cylinder's second mode has `ω² = 6σ/(ρ + ρₐ)R³`, and decays as `exp(−4νt/R²)`.
#[test]
fn a_drop_rings_down_at_its_viscous_rate() {
    let radius: f64 = 1e-3;
    let exact = 2.0 * PI * (1001.2 * radius.powi(3) / (6.0 * TENSION)).sqrt();
    let case = water_and_air(&format!(
        "definitions = {{ X = 'x - 2.03e-3', Y = 'y - 1.96e-3' }}
        mesh = {{ lower = [0, 0], upper = [4e-3, 4e-3], cells = [20, 20] }}
        time = {{ end = {}, step = {} }}
        initial.region.water = '{radius}*(1 + 0.02*cos(2*atan2(Y, X))) - hypot(X, Y)'
        boundary.default = 'no-slip'
        monitors.mode = {{ type = 'integral', of = 'fraction_water*(X^2 - Y^2)' }}",
        2.1 * exact,
        exact / 50.0
    ));
    let rows = history(&case, &[]);
    assert_near(period(&rows, "mode") / exact, 1.0, 0.02, "period");
    let kept = range(&rows[90..], "mode").1 / value(&rows[0], "mode");
    assert_near(kept / (-8e-6 * exact / (radius * radius)).exp(), 1.0, 0.03, "amplitude");
}

#[test]
fn a_region_whose_formula_has_kinks_at_nodes_has_no_stray_bodies() {
    let case = water_and_air(
        "mesh = { lower = [0, 0], upper = [3, 1], cells = [60, 20] }
        time = { end = 1, step = 1 }
        initial.region.air = '0.25 - hypot(acos(cos(2*pi*(x - 0.5)))/(2*pi), y - 0.5)'
        boundary.default = 'slip'
        monitors.bubbles = { type = 'bodies', fluid = 'air' }",
    );
    assert_eq!(value(&start(&case, &[]).measure(), "bubbles_count"), 3.0);
}

#[test]
fn the_summary_counts_the_repairs_of_a_splash_and_times_its_stages() {
    let desk = Desk::with_case(&example("dam-break"));
    desk.succeed("run flow.toml --threads 1 --set interface.method=sharp --set mesh.cells=[15,9] --set time.step=0.005 --set output.report=false");
    let summary = desk.summary("results/flow");
    for repair in ["held_to_paths", "ruptures", "taken_back"] {
        assert!(summary["interface"]["repairs"][repair].as_f64().unwrap() > 0.0, "{repair}");
    }
    for stage in ["interface_prediction", "cut_cells", "flow", "interface_correction"] {
        assert!(summary["stages"][stage]["seconds"].as_f64().unwrap() > 0.0, "{stage}");
    }
}
