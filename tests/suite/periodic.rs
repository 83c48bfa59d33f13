//! The word `"periodic"`, and centres in a periodic domain.

use atwood::{Case, check};

use crate::support::*;

const STREAM: &str = r#"
    mesh = { lower = [0, 0], upper = [1, 1], cells = [16, 16] }
    fluids.drop = { density = 2, viscosity = 0.01 }
    fluids.gas = { density = 1, viscosity = 0.01 }
    interface.method = "diffuse"
    initial = { region.drop = "0.2 - hypot(x - 0.5, y - 0.5)", velocity = [1, -0.75] }
    boundary.default = "periodic"
    time = { end = 0.8, step = 0.02 }
    monitors.drop = { type = "fluid", fluid = "drop" }
"#;

#[test]
fn a_centre_moves_on_across_periodic_boundaries() {
    let solid = [
        "mesh={ lower = [0, 0, 0], upper = [1, 1, 0.25], cells = [12, 12, 2] }",
        "initial.velocity=[1, -0.75, 1]",
    ];
    let variants: [&[&str]; 4] = [
        &[],
        &["fluids.drop.density=0.5", "mesh.shape=simplex"],
        &["numerics.density_nodes=velocity"],
        &solid,
    ];
    for variant in variants {
        for row in history(STREAM, variant) {
            for (column, speed) in [("drop_center_x", 1.0), ("drop_center_y", -0.75)] {
                let (center, expected) = (value(&row, column), 0.5 + speed * value(&row, "time"));
                let miss = center - expected - (center - expected).round();
                assert!((0.0..1.0).contains(&center) && miss.abs() < 0.01, "{variant:?}: {row:?}");
            }
            // The column fills its period along z, where its centre is the domain's.
            row.get("drop_center_z").inspect(|&center| assert_near(center, 0.125, 1e-6, "z"));
        }
    }
}

#[test]
fn the_word_joins_the_pairs_of_a_mesh_file() {
    let mesh = on_mesh("square-mixed");
    let walls = [&mesh, "initial.velocity=[1, 0]", "time.end=0.1"];
    let boundaries = [
        "boundary={ xmin.periodic = 'xmax', default = 'slip' }",
        "boundary={ ymin = 'slip', ymax = 'slip', default = 'periodic' }",
        "boundary={ xmin = 'periodic', xmax = 'periodic', default = 'slip' }",
    ];
    let [named, others @ ..] = boundaries
        .map(|boundary| field(&finish(STREAM, &[&walls[..], &[boundary]].concat()), "density"));
    assert!(others.iter().all(|density| largest_difference(density, &named) < 1e-7));
    let error = check(&Case::parse(STREAM, &walls).unwrap()).unwrap_err().to_string();
    assert!(
        error.contains("has no periodic twin") && error.contains("boundary.default"),
        "{error}"
    );
}

#[test]
fn a_mesh_file_needs_no_groups_to_be_periodic() {
    let rows = history(STREAM, &[&on_mesh("torus"), "time.end=0.1"]);
    assert_near(range(&rows, "speed_max").0, 1.25, 1e-6, "least speed");
    assert_near(range(&rows, "speed_max").1, 1.25, 1e-6, "greatest speed");
}
