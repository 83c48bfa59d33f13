//! Quadratic fields in Bernstein's basis. Its functions are positive and sum to one, so bounds on
//! the coefficients hold everywhere, and each has a positive volume, on simplices too. Lohmann et
//! al. limit in this basis.

use crate::fem::Grid;
use crate::linalg::{Matrix, Pattern};
use crate::mesh::Shape;

pub struct Bernstein {
    pub to_coefficients: Matrix,
    pub to_values: Matrix,

    /// The pattern that couples the unknowns of each subcell, which is a cell halved along every
    /// axis.
    pub neighbours: Pattern,
}

impl Bernstein {
    pub fn new(grid: &Grid) -> Self {
        let (mesh, halves) = (&grid.mesh, Shape::ALL.map(|shape| shape.children(0)));
        let (count, basis) = (1 << mesh.dimension, Change { grid, homes: grid.homes() });
        let members = |half: usize| {
            let (nodes, shape) = (mesh.nodes(half / count), mesh.shape(half / count));
            halves[shape as usize][half % count]
                .iter()
                .map(|&local| grid.quadratic.unknown(nodes[local]) as u32)
        };

        Self {
            to_coefficients: basis.matrix(Change::add_coefficient),
            to_values: basis.matrix(Change::add_value),
            neighbours: Pattern::of_groups(grid.quadratic.len(), count * mesh.cells(), members)
                .shared(&grid.quadratic.ownership),
        }
    }
}

/// The change of basis. A coefficient is found in the unknown's [home](Grid::homes).
struct Change<'a> {
    grid: &'a Grid,
    homes: Vec<(usize, usize)>,
}

type Row = Vec<(u32, f64)>;

impl Change<'_> {
    fn matrix(&self, add: fn(&Self, usize, f64, &mut Row)) -> Matrix {
        let size = self.homes.len();
        let matrix = Matrix::from_rows(size, size, |range, rows| {
            let mut row = Row::new();
            for unknown in range {
                add(self, unknown, 1.0, &mut row);
                rows.push(row.drain(..));
            }
        });
        matrix.shared(&self.grid.quadratic.ownership)
    }

    /// The nodes and weights that replace the middle of each edge by a sum of itself and the two
    /// ends. On quadrilaterals and hexahedra they do so along each axis.
    fn along_edges(
        &self,
        unknown: usize,
        middle: f64,
        end: f64,
    ) -> impl Iterator<Item = (u32, f64)> + Clone {
        let (mesh, (cell, local)) = (&self.grid.mesh, self.homes[unknown]);
        let parents = mesh.shape(cell).parents();
        let axes = |node: usize| parents[node].len().ilog2() as i32;
        let is_around =
            move |&node: &usize| parents[node].iter().all(|v| parents[local].contains(v));
        (0..parents.len()).filter(is_around).map(move |node| {
            (mesh.nodes(cell)[node], middle.powi(axes(node)) * end.powi(axes(local) - axes(node)))
        })
    }

    /// Adds `factor` times an unknown's coefficient, in terms of the values.
    fn add_coefficient(&self, unknown: usize, factor: f64, row: &mut Row) {
        for (node, weight) in self.along_edges(unknown, 2.0, -0.5) {
            let terms = self.grid.quadratic.terms(node);
            row.extend(terms.map(|(other, share)| (other as u32, factor * weight * share)));
        }
    }

    /// Adds `factor` times an unknown's value, in terms of the coefficients.
    fn add_value(&self, unknown: usize, factor: f64, row: &mut Row) {
        let (Grid { quadratic, linear, .. }, around) =
            (self.grid, self.along_edges(unknown, 0.5, 0.25));
        if around.clone().count() == 1
            || !around.clone().any(|(node, _)| quadratic.hangs(node) || linear.hangs(node))
        {
            return row.extend(
                around.map(|(node, weight)| (quadratic.unknown(node) as u32, factor * weight)),
            );
        }
        // On a coarser cell, the coefficients are that cell's. So this solves the unknown's own for
        // its value, and then replaces the values around it.
        let mut terms = Row::new();
        self.add_coefficient(unknown, 1.0, &mut terms);
        let is_own = |term: &&(u32, f64)| term.0 as usize == unknown;
        let factor = factor / terms.iter().filter(is_own).map(|term| term.1).sum::<f64>();
        row.push((unknown as u32, factor));
        for &(other, weight) in terms.iter().filter(|term| !is_own(term)) {
            self.add_value(other as usize, -factor * weight, row);
        }
    }
}
