//! A mesh that adapts is the same on any number of ranks, and so are the results on it.

use crate::launcher::*;
use crate::support::*;

const QUIET: [&str; 2] = ["output.fields=false", "output.report=false"];
/// A patch that keeps the cells moving from rank to rank.
const SWEEPING: [&str; 3] =
    ["adapt.levels=2", "adapt.tolerance=0.2", "adapt.where='2*(hypot(x - 8*t, y - 0.1) < 0.1)'"];
const SIMPLICES: &str = "mesh.shape=simplex";

#[test]
fn with_every_monitor_interface_and_shape() {
    let periodic = "boundary={ xmin.periodic = 'xmax', default = 'no-slip' }";
    let solid = "mesh={ lower = [0, 0, 0], upper = [2, 1, 1], cells = [6, 3, 2] }";
    let in_space = [
        solid,
        "adapt.levels=1",
        "exact.velocity=['y*(1 - y)*cos(t)', 0, 0]",
        "adapt.where='hypot(x - 8*t, y, z) < 0.1'",
        "time.step=0.05",
    ];
    let mixed = on_mesh("square-mixed");
    let variants: [(&str, &[&str]); 9] = [
        ("every-monitor", &[]),
        (
            "every-monitor",
            &["time.scheme=fractional-step", "numerics.density_nodes=velocity", SIMPLICES],
        ),
        ("every-monitor", &["interface={ method = 'diffuse', surface_tension = 0.1 }", periodic]),
        ("half-bubble", &["definitions.n=6", "numerics.balance=true"]),
        ("half-bubble", &["definitions.n=6", "interface.method=diffuse", "adapt.max_cells=900"]),
        ("stirred-dye", &["time.step=0.03"]),
        ("poiseuille-box", &[&mixed, "boundary={ default = 'exact' }", "time.step=0.03"]),
        ("poiseuille-box", &in_space),
        ("poiseuille-box", &[&in_space[..], &[SIMPLICES]].concat()),
    ];
    for (k, (case, variant)) in variants.into_iter().enumerate() {
        let overrides = [&SWEEPING[..], &EXACTLY, &QUIET, &["time.end=0.15"], variant].concat();
        let (desk, ranks) = (Desk::with_case(&test_case(case)), 2 + k % 3);
        succeed(&desk, 1, "run flow.toml --out one", &overrides);
        succeed(&desk, ranks, "run flow.toml --out several", &overrides);
        assert!(desk.summary("several")["adaptations"].as_u64().unwrap() > 0, "{variant:?}");
        assert_agree(
            &desk,
            ["one", "several"],
            1e-6,
            &format!("{ranks} ranks, {case}, {variant:?}"),
        );
    }
}

#[test]
fn a_checkpoint_resumes_on_another_number_of_ranks() {
    let desk = Desk::with_case(&test_case("every-monitor"));
    let until = |end| [&SWEEPING[..], &EXACTLY, &["time={ end = 1, step = 0.02 }", end]].concat();
    succeed(&desk, 1, "run flow.toml --out one", &until("time.end=0.3"));
    for (ranks, end) in [(3, "time.end=0.1"), (1, "time.end=0.2"), (2, "time.end=0.3")] {
        succeed(&desk, ranks, "run flow.toml --out several --resume", &until(end));
    }
    let [one, several] =
        ["one", "several"].map(|folder| read_csv(desk.path(folder).join("history.csv")));
    for column in ["cells", "kinetic_energy", "drop_center_y", "outlet_mass"] {
        let [expected, found] = [&one, &several].map(|rows| number(rows.last().unwrap(), column));
        assert_near(found, expected, 1e-6 * expected.abs(), column);
    }
}
