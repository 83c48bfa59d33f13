//! The matrices that preconditioners need of single cells. They come from the same terms at points
//! as the operator does.

use super::CutTerms;
use super::bulk::{BulkPoints, force};
use super::cell::{CellTerms, Side};
use super::faces::FacePoints;
use super::nitsche::InterfacePoints;
use super::operator::Terms;
use crate::fem::{Grid, Nodal, NodalSums, PHASES, PackTask, PackedPoints, Shapes, Tabulation};
use crate::flow::forms::Momentum;
use crate::linalg::{ScalarAndGradient, Vector, VectorAndGradient};
use crate::parallel::{Float, Real, map_in_order};

/// The factor of `⟨[p], [q]⟩` in the Laplacian of the Schur complement, times `ρh` of the denser
/// phase. It stands for the inertia of the layer that a jump in the pressure pushes.
const JUMP: f64 = 2.0;

/// A cell's [definite](Terms::Definite) matrix of the velocity, for the nodes of one side after
/// another.
pub struct CellMatrix<T> {
    /// For each node and each node up to it, the force on the second by each component at the first.
    blocks: Vec<[Nodal<T>; 3]>,
}

impl<T: Float> CellMatrix<T> {
    pub fn new(grid: &Grid, cell: &CellTerms) -> Self {
        let sides = Vec::from_iter(cell.sides.iter().map(|side| (&side.bulk, Some(&side.faces))));
        Self::assemble(grid, cell.cell, &sides, cell.interface.as_ref())
    }

    /// That of a whole cell, with the coefficients of the matrix-free `operator`.
    pub fn of_operator(grid: &Grid, operator: &Momentum, cell: usize) -> Self {
        let (rule, map) = (Tabulation::of(grid.mesh.shape(cell)), grid.cell_map(cell));
        let coefficients = operator.in_cell(grid, cell);
        let bulk = BulkPoints::of_coefficients(grid, cell, coefficients.len(), |q| {
            let weight = rule.weights[q] * grid.volume_factor(&map.at(rule.points[q]));
            (rule.points[q], weight, coefficients[q])
        });
        Self::assemble(grid, cell, &[(&bulk, None)], None)
    }

    fn assemble(
        grid: &Grid,
        cell: usize,
        sides: &[SidePoints],
        interface: Option<&InterfacePoints>,
    ) -> Self {
        let nodes = grid.mesh.nodes(cell).len();
        let mut blocks = vec![[[T::zero(); 4]; 3]; triangle(sides.len() * nodes)];
        let components = grid.velocity_components();
        grid.run_on_packs(Assembly { nodes, components, sides, interface, blocks: &mut blocks });
        Self { blocks }
    }

    /// The entries between the components at two nodes, by rows.
    #[inline]
    pub fn block(&self, row: usize, column: usize) -> [[T; 3]; 3] {
        let stored = &self.blocks[triangle(row.max(column)) + row.min(column)];
        [0, 1, 2].map(|a| [0, 1, 2].map(|b| if row > column { stored[a][b] } else { stored[b][a] }))
    }
}

fn triangle(size: usize) -> usize {
    size * (size + 1) / 2
}

type SidePoints<'a> = (&'a BulkPoints, Option<&'a FacePoints>);

struct Assembly<'a, T> {
    nodes: usize,
    components: usize,
    sides: &'a [SidePoints<'a>],
    interface: Option<&'a InterfacePoints>,
    blocks: &'a mut [[Nodal<T>; 3]],
}

#[inline(always)]
fn load_all<R: Real, const D: usize, const A: usize, const N: usize>(
    points: Option<&PackedPoints<N>>,
) -> Vec<Shapes<R, D, A>> {
    let Some(points) = points else { return Vec::new() };
    let mut all = Vec::with_capacity(points.packs());
    for pack in 0..points.packs() {
        all.push(Shapes::blank());
        all[pack].load(points, pack);
    }
    all
}

impl<T: Float> PackTask for Assembly<'_, T> {
    type Scalar = T;

    #[inline(always)]
    fn run<R: Real<Scalar = T>, const D: usize, const A: usize>(self) {
        let Self { nodes, components, sides, interface, blocks } = self;
        let on_interface = load_all::<R, D, A, _>(interface.map(|points| &points.0));
        let mut sums = [NodalSums::<R>::zero(), NodalSums::zero()];
        for (side, &(bulk, faces)) in sides.iter().enumerate() {
            let faces = faces.filter(|faces| faces.has_boundary);
            let in_bulk = load_all::<R, D, A, _>(Some(&bulk.0));
            let on_faces = load_all::<R, D, A, _>(faces.map(|faces| &faces.points));
            for (node, axis) in (0..nodes).flat_map(|i| (0..components).map(move |axis| (i, axis)))
            {
                for (pack, shapes) in in_bulk.iter().enumerate() {
                    let factors = bulk.definite_momentum(pack, shapes.unit_velocity(node, axis));
                    shapes.test_velocity(factors, node + 1, &mut sums[side]);
                }
                for (pack, shapes) in on_faces.iter().enumerate() {
                    let Some(faces) = faces else { break };
                    let drag = shapes.unit_velocity(node, axis).value * faces.wall_friction(pack);
                    shapes.test_velocity(force(drag), node + 1, &mut sums[side]);
                }
                for (pack, shapes) in on_interface.iter().enumerate() {
                    let Some(interface) = interface else { break };
                    let mut u = [VectorAndGradient::zero(); PHASES];
                    u[side] = shapes.unit_velocity(node, axis);
                    let factors = interface.momentum(pack, Terms::Definite, &u);
                    for other in 0..=side {
                        let tested = if other == side { node + 1 } else { nodes };
                        shapes.test_velocity(factors[other], tested, &mut sums[other]);
                    }
                }
                let column = side * nodes + node;
                let mut rows = blocks[triangle(column)..][..=column].iter_mut();
                for sums in &mut sums[..=side] {
                    for (row, block) in (0..nodes).zip(&mut rows) {
                        block[axis] = sums.take(row, [true, true, D == 3, false]);
                    }
                }
            }
        }
    }
}

/// An entry of the two matrices of the pressure's Schur complement.
#[derive(Clone, Copy)]
pub struct SchurEntry {
    pub row: u32,
    pub column: u32,
    /// That of `(∇p/ρ, ∇q)`.
    pub laplacian: f64,
    /// That of `(p/μ, q)`.
    pub viscous_mass: f64,
}

impl CutTerms {
    /// What cut cells add to the matrices of the Schur complement, for a time derivative with this
    /// `rate`.
    pub fn schur_entries(&self, grid: &Grid, rate: f64) -> Vec<SchurEntry> {
        let cells = Vec::from_iter(self.cells.iter().filter(|cell| cell.is_cut()));
        let of_cells = map_in_order(cells.len(), 64, |range| {
            let mut entries = Vec::new();
            grid.run_on_packs(SchurAssembly {
                grid,
                cells: &cells[range],
                rate,
                entries: &mut entries,
            });
            entries
        });
        let mut entries = of_cells.concat();
        for term in &self.pressure_penalties {
            let (penalty, unknowns) = (&term.penalty, term.penalty.unknowns.iter().zip(0..));
            for (&row, i) in unknowns.clone() {
                entries.extend(unknowns.clone().map(|(&column, j)| {
                    let entry = penalty.entry(i, j) / penalty.strength;
                    SchurEntry {
                        row: row as u32,
                        column: column as u32,
                        laplacian: entry * rate / term.inertial,
                        viscous_mass: 2.0 * entry / term.viscous,
                    }
                }));
            }
        }
        entries
    }
}

struct SchurAssembly<'a> {
    grid: &'a Grid,
    cells: &'a [&'a CellTerms],
    rate: f64,
    entries: &'a mut Vec<SchurEntry>,
}

impl PackTask for SchurAssembly<'_> {
    type Scalar = f64;

    #[inline(always)]
    fn run<R: Real<Scalar = f64>, const D: usize, const A: usize>(self) {
        let Self { grid, cells, rate, entries } = self;
        let mut sums = [NodalSums::<R>::zero(), NodalSums::zero()];
        for cell in cells {
            let vertices = grid.mesh.shape(cell.cell).vertices();
            let (mut greatest_mass, mut stiffness) = (0.0, 0.0);
            for Side { bulk, pressure_unknowns, mass, .. } in &cell.sides {
                let in_bulk = load_all::<R, D, A, _>(Some(&bulk.0));
                greatest_mass = mass.max(greatest_mass);
                for (vertex, &column) in pressure_unknowns.iter().enumerate() {
                    for (pack, shapes) in in_bulk.iter().enumerate() {
                        let (p, here) =
                            (shapes.unit_pressure(vertex), bulk.coefficients::<R, D>(pack));
                        let flux = ScalarAndGradient {
                            value: R::zero(),
                            gradient: p.gradient * R::constant(rate / mass),
                        };
                        let creep = ScalarAndGradient {
                            value: p.value / here.viscosity,
                            gradient: Vector::zero(),
                        };
                        shapes.test_pressure(flux, &mut sums[0]);
                        shapes.test_pressure(creep, &mut sums[1]);
                    }
                    for (&node, &row) in vertices.iter().zip(pressure_unknowns) {
                        let laplacian = sums[0].take(node, [false, false, false, true])[3];
                        let viscous_mass = sums[1].take(node, [false, false, false, true])[3];
                        entries.push(SchurEntry {
                            row: row as u32,
                            column: column as u32,
                            laplacian,
                            viscous_mass,
                        });
                    }
                }
            }
            let Some(interface) = &cell.interface else { continue };
            let on_interface = load_all::<R, D, A, _>(Some(&interface.0));
            if !on_interface.is_empty() {
                stiffness = interface.stiffness::<R, D>(0).tension.pack().0[0];
            }
            // Surface tension holds all waves that are shorter than this.
            let depth = grid.cell_width(cell.cell).max((stiffness / greatest_mass).cbrt());
            let factor = JUMP * rate / (greatest_mass * depth);
            for vertex in 0..vertices.len() {
                for (pack, shapes) in on_interface.iter().enumerate() {
                    let value =
                        shapes.unit_pressure(vertex).value * interface.coupling::<R, D>(pack).area;
                    shapes.test_pressure(
                        ScalarAndGradient { value, gradient: Vector::zero() },
                        &mut sums[0],
                    );
                }
                for (other, &node) in vertices.iter().enumerate() {
                    let entry = factor * sums[0].take(node, [false, false, false, true])[3];
                    for [a, b] in [[0, 0], [0, 1], [1, 0], [1, 1]] {
                        entries.push(SchurEntry {
                            row: cell.sides[a].pressure_unknowns[other] as u32,
                            column: cell.sides[b].pressure_unknowns[vertex] as u32,
                            laplacian: if a == b { entry } else { -entry },
                            viscous_mass: 0.0,
                        });
                    }
                }
            }
        }
    }
}
