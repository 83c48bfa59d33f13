//! The ghost penalty (Burman, 2010), which gives a phase's unknowns their values where it fills
//! little of their cells.
//!
//! For each face of a cut cell, it penalises the distance of a phase's velocity and pressure from
//! one polynomial over both cells. A smooth flow hardly feels that, and a hydrostatic pressure not at
//! all. Each phase has it with its own density and viscosity.

use super::CutInput;
use super::cell::CellTerms;
use super::penalty::{Penalty, Polynomials, Projections};
use crate::fem::{CutSpaces, Degree, Grid, PHASES, Phase};
use crate::linalg::Point;
use crate::mesh::Face;
use crate::parallel::map_in_order;

/// The velocity's penalty per volume, over `μ/h² + ρb₀/τ`.
const OF_VELOCITY: f64 = 0.2;

/// The pressure's penalty per volume, times `μ + ρh²b₀/τ`.
const OF_PRESSURE: f64 = 1.2;

/// A face across which a phase is joined.
#[derive(Clone, Copy)]
pub(super) struct Link {
    pub phase: Phase,
    /// The face as each of its cells has it, and those cells' places among the near ones.
    faces: [Face; 2],
    pub cells: [usize; 2],
}

/// A penalty on the pressure, whose strength is `1/(viscous + inertial)`.
pub(super) struct PressurePenalty {
    pub penalty: Penalty,
    pub viscous: f64,
    pub inertial: f64,
}

/// The faces of cut cells through which a phase passes. Two cells that each hold a phase, with the
/// other between, hold different bodies and stay apart.
pub(super) fn links(CutInput { grid, level_set, .. }: &CutInput, cells: &[CellTerms]) -> Vec<Link> {
    let mut links = Vec::new();
    for (place, terms) in cells.iter().enumerate().filter(|cell| cell.1.is_cut()) {
        for face in grid.faces(terms.cell) {
            let Some(other) = grid.across(face) else { continue };
            let Ok(across) = cells.binary_search_by_key(&other.cell, |terms| terms.cell) else {
                continue;
            };
            if cells[across].is_cut() && other < face {
                continue;
            }
            let passes = |&phase: &Phase| {
                let only_bulges_into =
                    |cell| grid.unknowns(cell).all(|unknown| level_set.phase(unknown) != phase);
                cells[across].side(phase).is_some()
                    && (level_set.touches(grid, face, phase)
                        || only_bulges_into(face.cell)
                        || only_bulges_into(other.cell))
            };
            let link = |phase| Link { phase, faces: [face, other], cells: [place, across] };
            links.extend((0..PHASES).filter(passes).map(link));
        }
    }
    links
}

/// The penalties of the velocity and of the pressure across the `links`.
pub(super) fn between_cells(
    input: &CutInput,
    spaces: &CutSpaces,
    cells: &[CellTerms],
    links: &[Link],
) -> (Vec<Penalty>, Vec<PressurePenalty>) {
    let pieces = map_in_order(links.len(), 1024, |range| {
        let mut projections = Projections::default();
        let of_link = |link| across(input, spaces, cells, link, &mut projections);
        Vec::from_iter(links[range].iter().map(of_link))
    });
    pieces.into_iter().flatten().unzip()
}

fn across(
    input: &CutInput,
    spaces: &CutSpaces,
    cells: &[CellTerms],
    link: &Link,
    projections: &mut Projections,
) -> (Penalty, PressurePenalty) {
    let (grid, [face, other], phase) = (input.grid, link.faces, link.phase);
    let cells = link.cells.map(|place| &cells[place]);
    let viscosities = cells.map(|terms| terms.side(phase).map_or(0.0, |side| side.viscosity));
    let viscosity = (viscosities[0] * viscosities[1]).sqrt();
    let mass = input.form.rate * input.density(phase);
    let apart =
        grid.mesh.center(other.cell) - grid.shift(face, other) - grid.mesh.center(face.cell);
    let (square, volume) = (apart.dot(apart), cells[0].volume + cells[1].volume);
    let has_simplex = link.faces.iter().any(|face| grid.mesh.shape(face.cell).is_simplex());
    let mut penalty = |degree: Degree, strength: f64| {
        let (nodes, places) = nodes_of_pair(grid, degree, link.faces);
        let (order, space) = (if degree == Degree::Linear { 1 } else { 2 }, grid.space(degree));
        let total_degree = if has_simplex { order } else { 3 };
        let unknown = |&node: &u32| spaces.space(degree).index(space.unknown(node), phase);
        Penalty {
            unknowns: nodes.iter().map(unknown).collect(),
            strength: strength * volume / nodes.len() as f64,
            projection: projections.without(Polynomials { degree: order, total_degree }, &places),
        }
    };
    let of_velocity = penalty(Degree::Quadratic, OF_VELOCITY * (viscosity / square + mass));
    let of_pressure = penalty(Degree::Linear, OF_PRESSURE);
    (of_velocity, PressurePenalty::new(of_pressure, viscosity, mass * square))
}

impl PressurePenalty {
    /// The `penalty`, divided by the sum of a `viscous` and an `inertial` resistance.
    pub fn new(mut penalty: Penalty, viscous: f64, inertial: f64) -> Self {
        let factor = penalty.strength.recip();
        penalty.strength /= viscous + inertial;
        Self { penalty, viscous: viscous * factor, inertial: inertial * factor }
    }
}

/// The nodes of two cells with a common face, each once, and their places along the first's axes.
fn nodes_of_pair(grid: &Grid, degree: Degree, [face, other]: [Face; 2]) -> (Vec<u32>, Vec<Point>) {
    let (space, origin) = (grid.space(degree), grid.mesh.face_center(face));
    let (inverse, _) = grid.mesh.corner_jacobian(face.cell).invert();
    let shared = Vec::from_iter(grid.mesh.face_nodes(other));
    let mut nodes = Vec::from_iter(grid.nodes_in(space, face.cell));
    let (of_first, shift) = (nodes.len(), grid.shift(face, other));
    nodes.extend(grid.nodes_in(space, other.cell).filter(|node| !shared.contains(node)));
    let place = |(k, &node): (usize, &u32)| {
        inverse.dot(grid.mesh.position(node) - shift * f64::from(k >= of_first) - origin)
    };
    let places = nodes.iter().enumerate().map(place).collect();
    (nodes, places)
}
