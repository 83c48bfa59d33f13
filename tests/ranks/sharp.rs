//! A sharp interface on several ranks gives what it does on one. The meshes are long, so that no
//! rank's overlap covers them.

use crate::launcher::*;
use crate::support::*;

const BODIES: &str = "monitors.drops={ type = 'bodies', fluid = 'paste' }";
const COMMON: [&str; 5] = [
    "interface.method=sharp",
    "numerics.tolerance=1e-12",
    "output.fields=false",
    "output.report=false",
    BODIES,
];

/// Each variant takes the next number of ranks from two to four, and BDF2 and BDF1 in turn.
#[track_caller]
fn compare(text: &str, common: &[&str], variants: &[&[&str]]) {
    for (k, variant) in variants.iter().enumerate() {
        let scheme = ["time.scheme=bdf2", "time.scheme=bdf1"][k % 2];
        let overrides = [&COMMON, common, &[scheme], variant].concat();
        let (desk, ranks) = (Desk::with_case(text), 2 + k % 3);
        succeed(&desk, 1, "run flow.toml --out one", &overrides);
        succeed(&desk, ranks, "run flow.toml --out several", &overrides);
        assert_agree(&desk, ["one", "several"], 1e-6, &format!("{ranks} ranks, {overrides:?}"));
        let [one, several] = ["one", "several"].map(|folder| desk.summary(folder));
        assert_eq!(several["warnings"], one["warnings"]);
        let [one, several] =
            [one, several].map(|all| all["stages"]["flow"]["mean_iterations"].as_f64().unwrap());
        assert!(several < 1.3 * one, "{several} iterations for {one}: {overrides:?}");
    }
}

/// A wavy layer on the floor, and drops above it. All lie across the ranks' borders.
const CHANNEL: &str = r#"
    mesh = { lower = [0, 0], upper = [8, 1], cells = [64, 8] }
    fluids.water = { density = 1, viscosity = 0.01 }
    fluids.paste = { density = 5, viscosity = 0.1 }
    interface.surface_tension = 0.2
    forces.gravity = [0, -1]
    initial.region.paste = "max(0.2 + sin(pi*x)/13 - y, drops)"
    definitions.drops = "0.21 + x/300 - hypot(sin(pi*x/2)*2/pi - 0.05, y - 0.7)"
    initial.velocity = ["4*y*(1 - y)", 0]
    boundary = { xmin.periodic = "xmax", default = "no-slip" }
    time = { end = 0.15, step = 0.05 }

    [monitors]
    paste = { type = "fluid", fluid = "paste" }
    top = { type = "interface", from = [4.01, 1], to = [4.01, 0] }
    floor = { type = "force", boundary = "ymin" }
"#;

#[test]
fn with_bodies_that_span_ranks_and_periods() {
    let stream = "boundary={ xmin = { velocity = ['4*y*(1 - y)', 0], fluid = 'water' }, \
                  xmax = 'outflow', default = 'no-slip' }";
    let wetted = "boundary.ymax={ wall = 'no-slip', slip_length = 0.05, contact_angle.paste = 70 }";
    let hanging = "initial.region.paste='0.35 + x/200 - hypot(sin(pi*x/2)*2/pi - 0.05, y - 0.97)'";
    let merging = "initial.region.paste='0.3 - hypot(abs(x - 4.03) - 0.31, y - 0.52)'";
    let variants: [&[&str]; 6] = [
        &[],
        &["mesh.shape=simplex"],
        &[stream],
        &[wetted, hanging, "time.steady=1e-3"],
        &[merging, "initial.velocity=['-sin(pi*x/4 - pi)', 0]", "time.cfl=0.5"],
        &[stream, "boundary.xmin.fluid=paste", "initial={ fraction.paste = 0 }"],
    ];
    compare(CHANNEL, &[], &variants);
}

#[test]
fn on_a_mesh_from_a_file() {
    let drop = "initial.region.paste='0.26 + x/20 - hypot(sin(pi*x)/pi - 0.03, y - 0.47)'";
    let common = [&on_mesh("square-triangles"), drop, "monitors={}", BODIES, "time.end=0.06"];
    let variants: [&[&str]; 2] = [
        &["mesh.refine=1", "time.step=0.02"],
        &["mesh.refine=2", "time.step=0.02", "time.end=0.02"],
    ];
    compare(CHANNEL, &common, &variants);
}

#[test]
fn in_three_dimensions() {
    let column = [
        "mesh={ lower = [0, 0, 0], upper = [0.4, 3, 0.4], cells = [3, 24, 3] }",
        "forces.gravity=[0, -1, 0]",
        "initial={ region.paste = '0.33 - hypot(x, (y - 1.52)/2, z)' }",
        "boundary={ default = 'slip' }",
        "monitors={}",
        BODIES,
        "time.end=0.1",
    ];
    compare(CHANNEL, &column, &[&[]]);
}

#[test]
fn about_an_axis() {
    let column = [
        "mesh={ axisymmetric = true, lower = [0, 0], upper = [1, 8], cells = [8, 64] }",
        "initial={ region.paste = '0.53 - hypot(x, (y - 4.03)/4)' }",
        "boundary={ ymin.periodic = 'ymax', default = 'no-slip' }",
        "monitors={}",
        BODIES,
    ];
    let swirl = [SWIRL, "forces.gravity=[0, -1, 0]", "initial.velocity=[0, 0, 'x*(1 - x)']"];
    compare(CHANNEL, &column, &[&[], &swirl, &["mesh.shape=simplex"]]);
}

#[test]
fn a_run_resumes_on_another_number_of_ranks() {
    let desk = Desk::with_case(CHANNEL);
    succeed(&desk, 1, "run flow.toml --out one", &COMMON);
    succeed(&desk, 3, "run flow.toml --out several", &[&COMMON[..], &["time.end=0.1"]].concat());
    succeed(&desk, 2, "run flow.toml --out several --resume", &COMMON);
    let [one, several] = ["one", "several"].map(|folder| {
        number(&read_csv(desk.path(folder).join("history.csv")).pop().unwrap(), "kinetic_energy")
    });
    assert_near(several / one, 1.0, 1e-8, "kinetic energy");
}

#[test]
fn an_interface_that_outruns_the_overlap_is_an_error() {
    let desk = Desk::with_case(CHANNEL);
    let outcome = atwood(&desk, 2, "run flow.toml", &[COMMON[0], "time={ end = 1, step = 0.5 }"]);
    assert_eq!(outcome.code, 1);
    assert!(outcome.stderr.contains("on several ranks the limit is 3"), "{}", outcome.stderr);
}

#[test]
fn the_bodies_of_a_diffuse_interface_are_counted_too() {
    let desk = Desk::with_case(CHANNEL);
    let overrides = [&COMMON[..], &EXACTLY, &["interface.method=diffuse"]].concat();
    succeed(&desk, 1, "run flow.toml --out one", &overrides);
    succeed(&desk, 4, "run flow.toml --out several", &overrides);
    assert_agree(&desk, ["one", "several"], 1e-7, "diffuse");
}
