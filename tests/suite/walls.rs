//! Slip on walls that are curved or have edges.

use crate::support::*;

#[test]
fn a_disc_keeps_spinning() {
    for (mesh, scheme) in ["disc-3", "disc-6", "disc-9"]
        .into_iter()
        .flat_map(|mesh| SCHEMES.map(|scheme| (mesh, scheme)))
    {
        for viscosity in ["fluid.viscosity=0.01", "fluid.viscosity=100"] {
            let rows = history(&test_case("spinning-disc"), &[&on_mesh(mesh), scheme, viscosity]);
            assert!(drift(&rows, "kinetic_energy") < 1e-3, "{mesh}, {scheme}, {viscosity}");
        }
    }
}

/// Without damping, the extrapolation of BDF2 lets noise take nearly half of the energy.
#[test]
fn a_nearly_inviscid_disc_keeps_spinning() {
    let overrides =
        [&on_mesh("disc-6"), "mesh.refine=1", "fluid.viscosity=1e-5", "time.step=pi/100"];
    assert!(drift(&history(&test_case("spinning-disc"), &overrides), "kinetic_energy") < 1e-3);
}

#[test]
fn a_can_keeps_spinning_between_its_lids() {
    for mesh in ["can-10", "can-27"] {
        let overrides = [
            &on_mesh(mesh),
            "initial.velocity=['-y', 'x', 0]",
            "fluid.viscosity=3",
            "time.step=0.2",
        ];
        let rows = history(&test_case("spinning-disc"), &overrides);
        assert!(
            drift(&rows, "kinetic_energy") < 2e-3,
            "{mesh}: {}",
            drift(&rows, "kinetic_energy")
        );
    }
}

/// The inner wall slips, so the ring turns with its outer wall as a whole. A wall on which
/// `(∇u)n` vanished instead of the stress would leave the inner speed at 1.6.
#[test]
fn a_slip_wall_bears_no_shear_stress_at_any_step() {
    let ring = r#"
        fluid.viscosity = 10
        initial.density = 1
        boundary = { inner = "slip", default.velocity = ["-y", "x"] }
        time = { end = 30, step = 1 }
        monitors.wall = { type = "point", at = [0.6, 0.8] }
    "#;
    let mesh = on_mesh("ring");
    let small_steps = ["time={ end = 1, step = 0.005 }", "numerics.viscous=imex"];
    for overrides in [&[][..], &["time.scheme=bdf1"], &small_steps] {
        let end = finish(ring, &[&[&mesh[..]], overrides].concat()).measure();
        assert_near(value(&end, "wall_velocity_y"), 0.6, 2e-3, &format!("{overrides:?}"));
    }
    let forced = finish(ring, &[&mesh, "numerics.viscous=imex", "time.end=1"]);
    assert!(forced.warnings()[0].contains("too curved"));
}

const TANK: &str = r#"
    fluid.viscosity = 1e-3
    initial.density = 1000
    forces.gravity = [3, -9]
    boundary.default = "slip"
    time = { end = 0.3, step = 0.1 }
    numerics.tolerance = 1e-12
"#;

#[test]
fn a_round_tank_stays_at_rest() {
    let (in_plane, in_space) = ("forces.gravity=[3, -9]", "forces.gravity=[3, -9, 2]");
    for (mesh, gravity) in
        [("disc-3", in_plane), ("disc-8", in_plane), ("can-10", in_space), ("spike", in_space)]
    {
        for scheme in SCHEMES {
            let speed = range(&history(TANK, &[&on_mesh(mesh), gravity, scheme]), "speed_max").1;
            assert!(speed < 1e-9, "{mesh}, {scheme}: {speed}");
        }
    }
}

/// Galerkin transport has no limiter to put lost mass back. It keeps a linear density's mass in one
/// step of BDF1 only if continuity holds up to the walls.
#[test]
fn nothing_passes_through_a_curved_wall() {
    let in_space = "initial.velocity=['z - y', 'x + x*y', 'sin(3*x)']";
    for (mesh, velocity) in [("disc-3", "initial.velocity=['-y', 'x + x*y']"), ("can-10", in_space)]
    {
        let stirred = [
            &on_mesh(mesh),
            velocity,
            "forces={}",
            "initial.density=3 + x + y*y",
            "numerics.transport=galerkin",
        ];
        for scheme in SCHEMES {
            let rows = history(TANK, &[&stirred[..], &[scheme]].concat());
            assert!(
                value(&rows[3], "speed_max") > 0.3 && drift(&rows, "mass") < 1e-10,
                "{mesh}, {scheme}"
            );
        }
    }
}

#[test]
fn fluid_slides_along_an_edge_and_rests_in_a_corner() {
    let stirred = [&on_mesh("cube"), "forces={}", "initial.velocity=['y*z', 'sin(3*x)', 'x*x']"];
    let simulation = finish(TANK, &stirred);
    let (velocity, mut along_edges) = (field(&simulation, "velocity"), 0.0_f64);
    for (node, velocity) in simulation.nodes().iter().zip(velocity.chunks(3)) {
        let is_wall = node.map(|x| !(1e-9..1.0 - 1e-9).contains(&x));
        assert!((0..3).all(|axis| !is_wall[axis] || velocity[axis].abs() < 1e-12));
        if is_wall.iter().filter(|&&is_wall| is_wall).count() == 2 {
            along_edges = velocity.iter().fold(along_edges, |most, u| most.max(u.abs()));
        }
    }
    assert!(along_edges > 0.1);
}
