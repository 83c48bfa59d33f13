//! The surface of a 3D interface, the yielded regions, and movies.

use std::f64::consts::PI;

use crate::report::{Animation, RAMP};
use crate::support::*;

const BALL: &str = r#"
    mesh = { lower = [0, 0, 0], upper = [1, 1, 1], cells = [8, 8, 8] }
    fluids = { water = { density = 2, viscosity = 1 }, oil = { density = 1, viscosity = 1 } }
    interface = {}
    initial.region.water = "0.3 - hypot(x - 0.5, y - 0.5, z - 0.5)"
    boundary.default = "no-slip"
    time = { end = 0.1, step = 0.1 }
"#;

/// The colour of each pixel of a frame's surface.
fn surface(animation: &Animation, frame: usize) -> Vec<[i32; 3]> {
    let planes =
        animation.layers(frame)[animation.0["fields"].as_array().unwrap().len() + 1..].concat();
    let count = planes.len() / 3;
    (0..count).map(|pixel| [0, 1, 2].map(|plane| planes[plane * count + pixel].into())).collect()
}

/// The areas of the blue and of the orange pixels, if the domain is the unit cube.
fn coloured_areas(animation: &Animation, frame: usize) -> [f64; 2] {
    let pixels = surface(animation, frame);
    // The shadow of a cube is the sum of its direction's components.
    let ((sine, cosine), (rise, run)) =
        (28_f64.to_radians().sin_cos(), 24_f64.to_radians().sin_cos());
    let cube = pixels.iter().filter(|pixel| **pixel != [255; 3]).count() as f64;
    let per_pixel = (run * (sine + cosine) + rise) / cube;
    [1, -1].map(|sign| {
        pixels.iter().filter(|[red, _, blue]| sign * (blue - red) > 8).count() as f64 * per_pixel
    })
}

#[test]
fn each_pixel_shows_the_fluid_that_is_there() {
    let disc = [
        "mesh={lower=[0,0],upper=[1,1],cells=[8,8]}",
        "initial.region.water='0.3-hypot(x-0.52,y-0.47)'",
    ];
    let desk = Desk::with_case(BALL);
    desk.succeed(&format!("run flow.toml --out a --set {}", disc.join(" --set ")));
    for source in ["snapshots", "fields"] {
        let densities = &Animation::of(&desk, "a").layers(0)[0];
        assert!(densities.iter().all(|level| [1, 255].contains(level)), "{source}");
        let water = densities.iter().filter(|&&level| level == 255).count();
        assert_near(water as f64 / densities.len() as f64 / (PI * 0.09), 1.0, 0.015, source);
        std::fs::remove_dir_all(desk.path("a/snapshots")).unwrap();
        desk.succeed("report a");
    }
}

/// Any wall within the mesh would hide some of the ball.
#[test]
fn a_ball_is_a_disc_in_the_colour_of_its_fluid() {
    let oil = "initial={region.oil='0.3-hypot(x-0.5,y-0.5,z-0.5)'}";
    let mixed = "initial={fraction.water='max(0,0.8-hypot(x-0.5,y-0.5,z-0.5))'}";
    let variants = [
        ("mesh.shape=tensor", 0),
        ("mesh.shape=simplex", 0),
        (&format!("{mixed} --set mesh.cells=[16,16,16]"), 0),
        (&format!("{mixed} --set adapt={{levels=1,where='x<0.4',tolerance=1}}"), 0),
        (oil, 1),
    ];
    for (overrides, colour) in variants {
        let desk = Desk::with_case(BALL);
        desk.succeed(&format!("run flow.toml --out a --set {overrides}"));
        for source in ["snapshots", "fields"] {
            let areas = coloured_areas(&Animation::of(&desk, "a"), 0);
            let what = format!("{overrides}, from {source}");
            assert_near(areas[colour] / (PI * 0.09), 1.0, 0.04, &what);
            assert_near(areas[1 - colour], 0.0, 1e-4, &what);
            std::fs::remove_dir_all(desk.path("a/snapshots")).unwrap();
            desk.succeed("report a");
        }
    }
}

#[test]
fn the_plug_of_a_bingham_fluid_is_marked() {
    let desk = Desk::with_case(
        r#"
        mesh = { lower = [0, 0], upper = [1, 1], cells = [3, 32] }
        fluid.viscosity.model = "bingham"
        fluid.viscosity.plastic_viscosity = 1
        fluid.viscosity.yield_stress = 0.2
        fluid.viscosity.regularization = 1000
        initial.density = 1
        forces.gravity = [1, 0]
        boundary = { xmin = "periodic", xmax = "periodic", default = "no-slip" }
        time = { end = 3, step = 0.02 }
        output.interval = 3
        "#,
    );
    desk.succeed("run flow.toml --out a");
    let animation = Animation::of(&desk, "a");
    assert_eq!(animation.0["fields"][4]["scale"]["title"], "yielded regions");
    // The stress is the distance from the middle.
    let [width, height] = animation.size();
    for (row, levels) in animation.layers(1)[4].chunks(width).enumerate() {
        let excess = ((row as f64 + 0.5) / height as f64 - 0.5).abs() - 0.2;
        let expected = if excess > 0.0 { 255 } else { 128 };
        assert!(excess.abs() < 1.0 / 32.0 || levels.iter().all(|&level| level == expected));
    }
}

#[test]
fn a_movie_is_written_or_refused_before_anything_changes() {
    let desk = Desk::with_case(RAMP);
    desk.succeed("run flow.toml --out a --set time.end=0.3 --set output.report=false");
    desk.write("mine.png", "mine");
    let refused = ["a.mp4", "mine.png", "no/a.gif", "a.gif --show sped", "a.gif --show surface"];
    for arguments in refused {
        assert_eq!(desk.atwood(&format!("report a --movie {arguments}")).code, 2, "{arguments}");
    }
    assert!(desk.read("mine.png") == "mine" && !desk.path("a/report.html").exists());

    desk.succeed("report a --movie a.png");
    desk.succeed("report a --movie a.png --show speed,density");
    let file = std::io::Cursor::new(std::fs::read(desk.path("a.png")).unwrap());
    let movie = png::Decoder::new(file).read_info().unwrap();
    assert_eq!(movie.info().animation_control.unwrap().num_frames, 4);
}

/// The stored run has had its density set to `3 - y` at the start, which its case does not tell.
#[test]
fn snapshots_of_format_4_open_and_a_steered_checkpoint_resumes() {
    let (desk, folder) = (Desk::with_case(""), "format-4-steered");
    desk.copy(folder);
    desk.succeed(&format!("run {folder}/case.toml --out {folder} --resume --set time.end=0.3"));
    let last = read_csv(desk.path(&format!("{folder}/history.csv"))).pop().unwrap();
    for (column, expected) in [("step", 3.0), ("mass", 2.5), ("speed_max", 0.0)] {
        assert_near(number(&last, column), expected, 1e-6, column);
    }
    // The level surface of a unit square is seen from 24° above.
    let [blue, orange] = coloured_areas(&Animation::of(&desk, folder), 0);
    assert!(orange < 1e-4 && (blue - 24_f64.to_radians().sin()).abs() < 0.02, "{blue}");
}

/// Earlier versions drew neither a surface nor yielded regions.
#[test]
fn frames_without_a_picture_stay_in_the_report() {
    let desk = Desk::with_case(RAMP);
    desk.succeed("run flow.toml --out a --set mesh={lower=[0,0,0],upper=[1,1,1],cells=[2,2,2]}");
    let plastic =
        "fluid.viscosity={model='bingham',plastic_viscosity=1,yield_stress=1,regularization=10}";
    let (old, name) = ("--set initial.density=1", "snapshots/step-000000.bin");
    desk.succeed(&format!("run a/case.toml --out old {old}"));
    desk.succeed(&format!("run a/case.toml --out a --overwrite --set {plastic}"));
    std::fs::copy(desk.path(&format!("old/{name}")), desk.path(&format!("a/{name}"))).unwrap();
    desk.succeed("report a --movie a.gif");
    let frames = &Animation::of(&desk, "a").0["frames"];
    assert!(frames[0]["hasSurface"] == false && frames[0]["fields"][4].is_null());
    assert!(frames[1]["hasSurface"] == true && frames[1]["fields"][4]["layer"] == 4);
}
