//! Bad input is refused before anything is written, with the place, the cause and a remedy.

use atwood::{Case, ErrorKind, Simulation};
use proptest::prelude::*;

use crate::support::*;

const VALID: &str = r#"[definitions]
height = "1 - y"

[mesh]
lower = [0, 0]
upper = [2, 1]
cells = [4, 3]

[fluid]
viscosity = 0.1

[forces]
gravity = [0, -1]

[initial]
density = "1 + height"

[boundary]
xmin = { velocity = ["y*height", 0], density = 2 }
xmax = "outflow"
default = "no-slip"

[time]
end = 0.2
step = 0.1

[monitors.probe]
type = "point"
at = [1, 0.5]
"#;

/// What to replace and by what, the line to be shown, and parts of the message.
const FAULTS: &[(&str, &str, usize, &[&str])] = &[
    ("viscosity =", "viscocity =", 10, &["fluid.viscocity", "did you mean `viscosity`"]),
    ("[forces]", "[force]", 12, &["unknown key", "did you mean `forces`"]),
    ("xmax =", "x_max =", 20, &["boundary.x_max", "did you mean `xmax`"]),
    ("\"outflow\"", "\"outlfow\"", 20, &["did you mean `outflow`"]),
    ("default = \"no-slip\"", "ymin = \"slip\"", 18, &["no condition", "`ymax`"]),
    ("[0, -1]", "[0, -1, 0]", 13, &["forces.gravity", "expected 2 entries, found 3"]),
    ("[4, 3]", "[4]", 7, &["mesh.cells", "expected 2 entries"]),
    ("[4, 3]", "[4, 2.5]", 7, &["mesh.cells[1]", "whole number"]),
    ("[4, 3]", "[4000000, 3000000]", 7, &["mesh.cells", "fewer cells"]),
    ("[2, 1]", "[2, -1]", 6, &["mesh.upper[1]", "must exceed"]),
    ("1 + height", "1 + (height", 16, &["initial.density", "`)`"]),
    ("1 + height", "1 + hieght", 16, &["unknown name `hieght`", "did you mean `height`"]),
    ("1 + height", "1 + rho", 16, &["cannot depend on `rho`"]),
    ("\"1 - y\"", "\"1 - depth\"\ndepth = \"2*height\"", 2, &["height -> depth -> height"]),
    ("1 + height", "height - 0.5", 16, &["initial.density", "near (", "positive"]),
    ("1 + height", "1/x", 16, &["initial.density", "inf", "finite"]),
    ("viscosity = 0.1", "viscosity = 0", 10, &["fluid.viscosity", "not positive"]),
    (
        "viscosity = 0.1",
        "viscosity = \"rho - 1.5\"",
        10,
        &["fluid.viscosity", "near (", "positive"],
    ),
    ("viscosity = 0.1", "viscosity = 1\nkinematic_viscosity = 1", 11, &["contradicts"]),
    ("0.1\n\n[forces]", "{ model = \"bingam\" }\n\n[forces]", 10, &["did you mean `bingham`"]),
    (
        "viscosity = 0.1",
        "viscosity = { model = \"bingham\", index = 1 }",
        10,
        &["index", "unknown key"],
    ),
    (
        "viscosity = 0.1",
        "viscosity = { model = \"power-law\", consistency = 1, index = 0.5 }",
        10,
        &["max_viscosity", "infinite"],
    ),
    ("viscosity = 0.1", "kinematic_viscosity = { model = \"bingham\" }", 10, &["dynamic"]),
    ("viscosity = 0.1", "viscosity = \"1/shear_rate\"", 10, &["fluid.viscosity", "inf"]),
    ("viscosity = 0.1", "viscosity = \"p - 100\"", 10, &["fluid.viscosity", "positive"]),
    (
        "[forces]",
        "[pressure]\nreference = { at = [0, 0], value = 0 }\n[forces]",
        13,
        &["already sets"],
    ),
    ("density = 2", "fluid = \"oil\"", 19, &["no fluid `oil`", "[fluids.water]"]),
    ("density = 2", "density = \"2 - 20*t\"", 19, &["boundary.xmin.density", "t = 0.1"]),
    ("\"outflow\"", "\"slip\"", 19, &["boundary.xmin.velocity", "no way out"]),
    ("\"outflow\"", "{ velocity = [\"2*y*height\", 0] }", 20, &["no way in"]),
    ("\"outflow\"", "{ periodic = \"ymin\" }", 20, &["no translation"]),
    ("\"outflow\"", "{ periodic = \"xmin\" }", 19, &["already periodic"]),
    ("\"outflow\"", "\"exact\"", 20, &["[exact]"]),
    ("\"outflow\"", "\"periodic\"", 20, &["no periodic twin", "opposite"]),
    ("\"outflow\"", "{ flow_rate = \"t*y\" }", 20, &["flow_rate", "cannot depend on `y`"]),
    ("\"outflow\"", "{ flow_rate = -7 }", 20, &["flow_rate", "no way in"]),
    ("\"outflow\"", "{ flow_rate = 1, profile = \"plug\" }", 20, &["`uniform`"]),
    ("\"outflow\"", "{ pressure = 0, profile = \"uniform\" }", 20, &["only a flow rate"]),
    ("\"outflow\"", "{ pressure = 0, total_pressure = 1 }", 20, &["contradicts"]),
    ("density = 2", "fraction.oil = 0.5", 19, &["no fluid `oil`"]),
    ("step = 0.1", "", 23, &["time.step", "missing"]),
    ("step = 0.1", "step = -1", 25, &["time.step", "not positive"]),
    ("step = 0.1", "step = nan", 25, &["time.step", "finite"]),
    ("step = 0.1", "step = 0.1\nscheme = bdf2", 26, &["not valid TOML", "double quotes"]),
    ("step = 0.1", "step = 0.1\ncfl = 0", 26, &["time.cfl", "not positive"]),
    (
        "viscosity = 0.1",
        "viscosity = 0.1\ndiffusivity = -1",
        11,
        &["fluid.diffusivity", "negative"],
    ),
    ("[forces]", "[interface]\n[forces]", 12, &["interface", "two fluids"]),
    ("\"outflow\"", "{ wall = 'slip', contact_angle.oil = 60 }", 20, &["add [interface]"]),
    ("step = 0.1", "step = 0,1", 25, &["decimal comma"]),
    ("step = 0.1", "step = \"0,1\"", 25, &["decimal comma"]),
    ("[0, -1]", "[0, -9,81]", 13, &["forces.gravity", "decimal comma"]),
    ("[0, 0]", "[0,5, 0]", 5, &["mesh.lower", "decimal comma"]),
    ("1 + height", "1 + sin(0,5)", 16, &["decimal comma"]),
    ("\"outflow\"", "“outflow”", 20, &["straight quotes"]),
    ("[1, 0.5]", "[1, 1.5]", 29, &["monitors.probe.at", "outside the mesh"]),
    ("\"point\"", "\"line\"", 29, &["monitors.probe.at", "unknown key"]),
    (
        "probe]\ntype = \"point\"\nat = [1, 0.5]",
        "mass]\ntype = \"integral\"\nof = 1",
        27,
        &["column `mass`"],
    ),
];

#[test]
fn each_fault_is_shown_at_its_line_and_nothing_is_written() {
    Desk::with_case(VALID).succeed("run flow.toml");
    for (good, bad, line, parts) in FAULTS {
        let desk = Desk::with_case(&VALID.replacen(good, bad, 1));
        for command in ["run", "check"] {
            let Outcome { code, stderr, .. } = desk.atwood(&format!("{command} flow.toml"));
            assert_eq!(code, 2, "{bad}: {stderr}");
            for part in [&format!("flow.toml:{line}:"), "help:"].iter().chain(*parts) {
                assert!(stderr.contains(part), "{bad}: no {part:?} in\n{stderr}");
            }
        }
        assert!(!desk.path("results").exists());
    }
}

fn errors_in(text: &str) -> Vec<String> {
    let error =
        Case::parse(text, &[]).and_then(|case| atwood::check(&case)).unwrap_err().to_string();
    error.split("\nerror: ").map(String::from).collect()
}

#[test]
fn a_fault_is_reported_once_and_not_through_its_consequences() {
    for (good, bad, ..) in
        FAULTS.iter().chain(&[("1 - y", "1 - yy", 0, &[][..]), ("[mesh]", "[mesch]", 0, &[])])
    {
        let errors = errors_in(&VALID.replacen(good, bad, 1));
        // These leave out keys that are needed.
        let expected = match *bad {
            "\"line\"" => 3,
            _ if bad.contains("index = 1 }") => 4,
            _ => 1,
        };
        assert_eq!(errors.len(), expected, "{bad}: {errors:#?}");
    }
}

#[test]
fn all_faults_of_a_file_come_at_once_and_in_its_order() {
    let of_keys: &[_] = &[
        ("\"1 - y\"", "\"1 - y +\"", 2),
        ("[2, 1]", "[2, 1]\nrefine = true", 7),
        ("[4, 3]", "[4, 'many']", 8),
        ("viscosity = 0.1", "viscosity = -1", 11),
        ("gravity", "gravty", 14),
        ("density = 2", "density = 'rho'", 20),
        ("\"outflow\"", "'open'", 21),
        ("end = 0.2", "end = []", 25),
        ("step = 0.1", "step = 0", 26),
        ("[1, 0.5]", "[1]", 30),
    ];
    let of_syntax: &[_] = &[
        ("viscosity = 0.1", "viscosity = 0,1", 10),
        ("\"outflow\"", "outflow", 20),
        ("step = 0.1", "step = 1/10", 25),
    ];
    let with_the_mesh: &[_] = &[("xmax", "right", 20), ("end = 0.2", "end = 0", 24)];
    let on_the_mesh: &[_] = &[("xmin", "left", 19), ("xmax", "right", 20)];
    for faults in [of_keys, of_syntax, with_the_mesh, on_the_mesh] {
        let errors = errors_in(
            &faults
                .iter()
                .fold(VALID.to_string(), |text, (good, bad, _)| text.replacen(good, bad, 1)),
        );
        assert_eq!(errors.len(), faults.len(), "{errors:#?}");
        for (error, (.., line)) in errors.iter().zip(faults) {
            assert!(error.contains(&format!("case:{line}:")), "not line {line}: {error}");
        }
    }
}

#[test]
fn each_limit_has_its_refusal() {
    let doubling: String =
        (1..100).map(|k| format!("d{k} = 'sin(d{0}) + {k}*cos(d{0} + x)'\n", k - 1)).collect();
    let copies: String = (0..9000).map(|k| format!("c{k} = 'd99'\n")).collect();
    let long: String = (0..6000).map(|k| format!("+ {k}.5*y ")).collect();
    let beyond = [
        ("[mesh]", format!("#{}\n[mesh]", "-".repeat(1 << 20)), "1 MiB"),
        ("1 - y", format!("{}y{}", "(".repeat(101), ")".repeat(101)), "100 deep"),
        ("1 - y", long, "10000 operations"),
        ("[mesh]", format!("d0 = 'y'\n{doubling}{copies}[mesh]"), "expand to more than"),
        ("[4, 3]", "[1e5, 1e5]".into(), "limit of 1e8"),
    ];
    for (good, bad, cause) in beyond {
        let Outcome { code, stderr, .. } =
            Desk::with_case(&VALID.replacen(good, &bad, 1)).atwood("run flow.toml");
        assert!(
            code == 2 && stderr.contains(cause) && stderr.matches("error:").count() == 1,
            "{cause}: {stderr:.1000}"
        );
    }
    #[cfg(target_os = "linux")]
    {
        let Outcome { code, stderr, .. } = Desk::with_case(VALID)
            .limited("-v 2000000", "run flow.toml --threads 1 --set mesh.refine=8");
        assert!(
            code == 2 && stderr.contains("GB of memory") && stderr.contains("ulimit"),
            "{stderr}"
        );
    }
}

#[test]
fn a_formulas_fault_is_underlined_within_it() {
    let error = Case::parse(&VALID.replace("1 + height", "1 + 2 height"), &[]).unwrap_err();
    let lines = "16 | density = \"1 + 2 height\"\n   |                  ^^^^^^\n";
    assert!(error.to_string().contains(lines), "{error}");
}

#[test]
fn faults_on_the_command_line_are_shown_there() {
    let desk = Desk::with_case(VALID);
    let faults = [
        ("run flow.toml --set time.sheme=bdf1", "time.sheme=bdf1"),
        ("run flow.toml --set numerix.tolerance=1e-6", "did you mean `numerics`"),
        ("run flow.toml --set time.end", "KEY=VALUE"),
        ("run flow.toml --set mesh.cells=[4,", "not valid TOML"),
        ("run flow.toml --threads 0", "threads"),
        ("run flow.toml --resume --overwrite", "cannot be used with"),
        ("report .", "no results"),
        ("run flow.toml --out flow.toml", "cannot use flow.toml"),
        ("run absent.toml", "absent.toml"),
        ("converge flow.toml --levels 2", "[exact]"),
        ("new rayleigh-tailor", "did you mean `rayleigh-taylor`"),
    ];
    for (arguments, part) in faults {
        let Outcome { code, stderr, .. } = desk.atwood(arguments);
        assert!(code == 2 && stderr.contains(part), "{arguments}: {code}, {stderr}");
    }
    assert!(!desk.path("results").exists());
}

#[test]
fn a_manufactured_velocity_must_have_no_divergence() {
    let case = Case::parse(&example("swirl"), &["exact.velocity=['x', 'y']"]).unwrap();
    let error = atwood::check(&case).unwrap_err();
    assert!(error.kind() == ErrorKind::Input && error.to_string().contains("divergence"));
}

const VALUES: &[&str] = &[
    "0",
    "-1",
    "1",
    "3",
    "1e-300",
    "1e-30",
    "1e30",
    "1e300",
    "inf",
    "true",
    "[]",
    "[1]",
    "[0, 0]",
    "[1, 1]",
    "[1e30, -1e30]",
    "[1e-30, 1]",
    "[[1], {}]",
    "{}",
    "{ center = 1e9 }",
    "''",
    "'é'",
    "'x'",
    "'1/(t - 0.1)'",
    "'sqrt(-t)'",
    "'slip'",
    "'outflow'",
    "'fractional-step'",
    "'galerkin'",
    "{ pressure = 1e30 }",
    "{ velocity = [1, 1] }",
    "{ periodic = 'ymax' }",
    "'implicit'",
    "'1 + p^2 + shear_rate'",
    "{ model = 'bingham', plastic_viscosity = 1e-30, yield_stress = 1e30, regularization = 1 }",
    "1979-05-27",
];

const KEYS: &[&str] = &[
    "title",
    "definitions.height",
    "mesh",
    "mesh.lower",
    "mesh.upper",
    "mesh.cells",
    "mesh.grading",
    "mesh.refine",
    "mesh.axisymmetric",
    "mesh.swirl",
    "fluids",
    "fluids.oil.density",
    "exact",
    "fluid.viscosity",
    "forces.gravity",
    "forces.body",
    "initial.density",
    "initial.velocity",
    "boundary.xmin",
    "boundary.xmin.density",
    "boundary.xmax",
    "boundary.ymin",
    "boundary.default",
    "time.end",
    "time.step",
    "time.cfl",
    "time.scheme",
    "numerics.transport",
    "numerics.tolerance",
    "numerics.viscous",
    "output.interval",
    "monitors.probe",
    "monitors.probe.at",
];

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        cases: 3000,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_values_end_in_an_error_or_a_finite_state(
        changes in prop::collection::vec((prop::sample::select(KEYS), prop::sample::select(VALUES)), 1..3)
    ) {
        let overrides: Vec<_> = changes.iter().map(|(key, value)| format!("{key}={value}")).collect();
        let case = Case::parse(VALID, &overrides.iter().map(String::as_str).collect::<Vec<_>>());
        if let Ok(mut simulation) = case.and_then(|case| Simulation::with_threads(&case, 1))
            && simulation.step().and_then(|()| simulation.step()).is_ok()
        {
            prop_assert!(field(&simulation, "velocity").iter().all(|u| u.is_finite()));
            prop_assert!(value(&simulation.measure(), "density_min") > 0.0);
        }
    }

    #[test]
    fn any_bytes_put_into_the_file_give_a_case_or_an_input_error(
        edits in prop::collection::vec((0..VALID.len(), r#"\PC|[\r\n\x00,.=\[\]{}"'\\−#]|file = "|True|\.5"#, any::<u8>()), 1..6)
    ) {
        let mut bytes = VALID.as_bytes().to_vec();
        for (place, text, byte) in edits {
            bytes.splice(place..place, if byte % 16 == 0 { vec![byte] } else { text.into_bytes() });
        }
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, bytes).unwrap();
        if let Err(error) = Case::load(&file, &[]) {
            prop_assert!(error.kind() == ErrorKind::Input && !error.to_string().is_empty());
        }
    }

    #[test]
    fn any_cut_in_the_text_gives_a_case_or_an_input_error(start in 0..VALID.len(), length in 1..40_usize) {
        let text = [&VALID[..start], &VALID[VALID.len().min(start + length)..]].concat();
        if let Err(error) = Case::parse(&text, &[]) {
            prop_assert_eq!(error.kind(), ErrorKind::Input);
        }
    }
}
