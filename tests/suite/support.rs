//! What the tests share.

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use atwood::{Case, Row, Simulation};

pub const SCHEMES: [&str; 3] =
    ["time.scheme=bdf1", "time.scheme=bdf2", "time.scheme=fractional-step"];

/// For tests that compare two solutions of the same discrete equations.
pub const STRICT: &str = "numerics.tolerance=1e-8";
pub const SHARP: &str = "interface.method=sharp";
pub const AXISYMMETRIC: &str = "mesh.axisymmetric=true";
pub const SWIRL: &str = "mesh.swirl=true";

pub const TRANSPORTS: [&str; 3] = [
    "numerics.transport=bounded",
    "numerics.transport=least-squares",
    "numerics.transport=galerkin",
];

pub const ERRORS: [&str; 4] =
    ["error_density", "error_velocity", "error_velocity_gradient", "error_pressure"];

pub fn in_project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub fn example(name: &str) -> String {
    std::fs::read_to_string(in_project(&format!("examples/{name}.toml"))).unwrap()
}

pub fn test_case(name: &str) -> String {
    std::fs::read_to_string(in_project(&format!("tests/data/{name}.toml"))).unwrap()
}

/// The override that puts a case on one of the meshes in `tests/meshes`.
pub fn on_mesh(name: &str) -> String {
    format!("mesh={{ file = '{}' }}", in_project(&format!("tests/meshes/{name}.msh")).display())
}

/// On one thread, since tests run side by side.
#[track_caller]
pub fn start(text: &str, overrides: &[&str]) -> Simulation {
    Simulation::with_threads(&Case::parse(text, overrides).unwrap(), 1).unwrap()
}

#[track_caller]
pub fn finish(text: &str, overrides: &[&str]) -> Simulation {
    let mut simulation = start(text, overrides);
    while !simulation.is_finished() {
        simulation.step().unwrap_or_else(|error| panic!("{overrides:?}: {error}"));
    }
    assert_limiter_is_local(&simulation, overrides);
    simulation
}

/// Bounds and mass say nothing once the limiter has had to force them.
#[track_caller]
fn assert_limiter_is_local(simulation: &Simulation, overrides: &[&str]) {
    let forced = simulation.warnings().iter().find(|warning| warning.starts_with("the limiter"));
    assert_eq!(forced, None, "{overrides:?}");
}

/// A row for step 0 and each step.
#[track_caller]
pub fn history(text: &str, overrides: &[&str]) -> Vec<Row> {
    let mut simulation = start(text, overrides);
    let mut rows = vec![simulation.measure()];
    while !simulation.is_finished() {
        simulation.step().unwrap_or_else(|error| panic!("{overrides:?}: {error}"));
        rows.push(simulation.measure());
    }
    assert_limiter_is_local(&simulation, overrides);
    rows
}

#[track_caller]
pub fn value(row: &Row, column: &str) -> f64 {
    row.get(column).unwrap_or_else(|| panic!("no value of {column}"))
}

/// The least and the greatest value in a column.
#[track_caller]
pub fn range(rows: &[Row], column: &str) -> (f64, f64) {
    let values = rows.iter().map(|row| value(row, column));
    (values.clone().min_by(f64::total_cmp).unwrap(), values.max_by(f64::total_cmp).unwrap())
}

/// How far apart they are, relative to the first value.
#[track_caller]
pub fn drift(rows: &[Row], column: &str) -> f64 {
    let (least, greatest) = range(rows, column);
    (greatest - least) / value(&rows[0], column)
}

/// Of a column that changes its sign at least twice.
pub fn period(rows: &[Row], column: &str) -> f64 {
    let zero = |pair: &[Row]| {
        let [a, b] = [&pair[0], &pair[1]].map(|row| value(row, column));
        (a * b < 0.0).then(|| value(&pair[0], "time") + value(&pair[1], "dt") * a / (a - b))
    };
    let zeros: Vec<_> = rows.windows(2).filter_map(zero).collect();
    2.0 * (zeros[zeros.len() - 1] - zeros[0]) / (zeros.len() - 1) as f64
}

/// The mean pressure in the drop of `drop-at-rest`, less that around it.
pub fn pressure_jump(row: &Row) -> f64 {
    value(row, "inside") / value(row, "core") - value(row, "outside") / value(row, "far")
}

/// The height of the circular cap that the drop of `sessile-drop` becomes at this contact angle.
pub fn cap_height(degrees: f64) -> f64 {
    let (angle, area) = (degrees.to_radians(), std::f64::consts::PI / 8.0);
    (area / (angle - angle.sin() * angle.cos())).sqrt() * (1.0 - angle.cos())
}

pub fn field(simulation: &Simulation, name: &str) -> Vec<f64> {
    simulation.fields().into_iter().find(|field| field.name == name).unwrap().values
}

pub fn largest_difference(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).max_by(f64::total_cmp).unwrap()
}

#[track_caller]
pub fn assert_near(found: f64, expected: f64, tolerance: f64, what: &str) {
    assert!((found - expected).abs() <= tolerance, "{what}: {found}, expected {expected}");
}

/// The order of each of [`ERRORS`] between a level of refinement and the next.
pub fn orders(text: &str, step: f64, level: u32, overrides: &[&str]) -> [f64; 4] {
    let [coarse, fine] = [level, level + 1].map(|level| {
        let step = format!("time.step={}", step / f64::from(1 << level));
        finish(text, &[overrides, &[&step, &format!("mesh.refine={level}")]].concat()).measure()
    });
    ERRORS.map(|error| (value(&coarse, error) / value(&fine, error)).log2())
}

pub type Record = HashMap<String, String>;

pub fn read_csv(path: impl AsRef<Path>) -> Vec<Record> {
    let mut reader = csv::Reader::from_path(path).unwrap();
    let columns = reader.headers().unwrap().clone();
    let record = |row: csv::StringRecord| {
        columns.iter().zip(&row).map(|(name, cell)| (name.into(), cell.into())).collect()
    };
    reader.records().map(|row| record(row.unwrap())).collect()
}

#[track_caller]
pub fn number(record: &Record, column: &str) -> f64 {
    record[column].parse().unwrap()
}

pub struct Outcome {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Outcome {
    fn from(output: Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self {
            code: output.status.code().unwrap(),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }
}

fn files_under(folder: &Path) -> BTreeMap<String, Vec<u8>> {
    let mut files = BTreeMap::new();
    for entry in std::fs::read_dir(folder).unwrap().map(Result::unwrap) {
        let (name, path) = (entry.file_name().into_string().unwrap(), entry.path());
        match path.is_dir() {
            true => files.extend(
                files_under(&path)
                    .into_iter()
                    .map(|(inner, bytes)| (format!("{name}/{inner}"), bytes)),
            ),
            false => files.extend([(name, std::fs::read(path).unwrap())]),
        }
    }
    files
}

/// An empty folder in which to run the command.
pub struct Desk(tempfile::TempDir);

impl Desk {
    pub fn with_case(text: &str) -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        desk.write("flow.toml", text);
        desk
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, text: &str) {
        std::fs::write(self.path(name), text).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn summary(&self, folder: &str) -> serde_json::Value {
        serde_json::from_str(&self.read(&format!("{folder}/summary.json"))).unwrap()
    }

    /// The arguments are separated by spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_atwood"));
        command.args(arguments.split(' ')).current_dir(self.0.path());
        command
    }

    pub fn atwood(&self, arguments: &str) -> Outcome {
        self.command(arguments).output().unwrap().into()
    }

    /// Under one of `ulimit`'s limits.
    #[cfg(unix)]
    pub fn limited(&self, limit: &str, arguments: &str) -> Outcome {
        let mut shell = Command::new("sh");
        shell.args([
            "-c",
            &format!("ulimit {limit}; exec \"$0\" {arguments}"),
            env!("CARGO_BIN_EXE_atwood"),
        ]);
        shell.current_dir(self.0.path()).output().unwrap().into()
    }

    /// Each file under a folder, by its path from there.
    pub fn files(&self, folder: &str) -> BTreeMap<String, Vec<u8>> {
        files_under(&self.path(folder))
    }

    /// Copies a folder of `tests/data` to the same name here.
    pub fn copy(&self, folder: &str) {
        for (name, bytes) in files_under(&in_project(&format!("tests/data/{folder}"))) {
            let path = self.path(folder).join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, bytes).unwrap();
        }
    }

    #[track_caller]
    pub fn succeed(&self, arguments: &str) -> Outcome {
        let outcome = self.atwood(arguments);
        assert_eq!(outcome.code, 0, "{}", outcome.stderr);
        outcome
    }
}

/// The first-order schemes near their order from above and below, so coarse meshes get more room.
#[track_caller]
pub fn assert_orders(text: &str, level: u32, overrides: &[&str]) {
    for (scheme, least) in SCHEMES.into_iter().zip([0.7, 1.8, 0.7]) {
        let found = orders(text, 0.05, level, &[overrides, &[scheme]].concat());
        assert!(found.iter().all(|&order| order > least), "{scheme}, {overrides:?}: {found:?}");
    }
}

/// Every error stays within the tolerance at every step of every scheme.
#[track_caller]
pub fn assert_exact(text: &str, overrides: &[&str], tolerance: f64) {
    for scheme in SCHEMES {
        for row in history(text, &[overrides, &[scheme]].concat()) {
            for error in ERRORS {
                assert_near(
                    value(&row, error),
                    0.0,
                    tolerance,
                    &format!("{error}, {scheme}, {overrides:?}"),
                );
            }
        }
    }
}
