//! Initial regions that the mesh cannot resolve.

use atwood::Case;

use crate::support::*;

/// The nodes of this mesh are 0.03125 apart.
fn warnings(region: &str, variant: &str) -> Vec<String> {
    let overrides = [&format!("initial.region.drop='{region}'"), "mesh.cells=[6, 6]", variant];
    atwood::check(&Case::parse(&test_case("drop-at-rest"), &overrides).unwrap()).unwrap().warnings
}

#[test]
fn a_drop_film_or_gap_between_the_nodes_is_warned_of() {
    for region in [
        "0.005 - hypot(x - 0.33, y - 0.3)",
        "0.005^2 - (x - 0.33)^2 - (y - 0.3)^2",
        "hypot(x - 0.33, y - 0.3) < 0.005",
        "hypot(x - 0.33, y - 0.3) - 0.005",
        "max(0.1 - hypot(x, y), 0.005 - hypot(x - 0.33, y - 0.3))",
        "(y < 0.1) + (abs(x - 0.33) < 0.002)",
    ] {
        for variant in [SHARP, "mesh.shape=simplex"] {
            let [warning] = &warnings(region, variant)[..] else { panic!("{region}, {variant}") };
            let names_place = warning.contains("(0.33") || warning.contains("(0.32");
            assert!(names_place && warning.contains("initial.region.drop"), "{warning}");
        }
    }
}

#[test]
fn a_region_that_has_nodes_or_lies_outside_the_mesh_is_not_warned_of() {
    for region in ["0.03 - hypot(x - 0.33, y - 0.3)", "y < 0.2", "-0.001 - x", "x < 0", "-1", "x*y"]
    {
        assert_eq!(warnings(region, SHARP), [""; 0], "{region}");
    }
}
