//! `[interface]`: sharpening, and the momentum that goes with it.

use std::f64::consts::PI;

use atwood::{Case, Row};

use crate::support::*;

fn circularity(row: &Row, name: &str) -> f64 {
    2.0 * (PI * value(row, &format!("{name}_volume"))).sqrt() / value(row, &format!("{name}_area"))
}

fn last(rows: &[Row]) -> &Row {
    &rows[rows.len() - 1]
}

#[test]
fn a_dense_drop_is_carried_without_drag_and_keeps_its_shape_and_profile() {
    let variants = ["mesh.shape=tensor", "mesh.shape=simplex", "numerics.density_nodes=velocity"];
    for scheme in SCHEMES {
        for (variant, thickness) in variants.into_iter().zip([0.5, 0.5, 0.25]) {
            let rows = history(&test_case("carried-drop"), &[scheme, variant]);
            let (end, what) = (last(&rows), format!("{scheme}, {variant}"));
            assert_near(value(end, "drop_velocity_x"), 1.0, 1e-6, &what);
            assert_near(value(end, "drop_center_x"), 0.5, 0.003, &what);
            assert_near(circularity(end, "drop"), 1.0, 0.01, &what);
            assert_near(drift(&rows, "drop_volume"), 0.0, 1e-12, &what);
            assert!(range(&rows, "density_min").0 >= 1.0 && range(&rows, "density_max").1 <= 1e3);
            let cells = 48.0 * value(end, "mixed") / value(end, "drop_area");
            assert_near(cells, thickness, 0.1, &what);
        }
    }
}

#[test]
fn the_papers_form_of_inertia_can_be_chosen_and_has_its_false_drag() {
    let overrides = ["numerics.momentum=paper", "time.end=0.2"];
    let rows = history(&test_case("carried-drop"), &overrides);
    assert!(value(last(&rows), "drop_velocity_x") < 0.99);
}

#[test]
fn a_drop_that_is_shot_through_still_gas_keeps_the_momentum() {
    let shot = "initial.velocity=['(1 - tanh(60*hypot(x - 0.5, y - 0.5) - 14.4))/2', 0]";
    for scheme in SCHEMES {
        let rows = history(&test_case("carried-drop"), &[scheme, shot, "time.step=0.005"]);
        assert_near(drift(&rows[1..], "momentum"), 0.0, 0.01, scheme);
        assert!(circularity(last(&rows), "drop") > 0.98, "{scheme}");
    }
}

#[test]
fn a_smeared_interface_becomes_sharp() {
    let smeared = "initial={ velocity = [1, 0], fraction.drop = 'clamp(2 - 8*hypot(x - 0.5, y - 0.5), 0, 1)' }";
    let rows = history(&test_case("carried-drop"), &[smeared]);
    let cells = |row| 48.0 * value(row, "mixed") / value(row, "drop_area");
    assert!(cells(&rows[0]) > 0.95);
    assert_near(cells(last(&rows)), 0.5, 0.1, "thickness");
}

#[test]
fn a_region_has_its_exact_volume() {
    let case = test_case("drop-at-rest");
    let volume = "monitors={ drop = { type = 'fluid', fluid = 'drop' } }";
    let meshes = [
        ("mesh.cells=[12, 12]", PI / 64.0),
        ("mesh={ lower = [0, 0, 0], upper = [0.5, 0.5, 0.5], cells = [14, 14, 14] }", PI / 384.0),
    ];
    for (mesh, expected) in meshes {
        let found = value(&start(&case, &[volume, mesh]).measure(), "drop_volume");
        assert_near(found / expected, 1.0, 0.002, mesh);
    }
}

#[track_caller]
fn dam_break(overrides: &[&str]) -> Vec<Row> {
    let rows = history(&example("dam-break"), &[overrides, &["time.end=0.35"]].concat());
    assert!(range(&rows, "density_min").0 >= 1.204 && range(&rows, "density_max").1 <= 998.2);
    assert_near(drift(&rows, "water_volume"), 0.0, 1e-12, "volume");
    let energy = |row: &Row| value(row, "kinetic_energy") + value(row, "potential_energy");
    let greatest = rows.iter().map(energy).fold(0.0, f64::max);
    assert!(greatest < 1.001 * energy(&rows[0]), "{overrides:?}: {greatest}");
    rows
}

#[test]
fn a_dam_break_stays_bounded_keeps_its_volume_and_gains_no_energy() {
    // Martin and Moyce measured the front at 3.0 widths, at 2.51 times √(a/2g).
    let (width, time) = (0.05715, 2.51 * (0.05715_f64 / 19.62).sqrt());
    for scheme in SCHEMES {
        let rows = dam_break(&[scheme, "mesh.cells=[40, 24]"]);
        let row = rows.iter().find(|row| value(row, "time") >= time).unwrap();
        assert_near(value(row, "front_x") / width / 3.0, 1.0, 0.15, scheme);
    }
}

#[test]
fn so_does_one_on_flat_cells_with_no_wall_to_slow_it() {
    dam_break(&["mesh.cells=[20, 48]", "boundary.default=slip"]);
}

#[test]
fn a_standing_wave_has_its_period_and_a_level_surface_stays_still() {
    let case = r#"
        mesh = { lower = [0, -0.5], upper = [1, 0.5], cells = [24, 24] }
        fluids.water = { density = 1000, viscosity = 1e-3 }
        fluids.air = { density = 1.2, viscosity = 1.8e-5 }
        interface.method = "diffuse"
        forces.gravity = [0, -9.81]
        initial.region.water = "0.02*cos(pi*x) - y"
        boundary.default = "slip"
        time = { end = 1.6, step = 0.01 }
        monitors.height = { type = "integral", of = "100*fraction_water*cos(pi*x)" }
    "#;
    let expected = 2.0 * PI / (9.81 * PI * (PI / 2.0).tanh() * 998.8 / 1001.2).sqrt();
    for scheme in SCHEMES {
        let rows = history(case, &[scheme]);
        assert_near(period(&rows, "height") / expected, 1.0, 0.01, scheme);
        assert_near(range(&rows[100..], "height").1, 1.0, 0.05, scheme);
        let still = history(case, &[scheme, "initial.region.water=0.01 - y", "time.end=0.5"]);
        assert_near(range(&still, "speed_max").1, 0.0, 1e-6, scheme);
    }
}

#[test]
fn what_enters_and_leaves_accounts_for_each_fluids_volume() {
    let case = &test_case("slug");
    for scheme in SCHEMES {
        let rows = history(case, &[scheme]);
        let left =
            |row: &Row| value(row, "dt") * (value(row, "inlet_mass") + value(row, "outlet_mass"));
        let gained = value(last(&rows), "mass") - value(&rows[0], "mass");
        assert_near(gained + rows.iter().map(left).sum::<f64>(), 0.0, 1e-7, scheme);
        // The drop has gone, and a slug has come in.
        assert_near(value(last(&rows), "brine_volume"), 1.2, 0.01, scheme);
    }
}

#[test]
fn the_order_of_the_two_fluids_changes_nothing() {
    let (case, short) = (test_case("sessile-drop"), ["mesh.cells=[12, 12]", "time.end=0.3"]);
    let values = |overrides: &[&str]| {
        let simulation = finish(&case, &[&short, overrides].concat());
        [field(&simulation, "fraction_drop"), field(&simulation, "velocity")].concat()
    };
    for density in [0.5, 1.0] {
        let drop = "drop = { density = 1, viscosity = 0.1 }";
        let around = format!("around = {{ density = {density}, viscosity = 0.05 }}");
        let plain = values(&[&format!("fluids={{ {drop}, {around} }}")]);
        let swapped = format!("fluids={{ {around}, {drop} }}");
        assert_eq!(values(&[&swapped]), plain);
        let from_outside = [
            &swapped,
            "initial.region={ around = 'hypot(x, y) - 0.5' }",
            "boundary.ymin.contact_angle={ around = 120 }",
        ];
        assert_near(largest_difference(&values(&from_outside), &plain), 0.0, 1e-6, "swapped");
    }
}

#[test]
fn what_an_interface_cannot_have_is_refused_by_name() {
    let exact = "exact={ density = 1, velocity = [0, 0], pressure = 0, manufacture = true }";
    let faults = [
        ("interface.surface_tension=-1", "negative"),
        ("interface.surface_tension=rho", "cannot depend on `rho`"),
        ("interface.tension=1", "surface_tension"),
        ("numerics.transport=galerkin", "from 0 to 1"),
        ("definitions.angle=181", "0 to 180 degrees"),
        ("boundary.ymin.contact_angle=60", "contact_angle.drop = 60"),
        ("boundary.ymin.contact_angle.around=120", "exactly one fluid"),
        ("boundary.ymin.contact_angle={ dorp = 60 }", "no fluid `dorp`"),
        ("boundary.ymax={ pressure = 0, contact_angle.drop = 60 }", "only a wall"),
        (exact, "sharpening"),
    ];
    for (fault, expected) in faults {
        let message = Case::parse(&test_case("sessile-drop"), &[fault]).unwrap_err().to_string();
        assert!(message.contains(expected), "{fault}: {message}");
    }
}
