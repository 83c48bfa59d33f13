//! Case files as people save them give the clean file's result.

use std::fs;

use atwood::{Case, Simulation};

use crate::support::*;

const CLEAN: &str = r#"title = "Süd-Becken"
[mesh]
file = "meshes/tank.msh"
refine = 0
[fluid]
viscosity = { model = "power-law", consistency = 0.5, index = 1 }
[forces]
gravity = [0, -1.5]
[initial]
density = "2 - sin(pi*x)*1e-1"
[boundary]
default = "no-slip"
[time]
end = 1
step = 0.1
scheme = "fractional-step"
[numerics]
balance = false
"#;

fn outcome(desk: &Desk, bytes: impl AsRef<[u8]>) -> (String, Vec<f64>) {
    fs::write(desk.path("flow.toml"), bytes).unwrap();
    let case = Case::load(desk.path("flow.toml"), &[]).unwrap();
    let mut simulation = Simulation::with_threads(&case, 1).unwrap();
    simulation.step().unwrap();
    (case.title().into(), field(&simulation, "velocity"))
}

#[test]
fn encodings_and_spellings_change_nothing() {
    let desk = Desk::with_case("");
    fs::create_dir(desk.path("meshes")).unwrap();
    fs::copy(in_project("tests/meshes/disc-6.msh"), desk.path("meshes/tank.msh")).unwrap();
    let clean = outcome(&desk, CLEAN);

    let spellings = [
        ("\n", "\r\n"),
        ("\n", "\r"),
        ("title", "\u{feff}title"),
        ("no-slip", "No_Slip"),
        ("power-law", "POWER LAW"),
        ("fractional-step", " Fractional–Step "),
        ("refine = 0", "refine = 0.0"),
        ("refine = 0", "refine = '0'"),
        ("0.5", "\" 0.5 \""),
        ("0.5", ".5"),
        ("2 - sin(pi*x)*1e-1", "2 − sin(π×x)·1e−1"),
        ("-1.5", "−1.5"),
        ("end = 1", "end\u{a0}=\u{a0}1"),
        ("title =", "title\u{a0}="),
        ("false", "False"),
        ("false", "\"FALSE\""),
        ("meshes/tank", "meshes\\tank"),
        ("meshes/tank", ".\\\\meshes\\\\tank"),
        ("\"meshes/tank.msh\"", "'meshes\\tank.msh'"),
    ];
    for (usual, other) in spellings {
        assert!(outcome(&desk, CLEAN.replace(usual, other)) == clean, "{other:?}");
    }
    for mark in ["", "\u{feff}"] {
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            let bytes =
                Vec::from_iter(mark.encode_utf16().chain(CLEAN.encode_utf16()).flat_map(order));
            assert!(outcome(&desk, bytes) == clean);
        }
    }
    // Windows-1252 has Unicode's first 256 letters in their places.
    assert!(outcome(&desk, Vec::from_iter(CLEAN.chars().map(|letter| letter as u8))) == clean);
}
