//! Columns, monitors and fields on states whose values are known.

use crate::support::*;

/// Every field lies in its finite-element space.
const SHEAR: &str = r#"
    mesh = { lower = [0, 0], upper = [2, 1], cells = [5, 3], grading = [3, 1] }
    fluid.kinematic_viscosity = 0.5
    forces.gravity = [0, -2]
    exact = { density = "1 + x*y", velocity = ["y^2", "3*x"], pressure = "x - 1" }
    boundary.default = "exact"
    time = { end = 0.02, step = 0.01 }

    [monitors]
    probe = { type = "point", at = [0.7, 0.9] }
    diagonal = { type = "interface", from = [0, 0], to = [2, 1] }
    backwards = { type = "interface", from = [3, 0.5], to = [-1, 0.5], level = 1.2 }
    absent = { type = "interface", from = [0, 0], to = [2, 0] }
    mixed = { type = "integral", of = "u*v + mu + p*x + w + z" }
    cut = { type = "line", from = [1, 0], to = [1, 2], points = 5 }
"#;

#[test]
fn the_first_row_holds_the_analytic_values() {
    let row = start(SHEAR, &[]).measure();
    let expected = [
        ("mass", 3.0),
        ("kinetic_energy", (2.0 / 5.0 + 24.0 + 1.0 / 3.0 + 18.0) / 2.0),
        ("potential_energy", 2.0 * (1.0 + 2.0 / 3.0)),
        // γ̇ = 2y + 3
        ("dissipation", 0.5 * (2.0 * 49.0 / 3.0 + 2.0 * 9.5)),
        ("density_min", 1.0),
        ("density_max", 3.0),
        ("speed_max", 37.0_f64.sqrt()),
        ("probe_density", 1.63),
        ("probe_velocity_x", 0.81),
        ("probe_velocity_y", 2.1),
        ("probe_pressure", -0.3),
        ("probe_viscosity", 0.815),
        ("diagonal_x", 2.0_f64.sqrt()),
        ("diagonal_y", 0.5_f64.sqrt()),
        ("backwards_x", 0.4),
        ("mixed", 2.0 + 1.5 + 2.0 / 3.0),
    ];
    for (column, expected) in expected {
        assert_near(value(&row, column), expected, 1e-12, column);
    }
    assert_eq!(row.get("absent_x"), None);
    assert!(ERRORS.iter().all(|error| value(&row, error) < 1e-13));
}

#[test]
fn potential_energy_is_empty_under_varying_gravity() {
    assert_eq!(start(SHEAR, &["forces.gravity=[0, 't']"]).measure().get("potential_energy"), None);
}

#[test]
fn fields_hold_the_analytic_values_at_every_node() {
    let simulation = start(SHEAR, &[]);
    type Formula = fn(f64, f64) -> Vec<f64>;
    let expected: [(&str, Formula); 6] = [
        ("density", |x, y| vec![1.0 + x * y]),
        ("velocity", |x, y| vec![y * y, 3.0 * x, 0.0]),
        ("pressure", |x, _| vec![x - 1.0]),
        ("viscosity", |x, y| vec![0.5 * (1.0 + x * y)]),
        ("shear_rate", |_, y| vec![2.0 * y + 3.0]),
        ("vorticity", |_, y| vec![3.0 - 2.0 * y]),
    ];
    for (name, formula) in expected {
        let values: Vec<_> =
            simulation.nodes().iter().flat_map(|&[x, y, _]| formula(x, y)).collect();
        assert_near(largest_difference(&field(&simulation, name), &values), 0.0, 1e-12, name);
    }
}

#[test]
fn a_line_gets_a_file_with_its_points_at_each_output_time() {
    let desk = Desk::with_case(SHEAR);
    desk.succeed("run flow.toml --set output.fields=false");
    let header = "time,x,y,density,velocity_x,velocity_y,pressure,viscosity\n";
    assert!(desk.read("results/flow/cut.csv").starts_with(header));
    let rows = read_csv(desk.path("results/flow/cut.csv"));
    assert_eq!(rows.len(), 3 * 5);
    assert_near(number(&rows[1], "density"), 1.5, 1e-14, "density");
    assert_near(number(&rows[2], "velocity_x"), 1.0, 1e-14, "velocity on the boundary");
    assert_eq!((&*rows[3]["y"], &*rows[3]["density"]), ("1.5", ""));
    assert!(!desk.path("results/flow/fields").exists());
}

#[test]
fn grading_sets_the_ratios_of_cell_widths() {
    let simulation = start(SHEAR, &["mesh.cells=[5, 6]", "mesh.grading=[3, { center = 4 }]"]);
    let widths = |axis: usize| {
        let mut along: Vec<_> = simulation.nodes().iter().map(|node| node[axis]).collect();
        along.sort_by(f64::total_cmp);
        along.dedup();
        along.windows(3).step_by(2).map(|cell| cell[2] - cell[0]).collect::<Vec<_>>()
    };
    assert_near(widths(0)[4] / widths(0)[0], 3.0, 1e-12, "last over first");
    let expected = [1.0, 2.0, 4.0, 4.0, 2.0, 1.0].map(|width| width / 14.0);
    assert_near(largest_difference(&widths(1), &expected), 0.0, 1e-14, "middle over ends");
}
