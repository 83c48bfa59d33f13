//! Backflow at open boundaries, and the balance of what crosses them.

use atwood::Row;

use crate::support::*;

/// The greatest change of mass that the fluxes do not account for, relative to the mass.
fn imbalance(rows: &[Row]) -> f64 {
    let (first, mut left) = (value(&rows[0], "mass"), 0.0);
    let gap = |row| {
        left += value(row, "dt") * (value(row, "in_mass") + value(row, "out_mass"));
        (value(row, "mass") + left - first).abs() / first
    };
    rows.iter().map(gap).fold(0.0, f64::max)
}

#[test]
fn a_vortex_and_a_heavy_blob_leave() {
    let outlets = [
        "boundary.xmax={ pressure = 0 }",
        "boundary.xmax=outflow",
        "boundary.xmax={ traction = [0, 0] }",
    ];
    for (scheme, outlet) in SCHEMES.into_iter().zip(outlets) {
        let coarse = [scheme, outlet, "mesh.cells=[18, 12]", "time.step=0.01", "time.end=2.005"];
        let rows = history(&test_case("leaving-vortex"), &coarse);
        let (energy, mass) = (range(&rows, "kinetic_energy").1, range(&rows, "mass").0);
        assert!(energy < 1.1 * value(&rows[0], "kinetic_energy"), "{scheme}: {energy}");
        assert!(range(&rows, "density_min").0 >= 1.0 && range(&rows, "density_max").1 <= 10.0);
        assert!(mass < 1.6 && imbalance(&rows) < 1e-8, "{scheme}: {mass}, {}", imbalance(&rows));
    }
}

const FILLING: &str = r#"
    fluid.viscosity = 0.05
    initial.density = 2
    time = { end = 0.52, step = 0.05 }
    numerics.tolerance = 1e-12
    monitors.in = { type = "flux", boundary = 1 }
    monitors.out = { type = "flux", boundary = 7 }
    monitors.walls = { type = "flux", boundary = "default" }

    [boundary]
    1 = { velocity = ["6*y*(1 - y)*(1 + sin(5*t))", 0], density = 3 }
    7 = "outflow"
    solid = "no-slip"
    obstacle = "slip"
    default = "no-slip"
"#;

#[test]
fn the_fluxes_account_for_the_mass() {
    for scheme in SCHEMES {
        for entering in
            ["boundary.1.density=3", "boundary.1.density=2", "numerics.density_nodes=velocity"]
        {
            let rows = history(FILLING, &[&on_mesh("obstacle-41-binary"), scheme, entering]);
            assert!(imbalance(&rows) < 1e-11, "{scheme}, {entering}: {}", imbalance(&rows));
            for row in &rows {
                let inflow = 1.0 + (5.0 * value(row, "time")).sin();
                assert!(value(row, "walls_volume") == 0.0 && value(row, "walls_mass") == 0.0);
                if value(row, "step") > 0.0 {
                    assert_near(value(row, "in_volume"), -inflow, 1e-12, "inflow");
                    assert_near(value(row, "out_volume"), inflow, 0.15, "outflow");
                }
            }
        }
    }
}

/// The resistance to backflow must leave an inlet alone, however fast it is.
#[test]
fn a_pressure_still_drives_poiseuille_flow_exactly() {
    let channel = r#"
        mesh = { lower = [0, 0], upper = [1, 1], cells = [3, 3], shape = "simplex" }
        fluid.viscosity = 1e-3
        exact = { density = 2, velocity = ["4*y*(1 - y)", 0], pressure = "8e-3*(1 - x)" }
        boundary = { xmin.pressure = 8e-3, xmax = "outflow", default = "no-slip" }
        time = { end = 0.3, step = 0.1 }
        numerics.tolerance = 1e-13
    "#;
    assert_exact(channel, &[], 1e-10);
}
