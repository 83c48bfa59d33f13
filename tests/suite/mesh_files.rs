//! Gmsh files as they come, and those that cannot be used.

use std::f64::consts::PI;

use atwood::{Case, check};

use crate::support::*;

const OBSTACLE: &str = r#"
    fluid.viscosity = 0.05
    initial.density = "2 + tanh(3*(y - x))"
    forces.gravity = [0, -1]
    time = { end = 0.15, step = 0.05 }
    monitors.drag = { type = "force", boundary = "obstacle" }
    monitors.out = { type = "flux", boundary = 7 }

    [boundary]
    "entrée gauche" = { velocity = ["4*y*(1 - y)", 0] }
    7 = "outflow"
    solid = "no-slip"
    default = "slip"
"#;

fn assert_same_history(ours: &[&str], theirs: &[&str]) {
    let [ours, theirs] = [ours, theirs]
        .map(|overrides| history(OBSTACLE, &[overrides, &[STRICT]].concat()).pop().unwrap());
    for (column, _) in ours.iter() {
        assert_near(value(&ours, column), value(&theirs, column), 1e-7, column);
    }
}

#[test]
fn every_format_gives_the_same_answer() {
    let formats =
        ["22-text", "22-binary", "41-binary", "22-parametric", "41-parametric", "41-partitioned"];
    for format in formats {
        assert_same_history(
            &[&on_mesh(&format!("obstacle-{format}"))],
            &[&on_mesh("obstacle-41-text")],
        );
    }
}

#[test]
fn a_group_is_found_by_name_or_number_and_the_smaller_of_two_wins() {
    let mesh = on_mesh("obstacle-41-text");
    let overview = check(&Case::parse(OBSTACLE, &[&mesh]).unwrap()).unwrap();
    assert_eq!(overview.boundaries, ["entrée gauche", "obstacle", "solid", "floor and inlet", "7"]);
    assert_near(overview.volume, 2.0 - 0.04 * PI, 3e-4, "area");

    let common = "1 = { velocity = ['4*y*(1 - y)', 0] }, 7 = 'outflow'";
    let exception =
        format!("boundary={{ solid = 'no-slip', obstacle = 'slip', default = 'slip', {common} }}");
    let other_way =
        format!("boundary={{ 'floor and inlet' = 'no-slip', default = 'slip', {common} }}");
    assert_same_history(&[&mesh, &exception], &[&mesh, &other_way]);
}

#[test]
fn scale_and_refine_apply_to_a_file() {
    let overrides =
        [&on_mesh("can-10"), "mesh.scale=0.1", "mesh.refine=1", "initial={ density = 1 }"];
    let [coarse, fine] = [2, 3].map(|count| {
        let overrides = [&overrides[..count], &overrides[3..]].concat();
        check(&Case::parse(&test_case("spinning-disc"), &overrides).unwrap()).unwrap()
    });
    assert_eq!((fine.dimension, fine.cells), (3, 8 * coarse.cells));
    assert_near(fine.volume, PI * 1e-3, 5e-7, "volume");
}

/// A rectangle of 2 by 1 at z = 5: one straight quadrilateral, and two triangles of which one is
/// clockwise.
const UNTIDY: &str = "$Comments\nfirst $Nodes\n$EndComments\n$MeshFormat\n2.2 0 8\n$EndMeshFormat
$Nodes\n7\n900 0 0 5\n4 1 0 5\n17 2 0 5\n3 2 1 5\n55 9 9 9\n8 1 1 5\n1000000000000 0 1 5\n$EndNodes
$Elements\n5\n70 3 2 1 1 900 4 8 1000000000000\n12 2 0 4 17 3\n31 2 3 1 1 0 4 8 3
2 1 2 6 1 17 3\n1 15 2 1 1 55\n$EndElements
$PhysicalNames\n1\n1 6 \"far end\"\n$EndPhysicalNames\n$Notes\nanything\n$EndNotes\n";

const STILL: &str = r#"
    mesh.file = "meshes/tank.msh"
    fluid.viscosity = 1
    initial.density = 1
    boundary.default = "no-slip"
    time = { end = 1, step = 1 }
"#;

fn desk_with_mesh(mesh: &str) -> Desk {
    let desk = Desk::with_case(STILL);
    std::fs::create_dir(desk.path("meshes")).unwrap();
    desk.write("meshes/tank.msh", mesh);
    desk
}

#[test]
fn an_untidy_file_is_read_from_the_folder_of_its_case() {
    for text in [UNTIDY.into(), format!("\u{feff}{}", UNTIDY.replace('\n', " \r\n"))] {
        let desk = desk_with_mesh(&text);
        let overview = check(&Case::load(desk.path("flow.toml"), &[]).unwrap()).unwrap();
        assert_eq!((overview.cells, overview.boundaries), (3, vec!["far end".into()]));
        assert_near(overview.volume, 2.0, 1e-14, "area");
        desk.succeed("run flow.toml");
        desk.succeed("check results/flow/case.toml");
    }
}

#[test]
fn a_plane_mesh_is_read_though_its_geometry_has_a_volume() {
    let overview = check(&Case::parse(STILL, &[&on_mesh("plane-with-volume")]).unwrap()).unwrap();
    assert_eq!(overview.dimension, 2);
    assert_near(overview.volume, 1.0, 1e-14, "area");
}

fn desk_with_saved(name: &str) -> Desk {
    let desk = desk_with_mesh("");
    let saved = in_project(&format!("tests/meshes/{name}.msh"));
    std::fs::copy(saved, desk.path("meshes/tank.msh")).unwrap();
    desk
}

const PIECES: [(&str, &str); 2] = [
    ("tank-41-piece_2", "tank.msh holds only partition 2 of 2 "),
    ("tank-22-piece_1", "tank.msh holds only partition 1 "),
];

#[test]
fn check_warns_of_one_piece_of_a_mesh_and_not_of_a_whole_one() {
    for (name, warning) in PIECES {
        let stderr = desk_with_saved(name).succeed("check flow.toml").stderr;
        assert!(stderr.starts_with("warning: ") && stderr.contains(warning), "{stderr}");
    }
    for name in ["obstacle-41-partitioned", "tank-22-partitioned", "tank-22-save-all"] {
        assert_eq!(desk_with_saved(name).succeed("check flow.toml").stderr, "", "{name}");
    }
}

#[test]
fn a_run_warns_of_one_piece_of_a_mesh() {
    for (name, warning) in PIECES {
        let desk = desk_with_saved(name);
        let stderr = desk.succeed("run flow.toml --quiet").stderr;
        assert_eq!(stderr.matches(warning).count(), 1, "{stderr}");
        assert!(desk.summary("results/flow")["warnings"][0].as_str().unwrap().contains(warning));
    }
}

#[test]
fn groups_that_save_all_has_dropped_are_explained_where_they_are_needed() {
    let desk = desk_with_saved("tank-22-save-all");
    for need in
        ["boundary.wall=slip", "boundary.1=slip", "monitors.a={type='force',boundary='wall'}"]
    {
        let Outcome { code, stderr, .. } = desk.atwood(&format!("check flow.toml --set {need}"));
        let is_explained = ["tank.msh", "Mesh.SaveAll", need].map(|part| stderr.contains(part));
        assert_eq!((code, is_explained), (2, [true; 3]), "{stderr}");
    }
    desk.succeed("check flow.toml --set monitors.a={type='force',boundary='default'}");
}

#[test]
fn a_faulty_file_is_refused_with_its_cause_and_place() {
    let faults: &[(&str, &str, &[&str])] = &[
        ("12 2 0 4 17 3", "12 7 0 4 17 3 8 55", &["line 20", "element 12", "pyramid"]),
        ("12 2 0 4 17 3", "12 2 0 4 17 99", &["element 12", "node 99"]),
        ("12 2 0 4 17 3", "12 2 0 4 17 900", &["element 12", "flat"]),
        ("12 2 0 4 17 3", "12 2 0 4 17 17", &["element 12", "flat"]),
        ("900 4 8 1000000000000", "900 8 4 1000000000000", &["element 70", "tangled"]),
        ("17 2 0 5", "17 1.2 0.6 5", &["tangled", "element 12", "element 31"]),
        ("17 2 0 5", "17 2 0,5 5", &["line 11", "`0,5`"]),
        ("17 2 0 5", "17 2 nan 5", &["line 11", "node 17"]),
        ("17 2 0 5", "4 2 0 5", &["line 11", "node 4", "twice"]),
        ("17 2 0 5", "17 2 0 6", &["only boundary elements", "physical group"]),
        ("31 2 3 1 1 0 4 8 3", "31 15 0 3", &["pieces", "element 12"]),
        ("$Nodes\n7", "$Nodes\n99999999999", &["line 8", "99999999999 nodes", "can hold"]),
        ("$Elements\n5", "$Elements\n4", &["line 23", "expected $EndElements"]),
        ("$EndNotes\n", "", &["truncated", "$Notes"]),
        ("2.2 0 8", "4 0 8", &["line 5", "version 4 "]),
        ("$MeshFormat\n2.2 0 8\n$EndMeshFormat", "Point(1) = {0, 0, 0};", &["no Gmsh mesh"]),
    ];
    let edited = faults.iter().map(|&(old, new, parts)| (UNTIDY.replacen(old, new, 1), parts));
    let saved: [(_, &[&str]); 3] = [
        ("prisms", &["is a prism", "element "]),
        ("order-3", &["order is above 2", "element 1 "]),
        ("surface", &["only boundary elements", "volume needs a physical group"]),
    ];
    let read =
        |name| std::fs::read_to_string(in_project(&format!("tests/meshes/refused-{name}.msh")));
    for (text, parts) in edited.chain(saved.map(|(name, parts)| (read(name).unwrap(), parts))) {
        let desk = desk_with_mesh(&text);
        let Outcome { code, stderr, .. } = desk.atwood("run flow.toml");
        let is_named = parts.iter().chain(&["tank.msh"]).all(|part| stderr.contains(part));
        assert!(code == 2 && is_named && !desk.path("results").exists(), "{parts:?}: {stderr}");
    }
}

#[test]
fn entries_that_do_not_fit_the_mesh_are_refused() {
    let (obstacle, ring) = (on_mesh("obstacle-22-text"), on_mesh("refused-rotation"));
    let faults: [(&[&str], &str); 10] = [
        (&["boundary.cut=slip"], "lies inside the mesh"),
        (&["boundary.obstacel=slip"], "did you mean `obstacle`"),
        (&["boundary.6=slip"], "gives another condition"),
        (&["boundary={ 6 = 'slip', 3 = 'slip' }"], "no condition is given for `7`"),
        (&["boundary={ 6 = 'slip', 3 = 'slip', 7 = 'slip' }"], "in no physical group"),
        (&["monitors.out.boundary=8"], "no boundary `8`"),
        (&["mesh.cells=[4, 4]"], "contradicts `file`"),
        (&["mesh.file=absent.msh"], "cannot read absent.msh"),
        (&["mesh.refine=15"], "more than the limit"),
        (&[&ring, "boundary={ start.periodic = 'end', default = 'slip' }"], "by a rotation"),
    ];
    for (overrides, part) in faults {
        let case = Case::parse(OBSTACLE, &[&[&obstacle[..]], overrides].concat());
        let message = case.and_then(|case| check(&case)).unwrap_err().to_string();
        assert!(message.contains(part), "{overrides:?}: {message}");
    }
}
