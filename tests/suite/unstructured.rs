//! What works on a box, on triangles, tetrahedra and mixed cells.

use crate::support::*;

const SQUARES: [&str; 3] = ["square-triangles", "square-quadrilaterals", "square-mixed"];

#[test]
fn the_swirl_keeps_its_orders() {
    for square in SQUARES {
        assert_orders(&example("swirl"), 1, &[&on_mesh(square), "numerics.tolerance=1e-8"]);
    }
    let defaults = [&on_mesh("square-mixed"), "numerics={}", "forces.gravity=[0.3, -1]"];
    assert_orders(&example("swirl"), 1, &defaults);
    let found =
        orders(&example("swirl"), 0.05, 1, &["mesh.shape=simplex", "numerics.viscous=implicit"]);
    assert!(found.iter().all(|&order| order > 1.8), "{found:?}");
}

#[test]
fn tetrahedra_keep_the_orders() {
    assert_orders(&example("swirl-3d"), 0, &["mesh.shape=simplex", "time.end=0.2"]);
    let found = orders(
        &example("swirl-3d"),
        0.05,
        1,
        &[&on_mesh("cube"), "time.end=0.05", "numerics.tolerance=1e-8"],
    );
    assert!(found.iter().all(|&order| order > 1.8), "{found:?}");
}

const CHANNEL: &str = r#"
    fluid.viscosity = 0.25
    exact = { density = 2, velocity = ["4*y*(1 - y)", 0], pressure = 0 }
    forces.body = [2, 0]
    boundary = { xmin.periodic = "xmax", default = "no-slip" }
    time = { end = 0.2, step = 0.1 }
    numerics.tolerance = 1e-13
"#;

#[test]
fn a_periodic_channel_is_exact() {
    let own_partner = "boundary={ 'both ends'.periodic = 'both ends', default = 'no-slip' }";
    let square = on_mesh("square-triangles");
    assert_exact(CHANNEL, &[&square], 1e-10);
    assert_exact(CHANNEL, &[&square, "mesh.refine=1", own_partner], 1e-10);
    // On irregular quadrilaterals only convection is integrated inexactly.
    assert_exact(CHANNEL, &[&on_mesh("square-mixed"), "exact.density=1e-9"], 1e-10);
    let in_space = [
        "exact.velocity=['4*y*(1 - y)', 0, 0]",
        "forces.body=[2, 0, 0]",
        "boundary.zmin=slip",
        "boundary.zmax=slip",
    ];
    let simplices =
        "mesh={ lower = [0, 0, 0], upper = [1, 1, 1], cells = [3, 2, 1], shape = 'simplex' }";
    for mesh in [&on_mesh("cube"), simplices] {
        assert_exact(CHANNEL, &[&in_space[..], &[mesh]].concat(), 1e-10);
    }
}

#[test]
fn a_heavy_drop_keeps_its_bounds_and_its_mass() {
    let drop = r#"
        fluids.paste = { density = 100, viscosity = 1 }
        fluids.air = { density = 1, viscosity = 0.01 }
        forces.gravity = [0, -1]
        initial.region.paste = "0.4 - hypot(x, y - 0.2)"
        boundary.default = "slip"
        time = { end = 1, step = 0.05 }
        monitors.paste = { type = "fluid", fluid = "paste" }
        monitors.top = { type = "interface", from = [0, 1], to = [0, -1] }
    "#;
    for (mesh, scheme) in ["disc-3", "disc-6", "disc-9"].into_iter().zip(SCHEMES) {
        let rows = history(drop, &[&on_mesh(mesh), "mesh.refine=1", scheme]);
        assert_near(value(&rows[0], "paste_area"), 0.8 * std::f64::consts::PI, 0.03, "perimeter");
        assert_near(value(&rows[0], "top_y"), 0.6, 0.005, "top");
        assert!(range(&rows, "density_min").0 >= 1.0 && range(&rows, "density_max").1 <= 100.0);
        assert!(drift(&rows, "mass") < 1e-12 && value(&rows[20], "paste_center_y") < -0.1);
    }
}

/// At each tip of this mesh the velocity is prescribed in a whole cell, and has divergence there.
#[test]
fn a_pressure_that_no_velocity_feels_does_no_harm() {
    let (mesh, tip) = (on_mesh("spike"), "monitors.tip={ type = 'point', at = [0, 0, 0] }");
    for scheme in SCHEMES {
        let found = orders(&example("swirl-3d"), 0.05, 0, &[&mesh, "time.end=0.2", scheme]);
        assert!(found[..3].iter().all(|&order| order > 0.9), "{scheme}: {found:?}");
        // The exact pressure never leaves [-1, 1].
        let (least, greatest) = range(
            &history(&example("swirl-3d"), &[&mesh, tip, scheme, "time.end=2"]),
            "tip_pressure",
        );
        assert!(least > -1.0 && greatest < 1.0, "{scheme}: from {least} to {greatest}");
    }
}

#[test]
fn thin_cells_at_a_wall_take_few_iterations() {
    let stirred = r#"
        fluid.viscosity = 0.1
        initial.density = 1
        boundary = { inner.velocity = ["-y", "x"], outer = "no-slip" }
        time = { end = 0.06, step = 0.02 }
    "#;
    let [coarse, fine] = ["mesh.refine=0", "mesh.refine=2"]
        .map(|refine| finish(stirred, &[&on_mesh("layers"), refine]).iterations());
    assert!(coarse <= 25 && fine <= 25, "{coarse}, then {fine}");
}
