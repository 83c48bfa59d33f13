//! Named scalars in case files and in results: what is refused, written, drawn and resumed.

use atwood::{Case, ErrorKind, Simulation};

use crate::support::*;

#[test]
fn faults_name_their_key_and_their_cause() {
    let (case, interface) =
        (test_case("hot-bubble"), "interface.surface_tension='0.07 - 0.01*(T - 293)'");
    for (assignment, expected) in [
        ("scalars.rho.initial=0", "the name `rho` is taken"),
        ("scalars.sin.initial=0", "the name `sin` is taken"),
        ("scalars.capacity.initial=0", "it stands under [definitions]"),
        ("scalars.pressure.initial=0", "the name `pressure` is taken"),
        ("scalars.fraction_air.initial=0", "the name `fraction_air` is taken"),
        ("scalars.speed.initial=0", "already has a column `speed_max`"),
        ("scalars.'a b'.initial=0", "this cannot be a scalar's name"),
        ("monitors.T_max={ type = 'integral', of = 1 }", "already has a column `T_max`"),
        ("scalars.salt={}", "scalars.salt.initial"),
        ("scalars.T.capacity=0", "0 is not positive"),
        ("scalars.T.capacity='fraction_water'", "positive and finite everywhere"),
        ("scalars.T.conductivity=-1", "-1 is negative"),
        ("scalars.T.conductivity='300 - T'", "finite and not negative everywhere"),
        ("scalars.T.conductivity='shear_rate'", "cannot depend on `shear_rate`"),
        ("scalars.T.diffusivity=1", "this cannot go with `conductivity`"),
        ("scalars.T.initial='T'", "cannot depend on `T`"),
        ("scalars.T.boundary.left=1", "`left`"),
        ("scalars.T.boundary.xmin='exact'", "has no exact solution"),
        ("scalars.T.boundary.xmin={ transfer = 1 }", "ambient"),
        ("scalars.T.boundary.xmin={ transfer = '0.05 - t', ambient = 0 }", "not negative"),
        ("scalars.salt={ initial = 0, boundary.xmin.flux = 1 }", "does not diffuse"),
        (interface, "interface.surface_tension"),
    ] {
        let started = Case::parse(&case, &[assignment]).and_then(|case| Simulation::new(&case));
        let error = started.err().unwrap_or_else(|| panic!("{assignment} is accepted"));
        assert_eq!(error.kind(), ErrorKind::Input, "{assignment}");
        assert!(error.to_string().contains(expected), "{assignment}: {error}");
    }
}

#[test]
fn a_definition_may_have_any_name_that_no_scalar_has() {
    let defined = ["scalars={}", "definitions.dye=3", "time.end=0.025"];
    let end = finish(&test_case("stirred-dye"), &defined).measure();
    assert_near(value(&end, "amount"), 3.0, 1e-12, "integral of the definition");
}

#[test]
fn scalars_are_in_fields_points_lines_and_studies() {
    let desk = Desk::with_case(&test_case("two-scalars"));
    let monitors =
        "monitors={at={type='point',at=[0.5,0.25]},cut={type='line',from=[0,0],to=[1,0]}}";
    desk.succeed(&format!("run flow.toml --out a --set time.end=0.05 --set {monitors}"));
    let salt = |x: f64, y: f64| 0.8 + 0.3 * (x - 2.0 * y + 0.15).cos();
    let [row, end] =
        ["a/history.csv", "a/cut.csv"].map(|file| read_csv(desk.path(file)).pop().unwrap());
    assert_near(number(&row, "at_salt"), salt(0.5, 0.25), 0.005, "point");
    assert_near(number(&end, "salt"), salt(1.0, 0.0), 1e-12, "line");
    let nodal = field(&finish(&test_case("two-scalars"), &["time.end=0.05"]), "salt");
    assert_near(nodal[0], salt(0.0, 0.0), 1e-12, "field");

    desk.succeed("converge flow.toml --levels 2 --out study");
    let finest = read_csv(desk.path("study/convergence.csv")).pop().unwrap();
    assert!(
        number(&finest, "order_T") > 1.5
            && desk.read("study/convergence.svg").contains("salt, order")
    );
}

#[test]
fn snapshots_of_format_3_and_their_checkpoint_still_open() {
    let (desk, folder) = (Desk::with_case(""), "format-3-scalars");
    desk.copy(folder);
    desk.succeed(&format!("report {folder}"));
    assert!(desk.read(&format!("{folder}/report.html")).contains("\"title\":\"salt\""));
    let run = format!("run {folder}/case.toml --set time.end=0.4");
    desk.succeed(&format!("{run} --out whole"));
    desk.succeed(&format!("{run} --out {folder} --resume"));
    assert_eq!(desk.summary(folder)["resumed_from_step"], 4);
    let [whole, resumed] =
        ["whole", folder].map(|name| read_csv(desk.path(name).join("history.csv")).pop().unwrap());
    for column in ["kinetic_energy", "salt_max", "wall_T"] {
        assert_near(number(&resumed, column) / number(&whole, column), 1.0, 1e-3, column);
    }
}

#[test]
fn a_report_from_field_files_has_the_scalars() {
    let desk = Desk::with_case(&test_case("stirred-dye"));
    desk.succeed("run flow.toml --out a --set time.end=0.025 --set output.report=false");
    desk.succeed("report a");
    assert!(desk.read("a/report.html").contains("\"title\":\"dye\""));
}

#[test]
fn a_resumed_run_may_change_a_scalars_data_but_not_what_it_is() {
    let desk = Desk::with_case(&test_case("heated-channel"));
    desk.succeed("run flow.toml --out a --set time.end=0.4");
    let resume = "run flow.toml --out a --resume --set time.end=0.8 --set";
    let refused = desk.atwood(&format!("{resume} scalars.T.capacity=1"));
    assert!(refused.stderr.contains("has changed since the checkpoint"), "{}", refused.stderr);
    desk.succeed(&format!("{resume} scalars.T.boundary.xmin=400"));
    assert_eq!(number(&read_csv(desk.path("a/history.csv")).pop().unwrap(), "T_max"), 400.0);
}
