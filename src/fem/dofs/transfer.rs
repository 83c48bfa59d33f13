//! Interpolation and restriction between linear and quadratic fields. A linear field's value at a
//! node is the mean of those at the node's parents: itself, or the vertices of the edge, face or
//! cell whose middle it is.

use std::array::from_fn;

use super::ScalarView;
use crate::fem::Grid;
use crate::linalg::Pattern;
use crate::parallel::{Float, GRAIN, for_chunks};

pub struct Transfer {
    /// The parent vertices of each quadratic unknown. Across a single periodic cell a parent comes
    /// twice. Beside a hanging vertex, each comes in proportion to its weight.
    parents: Stencils,
    /// The quadratic unknowns of which each linear unknown is a parent.
    children: Stencils,
    /// One over the number of each quadratic unknown's parents.
    shares: Vec<f32>,
}

/// The columns of a transfer's rows. In a structured mesh most rows are the row before, shifted by
/// one, and runs of them are summed as vectors.
struct Stencils {
    pattern: Pattern,
    /// For each row, the length of the run that starts with it.
    runs: Vec<u8>,
}

impl Stencils {
    /// `weight` gives the entry in a row and a column.
    fn new(pattern: Pattern, weight: impl Fn(usize, usize) -> f32) -> Self {
        let mut runs = vec![1_u8; pattern.height()];
        for row in (1..pattern.height()).rev() {
            let entry = |row: usize, j: u32| (j as usize, weight(row, j as usize));
            let shifted =
                pattern.row(row - 1).iter().map(|&j| entry(row - 1, j)).map(|(j, a)| (j + 1, a));
            if shifted.eq(pattern.row(row).iter().map(|&j| entry(row, j))) {
                runs[row - 1] = runs[row].saturating_add(1);
            }
        }
        Self { pattern, runs }
    }

    /// Multiplies a field with `W` components by the matrix that has this `weight`.
    fn apply<T: Float, const W: usize>(
        &self,
        weight: impl Fn(usize, usize) -> f32 + Sync,
        from: &[T],
        to: &mut [T],
    ) {
        let (nodes, _) = from.as_chunks::<W>();
        for_chunks(to.as_chunks_mut::<W>().0, GRAIN / 4, |rows, all| {
            let mut row = rows.start;
            while row < rows.end {
                let sums =
                    &mut all[row - rows.start..][..usize::from(self.runs[row]).min(rows.end - row)];
                let terms = self.pattern.row(row).iter().map(|&j| j as usize);
                let terms = terms.map(|j| (j, T::constant(weight(row, j).into())));
                if let [sum] = sums {
                    let add =
                        |sum: [T; W], (j, a): (usize, T)| from_fn(|k| sum[k] + a * nodes[j][k]);
                    *sum = terms.fold([T::zero(); W], add);
                } else {
                    sums.fill([T::zero(); W]);
                    for (j, a) in terms {
                        let pairs = sums.as_flattened_mut().iter_mut().zip(&from[j * W..]);
                        pairs.for_each(|(sum, &value)| *sum += a * value);
                    }
                }
                row += sums.len();
            }
        });
    }
}

impl Transfer {
    pub(in crate::fem) fn new(grid: &Grid) -> Self {
        let parents = grid.homes().into_iter().map(|(cell, local)| {
            let (parents, nodes) = (&grid.mesh.shape(cell).parents()[local], grid.mesh.nodes(cell));
            let terms = parents.iter().flat_map(|&parent| grid.linear.terms(nodes[parent]));
            let least = terms.clone().map(|term| term.1).fold(1.0, f64::min);
            terms.flat_map(move |(vertex, weight)| {
                std::iter::repeat_n(vertex as u32, (weight / least) as usize)
            })
        });
        let parents = Pattern::of_rows(grid.linear.len(), parents);
        let shares =
            Vec::from_iter((0..parents.height()).map(|i| (parents.row(i).len() as f32).recip()));
        let children = Stencils::new(parents.transpose(), |_, child| shares[child]);
        Self { children, parents: Stencils::new(parents, |child, _| shares[child]), shares }
    }

    /// The linear unknown that lies at a quadratic one, if any does.
    pub fn vertex_at(&self, unknown: usize) -> Option<usize> {
        match self.parents.pattern.row(unknown) {
            &[only] => Some(only as usize),
            _ => None,
        }
    }

    /// Interpolates a linear field with `W` components at the quadratic unknowns.
    pub fn interpolate<T: Float, const W: usize>(&self, linear: &[T], quadratic: &mut [T]) {
        self.parents.apply::<T, W>(|child, _| self.shares[child], linear, quadratic);
    }

    /// The transpose of interpolation: takes integrals against the quadratic shape functions to
    /// those against the linear ones.
    pub fn restrict<T: Float, const W: usize>(&self, quadratic: &[T], linear: &mut [T]) {
        self.children.apply::<T, W>(|_, child| self.shares[child], quadratic, linear);
    }

    /// The restriction of a quadratic scalar's integrals to one linear unknown.
    pub fn restrict_to(&self, vertex: usize, quadratic: &[f64]) -> f64 {
        let children = self.children.pattern.row(vertex).iter().map(|&child| child as usize);
        children.fold(0.0, |sum, child| sum + quadratic[child] * f64::from(self.shares[child]))
    }
}

impl Grid {
    /// A quadratic scalar less its linear interpolant, at one unknown.
    pub fn beyond_linear(&self, field: &[f64], unknown: usize) -> f64 {
        let (transfer, field) = (self.transfer(), ScalarView::quadratic(field));
        let parents = transfer.parents.pattern.row(unknown).iter();
        let sum = parents.fold(0.0, |sum, &parent| sum + self.at_vertex(field, parent as usize));
        field[unknown] - sum * f64::from(transfer.shares[unknown])
    }

    /// Sets `rest` to a quadratic scalar less its linear interpolant, which goes to `at_vertices`.
    pub fn remove_linear_part(&self, field: &[f64], at_vertices: &mut Vec<f64>, rest: &mut [f64]) {
        at_vertices.resize(self.linear.len(), 0.0);
        for_chunks(&mut at_vertices[..], GRAIN / 2, |vertices, values| {
            vertices.zip(values).for_each(|(vertex, value)| {
                *value = self.at_vertex(ScalarView::quadratic(field), vertex)
            });
        });
        self.transfer().interpolate::<_, 1>(at_vertices, rest);
        crate::linalg::vector::update(rest, field, |linear, whole| whole - linear);
    }
}
