//! The edges between the nodes of a scalar field: those of the cells, or of their subcells if it is
//! quadratic. They give gradients and a measure of length at the nodes.

use std::ops::Range;

use super::{Degree, Space};
use crate::fem::Grid;
use crate::linalg::{Point, Tensor};
use crate::mesh::{Mesh, Shape};
use crate::parallel::{GRAIN, for_chunks};

/// The least weight of an edge in a cell, so that the edges of every node span all directions.
const LEAST_WEIGHT: f64 = 0.01;
/// How often the widths are averaged with their neighbours'. On an unstructured mesh they would
/// otherwise vary by chance from node to node.
const SMOOTHINGS: usize = 8;

pub struct Edges {
    /// The edges, sorted by the node that they leave. Each is listed from both ends.
    all: Vec<Edge>,
    starts: Vec<usize>,
    /// At each node, the square of the cells' width as a tensor. On an adapted mesh it is the width
    /// that they would have on the finest level.
    widths: Vec<Tensor<f64, 3>>,
    dimension: usize,
}

#[derive(Clone, Copy)]
pub struct Edge {
    pub from: u32,
    pub to: u32,
    pub offset: Point,
    /// The edge's weight, summed over all its cells.
    pub weight: f64,
}

impl Edges {
    pub fn new(grid: &Grid, space: &Space) -> Self {
        let mesh = &grid.mesh;
        let parts = Shape::ALL.map(|shape| match space.degree == Degree::Linear {
            true => vec![shape.vertices().to_vec()],
            false => shape.children(0),
        });
        let (mut found, mut moments) = (Vec::new(), vec![(Tensor::zero(), 0.0); space.len()]);
        for cell in 0..mesh.cells() {
            let (shape, nodes) = (mesh.shape(cell), mesh.nodes(cell));
            let shrinkage = mesh.shrinkage(cell);
            for part in &parts[shape as usize] {
                let corner = |k: usize| nodes[part[k]];
                for (ends, weight) in weighted_edges(mesh, shape, |k| mesh.position(corner(k))) {
                    let [a, b] = ends.map(corner);
                    let offset = (mesh.position(b) - mesh.position(a)) * shrinkage;
                    for (unknown, _) in space.regular([a, b].into_iter()) {
                        moments[unknown].0 += offset.outer(offset * weight);
                        moments[unknown].1 += weight;
                    }
                    // An edge to a hanging node gives way to edges to the masters around that.
                    let near = |node| space.hanging.resolve(node).filter(|master| master.1 > 0.0);
                    for ((a, of_a), (b, of_b)) in near(a).flat_map(|a| near(b).map(move |b| (a, b)))
                    {
                        let weight = (weight * of_a * of_b) as f32;
                        let from = |a, b| ([space.unknown(a) as u32, a, b], weight);
                        found.extend([from(a, b), from(b, a)].into_iter().filter(|_| a != b));
                    }
                }
            }
        }
        // A stable order gives an edge the same sum from both ends.
        found.sort_by_key(|edge| edge.0);

        let (mut all, mut starts) = (Vec::new(), vec![0; space.len() + 1]);
        for copies in found.chunk_by(|a, b| a.0 == b.0) {
            let [from, a, b] = copies[0].0;
            let (to, offset) = (space.unknown(b) as u32, mesh.position(b) - mesh.position(a));
            let weight = copies.iter().map(|copy| f64::from(copy.1)).sum();
            all.push(Edge { from, to, offset, weight });
            starts[from as usize + 1] = all.len();
        }
        drop(found);
        all.shrink_to_fit();
        let mut edges = Self { all, starts, widths: Vec::new(), dimension: mesh.dimension };
        let mean = |(sum, weight): (Tensor<f64, 3>, f64)| sum * (mesh.dimension as f64 / weight);
        edges.widths = edges.smoothed(space, moments.into_iter().map(mean).collect());
        edges
    }

    fn smoothed(&self, space: &Space, mut widths: Vec<Tensor<f64, 3>>) -> Vec<Tensor<f64, 3>> {
        space.update_ghosts(&mut widths);
        let mut before = widths.clone();
        for _ in 0..SMOOTHINGS {
            std::mem::swap(&mut widths, &mut before);
            for_chunks(&mut widths[..], GRAIN / 16, |nodes, widths| {
                for (i, width) in nodes.zip(widths) {
                    let share = 0.75 / self.total_weight(i);
                    let term = |edge: &Edge| before[edge.to as usize] * (share * edge.weight);
                    *width = self.of(i).iter().map(term).fold(before[i] * 0.25, |a, b| a + b);
                }
            });
            space.update_ghosts(&mut widths);
        }
        widths
    }

    fn moments(&self, node: usize) -> Tensor<f64, 3> {
        let terms = self.of(node).iter().map(|edge| edge.offset.outer(edge.offset * edge.weight));
        terms.fold(Tensor::zero(), |a, b| a + b)
    }

    pub fn all(&self) -> &[Edge] {
        &self.all
    }

    /// The range of a node's edges in the list of all edges.
    pub fn span(&self, node: usize) -> Range<usize> {
        self.starts[node]..self.starts[node + 1]
    }

    fn of(&self, node: usize) -> &[Edge] {
        &self.all[self.span(node)]
    }

    pub fn total_weight(&self, node: usize) -> f64 {
        self.of(node).iter().map(|edge| edge.weight).sum()
    }

    /// The gradient of a field at a node, by weighted least squares over the node's edges.
    pub fn gradient(&self, node: usize, field: &[f64]) -> Point {
        let term =
            |edge: &Edge| edge.offset * (edge.weight * (field[edge.to as usize] - field[node]));
        let mut moments = self.moments(node);
        if self.dimension == 2 {
            moments[2][2] = 1.0;
        }
        moments.invert().0.dot(self.of(node).iter().map(term).fold(Point::zero(), |a, b| a + b))
    }

    /// The change of a function with this gradient over one width of the cells at a node.
    pub fn change_across(&self, node: usize, gradient: Point) -> f64 {
        self.widths[node].dot(gradient).dot(gradient).sqrt()
    }
}

/// A cell's edges with their weights. Those of a simplex weigh as much as they do in its Laplacian.
/// The diagonals with which a box is cut then drop out, and leave no direction preferred.
fn weighted_edges(
    mesh: &Mesh,
    shape: Shape,
    corner: impl Fn(usize) -> Point,
) -> impl Iterator<Item = ([usize; 2], f64)> {
    let gradients = shape.is_simplex().then(|| {
        let is_solid = mesh.dimension == 3;
        let third = if is_solid { corner(3) - corner(0) } else { Point::padded(&[0.0, 0.0, 1.0]) };
        let axes = Tensor([corner(1) - corner(0), corner(2) - corner(0), third]);
        let [a, b, c] = axes.transpose().invert().0.0;
        [-(a + b + c * f64::from(is_solid)), a, b, c]
    });
    shape.edges().map(move |[a, b]| {
        let offset = corner(b) - corner(a);
        let weight = gradients.map_or(1.0, |of| -of[a].dot(of[b]) * offset.dot(offset));
        ([a, b], weight.clamp(LEAST_WEIGHT, 1.0))
    })
}
