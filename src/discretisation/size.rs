//! Whether the machines, the ranks and the indices can take a mesh of the size that a case asks
//! for.

use crate::case::Adapt;
use crate::case::{Case, InputError, InputResult, Key, MeshOrigin, MeshRequest};
use crate::error::rounded;
use crate::fem::Grid;
use crate::mesh::Shape;
use crate::parallel::min_over_ranks;
use crate::parallel::{memory_per_rank, ranks};

/// The most cells on one rank: indices have 32 bits, and a cell has up to 27 nodes.
const MAX_CELLS: f64 = 1e8;
/// What a process takes with no mesh, in bytes.
const BASE_MEMORY: f64 = 15e6;
/// The most cells of an adapted mesh on all ranks, whose tree is numbered with 32 bits.
const MAX_LEAVES: f64 = 2e9;
/// The factor on a cell's memory in an adapted mesh, without and with a sharp interface. A change
/// of mesh holds two, a large share of the cells is cut, and hard steps keep more vectors.
const ADAPTED_MEMORY: [f64; 2] = [2.5, 4.0];
/// The bytes that an adapted mesh leaves to the program, its threads and its pictures.
const RESERVED_MEMORY: f64 = 2e8;

/// The peak memory in bytes of a run with this many `cells`, on all ranks together.
pub fn estimated_memory(case: &Case, cells: f64) -> f64 {
    BASE_MEMORY * ranks() as f64 + cells * memory_per_cell(case)
}

/// The bytes for each cell with the default numerics, from measurements on Rayleigh-Taylor. Hard
/// steps keep more Krylov vectors.
fn memory_per_cell(case: &Case) -> f64 {
    let (request, has_interface) = (&case.mesh, case.flow.fluids.interface.is_some());
    let extra = match (case.numerics.is_density_quadratic, has_interface) {
        (false, false) => 1.0,
        (false, true) => 1.15,
        (true, false) => 1.45,
        (true, true) => 1.8,
    };
    let extra = extra * if request.symmetry.has_swirl() { 1.3 } else { 1.0 };
    // The first scalar also brings the basis in which all are limited.
    let scalars = case.flow.scalars.len() as f64;
    let extra = extra + 0.3 * (scalars + scalars.min(1.0));
    let per_cell = |shape| match shape {
        Shape::Quadrilateral => 3_600.0,
        Shape::Hexahedron => 11_000.0,
        Shape::Triangle => 2_200.0,
        Shape::Tetrahedron => 2_500.0,
    };
    let is_sharp = case.flow.fluids.has_sharp_interface();
    let extra =
        extra * if case.adapt.is_some() { ADAPTED_MEMORY[usize::from(is_sharp)] } else { 1.0 };
    let share = |shape| cells(request, shape) / total_cells(request);
    extra * Shape::ALL.map(|shape| per_cell(shape) * share(shape)).iter().sum::<f64>()
}

/// The number of cells of one shape after refinement. It is a float because a request may not fit
/// an integer.
fn cells(request: &MeshRequest, shape: Shape) -> f64 {
    let d = request.dimension();
    let unrefined = match &request.origin {
        MeshOrigin::Box { axes, of_simplices } if shape == Shape::of(d, *of_simplices) => {
            let parts = if *of_simplices { (1..=d).product() } else { 1 };
            axes.iter().map(|axis| axis.cells as f64).product::<f64>() * parts as f64
        }
        MeshOrigin::Box { .. } => 0.0,
        MeshOrigin::File { cells, .. } => cells[shape as usize] as f64,
    };
    unrefined * 2_f64.powi((d * request.refine) as i32)
}

fn total_cells(request: &MeshRequest) -> f64 {
    Shape::ALL.map(|shape| cells(request, shape)).iter().sum()
}

fn size_error(request: &MeshRequest, message: String, help: &str) -> InputError {
    let key = Key::of(match request.origin {
        _ if request.refine > 0 => "mesh.refine",
        MeshOrigin::Box { .. } => "mesh.cells",
        MeshOrigin::File { .. } => "mesh.file",
    });
    key.error(message, help)
}

pub fn check_size(case: &Case) -> InputResult<()> {
    let (request, ranks) = (&case.mesh, ranks() as f64);
    let cells = total_cells(request);
    let (each, help) = match ranks > 1.0 {
        true => (format!(" for each of {ranks} ranks"), "use fewer cells, or more machines"),
        false => (String::new(), "use fewer cells"),
    };
    let too_large =
        |cause| Err(size_error(request, format!("{} cells {cause}", rounded(cells)), help));
    if cells > MAX_CELLS * ranks {
        return too_large(format!("are more than the limit of {MAX_CELLS:e}{each}"));
    }
    let needed = estimated_memory(case, cells) / ranks;
    if let Some(limit) = memory_per_rank().filter(|limit| (limit.bytes as f64) < needed) {
        let [needed, allowed] = [needed, limit.bytes as f64].map(|bytes| rounded(bytes / 1e9));
        let set_by = limit.set_by;
        return too_large(format!(
            "need about {needed} GB of memory{each}, and {set_by} allows {allowed}"
        ));
    }
    let (whole, kind) = match &request.origin {
        MeshOrigin::Box { of_simplices: true, axes } => (
            cells / (1..=axes.len()).product::<usize>() as f64,
            ", before they are cut into simplices",
        ),
        _ => (cells, ""),
    };
    if ranks > whole {
        let message = format!("there are more ranks than cells: {ranks} for {whole}{kind}");
        return Err(size_error(request, message, "use fewer ranks, or more cells"));
    }
    Ok(())
}

/// Refuses a mesh with too many matrix rows. The rows of all ranks are numbered with 32 bits, and
/// with a sign for hypre's default build.
pub fn check_indices(case: &Case, grid: &Grid) -> InputResult<()> {
    let (space, name) = match grid.is_stretched {
        true => (&grid.quadratic, "nodes of a mesh with thin cells"),
        false => (&grid.linear, "vertices"),
    };
    if i32::try_from(space.ownership.total).is_err() {
        let message =
            format!("{} {name} are more than the limit of {}", space.ownership.total, i32::MAX);
        return Err(size_error(&case.mesh, message, "use fewer cells"));
    }
    Ok(())
}

/// The most cells that an adapted mesh may have.
#[derive(Clone, Copy)]
pub struct Budget {
    pub cells: usize,
    /// What limits the memory, if that sets the budget and not the case.
    pub memory_set_by: Option<&'static str>,
}

impl Budget {
    /// Collective. It always allows the case's own mesh.
    pub fn new(case: &Case, adapt: &Adapt) -> InputResult<Self> {
        let (roots, ranks) = (total_cells(&case.mesh), ranks() as f64);
        let limit = memory_per_rank();
        let bytes = min_over_ranks(limit.map_or(f64::INFINITY, |limit| limit.bytes as f64));
        let fitting = ((bytes - RESERVED_MEMORY) / memory_per_cell(case)).min(MAX_CELLS) * ranks;
        let cells = fitting.min(MAX_LEAVES).max(roots) as usize;
        match &adapt.max_cells {
            Some(given) if (given.value as f64) < roots => Err(given.key.error(
                format!("the mesh has {roots} cells before any is split"),
                "give a larger number, or a coarser mesh",
            )),
            Some(given) if given.value <= cells => {
                Ok(Self { cells: given.value, memory_set_by: None })
            }
            _ => Ok(Self {
                cells,
                memory_set_by: Some(limit.map_or("this version", |limit| limit.set_by)),
            }),
        }
    }
}
