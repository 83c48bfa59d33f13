//! Bodies of fluid that merge, break, enter and leave with a sharp interface, and the monitor that
//! lists them.

use std::f64::consts::PI;

use atwood::{Case, Row, Simulation};

use crate::support::*;

fn channel() -> String {
    test_case("slug").replace("diffuse", "sharp")
}

fn counts(rows: &[Row]) -> Vec<f64> {
    let mut counts = Vec::from_iter(rows.iter().map(|row| value(row, "drops_count")));
    counts.dedup();
    counts
}

#[test]
fn a_slug_enters_while_a_drop_leaves_and_the_fluxes_account_for_both() {
    for variant in ["time.scheme=bdf2", "time.scheme=bdf1", "mesh.shape=simplex"] {
        let rows = history(&channel(), &[variant]);
        let left =
            |row: &Row| value(row, "dt") * (value(row, "inlet_mass") + value(row, "outlet_mass"));
        let (first, last) = (&rows[0], &rows[rows.len() - 1]);
        let gained = value(last, "mass") - value(first, "mass");
        assert_near(gained + rows.iter().map(left).sum::<f64>(), 0.0, 1e-6, variant);
        assert_near(value(last, "brine_volume"), 1.2, 0.005, variant);
        assert_eq!(counts(&rows), [1.0, 2.0, 1.0], "{variant}");
    }
}

#[test]
fn either_fluid_fills_a_domain_from_which_it_was_absent() {
    for (inside, entering, exact) in [("oil", "brine", 0.6), ("brine", "oil", 1.4)] {
        let initial = format!("initial={{ fraction.{inside} = 1 }}");
        let inlet = format!("boundary.xmin={{ flow_rate = 1, fluid = '{entering}' }}");
        let overrides = [&initial, &inlet, "boundary.default=no-slip", "time.end=0.6"];
        assert_near(
            value(&finish(&channel(), &overrides).measure(), "brine_volume"),
            exact,
            1e-6,
            entering,
        );
    }
}

#[test]
fn a_mixture_cannot_enter() {
    let case =
        Case::parse(&channel(), &["boundary.xmin={ velocity = [1, 0], fraction.oil = 0.5 }"])
            .unwrap();
    let message = Simulation::new(&case).err().unwrap().to_string();
    assert!(message.contains("no mixtures") && message.contains("0.5"), "{message}");
}

#[test]
fn two_drops_that_are_pushed_together_merge_and_keep_their_volume() {
    let overrides = [
        "initial.region.brine='0.25 - hypot(abs(x - 1) - 0.32, y - 0.5)'",
        "initial.velocity=['1 - x', 'y - 0.5']",
        "boundary={ default = 'slip' }",
        "fluids.oil.viscosity=0.002",
        "fluids.brine={ density = 100, viscosity = 0.1 }",
        "interface.surface_tension=1",
    ];
    let rows = history(&channel(), &overrides);
    assert_eq!(counts(&rows), [2.0, 1.0]);
    assert_near(drift(&rows, "brine_volume"), 0.0, 1e-8, "volume");
}

/// Rayleigh and Plateau: a thread is unstable to waves that are longer than its circumference.
#[test]
fn a_thread_breaks_up_and_keeps_its_volume() {
    let overrides = [
        "mesh={ lower = [0, 0, 0], upper = [2, 0.5, 0.5], cells = [12, 3, 3] }",
        "initial.region.brine='0.3 + 0.17*cos(pi*x) - hypot(y, z)'",
        "boundary={ default = 'slip' }",
        "interface.surface_tension=1",
        "time.end=0.8",
        "output.interval=1",
    ];
    let rows = history(&channel(), &overrides);
    assert!(counts(&rows)[0] == 1.0 && value(&rows[rows.len() - 1], "drops_count") > 1.0);
    assert_near(drift(&rows, "brine_volume"), 0.0, 1e-8, "volume");
}

#[test]
fn a_small_drop_keeps_its_volume_while_another_splashes() {
    let rows = history(&test_case("splash"), &[]);
    assert!(range(&rows, "water_area").1 > 1.5 * value(&rows[0], "water_area"));
    assert_near(drift(&rows, "water_volume"), 0.0, 1e-8, "both");
    assert_near(drift(&rows, "floating"), 0.0, 1e-3, "the small one");
}

#[test]
fn a_dense_drop_that_is_shot_through_still_gas_keeps_its_shape_and_momentum() {
    let shot = "initial.velocity=['(1 - tanh(60*hypot(x - 0.5, y - 0.5) - 14.4))/2', 0]";
    let rows = history(&test_case("carried-drop"), &[SHARP, shot, "mesh.cells=[24, 24]"]);
    assert_near(drift(&rows[1..], "momentum"), 0.0, 0.01, "momentum");
    assert_near(range(&rows, "drop_area").1 / (0.3 * PI), 1.0, 0.02, "perimeter");
}

#[test]
fn bodies_are_listed_by_size_and_followed_across_periodic_boundaries() {
    let desk = Desk::with_case(&test_case("carried-drop"));
    let two = "initial.region.drop='max(0.12-hypot(x-0.3,y-0.2),0.2-hypot(x-0.7,y-0.7))'";
    for (method, tolerance) in [("sharp", 1e-3), ("diffuse", 0.1)] {
        desk.succeed(&format!(
            "run flow.toml --overwrite --threads 1 --set interface.method={method} --set {two} \
             --set monitors.drops={{type='bodies',fluid='drop'}} --set mesh.cells=[32,32] \
             --set time.end=0.4 --set output.interval=0.2"
        ));
        let rows = read_csv(desk.path("results/flow/drops.csv"));
        assert_eq!(rows.len(), 6, "{method}");
        for (row, (body, radius, x)) in
            rows.iter().zip([(1.0, 0.2, 0.7), (2.0, 0.12, 0.3)].repeat(3))
        {
            assert_eq!(number(row, "body"), body);
            assert_near(number(row, "volume") / (PI * radius * radius), 1.0, tolerance, method);
            assert_near(number(row, "center_x"), (x + number(row, "time")).fract(), 0.003, method);
            assert_near(number(row, "velocity_x"), 1.0, 1e-5, method);
        }
        assert_eq!(desk.summary("results/flow")["interface"]["method"], method);
    }
}

/// A front that rolls over a no-slip floor pushes the air out ahead of it.
#[test]
fn no_air_stays_under_a_spreading_paste() {
    let overrides = [
        "mesh={ lower = [0, 0], upper = [0.195, 0.09], cells = [52, 24] }",
        "monitors={ air = { type = 'bodies', fluid = 'air' } }",
        "time.end=0.14",
    ];
    assert_eq!(range(&history(&test_case("slump"), &overrides), "air_count"), (1.0, 1.0));
}
