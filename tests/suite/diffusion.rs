//! `fluid.diffusivity`

use std::f64::consts::PI;

use crate::support::*;

#[test]
fn a_diffusing_step_follows_the_error_function_at_second_order() {
    let variants = [
        "definitions.speed=0",
        "definitions.D=1",
        "mesh.shape=simplex",
        "numerics.density_nodes=velocity",
    ];
    for variant in variants.iter().chain(&TRANSPORTS) {
        let [order, ..] = orders(&test_case("diffusing-step"), 0.1, 1, &[variant]);
        assert!(order > 1.85, "{variant}: {order}");
    }
}

#[test]
fn diffusion_drags_nothing_in_a_uniform_flow() {
    for scheme in SCHEMES {
        let last = finish(&test_case("diffusing-step"), &[scheme]).measure();
        assert_near(value(&last, "error_velocity"), 0.0, 1e-10, scheme);
    }
}

#[test]
fn manufactured_solutions_converge_with_diffusion() {
    assert_orders(&example("waves"), 1, &["numerics={}", "fluid.diffusivity=0.05"]);
}

#[test]
fn a_cosine_between_walls_decays_at_its_rate_and_keeps_the_mass() {
    let case = r#"
        mesh = { lower = [0, 0, 0], upper = [1, 0.2, 0.2], cells = [24, 2, 2] }
        fluid = { viscosity = 1, diffusivity = 0.1 }
        initial.density = "2 + cos(pi*x)"
        boundary.default = "no-slip"
        time = { end = 1, step = 0.005 }
        monitors.amplitude = { type = "integral", of = "50*rho*cos(pi*x)" }
    "#;
    for scheme in SCHEMES {
        for shape in ["mesh.shape=tensor", "mesh.shape=simplex"] {
            let rows = history(case, &[scheme, shape]);
            let amplitude =
                value(&rows[rows.len() - 1], "amplitude") / value(&rows[0], "amplitude");
            assert_near(amplitude, (-0.1 * PI * PI).exp(), 0.002, scheme);
            assert_near(drift(&rows, "mass"), 0.0, 1e-13, scheme);
        }
    }
}

#[test]
fn a_sharp_step_stays_bounded_at_any_diffusivity_in_few_iterations() {
    let case = r#"
        mesh = { lower = [0, 0], upper = [1, 1], cells = [48, 48] }
        fluid.viscosity = 1
        initial.density = "if(x + y/3 < 0.5, 1000, 1)"
        boundary.default = "no-slip"
        time = { end = 0.03, step = 0.01 }
    "#;
    for nodes in ["numerics.density_nodes=pressure", "numerics.density_nodes=velocity"] {
        for diffusivity in ["1e-5", "0.01", "10"].map(|value| format!("fluid.diffusivity={value}"))
        {
            let rows = history(case, &[nodes, &diffusivity]);
            assert!(
                range(&rows, "density_min").0 >= 1.0 && range(&rows, "density_max").1 <= 1000.0
            );
            assert_near(drift(&rows, "mass"), 0.0, 1e-12, &diffusivity);
            let iterations = finish(case, &[nodes, &diffusivity]).iterations();
            assert!(iterations < 40, "{nodes}, {diffusivity}: {iterations}");
        }
    }
}

/// Härtel et al. (2000) have Froude numbers of 0.406 and 0.477.
#[test]
fn the_fronts_of_a_lock_exchange_have_their_speeds() {
    let coarse = ["mesh.cells=[120, 20]", "time={ end = 20, step = 0.125 }"];
    let rows = history(&example("lock-exchange"), &coarse);
    for (column, expected) in [("floor_x", 0.406), ("lid_x", -0.477)] {
        let speed = (value(&rows[160], column) - value(&rows[96], column)) / 8.0;
        assert_near(speed / 0.001_f64.sqrt(), expected, 0.02, column);
    }
}
