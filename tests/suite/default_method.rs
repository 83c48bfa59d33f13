//! Which method an interface gets if its case names none.

use crate::support::*;

fn method(desk: &Desk, arguments: &str) -> String {
    desk.succeed(&format!("run flow.toml --threads 1 --set output.report=false {arguments}"));
    desk.summary("results/flow")["interface"]["method"].as_str().unwrap().into()
}

fn bubble() -> Desk {
    let small = example("rising-bubble").replace("[24, 48]", "[12, 24]");
    Desk::with_case(&small.replace("end = 3", "end = 0.04"))
}

#[test]
fn it_is_sharp_unless_the_case_needs_the_diffuse_one() {
    let desk = bubble();
    let inlet = "boundary.ymax=outflow --set boundary.ymin={velocity=[0,0.1]";
    for (setting, expected) in [
        ("time.scheme=bdf1", "sharp"),
        (&format!("{inlet},fluid='gas'}}"), "sharp"),
        (&format!("{inlet},fraction.gas='x'}}"), "diffuse"),
        ("time.scheme=fractional-step", "diffuse"),
        ("numerics.density_nodes=velocity", "diffuse"),
        ("forces.gravity=[0,'-y']", "diffuse"),
        ("initial={fraction.gas='y/2'}", "diffuse"),
        // Nothing resists a drift along x, and viscosity hides it from the sharp one's solver.
        (
            "boundary={xmin.periodic='xmax',default='slip'} --set fluids.liquid.viscosity=1e12",
            "diffuse",
        ),
    ] {
        assert_eq!(method(&desk, &format!("--overwrite --set {setting}")), expected, "{setting}");
        let stored = desk.read("results/flow/case.toml");
        assert!(stored.contains(&format!("method = \"{expected}\"")), "{stored}");
    }
}

#[test]
fn a_resumed_run_keeps_its_method() {
    let desk = bubble();
    for first in ["diffuse", "sharp"] {
        method(&desk, &format!("--overwrite --set interface.method={first}"));
        assert_eq!(method(&desk, "--resume --set time.end=0.06"), first);
    }
    let inlet = "--set boundary.ymax=outflow --set boundary.ymin={velocity=[0,1],fraction.gas='x'}";
    let refused = desk.atwood(&format!("run flow.toml --resume --set time.end=0.1 {inlet}"));
    assert!(refused.code == 2 && refused.stderr.contains("no mixtures"), "{}", refused.stderr);
}

#[test]
fn a_large_interface_in_three_dimensions_is_sharp_too() {
    let desk = Desk::with_case(
        r#"
        mesh = { lower = [0, 0, 0], upper = [1, 1, 0.1], cells = [44, 44, 3] }
        fluids.water = { density = 1000, viscosity = 1e-3 }
        fluids.air = { density = 1, viscosity = 2e-5 }
        interface = {}
        initial.region.water = "0.045 - z"
        boundary.default = "slip"
        time = { end = 0.1, step = 0.1 }
        "#,
    );
    assert_eq!(method(&desk, "--set output.fields=false"), "sharp");
}
