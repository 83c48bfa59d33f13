//! What the report holds. `python3 -m validation report` opens it in a browser.

use std::io::Read;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::Value;

use crate::support::*;

pub const RAMP: &str = r#"
    mesh = { lower = [0, 0], upper = [2, 1], cells = [5, 3] }
    fluid.viscosity = "10^(3*y)"
    initial.density = "1 + x + 2*y + 4*z"
    boundary.default = "no-slip"
    time = { end = 0.1, step = 0.1 }
"#;

pub struct Animation(pub Value);

impl Animation {
    pub fn of(desk: &Desk, folder: &str) -> Self {
        let page = desk.read(&format!("{folder}/report.html"));
        let json =
            page.split_once("application/json\">").unwrap().1.split_once("</script>").unwrap().0;
        Self(serde_json::from_str(json).unwrap())
    }

    pub fn size(&self) -> [usize; 2] {
        ["width", "height"].map(|side| self.0[side].as_u64().unwrap() as usize)
    }

    /// The pixels' centres lie a little inside the domain.
    fn assert_density_spans(&self, low: f64, high: f64) {
        let ticks = self.0["frames"][0]["fields"][0]["scale"]["ticks"].as_array().unwrap();
        for (k, expected) in [low, (low + high) / 2.0, high].into_iter().enumerate() {
            assert_near(ticks[k].as_str().unwrap().parse().unwrap(), expected, 0.02, "tick");
        }
    }

    /// The levels of the fields, and the contour.
    pub fn layers(&self, frame: usize) -> Vec<Vec<u8>> {
        let (data, mut bytes) = (
            BASE64_STANDARD.decode(self.0["frames"][frame]["data"].as_str().unwrap()).unwrap(),
            Vec::new(),
        );
        flate2::read::ZlibDecoder::new(&data[..]).read_to_end(&mut bytes).unwrap();
        (1..bytes.len()).for_each(|i| bytes[i] = bytes[i].wrapping_add(bytes[i - 1]));
        bytes.chunks(self.size().iter().product()).map(Vec::from).collect()
    }
}

#[test]
fn each_pixel_has_its_own_value_and_the_contour_its_place() {
    for shape in ["tensor", "simplex"] {
        let desk = Desk::with_case(RAMP);
        desk.succeed(&format!(
            "run flow.toml --out a --set mesh.shape={shape} --set output.fields=false"
        ));
        let animation = Animation::of(&desk, "a");
        let ([width, height], layers) = (animation.size(), animation.layers(0));
        assert_near(width as f64 / height as f64, 2.0, 0.01, "aspect ratio");
        for pixel in 0..width * height {
            let [across, down] = [(pixel % width, width), (pixel / width, height)]
                .map(|(k, n)| (k as f64 + 0.5) / n as f64);
            let share = (across + 1.0 - down) / 2.0;
            assert_near(layers[0][pixel].into(), 1.0 + 254.0 * share, 1.5, "density");
            assert_near(layers[1][pixel].into(), 1.0 + 254.0 * (1.0 - down), 7.0, "log viscosity");
            assert!(layers[4][pixel] == 0 || (share - 0.5).abs() < 2.0 / height as f64);
        }
        assert!(layers[4].chunks(width).all(|row| row.iter().any(|&cover| cover > 100)));
        animation.assert_density_spans(1.0, 5.0);
    }
}

#[test]
fn a_solid_shows_its_three_central_slices_and_a_hole_stays_empty() {
    let (desk, covered) = (Desk::with_case(RAMP), |animation: &Animation| {
        animation.layers(0)[0].iter().filter(|&&level| level > 0).count() as f64
    });
    desk.succeed("run flow.toml --out cube --set mesh={lower=[0,0,0],upper=[1,1,1],cells=[2,3,4]}");
    let cube = Animation::of(&desk, "cube");
    assert_eq!(covered(&cube), 3.0 * (cube.size()[1] as f64).powi(2));
    // The slices at x, y and z = 1/2 together have densities from 1.5 to 7.5.
    cube.assert_density_spans(1.5, 7.5);

    std::fs::copy(in_project("tests/meshes/disc-6.msh"), desk.path("disc.msh")).unwrap();
    desk.succeed("run flow.toml --out disc --set mesh={file='disc.msh'} --set initial.density=1");
    let disc = Animation::of(&desk, "disc");
    assert_near(
        covered(&disc) / disc.size().iter().product::<usize>() as f64,
        std::f64::consts::FRAC_PI_4,
        0.01,
        "share of the square",
    );
}

#[test]
fn a_failed_run_has_a_report_that_can_be_drawn_again() {
    let desk = Desk::with_case(&format!(
        "title = '</title><b>&'\n{}",
        test_case("every-monitor").split_once('\n').unwrap().1
    ));
    assert_eq!(desk.atwood("run flow.toml --out a --set fluids.water.viscosity=0.5-t").code, 1);
    let (page, drawn) = (desk.read("a/report.html"), desk.files("a"));
    for part in [
        "&lt;/title&gt;&lt;b&gt;&amp;",
        "Status: failed",
        "fluids",
        "Energy",
        "Mass drift",
        "Step size",
        "drop_center",
        "outlet_mass",
        "cut: velocity",
        "Seconds per step",
    ] {
        assert!(page.contains(part), "no {part}");
    }
    assert!(!page.contains("<b>") && !page.contains("src=") && !page.contains("url("));
    std::fs::remove_dir_all(desk.path("a/frames"))
        .and_then(|()| std::fs::remove_file(desk.path("a/report.html")))
        .unwrap();
    desk.succeed("report a");
    assert!(desk.files("a") == drawn);
    let picture = png::Decoder::new(std::io::Cursor::new(&drawn["frames/step-000000.png"]))
        .read_info()
        .unwrap();
    assert!(picture.info().width > 1000);

    desk.write("a/report.html", "mine");
    assert!(desk.atwood("report a").code == 2 && desk.read("a/report.html") == "mine");
}

#[test]
fn results_without_snapshots_are_drawn_from_their_field_files() {
    let desk = Desk::with_case("");
    desk.copy("before-checkpoints");
    let refused = desk.atwood("run before-checkpoints/case.toml --out before-checkpoints --resume");
    assert!(refused.code == 2 && refused.stderr.contains("no checkpoint"));
    desk.succeed("report before-checkpoints");
    desk.succeed("run before-checkpoints/case.toml --out new");
    let [old, new] =
        ["before-checkpoints", "new"].map(|folder| Animation::of(&desk, folder).layers(1));
    for field in [0, 2, 3] {
        assert!(old[field].iter().zip(&new[field]).all(|(old, new)| old.abs_diff(*new) <= 1));
    }
    desk.succeed(
        "run new/case.toml --out before-checkpoints --overwrite --set output.report=false",
    );
    assert!(!desk.path("before-checkpoints/report.html").exists());
}

/// The swirl is that of a rigid rotation.
#[test]
fn an_axisymmetric_flow_is_mirrored_and_shows_its_swirl() {
    let desk = Desk::with_case(RAMP);
    let swirling =
        "--set mesh.axisymmetric=true --set mesh.swirl=true --set initial.velocity=[0,0,'x']";
    desk.succeed(&format!("run flow.toml --out a {swirling} --set boundary.default=slip"));
    let animation = Animation::of(&desk, "a");
    let ([width, height], layers) = (animation.size(), animation.layers(0));
    assert_near(width as f64 / height as f64, 4.0, 0.05, "aspect ratio");
    assert_eq!(layers.len(), 6);
    for pixel in 0..width * height {
        let radius = (2.0 * ((pixel % width) as f64 + 0.5) / width as f64 - 1.0).abs();
        let down = ((pixel / width) as f64 + 0.5) / height as f64;
        assert_near(layers[0][pixel].into(), 1.0 + 127.0 * (radius + 1.0 - down), 1.5, "density");
        assert_near(layers[4][pixel].into(), 1.0 + 254.0 * radius, 1.5, "swirl");
    }

    std::fs::remove_dir_all(desk.path("a/snapshots")).unwrap();
    desk.succeed("report a");
    let from_fields = Animation::of(&desk, "a").layers(0);
    assert!(layers[4].iter().zip(&from_fields[4]).all(|(old, new)| old.abs_diff(*new) <= 1));
}

#[test]
fn snapshots_of_format_2_still_open() {
    let desk = Desk::with_case("");
    desk.copy("format-2-swirl");
    desk.succeed("report format-2-swirl");
    desk.succeed("run format-2-swirl/case.toml --out new");
    let [old, new] = ["format-2-swirl", "new"].map(|folder| Animation::of(&desk, folder).layers(0));
    assert_eq!(old.len(), 6);
    assert!(old[4].iter().zip(&new[4]).all(|(old, new)| old.abs_diff(*new) <= 1));
}
