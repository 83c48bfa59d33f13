//! From the text of a case file to a checked [`Case`].

mod boundary;
mod definitions;
mod flow;
mod fluids;
mod key;
mod mesh;
mod monitors;
mod reader;
mod settings;
mod source;
mod viscosity;

use std::path::{Path, PathBuf};

pub use boundary::{BoundaryEntry, Condition, Traction};
use definitions::Definitions;
pub use flow::{Exact, Flow, InitialComposition};
pub use fluids::Fluids;
pub use key::{InputError, Key, Keyed, Mark, suggest};
pub use mesh::{MeshOrigin, MeshRequest};
pub use monitors::{Monitor, MonitorKind, Segment};
pub use reader::Read;
use reader::{Context, Entry};
pub use settings::{Numerics, Output, Scheme, Time, TransportMethod, Viscous};
use source::Source;

use crate::Error;

/// Far more than any case needs; it keeps a wrong file from being read whole.
const MAX_BYTES: u64 = 1 << 20;

/// A problem to solve, as a case file describes it.
///
/// Reading a case checks all that its text and its mesh file show. Faults that show only on the
/// mesh, such as a density that is negative somewhere, are found by [`check`](crate::check) and
/// [`Simulation::new`](crate::Simulation::new).
#[derive(Clone, Debug)]
pub struct Case {
    source: Source,
    /// Where its paths start.
    folder: PathBuf,
    title: String,
    pub(crate) mesh: MeshRequest,
    pub(crate) flow: Flow,
    pub(crate) boundaries: Vec<BoundaryEntry>,
    pub(crate) time: Time,
    pub(crate) numerics: Numerics,
    pub(crate) output: Output,
    pub(crate) monitors: Vec<Monitor>,
}

impl Case {
    /// Reads a case file. Each override is `KEY=VALUE`, as after `--set`.
    pub fn load(path: impl AsRef<Path>, overrides: &[&str]) -> Result<Self, Error> {
        let name = path.as_ref().display().to_string();
        let refuse = |cause: String| Error::input(format!("cannot read the case {name}: {cause}"));
        let mut bytes = Vec::new();
        std::fs::File::open(&path)
            .and_then(|file| {
                std::io::Read::read_to_end(
                    &mut std::io::Read::take(file, MAX_BYTES + 1),
                    &mut bytes,
                )
            })
            .map_err(|error| refuse(error.to_string()))?;
        if bytes.len() as u64 > MAX_BYTES {
            return Err(refuse("it is larger than 1 MiB".into()));
        }
        let text = str::from_utf8(&bytes).map_err(|error| {
            let line = 1 + bytes[..error.valid_up_to()].iter().filter(|&&b| b == b'\n').count();
            refuse(format!("line {line} is not UTF-8; save the file in that encoding"))
        })?;
        let folder = path.as_ref().parent().unwrap_or(Path::new(""));
        Self::from_source(Source::new(&name, text)?, folder, overrides)
    }

    /// As [`Case::load`], from the text of a case file. Its paths start from the working directory.
    pub fn parse(text: &str, overrides: &[&str]) -> Result<Self, Error> {
        Self::from_source(Source::new("case", text)?, Path::new(""), overrides)
    }

    /// The case's `title`, which may be empty.
    pub fn title(&self) -> &str {
        &self.title
    }

    /// The same case with its mesh size and its step halved `times` times.
    pub(crate) fn refined(&self, times: usize) -> Result<Self, Error> {
        let refine = format!("mesh.refine={}", self.mesh.refine + times);
        let step = format!("time.step={:e}", self.time.step / 2_f64.powi(times as i32));
        Self::from_source(self.source.clone(), &self.folder, &[&refine, &step])
    }

    /// The text, overrides included, with a path to the mesh that holds from any folder.
    pub(crate) fn to_toml(&self) -> String {
        let mut document = self.source.effective.clone();
        if let MeshOrigin::File { path, .. } = &self.mesh.origin
            && let Some(file) = document["mesh"]["file"].as_value_mut()
        {
            let decor = file.decor().clone();
            *file = path.display().to_string().into();
            *file.decor_mut() = decor;
        }
        document.to_string()
    }

    pub(crate) fn explain(&self, error: InputError) -> Error {
        self.source.explain(error)
    }

    fn from_source(mut source: Source, folder: &Path, overrides: &[&str]) -> Result<Self, Error> {
        overrides.iter().try_for_each(|assignment| source.set(assignment))?;
        Self::read(&source, folder).map_err(|error| source.explain(error))
    }

    fn read(source: &Source, folder: &Path) -> Read<Self> {
        const TABLES: [&str; 14] = [
            "title",
            "definitions",
            "mesh",
            "fluid",
            "fluids",
            "pressure",
            "forces",
            "initial",
            "boundary",
            "time",
            "numerics",
            "output",
            "exact",
            "monitors",
        ];
        // The meaning of values depends on the definitions and the dimension, so these come first.
        let top = |definitions, dimension| {
            Entry::root(source.effective.as_item(), Context { definitions, dimension })
                .table(&TABLES, &["interface"])
        };
        let none = Definitions::default();
        let bare = top(&none, 3)?;
        let definitions = Definitions::read(&bare, &fluids::names(&bare)?)?;
        let mesh = MeshRequest::read(|dimension| top(&definitions, dimension), folder)?;
        let top = top(&definitions, mesh.dimension())?;

        let flow = Flow::read(&top, mesh.dimension())?;
        let time = Time::read(&top)?;
        Ok(Self {
            title: top.optional("title", Entry::text)?.unwrap_or_default().into(),
            boundaries: boundary::read(&top, &flow)?,
            numerics: Numerics::read(&top)?,
            output: Output::read(&top, &time)?,
            monitors: monitors::read(&top, &flow.fluids)?,
            source: source.clone(),
            folder: folder.into(),
            mesh,
            flow,
            time,
        })
    }
}
