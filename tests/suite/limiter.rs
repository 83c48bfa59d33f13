//! The limiter ends by cutting off what is out of bounds and forcing the total, so bounds and mass
//! hold whatever goes before. The size of that correction is what can show a fault.

use crate::support::*;

fn limiter(case: &str, overrides: &[&str]) -> (serde_json::Value, serde_json::Value) {
    let desk = Desk::with_case(case);
    let settings = overrides.iter().map(|setting| format!(" --set {setting}")).collect::<String>();
    desk.succeed(&format!(
        "run flow.toml --out o --set output={{fields=false,report=false}}{settings}"
    ));
    let mut summary = desk.summary("o");
    (summary["limiter"].take(), summary["warnings"].take())
}

/// Each step may leave a few times 1e-8, which the flow's tolerance aims at.
#[test]
fn the_last_correction_is_of_the_size_of_the_tolerance() {
    let cases: [(String, &[&str]); 4] = [
        (example("rayleigh-taylor"), &["mesh.cells=[8,64]", "time={step=0.04,end=2}"]),
        (example("dam-break"), &["mesh.cells=[25,15]", "time={step=0.002,end=0.08}"]),
        (test_case("leaving-vortex"), &["mesh.cells=[18,12]", "time={step=0.03,end=1.5}"]),
        (
            test_case("leaving-vortex"),
            &["mesh.cells=[12,8]", "time={step=0.03,end=1.5}", "numerics.density_nodes=velocity"],
        ),
    ];
    for scheme in SCHEMES {
        for (case, overrides) in &cases {
            let (limiter, _) = limiter(case, &[overrides, &[scheme][..]].concat());
            let [total, greatest] = ["total_correction", "greatest_correction"]
                .map(|key| limiter[key].as_f64().unwrap());
            let is_small = 0.0 < greatest && greatest < 1e-7 && greatest <= total && total < 1e-6;
            assert!(
                is_small && limiter["unfinished_steps"] == 0,
                "{scheme}, {overrides:?}: {limiter}"
            );
        }
    }
}

#[test]
fn a_large_one_gives_a_warning() {
    let loose = ["mesh.cells=[8,64]", "time={step=0.04,end=1}", "numerics.tolerance=0.03"];
    let (limiter, warnings) = limiter(&example("rayleigh-taylor"), &loose);
    assert!(limiter["greatest_correction"].as_f64().unwrap() > 1e-5, "{limiter}");
    assert!(warnings[0].as_str().unwrap().starts_with("the limiter"), "{warnings}");
}
