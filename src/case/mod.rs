//! Reads and validates a case file (TOML), giving a [`Case`].

mod adapt;
mod boundary;
mod changes;
mod definitions;
mod flow;
mod fluids;
mod key;
mod mesh;
mod monitors;
mod reader;
mod scalars;
mod settings;
mod sharp;
mod source;
mod symmetry;
mod tables;
mod text;
mod viscosity;

use std::fmt;
use std::fs::File;
use std::io::Read as _;
use std::path::{Path, PathBuf};

pub use adapt::Adapt;
pub use boundary::{BoundaryEntry, Condition, DEFAULT, Profile, Traction, unknown_boundary};
pub use changes::Changes;
pub use flow::{Exact, Flow, InitialComposition};
pub use fluids::Fluids;
pub(crate) use key::unwrap_all;
pub use key::{InputError, InputResult, Key, Keyed, Mark, every, suggest};
pub use mesh::{MeshOrigin, MeshRequest};
pub use monitors::{Monitor, MonitorKind, Segment};
pub use scalars::{NamedScalar, ScalarCondition, ScalarEntry};
pub use settings::{Inertia, Numerics, Output, Scheme, Time, TransportMethod, Viscous};
use source::Source;

use crate::Error;
use crate::parallel::{from_first_rank, on_first_rank};

/// The size limit of a case file. It keeps a large file, given by mistake, from being read whole.
const MAX_BYTES: u64 = 1 << 20;

/// A problem to solve, as a case file describes it.
///
/// Reading a case checks all that its text and its mesh file show. Faults that show only on the
/// mesh, such as a density that is negative somewhere, are found by [`check`](crate::check) and
/// [`Simulation::new`](crate::Simulation::new).
#[derive(Clone, Debug)]
pub struct Case {
    source: Source,
    /// The folder against which the case's relative paths are resolved.
    folder: PathBuf,
    title: String,
    pub(crate) mesh: MeshRequest,
    pub(crate) adapt: Option<Adapt>,
    pub(crate) flow: Flow,
    pub(crate) boundaries: Vec<BoundaryEntry>,
    pub(crate) time: Time,
    pub(crate) numerics: Numerics,
    pub(crate) output: Output,
    pub(crate) monitors: Vec<Monitor>,
}

/// The text of a case file, with the overrides applied and the path of any mesh file made absolute.
impl fmt::Display for Case {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.document().fmt(formatter)
    }
}

impl Case {
    /// Whether the density is the same everywhere and at all times. `bounds` are those of the
    /// composition at the start.
    pub(crate) fn has_uniform_density(&self, (least, greatest): (f64, f64)) -> bool {
        let mut entering = self.boundaries.iter().filter_map(|entry| entry.composition.as_ref());
        least == greatest
            && entering.all(|given| given.value.as_constant() == Some(least))
            && self.flow.composition_source().is_none()
    }

    /// Whether swirl acts like gravity on a density that is carried as a field, and starts within
    /// these `bounds` of the composition.
    pub(crate) fn has_centrifugal_buoyancy(&self, bounds: (f64, f64)) -> bool {
        self.mesh.symmetry.has_swirl()
            && !self.flow.fluids.has_sharp_interface()
            && !self.has_uniform_density(bounds)
    }

    /// Whether a monitor needs the steps to find the reactions of the boundary.
    pub(crate) fn monitors_forces(&self) -> bool {
        self.monitors.iter().any(|monitor| {
            matches!(monitor.kind, MonitorKind::Force(_) | MonitorKind::Torque { .. })
        })
    }

    /// Whether a monitor needs the steps to record the mass that crosses the boundary.
    pub(crate) fn monitors_fluxes(&self) -> bool {
        self.flux_monitors().next().is_some()
    }

    /// The name of each `flux` monitor, and its boundary.
    pub(crate) fn flux_monitors(&self) -> impl Iterator<Item = (&str, &Keyed<String>)> {
        self.monitors.iter().filter_map(|monitor| match &monitor.kind {
            MonitorKind::Flux(boundary) => Some((monitor.name.as_str(), boundary)),
            _ => None,
        })
    }
    /// Reads a case file. Each override is `KEY=VALUE`, as after `--set`.
    pub fn load(path: impl AsRef<Path>, overrides: &[&str]) -> Result<Self, Error> {
        let name = path.as_ref().display().to_string();
        let refuse = |cause: String| Error::input(format!("cannot read the case {name}: {cause}"));
        let read = || {
            let mut bytes = Vec::new();
            File::open(&path)?.take(MAX_BYTES + 1).read_to_end(&mut bytes).map(|_| bytes)
        };
        let bytes = on_first_rank(|| read().map_err(|error| error.to_string())).map_err(refuse)?;
        let bytes = from_first_rank(bytes);
        if bytes.len() as u64 > MAX_BYTES {
            return Err(refuse("it is larger than 1 MiB".into()));
        }
        let (text, is_guess) = text::decode(&bytes).map_err(refuse)?;
        let folder = path.as_ref().parent().unwrap_or(Path::new(""));
        let case = Source::new(&name, &text)
            .and_then(|source| Self::from_source(source, folder, overrides));
        let note = "= note: the file is not UTF-8, and was read as Windows-1252; if it is neither, \
                    save it as UTF-8";
        case.map_err(
            |error| if is_guess { Error::input(format!("{error}\n  {note}")) } else { error },
        )
    }

    /// Like [`Case::load`], from the text of a case file. Paths in it are relative to the working
    /// directory.
    pub fn parse(text: &str, overrides: &[&str]) -> Result<Self, Error> {
        Self::from_source(Source::new("case", text)?, Path::new(""), overrides)
    }

    /// The case's `title`, which may be empty.
    pub fn title(&self) -> &str {
        &self.title
    }

    /// This case with its mesh size and its time step halved `times` times.
    pub(crate) fn refined(&self, times: usize) -> Result<Self, Error> {
        let refine = format!("mesh.refine={}", self.mesh.refine + times);
        // A Courant number stays as it is: on cells of half the size it halves the step by itself.
        let step = format!("time.step={:e}", self.time.step / 2_f64.powi(times as i32));
        Self::from_source(self.source.clone(), &self.folder, &[&refine, &step])
    }

    /// The case as it is displayed, but with the interface's method named.
    pub(crate) fn to_toml(&self) -> String {
        let mut document = self.document();
        if let Some(interface) = self.flow.fluids.interface.filter(|_| self.has_default_method()) {
            document["interface"]["method"] = toml_edit::value(interface.method());
        }
        document.to_string()
    }

    fn document(&self) -> toml_edit::DocumentMut {
        let mut document = self.source.in_order();
        if let MeshOrigin::File { path, .. } = &self.mesh.origin
            && let Some(file) = document["mesh"]["file"].as_value_mut()
        {
            let decor = file.decor().clone();
            *file = path.display().to_string().into();
            *file.decor_mut() = decor;
        }
        document
    }

    pub(crate) fn explain(&self, error: InputError) -> Error {
        self.source.explain(error)
    }

    fn from_source(mut source: Source, folder: &Path, overrides: &[&str]) -> Result<Self, Error> {
        overrides.iter().try_for_each(|assignment| source.set(assignment))?;
        let case = tables::read(&source, folder, None).map_err(|error| source.explain(error))?;
        let sharp = if sharp::suits(&case) { case.with_default_method(true)? } else { None };
        Ok(sharp.unwrap_or(case))
    }

    /// Whether the case has an interface, and leaves its method open.
    fn has_default_method(&self) -> bool {
        self.source.effective.get("interface").is_some_and(|table| table.get("method").is_none())
    }

    /// This case with a sharp or a diffuse interface. `None` if it has that already, or if it names
    /// its method.
    pub(crate) fn with_default_method(&self, is_sharp: bool) -> Result<Option<Self>, Error> {
        if !self.has_default_method() || self.flow.fluids.has_sharp_interface() == is_sharp {
            return Ok(None);
        }
        let mut named = self.source.clone();
        if is_sharp {
            named.set("interface.method=sharp")?;
        }
        let case = tables::read(&named, &self.folder, Some(&self.mesh));
        let case = case.map_err(|error| self.explain(error))?;
        Ok(Some(Self { source: self.source.clone(), ..case }))
    }
}
