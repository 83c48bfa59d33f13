//! `numerics.density_nodes = "velocity"`

use crate::support::*;

const QUADRATIC: &str = "numerics.density_nodes=velocity";

#[test]
fn it_keeps_the_orders_with_each_transport() {
    for transport in TRANSPORTS {
        assert_orders(&example("waves"), 1, &[QUADRATIC, transport]);
    }
    let found =
        orders(&example("swirl-3d"), 0.05, 0, &[QUADRATIC, "mesh.shape=simplex", "time.end=0.1"]);
    assert!(found.iter().all(|&order| order > 1.8), "{found:?}");
}

#[test]
fn a_parabola_of_density_passes_a_channel_exactly() {
    let channel = r#"
        mesh = { lower = [0, 0], upper = [3, 1], cells = [4, 3] }
        fluid.viscosity = 0.25
        exact = { density = "1 + y + y^2", velocity = ["4*y*(1 - y)", 0], pressure = "2*(3 - x)" }
        boundary = { xmin = "exact", xmax = "outflow", default = "no-slip" }
        time = { end = 0.3, step = 0.1 }
        numerics.tolerance = 1e-13
    "#;
    assert_exact(channel, &[QUADRATIC], 1e-10);
}

/// The limit is extrapolated from runs of Basilisk.
#[test]
fn a_coarse_mesh_follows_rayleigh_taylor() {
    let overrides = [QUADRATIC, "mesh.cells=[24, 192]", "time.step=0.014", "time.end=1.4"];
    let rows = history(&example("rayleigh-taylor"), &overrides);
    for limit in &read_csv(in_project("tests/data/rayleigh-taylor-limit.csv"))[..4] {
        let row = &rows[(number(limit, "time") / 0.014).round() as usize];
        for name in ["spike", "bubble"] {
            assert_near(value(row, &format!("{name}_y")), number(limit, name), 0.0033, name);
        }
    }
}

/// Integrals of a square root would be NaN if the fraction left its bounds between the nodes.
#[test]
fn a_droplet_keeps_its_bounds_everywhere_and_its_own_volume() {
    let between = "monitors.roots={ type = 'integral', of = 'sqrt(rho - 0.999999) + sqrt(100.000001 - rho)' }";
    let moment = "monitors.moment={ type = 'integral', of = 'if(y > 1.2, y*fraction_paste, 0)' }";
    for (scheme, shape) in SCHEMES.into_iter().zip(["tensor", "simplex", "tensor"]) {
        let mesh = format!(
            "mesh={{ lower = [0, 0], upper = [0.5, 2], cells = [20, 80], shape = '{shape}' }}"
        );
        let rows = history(
            &example("droplet"),
            &[QUADRATIC, scheme, &mesh, between, moment, "time.end=0.4", "time.step=0.02"],
        );
        assert!(range(&rows, "density_min").0 >= 1.0 && range(&rows, "density_max").1 <= 100.0);
        assert!(rows.iter().all(|row| value(row, "roots").is_finite()), "{scheme}");
        assert!(drift(&rows, "mass") < 1e-12, "{scheme}: {}", drift(&rows, "mass"));
        assert!(drift(&rows, "droplet") < 1e-5, "{scheme}: {}", drift(&rows, "droplet"));
        let height = |row| value(row, "moment") / value(row, "droplet");
        assert_near(height(&rows[0]) - height(&rows[20]), 0.08, 0.01, "free fall");
    }
}
