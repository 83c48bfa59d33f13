//! The manual and the editors' schema say what the program accepts.

use std::collections::BTreeSet;

use atwood::Case;
use serde_json::Value;

use crate::support::*;

const BOX: &str = "mesh = { lower = [0, 0], upper = [1, 1], cells = [1, 1] }";

/// With line feeds, however an editor has saved it.
fn text_of(file: &str) -> String {
    std::fs::read_to_string(in_project(file)).unwrap().replace("\r\n", "\n")
}

fn page(name: &str) -> String {
    text_of(&format!("docs/{name}.md"))
}

/// What the program offers when a key is set to a value that it does not know.
fn choices(assignment: &str) -> BTreeSet<String> {
    let message = Case::parse(BOX, &[assignment]).unwrap_err().to_string();
    let error =
        message.split("\nerror: ").find(|error| error.lines().next().unwrap().contains("qqq"));
    let list = error
        .unwrap_or_else(|| panic!("{assignment}: {message}"))
        .split("choices are")
        .nth(1)
        .unwrap();
    list.split('`').skip(1).step_by(2).map(String::from).collect()
}

/// Checks each table and each choice of words under a part of the schema, and collects their names.
fn walk(root: &Value, part: &Value, set: &dyn Fn(&str) -> String, names: &mut BTreeSet<String>) {
    let referred = part["$ref"].as_str().and_then(|path| root.pointer(&path[1..]));
    let others = ["anyOf", "allOf"].into_iter().filter_map(|key| part[key].as_array()).flatten();
    others.chain(referred).for_each(|other| walk(root, other, set, names));
    if let Some(words) = part["enum"].as_array() {
        let words: BTreeSet<_> =
            words.iter().map(|word| word.as_str().unwrap().to_string()).collect();
        assert_eq!(words, choices(&set("'qqq'")));
        names.extend(words);
    }
    if let Some(keys) = part["properties"].as_object() {
        assert_eq!(BTreeSet::from_iter(keys.keys().cloned()), choices(&set("{ qqq = 1 }")));
        for (key, inner) in keys {
            assert!(inner["description"].is_string(), "{key}");
            names.insert(key.clone());
            walk(root, inner, &|value| set(&format!("{{ {key} = {value} }}")), names);
        }
    }
    if part["additionalProperties"].is_object() {
        walk(
            root,
            &part["additionalProperties"],
            &|value| set(&format!("{{ xmin = {value} }}")),
            names,
        );
    }
    if part["items"].is_object() {
        walk(root, &part["items"], &|value| set(&format!("[{value}, 1]")), names);
    }
}

#[test]
fn the_schema_and_the_reference_page_have_exactly_the_accepted_keys() {
    let schema: Value =
        serde_json::from_str(&Desk::with_case("").succeed("schema").stdout).unwrap();
    let tables = schema["properties"].as_object().unwrap();
    let mut names = BTreeSet::from_iter(tables.keys().cloned());
    assert_eq!(names, choices("qqq=1"));
    tables.iter().for_each(|(name, table)| {
        walk(&schema, table, &|value| format!("{name}={value}"), &mut names)
    });

    let reference = ["case-file", "fluids", "boundaries", "scalars", "monitors"].map(page).concat();
    let words = |text: &str| {
        let code = text.split('`').skip(1).step_by(2);
        let words = code
            .flat_map(|code| code.split(|c: char| !c.is_ascii_alphanumeric() && !"_-".contains(c)));
        words
            .filter(|word| word.starts_with(|c: char| c.is_ascii_lowercase()))
            .map(String::from)
            .collect::<BTreeSet<_>>()
    };
    assert_eq!(&names - &words(&reference), BTreeSet::new(), "not on the page");
    let first_cells =
        reference.lines().filter_map(|line| line.strip_prefix("| ")?.split(" | ").next());
    assert_eq!(
        &words(&first_cells.collect::<String>()) - &names,
        BTreeSet::from(["xmax".into()]),
        "not accepted"
    );
}

/// Each step of the tutorial replaces tables of the example that it starts from.
#[test]
fn the_tutorial_leads_to_a_case_that_runs() {
    let (desk, tutorial) = (Desk::with_case(""), page("tutorial"));
    let blocks = |language: &str| {
        Vec::from_iter(
            tutorial
                .split("```")
                .skip(1)
                .step_by(2)
                .filter_map(|block| block.strip_prefix(language)),
        )
    };
    assert_eq!(blocks("c\n"), [text_of("tests/meshes/weir.geo")]);
    std::fs::copy(in_project("tests/meshes/weir.msh"), desk.path("weir.msh")).unwrap();
    desk.succeed("new rayleigh-taylor");
    let mut case: toml_edit::DocumentMut = desk.read("rayleigh-taylor.toml").parse().unwrap();
    for block in blocks("toml\n") {
        let removed = block.lines().filter_map(|line| line.strip_prefix("# Remove "));
        removed
            .flat_map(|line| line.split(['[', ']']).skip(1).step_by(2))
            .for_each(|table| assert!(case.remove(table).is_some()));
        case.extend(
            block
                .parse::<toml_edit::DocumentMut>()
                .unwrap()
                .iter()
                .map(|(name, table)| (name, table.clone())),
        );
        desk.write("tank.toml", &case.to_string());
        desk.succeed("run tank.toml --overwrite --set time.end=0.05 --set output.interval=1");
    }
    assert!(desk.summary("results/tank")["cells"].as_u64().unwrap() < 10_000);
}

#[test]
fn the_case_with_heat_runs() {
    let text = page("scalars");
    let case = text.split("```").find_map(|block| block.strip_prefix("toml\n")).unwrap();
    let end = finish(case, &["time.end=2"]).measure();
    assert!(value(&end, "heater_T") < 0.0 && value(&end, "kinetic_energy") > 0.0);
}

#[test]
fn the_axisymmetric_cases_run() {
    let text = page("axisymmetry");
    let cases = Vec::from_iter(text.split("```").filter_map(|block| block.strip_prefix("toml\n")));
    assert_eq!(cases.len(), 2);
    for case in cases {
        assert_eq!(finish(case, &[]).warnings(), [""; 0]);
    }
}
