//! The transport of named scalars: orders, bounds, sources, conduction and the balance of heat.

use std::f64::consts::PI;

use atwood::Row;

use crate::support::*;

fn last(case: &str, overrides: &[&str], column: &str) -> f64 {
    value(&finish(&test_case(case), overrides).measure(), column)
}

#[test]
fn two_coupled_scalars_keep_each_schemes_order() {
    let (case, triangles) = (test_case("two-scalars"), ["mesh.shape=simplex"]);
    for (k, (scheme, least)) in SCHEMES.into_iter().zip([0.8, 1.8, 0.8]).enumerate() {
        let [coarse, fine] =
            [["mesh.refine=1", "time.step=0.025"], ["mesh.refine=2", "time.step=0.0125"]].map(
                |level| {
                    finish(&case, &[&level[..], &[scheme], &triangles[..k % 2]].concat()).measure()
                },
            );
        for error in ["error_T", "error_salt", "error_velocity", "error_pressure"] {
            let order = (value(&coarse, error) / value(&fine, error)).log2();
            assert!(order > least, "{scheme}, {error}: {order}");
        }
    }
}

#[test]
fn a_parabola_in_a_swirling_ring_is_exact() {
    let ring = r#"
        mesh = { axisymmetric = true, swirl = true, lower = [0, 0], upper = [1, 1], cells = [3, 3] }
        fluid.viscosity = 1
        initial = { density = 1, velocity = [0, 0, "x"] }
        boundary.default.velocity = [0, 0, "x"]
        time = { end = 0.2, step = 0.1 }
        numerics.tolerance = 1e-12
        monitors.rim = { type = "flux", boundary = "xmax" }
        [scalars.T]
        exact = "1 - x^2 + y + t"
        capacity = 3
        conductivity = 2
        source = 11
        boundary = { xmax = "exact", ymin = "exact", ymax.flux = 2 }
    "#;
    let end = finish(ring, &[]).measure();
    assert_near(value(&end, "error_T"), 0.0, 1e-9, "error");
    assert_near(value(&end, "rim_T"), 8.0 * PI, 1e-8, "flux through the rim");
}

#[test]
fn a_dye_keeps_its_bounds_and_its_amount_at_any_step() {
    let (case, triangles) = (test_case("stirred-dye"), on_mesh("square-triangles"));
    let variants: [&[&str]; 3] = [&[], &["time={ end = 3, step = 0.5 }"], &[&triangles]];
    for (variant, scheme) in variants.into_iter().zip(SCHEMES) {
        let rows = history(&case, &[variant, &[scheme]].concat());
        assert!(range(&rows, "dye_min").0 >= 0.0 && range(&rows, "dye_max").1 <= 1.0, "{scheme}");
        assert_near(drift(&rows, "amount"), 0.0, 1e-11, scheme);
    }
    let walls =
        "scalars.dye.boundary={ xmin = 2, ymin = 0, ymax = { transfer = 1e3, ambient = -1 } }";
    let rows = history(&case, &[walls, "scalars.dye.diffusivity=1e-7"]);
    assert!(range(&rows, "dye_min").0 >= -1.0 && range(&rows, "dye_max").1 == 2.0);
}

#[test]
fn sources_follow_their_own_equations() {
    for (source, expected, tolerance) in [
        ("-dye", 0.5 / 1_f64.exp(), 2e-4),
        ("2*cos(3*t)", 0.5 + 2.0 * 3_f64.sin() / 3.0, 4e-3),
        ("2*dye*(1 - dye)", 1.0 / (1.0 + (-2_f64).exp()), 5e-4),
        ("1e9*(0.3 - dye)", 0.3, 1e-9),
        ("-1e6*dye^2", 1e-6, 1e-6),
        ("-30*sqrt(dye)", 0.0, 1e-9),
    ] {
        let overrides = ["scalars.dye.initial=0.5", &format!("scalars.dye.source='{source}'")];
        assert_near(last("stirred-dye", &overrides, "amount"), expected, tolerance, source);
    }
}

#[test]
fn a_fast_exchange_limits_the_step_or_is_warned_of() {
    let case = test_case("stirred-dye");
    let cycle = [
        "scalars.dye={ initial = 1, source = '200*(b - dye)' }",
        "scalars.b={ initial = 0, source = '200*(dye - b)' }",
    ];
    let chain = [
        "scalars.dye={ initial = 0, source = '1e4*b' }",
        "scalars.b={ initial = 1, source = '-1e4*b' }",
    ];
    for (scalars, expected) in [(cycle, 0.5), (chain, 1.0)] {
        let run = |time| finish(&case, &[&scalars[..], &["time.end=0.05", time]].concat());
        let (fixed, mut adaptive) = (run("time.step=0.025"), run("time.cfl=1"));
        assert!(
            fixed.warnings().iter().any(|warning| warning.contains("exchange between scalars"))
        );
        assert_near(value(&adaptive.measure(), "amount") / expected, 1.0, 0.03, "amount");
    }
}

#[test]
fn resistances_add_across_an_interface() {
    let exact = 0.25 / (0.43 / 100.0 + 0.57);
    for variant in [
        &[SHARP][..],
        &["interface.method=diffuse"],
        &["interface.method=diffuse", "mesh.shape=simplex"],
    ] {
        let end = finish(&test_case("heated-layers"), variant).measure();
        assert_near(value(&end, "top_T") / exact, 1.0, 1e-3, variant[0]);
        assert_near(value(&end, "bottom_T") / exact, -1.0, 1e-3, variant[0]);
    }
}

#[test]
fn one_long_step_reaches_the_steady_state() {
    let slab = "scalars.dye={ initial = 0, diffusivity = 2, boundary = { xmin.flux = 1, xmax = { transfer = 0.01, ambient = 5 } } }";
    let overrides = [slab, "initial.velocity=[0, 0]", "time={ end = 1e10, step = 1e10 }"];
    assert_near(last("stirred-dye", &overrides, "dye_max"), 105.5, 1e-4, "the heated side");
}

#[test]
fn a_pipe_reaches_graetzs_nusselt_number() {
    let end = finish(&test_case("graetz"), &[]).measure();
    let decay = (value(&end, "upstream_T") / value(&end, "downstream_T")).ln() / 20.0;
    assert_near(decay * 200.0 / 2.0 / 3.657, 1.0, 0.005, "Nusselt number");
}

/// The greatest difference in a step between what is stored, what leaves, and what is `produced`.
fn imbalance(rows: &[Row], fluxes: &[&str], produced: f64) -> f64 {
    let of_step = |pair: &[Row]| {
        let stored = (value(&pair[1], "heat") - value(&pair[0], "heat")) / value(&pair[1], "dt");
        (stored + fluxes.iter().map(|flux| value(&pair[1], flux)).sum::<f64>() - produced).abs()
    };
    rows.windows(2).map(of_step).fold(0.0, f64::max)
}

#[test]
fn heat_balances_with_the_monitors_in_every_step() {
    let (channel, fluxes) =
        (test_case("heated-channel"), ["inlet_T", "outlet_T", "bottom_T", "top_T"]);
    for scheme in SCHEMES {
        let rows = history(&channel, &[scheme, "time.end=3", "time.cfl=0.6"]);
        assert_near(imbalance(&rows, &fluxes, 1000.0) / 1000.0, 0.0, 1e-6, scheme);
        assert_near(value(&rows[3], "bottom_T"), -200.0, 1e-9, "the given flux");
    }
}

#[test]
fn water_and_air_keep_their_heat() {
    for method in [SHARP, "interface.method=diffuse"] {
        let rows = history(&test_case("hot-bubble"), &[method, "time.end=0.02"]);
        assert_near(drift(&rows, "heat"), 0.0, 1e-9, method);
        assert!(range(&rows, "T_min").0 >= 293.0 && range(&rows, "T_max").1 <= 350.0, "{method}");
    }
}

#[test]
fn heat_balances_while_water_drives_air_out() {
    let filling = [
        "initial={ region.water = '0.01 - y' }",
        "boundary={ ymin = { velocity = [0, 0.1], fluid = 'water' }, ymax = 'outflow', default = 'slip' }",
        "scalars.T.boundary.ymin=350",
        "monitors={ in = { type = 'flux', boundary = 'ymin' }, out = { type = 'flux', boundary = 'ymax' } }",
        "monitors.heat={ type = 'integral', of = 'capacity*T' }",
        "time.end=0.02",
    ];
    for method in [SHARP, "interface.method=diffuse"] {
        let rows = history(&test_case("hot-bubble"), &[&filling[..], &[method]].concat());
        assert_near(
            imbalance(&rows, &["in_T", "out_T"], 0.0) / (4.18e3 * 350.0),
            0.0,
            1e-9,
            method,
        );
    }
}

#[test]
fn inflow_without_an_entry_keeps_its_value() {
    let front = "scalars.T={ initial = 'if(x < 0.01, 300, 293)' }";
    let end = finish(&test_case("heated-channel"), &[front, "fluid.viscosity=1e-3", "time.end=5"])
        .measure();
    assert_near(value(&end, "inlet_T") / value(&end, "inlet_volume"), 300.0, 1e-9, "what enters");
}
