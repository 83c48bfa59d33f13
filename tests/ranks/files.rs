//! Checkpoints, field files and reports, from one number of ranks to another.

use std::io::Read;

use flate2::read::ZlibDecoder;

use crate::launcher::*;
use crate::support::*;

#[test]
fn a_run_goes_on_with_any_number_of_ranks() {
    let weir = [
        &on_mesh("square-mixed"),
        "mesh.refine=3",
        "monitors={ out = { type = 'flux', boundary = 'xmax' } }",
    ];
    let variants: [&[&str]; 3] = [
        &["interface.surface_tension=0.1", "time.scheme=fractional-step"],
        &["numerics.density_nodes=velocity", "mesh.shape=simplex", "time.scheme=bdf1"],
        &[&weir[..], &["initial.region.paste='0.3 - hypot(x - 0.9, y - 0.6)'"]].concat(),
    ];
    for variant in variants {
        let desk = Desk::with_case(&test_case("every-monitor"));
        let common =
            ["time={ end = 1, step = 0.025 }", "output={ interval = 0.05, report = false }"];
        let run = |ranks, folder, end| {
            let end = format!("time.end={end}");
            let overrides = [&common, variant, &EXACTLY, &[&end]].concat();
            succeed(&desk, ranks, &format!("run flow.toml --out {folder} --resume"), &overrides);
        };
        run(1, "whole", 0.2);
        for (piece, ranks) in [3, 2, 1, 4].into_iter().enumerate() {
            run(ranks, "pieces", 0.05 * (piece + 1) as f64);
            assert_eq!(
                desk.summary("pieces")["resumed_from_step"].as_u64().unwrap_or(0),
                2 * piece as u64
            );
        }
        assert_agree(&desk, ["whole", "pieces"], 1e-7, &format!("{variant:?}"));
        let listed = desk.read("pieces/fields.pvd");
        let files = listed.split('"').filter(|part| part.starts_with("fields/"));
        let kinds = files.inspect(|name| assert!(desk.path("pieces").join(name).exists()));
        assert_eq!(
            Vec::from_iter(kinds.map(|name| name.ends_with(".pvtu"))),
            [true, true, true, false, true]
        );
    }
}

#[test]
fn checkpoints_of_format_1_open_on_several_ranks() {
    for folder in ["format-1-bdf2", "format-1-fractional-step", "format-1-interface"] {
        let [one, three] = [1, 3].map(|ranks| {
            let desk = Desk::with_case("");
            desk.copy(folder);
            succeed(
                &desk,
                ranks,
                &format!("run {folder}/case.toml --out {folder} --resume"),
                &["time.end=0.6"],
            );
            assert!(desk.summary(folder)["resumed_from_step"].as_u64().unwrap() > 0);
            read_csv(desk.path(folder).join("history.csv")).pop().unwrap()
        });
        for column in ["kinetic_energy", "mass", "outlet_mass", "floor_y", "probe_pressure"] {
            assert_near(number(&three, column), number(&one, column), 1e-4, column);
        }
    }
}

#[test]
fn a_checkpoint_of_another_mesh_is_refused() {
    let desk = Desk::with_case(&test_case("every-monitor"));
    succeed(&desk, 2, "run flow.toml --out a", &["time.end=0.1"]);
    let before = desk.files("a");
    let outcome = atwood(&desk, 3, "run flow.toml --out a --resume", &["mesh.grading=[1, 1.1]"]);
    assert_eq!(
        (outcome.code, outcome.stderr.matches("has changed since").count()),
        (2, 1),
        "{}",
        outcome.stderr
    );
    assert!(desk.files("a") == before);
}

/// Its levels, of which rounding may change one here and there.
fn pixels(snapshot: &[u8]) -> Vec<u8> {
    let (start, mut bytes) =
        (snapshot.iter().position(|&byte| byte == b'\n').unwrap() + 1, Vec::new());
    ZlibDecoder::new(&snapshot[start..]).read_to_end(&mut bytes).unwrap();
    (1..bytes.len()).for_each(|i| bytes[i] = bytes[i].wrapping_add(bytes[i - 1]));
    bytes
}

#[test]
fn the_report_shows_the_whole_domain_with_or_without_snapshots() {
    let desk = Desk::with_case(&test_case("every-monitor"));
    for report in ["output.report=true", "output.report=false"] {
        let [one, four] = [1, 4].map(|ranks| {
            let overrides =
                [&EXACTLY[..], &["time.end=0.2", "fluids.paste.viscosity=0.1", report]].concat();
            succeed(&desk, ranks, "run flow.toml --out a --overwrite", &overrides);
            succeed(&desk, ranks, "report a", &[]);
            assert!(desk.read("a/report.html").contains("These are 2 of 2 frames"));
            pixels(&desk.files("a/snapshots").pop_last().unwrap().1)
        });
        let differing = one.iter().zip(&four).filter(|(a, b)| a.abs_diff(**b) > 1).count();
        assert!(one.len() == four.len() && differing * 1000 < one.len(), "{report}: {differing}");
    }
}

/// The shading differs a little where the ranks meet, since each smooths its normals alone.
#[test]
fn ranks_draw_one_surface_and_no_walls_between_them() {
    let desk = Desk::with_case(&example("merging-bubbles"));
    let periodic = "boundary={ xmin = 'periodic', xmax = 'periodic', default = 'slip' }";
    let variants = [
        ("sharp", "mesh.shape=tensor"),
        ("diffuse", periodic),
        ("diffuse", "adapt.levels=1"),
        ("diffuse", "mesh.shape=simplex"),
    ];
    for (method, variant) in variants {
        let [one, three] = [1, 3].map(|ranks| {
            let method = format!("interface.method={method}");
            let overrides = [&method, variant, "mesh.cells=[4,20,4]", "time.end=0.001"];
            succeed(&desk, ranks, "run flow.toml --out a --overwrite", &overrides);
            pixels(&desk.files("a/snapshots").pop_first().unwrap().1)
        });
        let differing = one.iter().zip(&three).filter(|(a, b)| a.abs_diff(**b) > 8).count();
        assert!(one.len() == three.len() && differing * 1000 < one.len(), "{variant}: {differing}");
    }
}

#[test]
fn overwriting_removes_the_pieces_and_keeps_the_users_files() {
    let desk = Desk::with_case(&test_case("every-monitor"));
    succeed(&desk, 3, "run flow.toml --out a", &["time={ end = 0.1, step = 0.1 }"]);
    assert_eq!(desk.files("a/fields").len(), 2 * (3 + 1));
    desk.write("a/fields/step-000001/notes.txt", "mine");
    succeed(&desk, 1, "run flow.toml --out a --overwrite", &["time={ end = 0.1, step = 0.1 }"]);
    let left = Vec::from_iter(desk.files("a/fields").into_keys());
    assert_eq!(left, ["step-000000.vtu", "step-000001.vtu", "step-000001/notes.txt"]);
}
