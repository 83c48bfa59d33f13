//! Continues a phase's field beyond the interface, so that the nodes which the phase is about to
//! cover have a past.
//!
//! Layer by layer, each cell takes the linear function that best fits the known values in it and in
//! its neighbours. That is exact for rigid motions, plain shear and a hydrostatic pressure. A higher
//! degree would magnify the noise of thinly cut cells.

use super::{LevelSet, PHASES, Phase};
use crate::fem::{Degree, Grid, Space};
use crate::linalg::{Point, solve_positive_definite};
use crate::parallel::{GRAIN, for_chunks, map_in_order};

/// The layers beyond the cut cells that a phase may cover in two steps at a Courant number of one.
pub const EXTENDED_LAYERS: usize = 2;

/// The penalty on the square of a slope, per cell. It decides only the slopes that the known nodes
/// leave open. Rounding errors grow by its inverse there, and it is the error elsewhere.
const FLATNESS: f64 = 1e-8;

/// A cell's value for an unknown, and the weight that it has there.
type Estimate = (usize, Point, f64);

struct Layer<'a> {
    grid: &'a Grid,
    space: &'a Space,
    is_known: &'a [u8],
    field: &'a [f64],
}

impl LevelSet {
    /// Gives a `velocity` at each node that of the phase which is there.
    pub fn compose(&self, grid: &Grid, of_phases: [&[f64]; PHASES], velocity: &mut [f64]) {
        let d = grid.velocity_components();
        for_chunks(velocity, GRAIN * d, |entries, velocity| {
            for (values, unknown) in velocity.chunks_exact_mut(d).zip(entries.start / d..) {
                let of_phase = &of_phases[self.phase(unknown)][unknown * d..];
                values.iter_mut().zip(of_phase).for_each(|(value, new)| *value = *new);
            }
        });
    }

    /// Collective: continues a phase's `field` over this many `layers` of cells, from the unknowns
    /// at which it is known.
    pub fn extend(
        &self,
        grid: &Grid,
        degree: Degree,
        phase: Phase,
        is_known: impl Fn(usize) -> bool,
        layers: usize,
        field: &mut [f64],
    ) {
        let space = grid.space(degree);
        let width = field.len() / space.len();
        let mut is_known = Vec::from_iter((0..space.len()).map(|i| u8::from(is_known(i))));
        let mut sums = Vec::new();
        let mut places = vec![u32::MAX; space.len()];
        for _ in 0..layers {
            let has = |cell, state| grid.unknowns_in(space, cell).any(|i| is_known[i] == state);
            let mut cells =
                self.cells_beside(grid, |cell| self.phase_of(grid, cell) != phase && has(cell, 1));
            cells.extend(self.cut.iter().map(|cut| cut.cell).filter(|&cell| has(cell, 1)));
            cells.retain(|&cell| has(cell, 0));
            let layer = Layer { grid, space, is_known: &is_known, field };
            let estimates = map_in_order(cells.len(), 128, |range| {
                let mut estimates = Vec::new();
                cells[range].iter().for_each(|&cell| layer.estimate(cell, &mut estimates));
                estimates
            });
            for &(unknown, value, weight) in estimates.iter().flatten() {
                if places[unknown] == u32::MAX {
                    places[unknown] = sums.len() as u32;
                    sums.push((unknown, Point::zero(), 0.0));
                }
                let (_, sum, total) = &mut sums[places[unknown] as usize];
                (*sum, *total) = (*sum + value * weight, *total + weight);
            }
            for (unknown, sum, total) in sums.drain(..) {
                (0..width).for_each(|k| field[unknown * width + k] = sum[k] / total);
                (is_known[unknown], places[unknown]) = (1, u32::MAX);
            }
            space.update_ghosts(&mut is_known);
            space.halo().update_ghosts(field, width);
        }
    }
}

impl Layer<'_> {
    /// Adds the values that a cell's fit gives to those of its unknowns that have none.
    fn estimate(&self, cell: usize, estimates: &mut Vec<Estimate>) {
        let Self { grid, space, is_known, field, .. } = *self;
        let (width, origin) = (field.len() / space.len(), grid.mesh.center(cell));
        let (inverse, _) = grid.mesh.corner_jacobian(cell).invert();
        let terms = |position: Point| {
            let offset = inverse.dot(position - origin);
            [1.0, offset[0], offset[1], offset[2]]
        };
        let beside = grid.faces(cell).filter_map(|face| {
            grid.across(face).map(|other| (other.cell, grid.shift(face, other)))
        });
        let (mut matrix, mut moments) = ([[0.0; 4]; 4], [[0.0; 4]; 3]);
        for (cell, shift) in [(cell, Point::zero())].into_iter().chain(beside) {
            let nodes = space.regular(grid.nodes_in(space, cell));
            for (unknown, node) in nodes.filter(|&(unknown, _)| is_known[unknown] == 1) {
                let terms = terms(grid.mesh.position(node) - shift);
                for i in 0..4 {
                    (0..4).for_each(|j| matrix[i][j] += terms[i] * terms[j]);
                }
                for (moments, value) in moments.iter_mut().zip(&field[unknown * width..][..width]) {
                    (0..4).for_each(|i| moments[i] += value * terms[i]);
                }
            }
        }
        let count = matrix[0][0];
        if count == 0.0 {
            return;
        }
        (1..4).for_each(|i| matrix[i][i] += FLATNESS * count);
        // The spread of the known nodes, which vanishes unless they fix every slope.
        let mut factors = matrix;
        solve_positive_definite(&mut factors, &mut [0.0; 4]);
        let weight = (1..=grid.dimension()).map(|i| factors[i][i]).fold(count, f64::min);
        for moments in &mut moments[..width] {
            solve_positive_definite(&mut matrix.clone(), moments);
        }
        let nodes = space.regular(grid.nodes_in(space, cell));
        for (unknown, node) in nodes.filter(|&(unknown, _)| is_known[unknown] == 0) {
            let terms = terms(grid.mesh.position(node));
            let value = moments.map(|fit| (0..4).map(|i| fit[i] * terms[i]).sum());
            estimates.push((unknown, Point::padded(&value), weight));
        }
    }
}
