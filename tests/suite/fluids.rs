//! Two named fluids: their fractions, regions, inflows and monitors.

use std::f64::consts::PI;

use atwood::Case;

use crate::support::*;

const DROP: &str = r#"
mesh = { lower = [0, 0], upper = [1, 1], cells = [40, 40] }
boundary = { xmin.periodic = "xmax", ymin.periodic = "ymax" }
time = { end = 0.1, step = 0.005 }

[fluids]
oil = { density = 800, kinematic_viscosity = 0.01 }
"salt water" = { density = 1025, viscosity = 1 }

[initial]
region.oil = "100*(0.25^2 - (x - 0.4)^2 - (y - 0.5)^2)"
velocity = [1, -0.5]

[monitors]
drop = { type = "fluid", fluid = "oil" }
edge = { type = "interface", from = [0.4, 0], to = [0.4, 1] }
inner = { type = "interface", from = [0.4, 0], to = [0.4, 1], fluid = "oil", level = 0.75 }
rest = { type = "integral", of = "fraction_salt_water" }
center = { type = "point", at = [0.4, 0.5] }
"#;

#[test]
fn a_region_has_its_volume_place_and_outline() {
    let row = start(DROP, &[]).measure();
    let volume = value(&row, "drop_volume");
    assert_near(volume / (PI / 16.0), 1.0, 1e-2, "volume");
    assert_near(value(&row, "drop_area") / (PI / 2.0), 1.0, 2e-3, "circumference");
    assert_near(value(&row, "edge_y"), 0.25, 1e-12, "edge");
    // The edge is two cells wide.
    assert_near(value(&row, "inner_y"), 0.25 + 0.5 / 40.0, 1e-3, "inner level");
    let exact = [
        ("drop_center_x", 0.4),
        ("drop_center_y", 0.5),
        ("drop_velocity_x", 1.0),
        ("drop_velocity_y", -0.5),
        ("rest", 1.0 - volume),
        ("mass", 1025.0 - 225.0 * volume),
        ("center_density", 800.0),
        ("center_viscosity", 8.0),
    ];
    for (column, expected) in exact {
        assert_near(value(&row, column), expected, 1e-10, column);
    }
}

#[test]
fn a_ball_has_its_volume_and_surface() {
    let overrides = [
        "mesh={ lower = [0, 0, 0], upper = [1, 1, 1], cells = [24, 24, 20] }",
        "boundary={ default = 'slip' }",
        "initial={ region = { oil = '0.4 - hypot(x - 0.5, y - 0.5, z - 0.5)' } }",
        "monitors={ drop = { type = 'fluid', fluid = 'oil' } }",
    ];
    let row = start(DROP, &overrides).measure();
    assert_near(value(&row, "drop_volume") / (4.0 / 3.0 * PI * 0.064), 1.0, 0.015, "volume");
    assert_near(value(&row, "drop_area") / (4.0 * PI * 0.16), 1.0, 0.01, "surface");
}

#[test]
fn a_flat_region_is_exact_on_a_stretched_mesh() {
    let overrides = [
        "mesh.cells=[3, 50]",
        "initial.region={ 'salt water' = '7*(0.337 - y)' }",
        "boundary={ default = 'slip' }",
    ];
    let row = start(DROP, &overrides).measure();
    assert_near(value(&row, "rest"), 0.337, 1e-13, "volume");
    assert_near(value(&row, "edge_y"), 0.337, 1e-13, "edge");
    assert_near(value(&row, "drop_area"), 1.0, 1e-13, "length");
}

#[test]
fn a_drop_of_equal_density_moves_with_the_stream() {
    for scheme in SCHEMES {
        let rows = history(DROP, &[scheme, "fluids.oil.density=1025"]);
        assert!(drift(&rows, "drop_volume") < 1e-12);
        assert_near(value(&rows[20], "drop_center_x"), 0.5, 1e-3, scheme);
        assert_near(value(&rows[20], "drop_center_y"), 0.45, 1e-3, scheme);
        assert_near(value(&rows[20], "drop_velocity_x"), 1.0, 1e-7, scheme);
    }
}

#[test]
fn the_fractions_are_fields_and_their_order_changes_nothing() {
    let swapped = "fluids={ 'salt water' = { density = 1025, viscosity = 1 }, oil = { density = 800, viscosity = 8 } }";
    let [first, second] = [&[][..], &[swapped]].map(|overrides| finish(DROP, overrides));
    assert_eq!(field(&first, "velocity"), field(&second, "velocity"));
    let density: Vec<_> =
        field(&first, "fraction_oil").iter().map(|oil| 1025.0 - 225.0 * oil).collect();
    assert_near(largest_difference(&field(&second, "density"), &density), 0.0, 1e-10, "density");
    assert_eq!(field(&first, "fraction_salt water"), field(&second, "fraction_salt water"));
}

const PIPE: [&str; 4] = [
    "mesh={ lower = [0, 0], upper = [2, 1], cells = [32, 8] }",
    "initial={ fraction = { oil = 1 } }",
    "boundary={ xmin = { velocity = ['6*y*(1 - y)', 0], fluid = 'salt water' }, xmax = 'outflow', default = 'no-slip' }",
    "time={ end = 0.5, step = 0.025 }",
];

#[test]
fn an_inflow_brings_exactly_its_volume_and_stays_bounded() {
    for scheme in SCHEMES {
        let rows = history(DROP, &[&PIPE[..], &[scheme]].concat());
        for row in &rows {
            assert_near(value(row, "rest"), value(row, "time"), 1e-7, scheme);
        }
        assert!(range(&rows, "density_min").0 >= 800.0 && range(&rows, "density_max").1 <= 1025.0);
    }
}

#[test]
fn what_enters_unnamed_is_what_was_there() {
    let overrides = [
        "initial.fraction.oil=0.3 + x/4",
        "boundary.xmin={ velocity = [1, 0] }",
        "boundary.default=slip",
    ];
    for transport in TRANSPORTS {
        let end = finish(
            DROP,
            &[&PIPE[..], &overrides, &[transport, "monitors.center.at=[0.1, 0.5]"]].concat(),
        )
        .measure();
        assert_near(value(&end, "center_density"), 1025.0 - 225.0 * 0.3, 1.0, transport);
    }
}

#[test]
fn faults_in_the_fluids_are_named() {
    let faults = [
        ("initial.region={ oli = 1 }", "did you mean `oil`"),
        ("initial={ density = 900 }", "own densities"),
        ("initial={}", "region.oil"),
        ("initial={ fraction = { oil = '2*x' } }", "fractions lie from 0 to 1"),
        ("fluids.air={ density = 1, viscosity = 1 }", "expected 2 fluids"),
        ("fluids.oil.density=0", "not positive"),
        ("fluid.viscosity=1", "contradicts"),
        ("fluids.oil.kinematic_viscosity=1 + p^2", "reference"),
        ("monitors.edge.level=900", "a fraction"),
        ("monitors.rest.of=fraction_water", "fraction_salt_water"),
    ];
    for (change, part) in faults {
        let error = Case::parse(DROP, &[change]).and_then(|case| atwood::check(&case)).unwrap_err();
        assert!(error.to_string().contains(part), "{change}: {error}");
    }
}
