//! Each kind of boundary, with each scheme, against a solution known by analysis.

use std::f64::consts::PI;

use crate::support::*;

const POISEUILLE: &str = r#"
    mesh = { lower = [0, 0], upper = [3, 1], cells = [6, 4], grading = [2, 1.5] }
    fluid.viscosity = 0.25
    exact = { density = 2, velocity = ["4*y*(1 - y)", 0], pressure = "2*(3 - x)" }
    initial.velocity = ["4*y*(1 - y)", 0]
    time = { end = 0.5, step = 0.1 }
    numerics.tolerance = 1e-13

    [boundary]
    xmin = { velocity = ["4*y*(1 - y)", 0] }
    xmax = "outflow"
    default = "no-slip"
"#;

#[test]
fn poiseuille_flow_passes_an_outflow_exactly() {
    assert_exact(POISEUILLE, &[], 1e-10);
    assert_exact(POISEUILLE, &["numerics.viscous=implicit"], 1e-10);
}

#[test]
fn poiseuille_flow_is_exact_between_pressures_and_between_tractions() {
    let pressures = ["boundary.xmin={ pressure = 11 }", "boundary.xmax={ pressure = 5 }"];
    assert_exact(POISEUILLE, &[&pressures[..], &["exact.pressure=11 - 2*x"]].concat(), 1e-10);
    assert_exact(POISEUILLE, &["boundary.xmin={ traction = [6, 0] }"], 1e-10);
}

#[test]
fn layers_pass_through_a_channel_unchanged() {
    for transport in TRANSPORTS {
        assert_exact(POISEUILLE, &["exact.density=1 + y", transport], 1e-10);
    }
}

#[test]
fn poiseuille_flow_is_exact_in_three_dimensions() {
    let overrides = [
        "mesh={ lower = [0, 0, 0], upper = [3, 1, 1], cells = [3, 2, 2] }",
        "exact.velocity=['4*y*(1 - y)', 0, 0]",
        "initial.velocity=['4*y*(1 - y)', 0, 0]",
        "boundary.xmin=exact",
        "boundary.zmin=slip",
        "boundary.zmax=slip",
    ];
    assert_exact(POISEUILLE, &overrides, 1e-10);
}

#[test]
fn flow_from_rest_settles_to_poiseuille_flow() {
    for scheme in SCHEMES {
        let overrides =
            [scheme, "initial.velocity=[0, 0]", "time={ end = 20, step = 0.1 }", scheme];
        let end = finish(POISEUILLE, &overrides).measure();
        assert_near(value(&end, "error_velocity"), 0.0, 1e-6, scheme);
        assert_eq!([value(&end, "density_min"), value(&end, "density_max")], [2.0; 2]);
    }
}

/// The viscosity varies along the open side, and the normal viscous stress there is not zero.
#[test]
fn a_varying_traction_keeps_the_orders() {
    let case = r#"
        mesh = { lower = [0, 0], upper = [1, 1], cells = [8, 8] }
        fluid.viscosity = "visc"
        time = { end = 0.5, step = 0.05 }
        numerics = { transport = "galerkin", tolerance = 1e-11 }

        [definitions]
        visc = "0.1*(1 + x*y + y^2)"
        load = "cos(t)*sin(x + 2*y)"

        [exact]
        density = "2 + 0.5*sin(x + y - t)"
        velocity = ["2 + cos(2*t)*sin(x)*cos(y)", "-cos(2*t)*cos(x)*sin(y)"]
        pressure = "load"
        manufacture = true

        [boundary]
        default = "exact"
        xmax.traction = ["visc*cos(2*t)*cos(x)*cos(y) - load", "visc*cos(2*t)*sin(x)*sin(y)"]
    "#;
    for (scheme, least) in SCHEMES.into_iter().zip([0.85, 1.85, 0.85]) {
        for numerics in ["numerics.viscous=imex", "numerics={ viscous = 'implicit' }"] {
            let found = orders(case, 0.05, 1, &[scheme, numerics]);
            assert!(found.iter().all(|&order| order > least), "{scheme}, {numerics}: {found:?}");
        }
    }
}

/// Taylor and Green's vortex has no normal velocity and no shear stress on the lines of its cells.
#[test]
fn a_vortex_decays_at_its_rate_between_slip_walls_and_in_a_periodic_box() {
    let case = r#"
        mesh = { lower = [0, 0], upper = ["2*pi", "2*pi"], cells = [16, 16] }
        fluid.kinematic_viscosity = 0.1
        initial = { density = 3, velocity = ["sin(x)*cos(y)", "-cos(x)*sin(y)"] }
        boundary.default = "slip"
        time = { end = 1, step = 0.02 }
    "#;
    let periodic = "boundary={ xmin.periodic = 'xmax', ymax.periodic = 'ymin' }";
    // Shifted, the vortex crosses the sides.
    let shifted = "initial.velocity=['sin(x + 1)*cos(y + 2)', '-cos(x + 1)*sin(y + 2)']";
    for scheme in SCHEMES {
        for overrides in [&[scheme][..], &[scheme, periodic, shifted]] {
            let energy = value(&finish(case, overrides).measure(), "kinetic_energy");
            assert_near(
                energy / (3.0 * PI * PI * (-0.4_f64).exp()),
                1.0,
                3e-3,
                &format!("{overrides:?}"),
            );
        }
    }
}

#[test]
fn density_crosses_periodic_sides_in_three_dimensions() {
    let case = r#"
        mesh = { lower = [0, 0, 0], upper = [1, 1, 1], cells = [32, 1, 2] }
        fluid.viscosity = 0.01
        exact = { density = "2 + 0.5*sin(2*pi*(x - t))", velocity = [1, 0.3, -0.2], pressure = 0 }
        boundary = { xmin.periodic = "xmax", ymin.periodic = "ymax", zmin.periodic = "zmax" }
        time = { end = 0.5, step = 0.005 }
    "#;
    let rows = history(case, &[]);
    assert_near(value(&rows[100], "error_density"), 0.0, 4e-3, "density");
    assert_near(value(&rows[100], "mass"), 2.0, 1e-6, "mass");
}

#[test]
fn the_inflow_density_is_carried_in() {
    let case = r#"
        mesh = { lower = [0, 0], upper = [1, 0.1], cells = [64, 2] }
        fluid.viscosity = 0.01
        time = { end = 1.5, step = 0.004 }
        exact = { density = "2 + tanh(3*(t - x - 0.5))", velocity = [1, 0], pressure = 0 }
        boundary = { xmax = "outflow", default = "slip" }
    "#;
    let inlet = "boundary.xmin={ velocity = [1, 0], density = '2 + tanh(3*(t - 0.5))' }";
    for scheme in SCHEMES {
        for transport in TRANSPORTS {
            let end = finish(case, &[inlet, scheme, transport]).measure();
            assert_near(value(&end, "error_density"), 0.0, 2e-3, &format!("{scheme}, {transport}"));
        }
    }
}

const TANK: &str = r#"
    mesh = { lower = [0, 0], upper = [1, 2], cells = [5, 8], grading = [1, 2] }
    fluid.viscosity = 0.01
    forces.gravity = [0, -10]
    initial.density = 3
    boundary.default = "no-slip"
    time = { end = 0.3, step = 0.1 }
    numerics.tolerance = 1e-12
    monitors.floor = { type = "point", at = [0.3, 0] }
    monitors.total = { type = "integral", of = "p" }
"#;

#[test]
fn a_tank_at_rest_does_not_drain_through_its_outflows() {
    for scheme in SCHEMES {
        for open in [
            "boundary.xmax=outflow",
            "boundary={ default = 'slip', ymin = 'outflow', ymax = 'outflow' }",
        ] {
            for row in history(TANK, &[scheme, open]) {
                assert_near(value(&row, "speed_max"), 0.0, 1e-8, open);
                assert_near(value(&row, "floor_pressure"), 60.0, 1e-7, open);
            }
        }
    }
}

#[test]
fn a_closed_domains_pressure_has_zero_mean() {
    for scheme in SCHEMES {
        for row in history(TANK, &[scheme]) {
            assert_near(value(&row, "total"), 0.0, 1e-11, scheme);
            assert_near(value(&row, "floor_pressure"), 30.0, 1e-8, scheme);
        }
    }
}

#[test]
fn no_slip_wins_over_velocity_and_velocity_over_slip() {
    let lid = "boundary={ default = 'no-slip', ymax.velocity = [1, 0], xmax = 'slip' }";
    let simulation = finish(TANK, &[lid, "forces.gravity=[0, 0]"]);
    let (nodes, velocity) = (simulation.nodes(), field(&simulation, "velocity"));
    let at = |corner| velocity[3 * nodes.iter().position(|&node| node == corner).unwrap()];
    assert_eq!(at([0.0, 2.0, 0.0]), 0.0);
    assert_near(at([0.5, 2.0, 0.0]), 1.0, 1e-14, "lid");
    // This corner would be the only way out of a closed tank, so its normal part is absorbed.
    assert_near(at([1.0, 2.0, 0.0]), 0.0, 1e-14, "corner in a closed tank");
    let open = finish(TANK, &[lid, "forces.gravity=[0, 0]", "boundary.ymin=outflow"]);
    assert_eq!(field(&open, "velocity")[3 * (nodes.len() - 1)], 1.0);
}

/// The plug loses its corner nodes to the walls, so the nodes let less in than out.
#[test]
fn an_imbalance_of_interpolation_size_is_absorbed() {
    let ends = [
        "boundary.xmin={ velocity = ['2/3', 0] }",
        "boundary.xmax={ velocity = ['4*y*(1 - y)', 0] }",
    ];
    for scheme in SCHEMES {
        let overrides =
            [&ends[..], &[scheme, "exact.density=2 + 1e-9*y", "numerics.transport=galerkin"]]
                .concat();
        let end = finish(POISEUILLE, &overrides).measure();
        // Any divergence left would change so nearly uniform a density.
        assert_near(value(&end, "density_min"), 2.0, 1e-8, scheme);
        assert_near(value(&end, "density_max"), 2.0, 1e-8, scheme);
    }
}

/// The whole fluid follows the walls, pushed by the pressure gradient `−ρ du/dt`.
#[test]
fn the_first_pressure_feels_an_accelerating_boundary() {
    let overrides = ["boundary.default={ velocity = [0, '4*t'] }", "time.scheme=fractional-step"];
    for row in history(TANK, &overrides) {
        assert_near(value(&row, "floor_pressure"), 3.0 * (10.0 + 4.0), 1e-7, "pressure");
    }
}
