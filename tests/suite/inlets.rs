//! Fluid that enters at a given pressure, total pressure or flow rate.

use crate::support::*;

/// Air is drawn through a duct at 1 m/s, at a Reynolds number of 17,000.
const DUCT: &str = r#"
    mesh = { lower = [0, 0], upper = [1, 0.25], cells = [16, 4] }
    fluid.viscosity = 1.8e-5
    initial.density = 1.2
    boundary = { xmin.pressure = 0, xmax.velocity = [1, 0], default = "no-slip" }
    time = { end = 3, step = 0.04, cfl = 0.5 }
"#;

#[test]
fn no_jet_forms_at_an_inlet() {
    let inlets = [
        "boundary.xmin={ pressure = 0 }",
        "boundary.xmin={ traction = [0, 0] }",
        "boundary.xmin={ total_pressure = 0 }",
        "boundary.xmin=outflow",
        "boundary.xmin={ velocity = [1, 0] }",
    ];
    for scheme in SCHEMES {
        for (inlet, viscosity) in inlets.iter().zip([1.8e-5, 3e-7].iter().cycle()) {
            let viscosity = format!("fluid.viscosity={viscosity}");
            let long = ["mesh.cells=[32, 8]", "time.end=6", "numerics.tolerance=1e-6"];
            let rows = history(DUCT, &[&long[..], &[scheme, inlet, &viscosity]].concat());
            let (_, speed) = range(&rows, "speed_max");
            assert!(speed < 1.3, "{scheme}, {inlet}: {speed}");
        }
    }
}

/// It leaves through a side four times as long as the inlet, and so with far less energy.
#[test]
fn flow_between_open_ends_gains_no_more_than_their_work() {
    let diffuser = [
        "boundary={ xmin.pressure = 'P', ymax.pressure = 0, default = 'slip' }",
        "initial.velocity=['1 - x', 'y']",
        "monitors.in={ type = 'flux', boundary = 'xmin' }",
        "time.end=1",
    ];
    for scheme in SCHEMES {
        for pressure in [0.0, 0.2] {
            let given = format!("definitions.P={pressure}");
            let mut simulation = start(DUCT, &[&diffuser[..], &[scheme, &given]].concat());
            let mut allowed = value(&simulation.measure(), "kinetic_energy");
            while !simulation.is_finished() {
                simulation.step().unwrap();
                let row = simulation.measure();
                allowed -= value(&row, "dt") * pressure * value(&row, "in_volume");
                let energy = value(&row, "kinetic_energy");
                assert!(energy < 1.001 * allowed, "{scheme}, {pressure}: {energy} for {allowed}");
            }
            let warning = &simulation.warnings()[0];
            assert!(warning.contains("`boundary.xmin`") && warning.contains("total_pressure"));
        }
    }
}

/// Kovasznay's flow at a Reynolds number of 100, where the cells' Péclet number is about 15.
#[test]
fn a_resolved_flow_meets_its_traction() {
    let wake = r#"
        mesh = { lower = [0.5, -0.5], upper = [2, 0.5], cells = [9, 8] }
        fluid.viscosity = 0.01
        time = { end = 0.2, step = 0.02 }
        definitions = { l = "50 - sqrt(2500 + 4*pi^2)", E = "exp(l*x)/2", P = "(1 - E^2)/2", a = "2*pi*y" }
        exact = { density = 1, velocity = ["1 - E*cos(a)", "l*E*sin(a)/(2*pi)"], pressure = "P" }
        boundary.xmin.traction = ["P + l*E*cos(a)/100", "-l^2*E*sin(a)/(200*pi)"]
        boundary.default = "exact"
    "#;
    let order = orders(wake, 0.02, 0, &[])[1];
    assert!(order > 2.8, "{order}");
}

/// What limits the inflow must not hold it at a wrong profile. The cells' Péclet number is 17.
#[test]
fn a_disturbed_channel_returns_to_poiseuille_flow() {
    let channel = r#"
        mesh = { lower = [0, 0], upper = [2, 1], cells = [12, 6] }
        fluid.viscosity = 0.01
        exact = { density = 1, velocity = ["4*y*(1 - y)", 0], pressure = "0.08*(2 - x)" }
        initial.velocity = ["4*y*(1 - y) + 0.3*sin(9*y)*cos(5*x)", "0.2*cos(7*x)"]
        boundary = { xmin.pressure = 0.16, xmax = "outflow", default = "no-slip" }
        time = { end = 80, step = 0.1 }
        numerics.tolerance = 1e-6
    "#;
    for scheme in SCHEMES {
        for outlet in ["boundary.xmax=outflow", "boundary.xmax=exact"] {
            let error = value(&finish(channel, &[scheme, outlet]).measure(), "error_velocity");
            assert!(error < 0.01, "{scheme}, {outlet}: {error}");
        }
    }
}

/// The column obeys `ρL ∂ₜu = ΔP` however dense what enters is.
#[test]
fn a_pressure_pushes_water_into_an_empty_pipe() {
    let pipe = r#"
        mesh = { lower = [0, 0], upper = [1, 0.1], cells = [32, 2] }
        fluids.water = { density = 1000, viscosity = 1e-3 }
        fluids.air = { density = 1, viscosity = 1e-5 }
        interface.method = "diffuse"
        initial.region.water = "0.5 - x"
        boundary = { xmin = { pressure = 500, fluid = "water" }, xmax.pressure = 0, default = "slip" }
        time = { end = 0.5, step = 0.01 }
        monitors.inlet = { type = "point", at = [0, 0.05] }
    "#;
    let mut simulation = finish(pipe, &[]);
    assert_near(value(&simulation.measure(), "inlet_pressure"), 500.0, 1.0, "pressure");
    assert_eq!(simulation.warnings(), [""; 0]);
}

/// With `P = ½ρ(U² + v²)`, the speed along the duct is `U tanh(Ut/2L + c)` while the sideways `v`
/// stays.
#[test]
fn a_total_pressure_gives_bernoullis_speed() {
    let stream = [
        "boundary={ xmin.total_pressure = 0.6, xmax.total_pressure = 0, ymin.periodic = 'ymax' }",
        "mesh.cells=[8, 2]",
        "monitors.in={ type = 'point', at = [0.5, 0.1] }",
        "time={ end = 4, step = 0.02 }",
    ];
    for (scheme, tolerance) in SCHEMES.into_iter().zip([0.005, 0.0005, 0.01]) {
        for (first, sideways, limit) in [(0.0, 0.0, 1.0_f64), (0.4, 0.6, 0.8)] {
            let initial = format!("initial.velocity=[{first}, {sideways}]");
            let last = finish(DUCT, &[&stream[..], &[scheme, &initial]].concat()).measure();
            let speed = limit * ((first / limit).atanh() + 2.0 * limit).tanh();
            let what = format!("{scheme}, {sideways}");
            assert_near(value(&last, "in_velocity_x"), speed, tolerance, &what);
            assert_near(value(&last, "in_velocity_y"), sideways, tolerance, &what);
            // Half of what the inlet's static pressure has to accelerate the column with.
            let pressure = 0.3 * (limit * limit - speed * speed);
            assert_near(value(&last, "in_pressure"), pressure, tolerance, &what);
        }
    }
}

const CHANNEL: &str = r#"
    mesh = { lower = [0, 0], upper = [1, 1], cells = [3, 4], grading = [1, 2] }
    fluid.viscosity = 1
    initial.density = 1
    boundary = { xmin.flow_rate = "2 + sin(t)", xmax = "outflow", default = "no-slip" }
    time = { end = 0.2, step = 0.1 }
    monitors.in = { type = "flux", boundary = "xmin" }
    monitors.middle = { type = "point", at = [0, 0.5] }
"#;

#[test]
fn a_flow_rate_enters_with_the_developed_profile() {
    let solid = "mesh={ lower = [0, 0, 0], upper = [1, 1, 1], cells = [1, 6, 6] }";
    let duct = [solid, "monitors.middle.at=[0, 0.5, 0.5]"];
    let slit = [duct[0], duct[1], "boundary.zmin={ periodic = 'zmax' }"];
    let triangles = on_mesh("square-triangles");
    // The speed in the middle over the mean. That of a square duct is from its Fourier series.
    let variants: [(&[&str], f64, f64); 8] = [
        (&[], 1.5, 1e-10),
        (&[&triangles], 1.5, 1e-10),
        (&["boundary.ymax=slip"], 1.125, 1e-10),
        (&["boundary.default=slip"], 1.0, 1e-10),
        (&["boundary.xmax={ flow_rate = '-2 - sin(t)', profile = 'uniform' }"], 1.5, 1e-10),
        (&["mesh.grading=[1, 1]", "boundary.xmin.profile=uniform"], 12.0 / 11.0, 1e-10),
        (&duct, 2.0963, 0.002),
        (&slit, 1.5, 1e-10),
    ];
    for (k, (variant, ratio, tolerance)) in variants.into_iter().enumerate() {
        for row in &history(CHANNEL, &[variant, &[SCHEMES[k % 3]]].concat())[1..] {
            let (rate, what) = (2.0 + value(row, "time").sin(), format!("{variant:?}"));
            assert_near(value(row, "in_volume"), -rate, 1e-12, &what);
            assert_near(value(row, "middle_velocity_x") / rate, ratio, tolerance, &what);
            assert_eq!(value(row, "middle_velocity_y"), 0.0, "{what}");
        }
    }
}

#[test]
fn a_flow_rate_fills_a_round_pipe_with_a_paraboloid() {
    let pipe = [
        "boundary={ top.flow_rate = 'pi', bottom = 'outflow', wall = 'no-slip' }",
        "monitors={ in = { type = 'flux', boundary = 'top' }, middle = { type = 'point', at = [0, 0, 1] } }",
        "time.end=0.1",
    ];
    for mesh in ["can-10", "can-27"] {
        let last = finish(CHANNEL, &[&pipe[..], &[&on_mesh(mesh)]].concat()).measure();
        assert_near(value(&last, "in_volume"), -std::f64::consts::PI, 1e-12, mesh);
        assert_near(value(&last, "middle_velocity_z"), -2.0, 0.01, mesh);
    }
}

#[test]
fn a_flow_rate_counts_what_a_moving_wall_carries_through_its_rim() {
    let last = finish(CHANNEL, &["boundary.ymax={ velocity = [5, 0] }"]).measure();
    assert_near(value(&last, "in_volume"), -2.0 - 0.2_f64.sin(), 1e-12, "inflow");
}

/// `∫ 6y(1 − y) y dy` is a half, and nothing has reached the outlet yet.
#[test]
fn a_fraction_enters_with_the_flow() {
    let mixing = r#"
        mesh = { lower = [0, 0], upper = [4, 1], cells = [24, 4] }
        fluids.water = { density = 1, viscosity = 1 }
        fluids.oil = { density = 0.8, viscosity = 1 }
        initial.fraction.oil = 0
        boundary = { xmin = { flow_rate = 1, fraction.oil = "y" }, xmax = "outflow", default = "no-slip" }
        time = { end = 0.4, step = 0.05 }
        monitors.oil = { type = "fluid", fluid = "oil" }
    "#;
    for inlet in ["title=''", "boundary.xmin.fraction={ water = '1 - y' }"] {
        for scheme in SCHEMES {
            let last = finish(mixing, &[scheme, inlet]).measure();
            assert_near(value(&last, "oil_volume"), 0.2, 1e-6, scheme);
        }
    }
}

/// An outlet would switch the form of inertia, and so lose the paper's energy law. On triangles the
/// vertices have no area to give their normal, and `−sin 2πy` starts at a rounding error below
/// zero.
#[test]
fn rounding_errors_do_not_turn_an_inlet_into_an_outlet() {
    let duct = r#"
        mesh = { lower = [0, 0.5], upper = [1, 1], cells = [4, 4] }
        fluid.viscosity = 0.01
        initial.density = 1
        time = { end = 0.3, step = 0.1 }
        boundary = { xmin.velocity = ["-sin(2*pi*y)", 0], xmax = "outflow", default = "slip" }
    "#;
    let (cube, inlet) = (on_mesh("cube"), "boundary.xmin.velocity=['y*(1 - y) + z', 0, 0]");
    for overrides in [&[][..], &[&cube, inlet]] {
        let [default, paper, consistent] =
            [&[][..], &["numerics.momentum=paper"], &["numerics.momentum=consistent"]]
                .map(|form| field(&finish(duct, &[overrides, form].concat()), "velocity"));
        assert!(default == paper && default != consistent, "{overrides:?}");
    }
}
