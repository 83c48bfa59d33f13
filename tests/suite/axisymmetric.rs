//! Axisymmetric flows of one fluid, without swirl.

use std::f64::consts::PI;

use atwood::{Case, ErrorKind};

use crate::support::*;

#[test]
fn a_manufactured_ring_keeps_each_schemes_order() {
    let (ring, triangles) = (test_case("swirling-ring"), on_mesh("square-triangles"));
    assert_orders(&ring, 0, &[]);
    assert_orders(&ring, 0, &[&triangles, AXISYMMETRIC, SWIRL]);
    let in_its_plane = ring.replace("    \"(2 + sin(3*t))*x*rim*sin(pi*y)\",\n", "");
    let paper = "numerics={ transport = 'galerkin', viscous = 'imex', balance = false }";
    assert_orders(&in_its_plane, 0, &["mesh.swirl=false", paper]);
}

#[test]
fn hagen_poiseuille_flow_is_exact() {
    let pipe = test_case("round-pipe");
    for viscous in ["numerics.viscous=imex", "numerics.viscous=implicit"] {
        assert_exact(&pipe, &[viscous], 1e-9);
        assert_exact(&pipe, &[viscous, "mesh.shape=simplex", "numerics.momentum=consistent"], 1e-9);
    }
    let last = finish(&pipe, &[]).measure();
    assert_near(value(&last, "mass"), 2.0 * PI, 1e-12, "mass");
    assert_near(value(&last, "outlet_volume"), PI / 2.0, 1e-10, "flow rate");
    assert_near(value(&last, "wall_y"), 4.0 * PI, 1e-9, "drag on the wall");
    assert_eq!(value(&last, "wall_x"), 0.0);
}

/// The strain has a hoop part, `u/r`, without which the shear rate would be `√10`.
#[test]
fn uniaxial_extension_is_exact_and_has_its_shear_rate() {
    let extension = r#"
        mesh = { axisymmetric = true, lower = [0, 0], upper = [1, 1], cells = [3, 3] }
        fluid.viscosity = "1 + x^2 + y"
        boundary.default = "exact"
        time = { end = 0.2, step = 0.1 }
        numerics.tolerance = 1e-13
        exact = { density = 2, velocity = ["-x", "2*y"], pressure = "y", manufacture = true }
        monitors.shear = { type = "integral", of = "shear_rate" }
    "#;
    for viscous in ["numerics.viscous=imex", "numerics.viscous=implicit"] {
        assert_exact(extension, &[viscous], 1e-9);
    }
    let last = finish(extension, &[]).measure();
    assert_near(value(&last, "shear"), PI * 12.0_f64.sqrt(), 1e-9, "shear rate");
}

#[test]
fn a_bingham_fluid_has_buckingham_and_reiners_flow_rate() {
    let last = finish(&test_case("plug-in-pipe"), &[]).measure();
    let law = PI / 4.0 * (1.0 - 4.0 * 0.4 / 3.0 + 0.4_f64.powi(4) / 3.0);
    assert_near(value(&last, "flow_rate") / law, 1.0, 2e-3, "flow rate");
}

#[test]
fn a_sphere_in_a_spherical_vessel_has_its_drag() {
    let (case, mesh) = (test_case("sphere-in-vessel"), on_mesh("spheres"));
    let last = finish(&case, &[&mesh, AXISYMMETRIC]).measure();
    assert_near(-value(&last, "drag_y") / (6.0 * PI * 7.2941), 1.0, 1e-3, "drag");
}

/// The mode `J₀(kr)` has no flux through the wall, and decays at the rate `Dk²`.
#[test]
fn a_density_diffuses_along_the_radius() {
    let cylinder = r#"
        definitions = { s = "(3.831706*x/2)^2", mode = "1 - s + s^2/4 - s^3/36 + s^4/576 - s^5/14400 + s^6/518400 - s^7/25401600" }
        mesh = { axisymmetric = true, lower = [0, 0], upper = [1, 0.1], cells = [32, 2] }
        fluid = { viscosity = 1, diffusivity = 0.1 }
        initial.density = "1 + mode/1000"
        boundary.default = "slip"
        time = { end = 0.5, step = 0.02 }
        monitors.amplitude = { type = "integral", of = "(rho - 1)*mode" }
    "#;
    let rows = history(cylinder, &[]);
    let [first, last] = [&rows[0], &rows[rows.len() - 1]].map(|row| value(row, "amplitude"));
    assert_near((first / last).ln() / (0.05 * 3.831706_f64.powi(2)), 1.0, 5e-3, "rate");
}

#[test]
fn what_has_no_meaning_about_an_axis_is_refused() {
    let (pipe, disc) = (test_case("round-pipe"), on_mesh("disc-6"));
    let solid =
        "mesh={ axisymmetric = true, lower = [0, 0, 0], upper = [1, 1, 1], cells = [2, 2, 2] }";
    let faults: [(&[&str], &[&str]); 11] = [
        (&["mesh.lower=[-0.5, 0]"], &["mesh.lower[0]", "cannot reach x = -0.5"]),
        (&[&disc, AXISYMMETRIC], &["mesh.file", "cannot reach (-1"]),
        (&[solid], &["mesh.axisymmetric", "three dimensions"]),
        (&["forces.gravity=[-9.81, 0]"], &["forces.gravity", "radial part is -9.81 on the axis"]),
        (&["forces.gravity=['t', 0]"], &["forces.gravity", "radial part"]),
        (&["boundary.xmin.periodic=xmax"], &["boundary.xmin", "only y can be periodic"]),
        (&["mesh.lower=[0.5, 0]", "boundary.xmin.periodic=xmax"], &["makes the radius periodic"]),
        (&["boundary.xmin=no-slip"], &["boundary.xmin", "is the axis"]),
        (&["mesh.axisymmetric=false", SWIRL], &["mesh.swirl", "only an axisymmetric flow"]),
        (&[SWIRL], &["exact.velocity", "expected 3 entries"]),
        (
            &["monitors.wall={ type = 'torque', boundary = 'xmax', about = [1, 0] }"],
            &["monitors.wall.about", "about its axis"],
        ),
    ];
    for (overrides, parts) in faults {
        let checked = Case::parse(&pipe, overrides).and_then(|case| atwood::check(&case));
        let error = checked.err().unwrap_or_else(|| panic!("{overrides:?} passes"));
        assert_eq!(error.kind(), ErrorKind::Input);
        assert!(parts.iter().all(|part| error.to_string().contains(part)), "{error}");
    }
    finish(&pipe, &["forces.gravity=['x', -1]", "boundary.xmin=slip"]);
}
