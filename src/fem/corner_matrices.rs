//! Matrices for multigrid on stretched meshes: linear elements, integrated at their corners. A thin
//! cell then couples its nodes by negative entries only, as algebraic multigrid needs.

use super::element::Tabulation;
use super::{Grid, PointField, Space};
use crate::linalg::{Matrix, MatrixBuilder, Point, ScalarAndGradient, Tensor};
use crate::mesh::{Basis, Shape};
use crate::parallel::{Float, LANES};

/// A corner of a cell, or of a part of it.
struct Corner {
    /// The cell's node at the corner, then those at the other ends of the edges from it.
    nodes: Vec<usize>,
    /// The corner's share of the box that its edges span.
    share: f64,
    /// The cell's nearest quadrature point.
    point: usize,
}

/// A quadrature point of the kernels, for code outside them.
#[derive(Clone, Copy)]
pub struct CellPoint {
    pub cell: usize,
    pub basis: &'static Basis,
    global: usize,
    lane: usize,
}

impl CellPoint {
    pub fn read<T: Float>(self, field: &PointField<T>, entry: usize) -> f64 {
        field.packs[self.global * field.width + entry].0[self.lane].into()
    }
}

impl Grid {
    /// Assembles a form on the linear space, by quadrature at the cells' corners. `form` maps a
    /// trial function to the factors of the test function.
    pub fn cell_corner_matrix(
        &self,
        form: impl Fn(CellPoint, ScalarAndGradient<f64, 3>) -> ScalarAndGradient<f64, 3> + Sync,
    ) -> Matrix {
        self.corner_matrix(&self.linear, |shape| vec![shape.vertices().into()], form)
    }

    /// Assembles a form with linear elements on the subcells, which halve each cell along every
    /// axis and so have the nodes of the quadratic space. This is close to the matrix on that
    /// space, however stretched the cells are.
    pub fn subcell_matrix(
        &self,
        form: impl Fn(CellPoint, ScalarAndGradient<f64, 3>) -> ScalarAndGradient<f64, 3> + Sync,
    ) -> Matrix {
        self.corner_matrix(&self.quadratic, |shape| shape.children(0), form)
    }

    fn corner_matrix(
        &self,
        space: &Space,
        parts: fn(Shape) -> Vec<Vec<usize>>,
        form: impl Fn(CellPoint, ScalarAndGradient<f64, 3>) -> ScalarAndGradient<f64, 3> + Sync,
    ) -> Matrix {
        let (mesh, size) = (&self.mesh, space.len());
        let corners = Shape::ALL.map(|shape| corners_by_node(shape, parts(shape)));
        let terms = |node: u32| space.terms(node).map(|(unknown, weight)| (unknown as u32, weight));
        // For each unknown, its cells by their batches and lanes.
        let mut incidence = MatrixBuilder::new(size);
        for batch in &self.batches {
            for (lane, &cell) in batch.cells.iter().enumerate() {
                let is_padding = lane > 0 && batch.cells[lane - 1] == cell;
                let nodes = mesh.nodes(cell as usize).iter().zip(&corners[batch.shape as usize]);
                let nodes = nodes.filter(|(_, corners)| !is_padding && !corners.is_empty());
                incidence.push(nodes.flat_map(|(&node, _)| terms(node)));
            }
        }
        let lanes_of = incidence.finish().transpose();

        Matrix::from_rows(size, size, |range, rows| {
            let mut entries = Vec::new();
            for row in range {
                for (index, _) in lanes_of.row(row) {
                    let (batch, lane) = (&self.batches[index / LANES], index % LANES);
                    let (cell, bases) =
                        (batch.cells[lane] as usize, &Tabulation::of(batch.shape).bases);
                    let nodes = mesh.nodes(cell);
                    let all =
                        (0..nodes.len()).flat_map(|k| terms(nodes[k]).map(move |term| (k, term)));
                    let own = all.filter(|(_, term)| term.0 as usize == row).flat_map(
                        |(k, (_, weight))| {
                            corners[batch.shape as usize][k]
                                .iter()
                                .map(move |corner| (corner, weight))
                        },
                    );
                    for ((test, corner), weight) in own {
                        let (functions, volume) = self.corner_functions(cell, corner);
                        let at = CellPoint {
                            cell,
                            basis: &bases[corner.point],
                            global: batch.points + corner.point,
                            lane,
                        };
                        for (&local, &trial) in corner.nodes.iter().zip(&functions) {
                            let (factors, test) = (form(at, trial), functions[*test]);
                            let entry =
                                factors.value * test.value + factors.gradient.dot(test.gradient);
                            entries.extend(
                                terms(nodes[local])
                                    .map(|(j, share)| (j, volume * entry * weight * share)),
                            );
                        }
                    }
                }
                rows.push(entries.drain(..));
            }
        })
        .shared(&space.ownership)
    }

    /// The shape functions of a corner's nodes at that corner, and the volume that it stands for.
    fn corner_functions(
        &self,
        cell: usize,
        corner: &Corner,
    ) -> ([ScalarAndGradient<f64, 3>; 4], f64) {
        let position = |k: usize| self.mesh.position(self.mesh.nodes(cell)[corner.nodes[k]]);
        let mut edges = Tensor::zero().plus_diagonal(1.0);
        (0..self.dimension()).for_each(|axis| edges[axis] = position(axis + 1) - position(0));
        let (inverse, determinant) = edges.transpose().invert();
        let mut functions = [ScalarAndGradient { value: 0.0, gradient: Point::zero() }; 4];
        functions[0].value = 1.0;
        for axis in 0..self.dimension() {
            functions[axis + 1].gradient = inverse[axis];
            functions[0].gradient -= inverse[axis];
        }
        // The radius at the corner itself would give the nodes on an axis no volume.
        let middle = position(0) + (edges[0] + edges[1]) * 0.25;
        (functions, corner.share * determinant.abs() * self.symmetry.circumference(middle))
    }
}

/// For each of a cell's nodes, the corners that have it, with its place among their nodes.
fn corners_by_node(shape: Shape, parts: Vec<Vec<usize>>) -> Vec<Vec<(usize, Corner)>> {
    let (d, mut by_node) = (shape.dimension(), Vec::new());
    by_node.resize_with(shape.node_count(), Vec::new);
    let place = |basis: &Basis| {
        shape
            .vertices()
            .iter()
            .zip(&basis.linear)
            .fold(Point::zero(), |sum, (&v, function)| sum + shape.place(v) * function.value)
    };
    let points: Vec<_> = Tabulation::of(shape).bases.iter().map(place).collect();
    let share = if shape.is_simplex() { (1..=d + 1).product() } else { 1 << d };
    for part in parts {
        let middle = part.iter().fold(Point::zero(), |sum, &node| sum + shape.place(node))
            * (part.len() as f64).recip();
        for k in 0..part.len() {
            let is_joined = |&other: &usize| {
                other != k && (shape.is_simplex() || (other ^ k).is_power_of_two())
            };
            let ends = [k].into_iter().chain((0..part.len()).filter(is_joined));
            let nodes: Vec<_> = ends.map(|vertex| part[vertex]).collect();
            let distance =
                |point: &usize| (points[*point] * 2.0 - middle - shape.place(part[k])).norm();
            let point =
                (0..points.len()).min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(0);
            for (place, &node) in nodes.iter().enumerate() {
                by_node[node].push((
                    place,
                    Corner { nodes: nodes.clone(), share: (share as f64).recip(), point },
                ));
            }
        }
    }
    by_node
}
