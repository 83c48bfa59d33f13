//! Reads all tables of a case into a `Case`, collecting the errors of all of them.

use std::cell::RefCell;
use std::collections::HashSet;
use std::path::Path;

use super::Adapt;
use super::definitions::Definitions;
use super::reader::{Context, Entry};
use super::{
    Case, Exact, Flow, Fluids, InputError, InputResult, MeshRequest, Numerics, Output, Source,
    Time, boundary, every, monitors, symmetry, unwrap_all,
};
use crate::mesh::Symmetry;

const TABLES: [&str; 17] = [
    "title",
    "definitions",
    "mesh",
    "adapt",
    "fluid",
    "fluids",
    "interface",
    "scalars",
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

/// Errors that do not stop the reading: unknown keys and unknown boundary names.
#[derive(Default)]
struct DeferredErrors {
    keys: RefCell<Vec<InputError>>,
    /// Reported only along with other errors. Otherwise they show when the conditions are assigned
    /// to the mesh.
    boundary_names: Option<InputError>,
}

/// Reads a whole case. If `mesh` is given, it is used instead of the `[mesh]` table.
pub fn read(source: &Source, folder: &Path, mesh: Option<&MeshRequest>) -> InputResult<Case> {
    let mut passed = DeferredErrors::default();
    let case = read_passing(source, folder, mesh, &mut passed);
    // Where a key is refused twice, the later error knows better what its table may hold.
    let refused: Vec<_> = passed.keys.take().into_iter().rev().collect();
    if case.is_ok() && refused.is_empty() {
        return case;
    }
    let refused_keys: HashSet<_> = refused.iter().map(|error| &error.key.0[..]).collect();
    let is_elsewhere = |error: &InputError| {
        (1..=error.key.0.len()).all(|depth| !refused_keys.contains(&error.key.0[..depth]))
    };
    let others =
        case.err().into_iter().chain(passed.boundary_names).flat_map(InputError::into_list);
    let all = InputError::of_all(refused.iter().cloned().chain(others.filter(is_elsewhere)));
    Err(all.unwrap_or_else(InputError::consequence))
}

fn read_passing(
    source: &Source,
    folder: &Path,
    mesh: Option<&MeshRequest>,
    passed: &mut DeferredErrors,
) -> InputResult<Case> {
    // The meaning of values depends on the definitions and the dimension, so these come first.
    let top = |definitions, dimension, symmetry| {
        let context = Context { definitions, dimension, symmetry, refused: &passed.keys };
        Entry::root(source.effective.as_item(), context).table(&TABLES)
    };
    let none = Definitions::default();
    let bare = top(&none, None, Symmetry::None)?;
    let (definitions, defined) =
        Definitions::read(&bare, &bare.names_under("fluids"), &bare.names_under("scalars"));
    let symmetry = symmetry::read(&bare);
    let asked = symmetry.clone().unwrap_or(Symmetry::Swirling);
    let mesh = match mesh {
        Some(mesh) => Ok(MeshRequest { symmetry: asked, ..mesh.clone() }),
        None => MeshRequest::read(|dimension| top(&definitions, dimension, Symmetry::None), folder),
    };
    let mesh = symmetry.and(mesh).and_then(|mesh| symmetry::apply(mesh, asked));
    let dimension = mesh.as_ref().map(MeshRequest::dimension).ok();
    let dimension = dimension.or(MeshRequest::likely_dimension(&bare));
    let top =
        top(&definitions, dimension, if dimension == Some(3) { Symmetry::None } else { asked })?;
    passed.boundary_names =
        mesh.as_ref().ok().and_then(|mesh| boundary::check_names(&top, mesh).err());

    let (fluids, exact) = (Fluids::read(&top), top.optional("exact", Exact::read));
    let usable = fluids.clone().unwrap_or_else(|_| Fluids::stand_in(&top));
    let exact = exact.as_ref().map(Option::as_ref).map_err(InputError::clone);
    let flow = Flow::read(&top, asked.components(dimension.unwrap_or(3)), &usable, exact.clone());
    let boundaries = boundary::read(&top, &usable, exact);
    let (title, monitors) = (top.optional("title", Entry::text), monitors::read(&top, &usable));
    let (time, numerics) = (Time::read(&top), Numerics::read(&top, &usable, asked.has_swirl()));
    let output = Output::read(&top, time.as_ref().ok());
    let adapt = top.optional("adapt", Adapt::read);
    let _foundations = every([defined, fluids.map(drop)]);
    unwrap_all!(
        _foundations,
        mesh,
        adapt,
        flow,
        boundaries,
        title,
        monitors,
        time,
        numerics,
        output
    );
    let (source, folder, title) = (source.clone(), folder.into(), title.unwrap_or_default().into());
    let case = Case {
        source,
        folder,
        title,
        mesh,
        adapt,
        flow,
        boundaries,
        time,
        numerics,
        output,
        monitors,
    };
    super::sharp::check(&case).map(|()| case)
}
