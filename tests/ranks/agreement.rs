//! Several ranks give what one does.

use crate::launcher::*;
use crate::support::*;

const QUIET: [&str; 2] = ["output.fields=false", "output.report=false"];

/// Each variant takes the next scheme, and the next number of ranks from two to five.
#[track_caller]
fn compare(text: &str, common: &[&str], variants: &[&[&str]]) {
    for (k, variant) in variants.iter().enumerate() {
        let overrides = [common, &[SCHEMES[k % 3]], &EXACTLY, &QUIET, variant].concat();
        let (desk, ranks) = (Desk::with_case(text), 2 + k % 4);
        succeed(&desk, 1, "run flow.toml --out one", &overrides);
        succeed(&desk, ranks, "run flow.toml --out several", &overrides);
        assert_agree(&desk, ["one", "several"], 1e-7, &format!("{ranks} ranks, {overrides:?}"));
        let [one, several] = ["one", "several"].map(|folder| desk.summary(folder));
        assert_eq!(several["ranks"], ranks);
        for key in ["cells", "unknowns", "steps", "implicit_steps", "warnings"] {
            assert_eq!(several[key], one[key], "{key}, {overrides:?}");
        }
    }
}

const PERIODIC: &str = "boundary={ xmin.periodic = 'xmax', default = 'no-slip' }";
const TENSION: &str = "interface={ method = 'diffuse', surface_tension = 0.5 }";
const QUADRATIC: &str = "numerics.density_nodes=velocity";
const SIMPLICES: &str = "mesh.shape=simplex";
/// The paste leaves through the outlet, where the ranks meet.
const STREAM: &str = "boundary.xmin.velocity=['4*y*(1 - y)*cos(3*t)', 0]";

#[test]
fn with_every_monitor_and_kind_of_transport() {
    let variants: [&[&str]; 4] = [
        &[],
        &[QUADRATIC, SIMPLICES],
        &["numerics.transport=least-squares", "fluids.paste={ density = 2, viscosity = 0.1 }"],
        &[
            "numerics.transport=galerkin",
            "fluids.paste={ density = 2, viscosity = 0.1 }",
            SIMPLICES,
        ],
    ];
    let leaving = "initial.region.paste='0.3 - hypot(x - 1.8, y - 0.6)'";
    compare(&test_case("every-monitor"), &["time.end=0.3", STREAM, leaving], &variants.repeat(3));
}

#[test]
fn with_an_interface() {
    let wetted = "boundary.ymax={ wall = 'no-slip', contact_angle.paste = 70 }";
    let large = "initial.region.paste='0.55 - hypot(x - 1.6, y - 0.6)'";
    let variants: [&[&str]; 5] = [
        &[TENSION, wetted],
        &[TENSION, wetted, SIMPLICES],
        &[TENSION, wetted, QUADRATIC],
        &[TENSION, PERIODIC, SIMPLICES],
        &["interface={}", PERIODIC, QUADRATIC],
    ];
    compare(&test_case("every-monitor"), &["time.end=0.15", STREAM, large], &variants);
}

#[test]
fn with_every_kind_of_boundary() {
    let closed = "boundary.xmax={ velocity = ['0.6667*cos(3*t)', 0] }";
    let lid = "boundary={ ymax.velocity = ['1 + x', 0], default = 'slip' }";
    let level = "pressure.reference={ at = [1.9, 0.9], value = 't' }";
    let variants: [&[&str]; 8] = [
        &["boundary.xmax={ pressure = 'y*t' }", "boundary.default=slip"],
        &["boundary.xmin={ pressure = 3, fluid = 'paste' }", SIMPLICES],
        &["boundary.xmax={ traction = ['-y', 't'] }", "boundary.ymax=outflow", SIMPLICES],
        &[closed, "boundary.xmin.fluid=paste"],
        &[closed, level, "fluids.paste.viscosity='0.05*(1 + p^2)'"],
        &[lid, "boundary.ymax.velocity=['x*(2 - x)', 0]", SIMPLICES],
        &["boundary={ xmin.periodic = 'xmax', ymin.periodic = 'ymax' }", "initial.velocity=[1, 1]"],
        &["boundary.default=outflow", "numerics.viscous=implicit"],
    ];
    compare(&test_case("every-monitor"), &["time.end=0.2", STREAM], &variants);
}

#[test]
fn with_a_slip_length() {
    let sliding = "boundary.ymax={ velocity = ['t', 0], slip_length = 0.01 }";
    let variants: [&[&str]; 3] = [
        &[sliding],
        &[sliding, SIMPLICES],
        &["boundary.ymin={ wall = 'no-slip', slip_length = 0.2 }"],
    ];
    compare(&test_case("every-monitor"), &["time.end=0.15", STREAM], &variants);
}

#[test]
fn with_every_kind_of_inlet() {
    let thin = "fluids.paste={ density = 2, viscosity = 1e-4 }";
    let variants: [&[&str]; 6] = [
        &["boundary.xmin={ flow_rate = '1 + t', fraction.paste = 'y' }"],
        &["boundary.xmin={ flow_rate = 1, profile = 'uniform' }", "boundary.ymax=slip", SIMPLICES],
        &["boundary.xmin={ total_pressure = 5 }", "initial.velocity=[1, 0]"],
        &[
            "boundary.xmin={ pressure = 0 }",
            "boundary.xmax={ flow_rate = -1 }",
            thin,
            "initial={ fraction.paste = 1 }",
        ],
        &["boundary={ default = 'periodic' }", "initial.velocity=[9, 5]"],
        &[
            "boundary={ xmin.pressure = 0, ymax.pressure = 0, default = 'slip' }",
            thin,
            "initial={ fraction.paste = 1, velocity = ['2 - x', 'y'] }",
        ],
    ];
    compare(&test_case("every-monitor"), &["time.end=0.15"], &variants);
}

#[test]
fn with_changing_gravity_and_data_that_delay_the_steady_state() {
    let variants: [&[&str]; 3] = [
        &["forces.gravity=['sin(9*t)', '-1 - t']"],
        &[
            "forces.gravity=[0, -100]",
            "initial={ region.paste = '0.5 - y' }",
            "boundary={ ymax = 'outflow', default = 'slip' }",
            "time.end=0.05",
        ],
        &[
            "forces.gravity=['x*t', '-1 - t']",
            "time.steady=100",
            "boundary.xmax={ pressure = '(t > 0.1)*(y > 0.9)' }",
        ],
    ];
    compare(&test_case("every-monitor"), &["time.end=0.2"], &variants);
}

#[test]
fn with_rigid_motions_that_no_wall_resists() {
    let creeping = r#"
        fluid.viscosity = 1e6
        forces.gravity = ["-1e7*x", "-1e7*y"]
        initial = { density = "1 + exp(-5*hypot(x - 1.4, y - 0.3)^2)/10", velocity = [0.01, 0] }
        boundary.default = "slip"
        time = { end = 0.2, step = 0.1 }
    "#;
    let (ring, channel) =
        (on_mesh("ring"), "mesh={ lower = [0, 0], upper = [2, 1], cells = [9, 6] }");
    compare(
        creeping,
        &[],
        &[&[&ring], &[channel, "boundary.xmin={ periodic = 'xmax' }", "forces.gravity=[0, -1e7]"]],
    );
}

#[test]
fn with_exact_solutions_and_diffusion() {
    let [mixed, cube, spike] = ["square-mixed", "cube", "spike"].map(on_mesh);
    let variants: [&[&str]; 4] = [
        &[&mixed, "mesh.refine=1"],
        &["mesh.cells=[9, 7]", "fluid.diffusivity=10"],
        &["mesh.cells=[9, 7]", "fluid.diffusivity=10", QUADRATIC],
        &["mesh.cells=[20, 20]", "mesh.grading=[1000, 1]", "numerics.viscous=imex"],
    ];
    compare(&example("swirl"), &["time={ end = 0.1, step = 0.05 }"], &variants);
    let variants: [&[&str]; 4] = [&[&spike], &[&spike], &[&spike], &[&cube]];
    compare(&example("swirl-3d"), &["time={ end = 0.1, step = 0.05 }"], &variants);
}

const DROP: &str = r#"
    fluids.heavy = { density = 10, viscosity = 0.1 }
    fluids.light = { density = 1, viscosity = 0.01 }
    forces.gravity = [0, -1, 0]
    initial.region.heavy = "0.45 - hypot(x - 0.3, y - 0.4, z - 0.3)"
    initial.velocity = ["1 - y", "x", 0]
    boundary.default = "slip"
    time = { end = 0.04, step = 0.02 }

    [monitors]
    heavy = { type = "fluid", fluid = "heavy" }
    wall = { type = "force", boundary = "default" }
    top = { type = "interface", from = [0.3, 1, 0.3], to = [0.3, 0, 0.3] }
    cut = { type = "line", from = [-2, 0.5, 0.5], to = [2, 0.5, 0.5], points = 17 }
"#;

#[test]
fn in_three_dimensions() {
    let [cube, tetrahedra, hexahedra] = ["cube", "can-10", "can-27"].map(on_mesh);
    let solid = "mesh={ lower = [0, 0, 0], upper = [1, 1, 1], cells = [9, 4, 4] }";
    let (along_x, along_z) = ("boundary.xmin.periodic=xmax", "boundary.zmin.periodic=zmax");
    let variants: [&[&str]; 8] = [
        &[&tetrahedra],
        &[&hexahedra, TENSION],
        &[&cube, along_x, TENSION],
        &[
            solid,
            along_x,
            along_z,
            TENSION,
            "boundary.ymin={ wall = 'slip', contact_angle.heavy = 60 }",
        ],
        &[solid, along_x, SIMPLICES, QUADRATIC],
        &[
            &cube,
            "boundary.xmax=outflow",
            "boundary.xmin={ velocity = [1, 0, 0], fluid = 'heavy' }",
        ],
        &[&cube, along_x, "mesh.refine=1"],
        &[&hexahedra, "mesh.refine=2", "time.end=0.02"],
    ];
    compare(DROP, &[], &variants);
}

#[test]
fn on_plane_meshes_that_each_rank_refines() {
    let plane = DROP
        .replace(", 0]", "]")
        .replace(", 0.3]", "]")
        .replace("0.5, 0.5]", "0.5]")
        .replace(", z - 0.3", "");
    let [mixed, disc, coarse, layers] = ["square-mixed", "disc-9", "disc-8", "layers"].map(on_mesh);
    let variants: [&[&str]; 5] = [
        &[&mixed, "mesh.refine=3", "boundary.'both ends'.periodic='both ends'"],
        &[&disc, "mesh.refine=3", "numerics.viscous=imex"],
        &[&layers, "mesh.refine=2", "monitors={}", "initial.region.heavy='1.5 - hypot(x - 1, y)'"],
        &[
            &coarse,
            "monitors.top.to=[0.33, 0]",
            "initial.region.heavy='0.43 - hypot(x - 0.3, y - 0.4)'",
        ],
        &[&mixed, "boundary.xmin.periodic=xmax", TENSION],
    ];
    compare(&plane, &[], &variants);
}

#[test]
fn about_an_axis() {
    let inlet = "boundary={ ymin = { flow_rate = 1, fluid = 'paste' }, ymax = 'outflow', xmax = 'no-slip' }";
    let on_axis = "initial.region.paste='0.42 - hypot(x, y - 0.55)'";
    let torque = "monitors.drive={ type = 'torque', boundary = 'ymin' }";
    let plain: [&[&str]; 3] = [&[], &[TENSION, SIMPLICES], &[QUADRATIC]];
    let common = [AXISYMMETRIC, "time.end=0.1", on_axis];
    compare(&test_case("every-monitor"), &[&common[..], &[inlet]].concat(), &plain);
    let swirl = [
        SWIRL,
        torque,
        "forces.gravity=[0, -1, 0]",
        "initial.velocity=[0, 0, 'x*y']",
        "boundary={ ymin.velocity = [0, 0, '-x'], xmax = 'slip', ymax = 'outflow' }",
    ];
    compare(&test_case("every-monitor"), &[&common[..], &swirl].concat(), &plain);
}

#[test]
fn with_scalars() {
    let heat = "scalars={ T = { initial = 'y', capacity = 'rho', conductivity = '0.01 + fraction_paste', \
                source = 'b*shear_rate', boundary = { ymin = 2, xmin = 'if(y < 0.4, 1, 0)', \
                default = { transfer = 1, ambient = 0 } } }, b = { initial = 'x', source = '-b*T' } }";
    let floor = "monitors.warmed={ type = 'flux', boundary = 'ymin' }";
    let tension =
        |method| format!("interface={{ method = '{method}', surface_tension = '0.5 + 0.1*T' }}");
    let variants: [&[&str]; 4] = [
        &[&tension("diffuse")],
        &[&tension("sharp"), "numerics.balance=true"],
        &[SIMPLICES],
        &[QUADRATIC],
    ];
    compare(
        &test_case("every-monitor"),
        &[heat, floor, "forces.body=[0, '0.1*T']", "time.end=0.1"],
        &variants,
    );
}

#[test]
fn with_hardly_a_cell_for_each() {
    let variants: [&[&str]; 4] = [
        &["mesh.cells=[2, 1]", PERIODIC, SIMPLICES],
        &["mesh.cells=[1, 3]"],
        &[
            "mesh.cells=[2, 2]",
            "boundary={ xmin.periodic = 'xmax', ymin.periodic = 'ymax' }",
            TENSION,
        ],
        &["mesh.cells=[3, 2]", TENSION],
    ];
    compare(&test_case("every-monitor"), &["time.end=0.1"], &variants);
}

#[test]
fn with_more_nodes_than_a_checkpoint_gathers_at_once() {
    compare(
        &test_case("every-monitor"),
        &["time={ end = 0.001, step = 0.001 }"],
        &[&["mesh.cells=[140, 70]"]],
    );
}

#[test]
fn where_only_a_direct_solve_succeeds() {
    let inviscid = [
        "fluids={ water = { density = 1, viscosity = 1e-7 }, paste = { density = 1, viscosity = 1e-7 } }",
        "initial.velocity=['5*sin(6*y)', '5*sin(3*x)']",
        "time={ end = 4, step = 2 }",
    ];
    compare(
        &test_case("every-monitor"),
        &inviscid,
        &[&[], &["boundary={ default = 'slip' }"], &[]],
    );
}

#[test]
fn the_examples_keep_their_energy_and_their_iterations() {
    let cylinder = format!("mesh.file='{}'", in_project("examples/cylinder.msh").display());
    let examples: [(&str, &[&str]); 6] = [
        ("rayleigh-taylor", &["mesh.cells=[8, 64]", "time={ end = 0.5, step = 0.02 }"]),
        ("rayleigh-taylor-3d", &["mesh.cells=[6, 48, 6]", "time.end=0.05"]),
        ("droplet", &["mesh.cells=[25, 100]", "time.end=0.05"]),
        ("cylinder", &[&cylinder, "time.end=0.3"]),
        ("rising-bubble", &["mesh.cells=[40, 80]", "time.end=0.05"]),
        ("rising-bubble", &["mesh.cells=[40, 80]", "time.end=0.05", "interface.method=diffuse"]),
    ];
    for (name, overrides) in examples {
        let desk = Desk::with_case(&example(name));
        let [one, four] = [1, 4].map(|ranks| {
            succeed(
                &desk,
                ranks,
                "run flow.toml --out a --overwrite",
                &[overrides, &QUIET].concat(),
            );
            let stages = desk.summary("a")["stages"].as_object().unwrap().clone();
            let iterations =
                stages.values().map(|stage| stage["mean_iterations"].as_f64().unwrap());
            let last = read_csv(desk.path("a/history.csv")).pop().unwrap();
            (number(&last, "kinetic_energy"), Vec::from_iter(iterations))
        });
        assert_near(four.0 / one.0, 1.0, 1e-5, name);
        let has_grown = four.1.iter().zip(&one.1).any(|(four, one)| *four > 1.3 * one);
        assert!(!has_grown, "{name}: {:?} iterations for {:?}", four.1, one.1);
    }
}

#[test]
fn threads_within_the_ranks_change_nothing() {
    let desk = Desk::with_case(&example("rayleigh-taylor"));
    let [one, two] = [1, 2].map(|threads| {
        succeed(
            &desk,
            2,
            &format!("run flow.toml --threads {threads} --out {threads}"),
            &["time.end=0.035"],
        );
        assert_eq!(desk.summary(&threads.to_string())["threads"], threads);
        desk.read(&format!("{threads}/history.csv"))
    });
    assert_eq!(one, two);
}

#[test]
fn the_other_commands_speak_once() {
    let desk = Desk::with_case(&example("swirl"));
    let [one, three] = [1, 3].map(|ranks| {
        succeed(&desk, ranks, &format!("converge flow.toml --levels 2 --out {ranks}"), &EXACTLY);
        let printed = succeed(&desk, ranks, "check flow.toml", &[]).stdout;
        printed.split("estimated memory").next().unwrap().to_string()
    });
    assert_eq!(one, three);
    assert_agree(&desk, ["1", "3"], 1e-7, "converge");
    assert_eq!(succeed(&desk, 3, "new channel", &[]).stdout.matches("Wrote").count(), 1);
    assert_eq!(succeed(&desk, 3, "--version", &[]).stdout.lines().count(), 1);
}

/// The ranks meet inside the bodies. Each solves for its own part of their steep cells.
#[test]
fn with_stiff_bodies() {
    let desk = Desk::with_case(&test_case("stiff-bodies"));
    let overrides =
        [&QUIET[..], &["time.end=0.04", "definitions.ratio=1e4", "numerics.tolerance=1e-11"]]
            .concat();
    succeed(&desk, 1, "run flow.toml --out one", &overrides);
    succeed(&desk, 3, "run flow.toml --out several", &overrides);
    assert_agree(&desk, ["one", "several"], 1e-6, "stiff bodies");
    let [one, several] = ["one", "several"]
        .map(|folder| desk.summary(folder)["stages"]["flow"]["mean_iterations"].as_f64().unwrap());
    assert!((0.7 * one..2.0 * one).contains(&several), "{one} and {several}");
}
