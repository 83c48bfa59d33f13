//! Reads the `[mesh]` table of a case: a box, or a Gmsh file, which is loaded here.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::key::{InputError, Key, Mark};
use super::reader::{Entry, Table};
use super::{DEFAULT, InputResult, every, unwrap_all};
use crate::mesh::{Axis, GmshFile, Grading, Mesh, Piece, Shape, Symmetry};
use crate::parallel::{any_rank, from_first_rank, memory_limit, on_first_rank};

const BOX_KEYS: [&str; 5] = ["lower", "upper", "cells", "shape", "grading"];

/// Reading a mesh file takes up to this many times its size in memory.
const READING_MEMORY: u64 = 8;

#[derive(Clone, Debug)]
pub struct MeshRequest {
    pub origin: MeshOrigin,
    /// The number of uniform refinements, each of which halves every edge.
    pub refine: usize,
    pub symmetry: Symmetry,
}

#[derive(Clone, Debug)]
pub enum MeshOrigin {
    Box {
        axes: Vec<Axis>,
        of_simplices: bool,
    },
    /// A Gmsh file. Only the first rank's `mesh` has cells; `cells` counts them by shape on every
    /// rank.
    File {
        path: PathBuf,
        mesh: Arc<Mesh>,
        cells: [usize; Shape::ALL.len()],
        warnings: Vec<String>,
    },
}

impl MeshRequest {
    /// Reads `[mesh]` but for its symmetry. `top` returns the case's top-level table, to be read in
    /// a given dimension. The path of a mesh file is relative to `folder`.
    pub(super) fn read<'a>(
        top: impl Fn(Option<usize>) -> InputResult<Table<'a>>,
        folder: &Path,
    ) -> InputResult<Self> {
        let accepted =
            [&BOX_KEYS[..], &["file", "scale", "refine", "axisymmetric", "swirl"]].concat();
        let section = |dimension| top(dimension)?.section("mesh", &accepted);
        let table = section(None)?;
        let refine = table.optional("refine", |times| times.count(0, 20));
        let origin = match table.get("file") {
            Some(file) => read_file(&top(None)?, &table, file, folder),
            None => {
                let dimension = box_dimension(&table, Self::likely_dimension(&top(None)?));
                read_box(&section(dimension.as_ref().ok().copied())?, dimension)
            }
        };
        unwrap_all!(refine, origin);
        Ok(Self { origin, refine: refine.unwrap_or(0), symmetry: Symmetry::None })
    }

    /// Guesses the dimension from the lengths of the lists in `[mesh]`, so that the rest of a case
    /// can be checked even if its mesh has errors.
    pub(super) fn likely_dimension(top: &Table) -> Option<usize> {
        let entries = top.get("mesh")?.named().ok()?;
        let lengths: Vec<_> =
            entries.iter().filter_map(|entry| Some(entry.1.list().ok()?.len())).collect();
        [2, 3]
            .into_iter()
            .find(|&dimension| lengths.iter().filter(|&&length| length == dimension).count() > 1)
    }

    pub fn dimension(&self) -> usize {
        match &self.origin {
            MeshOrigin::Box { axes, .. } => axes.len(),
            MeshOrigin::File { mesh, .. } => mesh.dimension,
        }
    }

    /// Collective: whether an `other` request gives the same mesh.
    pub fn is_same(&self, other: &Self) -> bool {
        let nodes = |request: &Self| match &request.origin {
            MeshOrigin::Box { .. } => Vec::new(),
            MeshOrigin::File { mesh, .. } => mesh.positions.iter().map(|own| own.0).collect(),
        };
        !any_rank(format!("{self:?}") != format!("{other:?}") || nodes(self) != nodes(other))
    }

    /// Warnings about the mesh file, the same on all ranks.
    pub fn warnings(&self) -> Vec<String> {
        match &self.origin {
            MeshOrigin::Box { .. } => Vec::new(),
            MeshOrigin::File { warnings, .. } => warnings.clone(),
        }
    }
}

fn read_file(top: &Table, table: &Table, file: &Entry, folder: &Path) -> InputResult<MeshOrigin> {
    if let Some(entry) = BOX_KEYS.iter().find_map(|key| table.get(key)) {
        let help = "give either a `file` or a box. To replace a box from the command line, use \
                    --set 'mesh={ file = \"NAME.msh\" }'";
        return Err(entry
            .error("this belongs to a box, and contradicts `file`", help)
            .marking(Mark::Name));
    }
    let scale = table.optional("scale", Entry::positive)?.unwrap_or(1.0);
    let as_written = folder.join(file.text()?);
    let path =
        if as_written.exists() { as_written } else { folder.join(file.text()?.replace('\\', "/")) };
    let read = || {
        let bytes = contents(&path).map_err(|cause| {
            let help = "give the path of a Gmsh .msh file, from the folder of the case file";
            file.error(format!("cannot read {}: {cause}", path.display()), help)
        })?;
        let gmsh = GmshFile::read(&bytes, scale).map_err(|fault| {
            file.error(format!("{}: {}", path.display(), fault.cause), fault.help)
        })?;
        match named_boundary(top).filter(|_| gmsh.has_lost_groups) {
            Some(key) => Err(lost_groups(&key, &path)),
            None => Ok(gmsh),
        }
    };
    let whole = on_first_rank(read)?;
    let outline = |GmshFile { mesh, piece, .. }: &GmshFile| {
        let count = |shape| (0..mesh.cells()).filter(|&cell| mesh.shape(cell) == shape).count();
        let warnings = Vec::from_iter(piece.map(|piece| piece_warning(piece, &path)));
        (mesh.subset(&[]).0, Shape::ALL.map(count), warnings)
    };
    let (outline, cells, warnings) = from_first_rank(whole.as_ref().map(outline));
    let path = std::path::absolute(&path).unwrap_or(path);
    let mesh = Arc::new(whole.map_or(outline, |whole| whole.mesh));
    Ok(MeshOrigin::File { path, mesh, cells, warnings })
}

/// The key of the first boundary condition or monitor that names a boundary of the mesh.
fn named_boundary(top: &Table) -> Option<Key> {
    let entries = |table| top.get(table).and_then(|table| table.named().ok()).unwrap_or_default();
    let conditions = entries("boundary").into_iter().filter(|(name, _)| *name != DEFAULT);
    let monitors = entries("monitors").into_iter().filter_map(|monitor| monitor.1.named().ok());
    let watched = monitors
        .flatten()
        .filter(|(key, name)| *key == "boundary" && name.as_text() != Some(DEFAULT));
    conditions.chain(watched).next().map(|(_, entry)| entry.key)
}

fn lost_groups(key: &Key, path: &Path) -> InputError {
    let message = format!(
        "the mesh has no boundaries: {} names physical groups, but no element is in one",
        path.display()
    );
    let help = "Mesh.SaveAll, or -save_all, drops the groups from version 2.2 of the format. Save \
                the mesh without it, or with -format msh41";
    key.error(message, help).marking(Mark::Name)
}

fn piece_warning(Piece { number, of }: Piece, path: &Path) -> String {
    let of = of.map(|count| format!(" of {count}")).unwrap_or_default();
    format!(
        "{} holds only partition {number}{of} of a mesh, and any cuts count as boundaries. For the \
         whole mesh, save it without Mesh.PartitionSplitMeshFiles or -part_split: Atwood shares it \
         out itself",
        path.display()
    )
}

fn contents(path: &Path) -> Result<Vec<u8>, String> {
    let metadata = fs::metadata(path).map_err(|error| error.to_string())?;
    if !metadata.is_file() {
        return Err("it is not a file".into());
    }
    if memory_limit().is_some_and(|limit| metadata.len() > limit.bytes / READING_MEMORY) {
        return Err("it is too large for the memory".into());
    }
    fs::read(path).map_err(|error| error.to_string())
}

fn box_dimension(table: &Table, likely: Option<usize>) -> InputResult<usize> {
    let lower = table.require("lower", "[0, 0]").map_err(|mut error| {
        error.help += ", or give a Gmsh mesh as file = \"NAME.msh\"";
        error
    })?;
    match lower.list()?.len() {
        dimension @ (2 | 3) => Ok(likely.unwrap_or(dimension)),
        found => Err(lower.miscounted(
            format!("expected 2 or 3 entries, found {found}"),
            "give one coordinate per axis",
        )),
    }
}

fn read_box(table: &Table, dimension: InputResult<usize>) -> InputResult<MeshOrigin> {
    if let Some(scale) = table.get("scale") {
        let error =
            scale.error("only a `file` can be scaled", "change `lower` and `upper` instead");
        return Err(error.marking(Mark::Name));
    }
    let shapes = [("tensor", false), ("simplex", true)];
    let of_simplices = table.optional("shape", |shape| shape.keyword(&shapes));
    let lower = dimension
        .and_then(|_| table.required("lower", "[0, 0]", |list| list.per_axis(Entry::number)));
    let upper =
        table.required("upper", "[1, 1]", |list| list.per_axis(|end| Ok(end.keyed(end.number()?))));
    let cells =
        table.required("cells", "[32, 32]", |list| list.per_axis(|n| n.count(1, 100_000_000)));
    let gradings = table.optional("grading", |list| list.per_axis(grading));
    unwrap_all!(lower, upper, cells, of_simplices, gradings);
    let axis = |i: usize| {
        if !(1e-100..1e100).contains(&(upper[i].value - lower[i])) {
            let message = format!("the box has no extent from {} to {}", lower[i], upper[i].value);
            return Err(upper[i].key.error(message, "`upper` must exceed `lower` on each axis"));
        }
        let grading = gradings.as_ref().map_or(Grading::Ends(1.0), |gradings| gradings[i]);
        Ok(Axis { lower: lower[i], upper: upper[i].value, cells: cells[i], grading })
    };
    let axes = every((0..lower.len()).map(axis))?;
    Ok(MeshOrigin::Box { axes, of_simplices: of_simplices.unwrap_or(false) })
}

fn grading(entry: &Entry) -> InputResult<Grading> {
    if !entry.is_table() {
        return entry.positive().map(Grading::Ends);
    }
    entry.table(&["center"])?.require("center", "4")?.positive().map(Grading::Center)
}
