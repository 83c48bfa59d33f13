//! The size of the interface between two fluids.

use std::ops::Add;

use crate::fem::{Degree, Grid, ScalarView};
use crate::linalg::Point;
use crate::mesh::{Basis, Shape};
use crate::parallel::{reduce, sum_over_ranks};

/// Measures the surface on which a fraction is one half: a length in a plane flow.
pub struct Contour {
    bases: [Vec<Basis>; Shape::ALL.len()],
    simplices: [Vec<Vec<usize>>; Shape::ALL.len()],
}

impl Contour {
    pub fn new() -> Self {
        Self { bases: Shape::ALL.map(Basis::at_nodes), simplices: Shape::ALL.map(Shape::simplices) }
    }

    pub fn area(&self, grid: &Grid, fraction: ScalarView) -> f64 {
        let space = grid.space(fraction.degree);
        let is_cut = |&cell: &usize| {
            let is_below = |node: u32| space.at_node(node, |i| fraction[i]) < 0.5;
            let (nodes, first) = (grid.mesh.nodes(cell), is_below(grid.mesh.nodes(cell)[0]));
            match fraction.degree {
                Degree::Linear => grid.mesh.vertices(cell).any(|node| is_below(node) != first),
                Degree::Quadratic => nodes.iter().any(|&node| is_below(node) != first),
            }
        };
        let in_cells = |cells: std::ops::Range<usize>| {
            cells
                .filter(|&cell| grid.mesh.owns_cell(cell))
                .filter(is_cut)
                .map(|cell| self.in_cell(grid, cell, fraction))
                .sum()
        };
        sum_over_ranks(reduce(grid.mesh.cells(), 2048, in_cells, f64::add))
    }

    fn in_cell(&self, grid: &Grid, cell: usize, fraction: ScalarView) -> f64 {
        let shape = grid.mesh.shape(cell) as usize;
        let node = |(&node, basis)| {
            (grid.mesh.position(node), grid.scalar_at(cell, basis, fraction) - 0.5)
        };
        let nodes: Vec<_> =
            grid.mesh.nodes(cell).iter().zip(&self.bases[shape]).map(node).collect();
        let in_simplex = |corners: &Vec<usize>| {
            let side =
                |below| corners.iter().map(|&k| nodes[k]).filter(move |n| (n.1 < 0.0) == below);
            let crossing =
                |(from, a): (Point, f64), (to, b): (Point, f64)| from + (to - from) * (a / (a - b));
            let (mut crossings, mut count) = ([Point::zero(); 4], 0);
            for point in side(true).flat_map(|a| side(false).map(move |b| crossing(a, b))) {
                (crossings[count], count) = (point, count + 1);
            }
            match crossings[..count] {
                [a, b] => (b - a).norm() * grid.symmetry.circumference((a + b) * 0.5),
                [a, b, c] => (b - a).cross(c - a).norm() / 2.0,
                [a, b, c, d] => (d - a).cross(c - b).norm() / 2.0,
                _ => 0.0,
            }
        };
        self.simplices[shape].iter().map(in_simplex).sum()
    }
}
