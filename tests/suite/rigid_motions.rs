//! Rigid motions that no wall resists keep their momentum, however weak inertia is.

use crate::support::*;

/// Two blobs between slip walls. Gravity grows with the viscosity, so the flow stays the same.
const BLOBS: &str = r#"
    fluid.viscosity = "mu"
    forces.gravity = ["-1000*mu*x/r", "-1000*mu*y/r"]
    initial.density = "1 - exp(-10*hypot(x - 1.4, y - 0.3)^2)/100 + exp(-10*hypot(x - 0.9, y - 1.2)^2)/100"
    boundary.default = "slip"
    time = { end = 0.4, step = 0.2 }
    monitors.spin = { type = "integral", of = "rho*(x*v - y*u)/(7.5*pi)" }

    [definitions]
    mu = 1
    r = "hypot(x, y)"
"#;

const VISCOSITIES: [&str; 4] =
    ["definitions.mu=0.1", "definitions.mu=1e5", "definitions.mu=1e11", "definitions.mu=1e21"];

/// The monitor `spin` stays at `expected`, to a share of the greatest speed.
#[track_caller]
fn assert_kept(overrides: &[&str], expected: f64) {
    for (viscosity, scheme) in VISCOSITIES.iter().zip(SCHEMES[..2].iter().cycle()) {
        let rows = history(BLOBS, &[overrides, &[viscosity, scheme]].concat());
        let (speed, what) = (range(&rows, "speed_max").1, format!("{viscosity}, {overrides:?}"));
        assert!(speed > 0.01 && speed < 1.0, "{what}: {speed}");
        rows.iter().for_each(|row| assert_near(value(row, "spin"), expected, 1e-4 * speed, &what));
    }
}

#[test]
fn a_ring_gains_no_spin_and_keeps_a_real_one() {
    let ring = on_mesh("ring");
    assert_kept(&[&ring], 0.0);
    assert_kept(&[&ring, "initial.velocity=['-y/100', 'x/100']"], 0.01);
}

#[test]
fn nor_does_a_can() {
    let blob = "initial.density='1 + exp(-5*hypot(x - 0.4, y - 0.2, z - 0.6)^2)/100'";
    for mesh in ["can-10", "can-27"] {
        assert_kept(&[&on_mesh(mesh), blob, "forces.gravity=[0, 0, '-1000*mu']"], 0.0);
    }
}

const CHANNEL: [&str; 4] = [
    "mesh={ lower = [0, 0], upper = [2, 1.5], cells = [12, 9] }",
    "boundary.xmin={ periodic = 'xmax' }",
    "forces.gravity=[0, '-1000*mu']",
    "monitors.spin.of='rho*u/3'",
];

#[test]
fn a_periodic_channel_gains_no_drift_and_keeps_a_real_one() {
    assert_kept(&CHANNEL, 0.0);
    assert_kept(&[&CHANNEL[..], &["initial.velocity=[0.01, 0]"]].concat(), 0.01);
}

/// A force of 0.03 per volume, and a torque of 0.03 per moment of inertia, act for 0.4.
#[test]
fn a_net_force_or_torque_still_accelerates() {
    let ring = on_mesh("ring");
    let pushed = [&CHANNEL[..], &["forces={ body = [0.03, 0] }"]].concat();
    for case in [&pushed[..], &[&ring, "forces={ body = ['-0.03*y', '0.03*x'] }"]] {
        for viscosity in &VISCOSITIES[..3] {
            let last = finish(BLOBS, &[case, &[viscosity]].concat()).measure();
            assert_near(value(&last, "spin"), 0.012, 1e-5, &format!("{viscosity}, {case:?}"));
        }
    }
}

#[test]
fn a_motion_between_open_ends_that_is_beyond_the_solver_gives_a_warning() {
    let open =
        [&CHANNEL[..], &["boundary={ xmin = 'outflow', xmax = 'outflow', default = 'slip' }"]]
            .concat();
    let [usual, creeping] = ["definitions.mu=1", "definitions.mu=1e6"]
        .map(|viscosity| finish(BLOBS, &[&open[..], &[viscosity, "time.end=0.2"]].concat()));
    assert_eq!(usual.warnings(), [""; 0]);
    assert!(creeping.warnings()[0].contains("nothing resists a rigid motion"));
}
