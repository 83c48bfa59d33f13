//! A mesh made ready for the matrix-free kernels: cells in SIMD batches, degrees of freedom
//! numbered, and batches coloured for threads.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use super::clearance::clearances;
use super::dofs::hanging::HangingTerm;
use super::dofs::{Record, Transfer};
use super::element::Tabulation;
use super::matrix_free::{BatchIndex, Geometry, Mapping, Records};
use super::matrix_places::{matrix_places, matrix_terms};
use super::neighbours::Neighbours;
use super::{Degree, FieldKind, ScalarView, Space, nodal_volumes};
use crate::fem::Location;
use crate::linalg::{Matrix, Pattern, Point};
use crate::mesh::{Mapped, Mesh, PeriodicPair, Shape, Symmetry};
use crate::parallel::{
    Halo, InstructionSet, LANES, map_in_order, memory_limit, min_over_ranks, reduce, sum_over_ranks,
};

/// A mesh is stretched if this share of its cells is this many times longer than thick. There, the
/// two kinds of multigrid take the same time.
const THIN_SHARE: f64 = 0.002;
const THIN: f64 = 16.0;

/// The memory in bytes to assume where the system reports no limit.
const ASSUMED_MEMORY: f64 = 8e9;

pub struct Grid {
    pub mesh: Arc<Mesh>,
    pub symmetry: Symmetry,
    /// The velocity's space. The components lie side by side at each unknown.
    pub quadratic: Space,
    /// The pressure's space, and the density's unless the case gives it the velocity's nodes.
    pub linear: Space,
    /// The integral of each linear shape function.
    pub volumes: Vec<f64>,
    /// The ghost exchange for arrays with an entry for each cell.
    pub cell_halo: Halo,
    pub instructions: InstructionSet,
    /// Whether so many cells are thin that multigrid needs other matrices.
    pub is_stretched: bool,
    /// The bytes that a process may use, on the rank that has the least.
    pub least_memory: f64,

    pub(super) batches: Vec<Batch>,
    /// The runs of batches that have an unknown which another rank copies as a ghost. `interior`
    /// has the rest.
    pub(super) next_to_ranks: Colours,
    pub(super) interior: Colours,
    pub(super) geometry: Geometry,
    pub(super) point_packs: usize,
    pub(super) pattern: Arc<Pattern>,
    /// For each batch, column and row of its cells' linear matrices, the place in `pattern`.
    pub(super) matrix_places: Vec<[u32; LANES]>,
    /// The places that take the entries of hanging vertices, by batch, column, row and lane.
    pub(super) matrix_terms: Vec<Vec<HangingTerm>>,
    /// For each node of an adapted mesh, the least of its periodic twins.
    pub(super) twins: Vec<u32>,
    pub(super) clearances: Vec<u8>,
    transfer: OnceLock<Transfer>,
    neighbours: OnceLock<Neighbours>,
    batch_index: OnceLock<BatchIndex>,
}

/// Runs of batches, by colour. Two runs of one colour share no unknown.
pub(super) type Colours = Vec<Vec<Range<usize>>>;

/// Up to [`LANES`] cells of one shape, and where their data start in the grid's arrays.
pub(super) struct Batch {
    pub shape: Shape,
    pub cells: [u32; LANES],
    pub mapping: Mapping,
    pub geometry: Records,
    pub quadratic: Record,
    pub linear: Record,
    pub points: usize,
    pub matrix_places: usize,
}

impl Grid {
    /// Batches the cells and numbers the unknowns. Nodes that `periodic` pairs share their
    /// unknowns.
    pub fn new(mesh: Arc<Mesh>, symmetry: Symmetry, periodic: &[PeriodicPair]) -> Self {
        let (mesh, twins, halo) = mesh.join_twins(periodic);
        let [mut quadratic, mut linear] =
            [Degree::Quadratic, Degree::Linear].map(|degree| Space::empty(degree, &mesh));
        let (mut batches, mut runs) = (Vec::new(), Vec::new());
        let (mut geometry, mut point_packs, mut places) = (Geometry::default(), 0, 0);

        // Enough runs to keep threads busy, each long enough to reuse what it has in cache.
        let run_length = (mesh.cells() / 64).clamp(64, 512).next_multiple_of(LANES);
        let mapping_of =
            |cells: Range<usize>| Vec::from_iter(cells.map(|cell| Mapping::of(&mesh, cell)));
        let mappings = map_in_order(mesh.cells(), 4096, mapping_of).concat();
        let all_nodes = |node| mesh.line_through(node).into_iter().flatten();
        let vertices = |node| mesh.line_through(node).into_iter().take(1).flatten();
        for mut group in mesh.compact_groups(run_length, LANES) {
            group.retain(|&cell| mesh.is_in_sums(cell as usize));
            if group.is_empty() {
                continue;
            }
            // One curved cell makes its whole batch store a Jacobian per point.
            group.sort_by_key(|&cell| mappings[cell as usize]);
            runs.push(batches.len()..batches.len() + group.len().div_ceil(LANES));
            for members in group.chunks(LANES) {
                let cells = std::array::from_fn(|lane| members[lane.min(members.len() - 1)]);
                let shape = mesh.shape(cells[0] as usize);
                let node = |lane: usize, local: usize| mesh.nodes(cells[lane] as usize)[local];
                let vertex = |lane: usize, local: usize| node(lane, shape.vertices()[local]);
                let mapping = mappings[cells[LANES - 1] as usize];
                batches.push(Batch {
                    shape,
                    cells,
                    mapping,
                    geometry: geometry.push((&mesh, symmetry), members, mapping),
                    quadratic: quadratic.push(shape.node_count(), node, all_nodes, (&mesh, &twins)),
                    linear: linear.push(shape.vertices().len(), vertex, vertices, (&mesh, &twins)),
                    points: point_packs,
                    matrix_places: places,
                });
                point_packs += Tabulation::of(shape).weights.len();
                places += shape.vertices().len().pow(2);
            }
        }

        for cell in (0..mesh.cells()).filter(|&cell| !mesh.is_in_sums(cell)) {
            mesh.nodes(cell).iter().for_each(|&node| quadratic.number(&mesh, node, &twins));
            mesh.vertices(cell).for_each(|node| linear.number(&mesh, node, &twins));
        }
        [&mut quadratic, &mut linear].into_iter().for_each(|space| space.finish(&halo));

        let is_thin = |&cell: &usize| mesh.owns_cell(cell) && mesh.aspect_ratio(cell) > THIN;
        let thin = reduce(mesh.cells(), 4096, |cells| cells.filter(is_thin).count(), |a, b| a + b);
        let unknowns = |cell| {
            mesh.vertices(cell).flat_map(|node| linear.terms(node)).map(|term| term.0 as u32)
        };
        let pattern =
            Pattern::of_groups(linear.len(), mesh.cells(), unknowns).shared(&linear.ownership);
        let mut is_sent = vec![false; quadratic.len()];
        quadratic.halo().sent().for_each(|unknown| is_sent[unknown] = true);
        let (next_to_ranks, interior) = runs.into_iter().partition(|run| {
            unknowns_of(&batches[run.clone()], [&quadratic, &linear])
                .any(|unknown| is_sent[unknown])
        });
        let mut grid = Self {
            volumes: Vec::new(),
            next_to_ranks: colour(next_to_ranks, &batches, [&quadratic, &linear]),
            interior: colour(interior, &batches, [&quadratic, &linear]),
            matrix_places: matrix_places(&batches, &linear, &pattern),
            matrix_terms: batches
                .iter()
                .map(|batch| matrix_terms(&mesh, batch, &linear, &pattern))
                .collect(),
            twins: if mesh.is_adapted() { twins } else { Vec::new() },
            pattern: Arc::new(pattern),
            clearances: Vec::new(),
            transfer: OnceLock::new(),
            neighbours: OnceLock::new(),
            batch_index: OnceLock::new(),
            cell_halo: mesh.cell_halo(),
            instructions: InstructionSet::widest(),
            is_stretched: sum_over_ranks(thin as f64) > THIN_SHARE * mesh.total_cells() as f64,
            least_memory: min_over_ranks(
                memory_limit().map_or(ASSUMED_MEMORY, |limit| limit.bytes as f64),
            ),
            mesh,
            symmetry,
            quadratic,
            linear,
            batches,
            geometry,
            point_packs,
        };
        grid.volumes = nodal_volumes(&grid, &grid.linear);
        grid.clearances = clearances(&grid);
        grid
    }

    /// The volume of the whole domain.
    pub fn volume(&self) -> f64 {
        self.linear.sum(&self.volumes)
    }

    /// A velocity at a location, which may lie a little outside its cell.
    pub fn velocity_at(&self, velocity: &[f64], Location { cell, reference }: Location) -> Point {
        let (nodes, mut sum) = (self.mesh.nodes(cell), Point::zero());
        self.mesh.shape(cell).for_quadratic_shapes(reference, |node, shape| {
            sum += self.velocity_at_node(velocity, nodes[node]) * shape.value;
        });
        sum
    }

    pub fn cell_volume(&self, cell: usize) -> f64 {
        self.integrate_in(cell, |at| self.volume_factor(at))
    }

    /// The side of a square or a cube that is as large as a cell.
    pub fn cell_width(&self, cell: usize) -> f64 {
        self.integrate_in(cell, |at| at.determinant).powf((self.dimension() as f64).recip())
    }

    /// An integral over a cell's reference cell.
    fn integrate_in(&self, cell: usize, integrand: impl Fn(&Mapped) -> f64) -> f64 {
        let (rule, map) = (Tabulation::of(self.mesh.shape(cell)), self.cell_map(cell));
        rule.points
            .iter()
            .zip(&rule.weights)
            .map(|(&at, weight)| weight * integrand(&map.at(at)))
            .sum()
    }

    /// The domain's volume at a point, per unit of the reference cell's.
    #[inline]
    pub fn volume_factor(&self, at: &Mapped) -> f64 {
        at.determinant * self.symmetry.circumference(at.position)
    }

    pub fn dimension(&self) -> usize {
        self.mesh.dimension
    }

    #[inline]
    pub fn velocity_components(&self) -> usize {
        self.symmetry.components(self.dimension())
    }

    /// The quadratic unknowns on the axis of an axisymmetric mesh, ascending.
    pub fn axis_unknowns(&self) -> impl Iterator<Item = usize> {
        let count = if self.symmetry.is_axisymmetric() { self.quadratic.len() } else { 0 };
        (0..count).filter(|&i| self.symmetry.is_on_axis(self.position(&self.quadratic, i)))
    }

    /// The length of a velocity field.
    pub fn velocity_len(&self) -> usize {
        self.velocity_components() * self.quadratic.len()
    }

    /// The components of a field at each node. For a flow, those of its velocity.
    pub fn components(&self, kind: FieldKind) -> usize {
        match kind {
            FieldKind::Scalar(_) => 1,
            FieldKind::Velocity | FieldKind::Flow => self.velocity_components(),
        }
    }

    pub fn batch_count(&self) -> usize {
        self.batches.len()
    }

    /// A zero matrix with the sparsity pattern of linear elements.
    pub fn linear_matrix(&self) -> Matrix {
        Matrix::zero(self.pattern.clone())
    }

    pub fn linear_pattern(&self) -> &Pattern {
        &self.pattern
    }

    pub fn space(&self, degree: Degree) -> &Space {
        match degree {
            Degree::Linear => &self.linear,
            Degree::Quadratic => &self.quadratic,
        }
    }

    /// The unknown of this `degree` that lies at an unknown of the linear space.
    pub fn unknown_at_vertex(&self, degree: Degree, vertex: usize) -> usize {
        self.space(degree).unknown(self.linear.node(vertex))
    }

    /// The value of a field at an unknown of the linear space.
    pub fn at_vertex(&self, field: ScalarView, vertex: usize) -> f64 {
        field[self.unknown_at_vertex(field.degree, vertex)]
    }

    /// For each quadratic unknown, a cell that has it and its node there. That is the coarser cell,
    /// where the middle of one's edge is a vertex of another.
    pub fn homes(&self) -> Vec<(usize, usize)> {
        let mut homes = vec![(0, 0); self.quadratic.len()];
        let (mesh, mut levels) = (&self.mesh, vec![u8::MAX; homes.len()]);
        for cell in 0..mesh.cells() {
            for (local, &node) in mesh.nodes(cell).iter().enumerate() {
                let unknown = self.quadratic.unknown(node);
                if !self.quadratic.hangs(node) && mesh.level(cell) <= levels[unknown] {
                    (homes[unknown], levels[unknown]) = ((cell, local), mesh.level(cell));
                }
            }
        }
        homes
    }

    pub fn position(&self, space: &Space, unknown: usize) -> Point {
        self.mesh.position(space.node(unknown))
    }

    pub fn transfer(&self) -> &Transfer {
        self.transfer.get_or_init(|| Transfer::new(self))
    }

    pub(super) fn neighbours(&self) -> &Neighbours {
        self.neighbours.get_or_init(|| Neighbours::new(self))
    }

    pub(super) fn batch_index(&self) -> &BatchIndex {
        self.batch_index.get_or_init(|| BatchIndex::new(self))
    }

    /// The quadratic unknowns at a cell's nodes, with a stand-in for any that hangs.
    pub fn unknowns(&self, cell: usize) -> impl Iterator<Item = usize> + Clone {
        self.mesh.nodes(cell).iter().map(|&node| self.quadratic.unknown(node))
    }

    /// The nodes that a `space` has in a cell.
    pub fn nodes_in(&self, space: &Space, cell: usize) -> impl Iterator<Item = u32> + Clone {
        let (nodes, vertices) = (self.mesh.nodes(cell), self.mesh.shape(cell).vertices());
        let is_linear = space.degree == Degree::Linear;
        let count = if is_linear { vertices.len() } else { nodes.len() };
        (0..count).map(move |k| nodes[if is_linear { vertices[k] } else { k }])
    }

    /// The unknowns at those nodes, with a stand-in for any that hangs.
    pub fn unknowns_in(&self, space: &Space, cell: usize) -> impl Iterator<Item = usize> + Clone {
        self.nodes_in(space, cell).map(|node| space.unknown(node))
    }
}

/// The quadratic unknowns to which some batches add, and those at the linear ones to which they do.
pub(super) fn unknowns_of(
    batches: &[Batch],
    [quadratic, linear]: [&Space; 2],
) -> impl Iterator<Item = usize> + Clone {
    batches.iter().flat_map(move |batch| {
        let nodes = batch.shape.node_count();
        let places = quadratic.places(batch.quadratic, nodes);
        let own = (0..nodes).flat_map(move |local| places.of_node(local));
        let own = own.chain(places.masters().iter().map(|term| term.place));
        let vertices = linear.places(batch.linear, batch.shape.vertices().len()).masters().iter();
        own.map(|unknown| unknown as usize)
            .chain(vertices.map(|term| quadratic.unknown(linear.node(term.place as usize))))
    })
}

/// Gives each run the first colour that none of its unknowns has yet.
fn colour(runs: Vec<Range<usize>>, batches: &[Batch], spaces: [&Space; 2]) -> Colours {
    let mut colours = Colours::new();
    let mut seen = vec![0_u64; spaces[0].len()];
    for run in runs {
        let unknowns = unknowns_of(&batches[run.clone()], spaces);
        let free = unknowns.clone().fold(0, |used, i| used | seen[i]).trailing_ones();
        // A run that finds all of them taken gets a colour to itself.
        let bit = 1_u64.checked_shl(free);
        let colour = if bit.is_some() { free as usize } else { colours.len() };
        unknowns.for_each(|i| seen[i] |= bit.unwrap_or(0));
        colours.resize(colours.len().max(colour + 1), Vec::new());
        colours[colour].push(run);
    }
    colours
}
