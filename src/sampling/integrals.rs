//! Integrals of formulas over the domain.

use std::ops::Range;

use super::{Fields, PointValues};
use crate::fem::{BatchWriter, Cells, CutCell, Element, Grid, Kernel};
use crate::formula::{Formula, Program};
use crate::linalg::vector::add;
use crate::parallel::{Pack, Real, map_in_order, sums_over_ranks};

/// The integrals of several formulas over the domain.
pub struct Integrals {
    program: Program,
    by_batch: Vec<f64>,
}

impl Integrals {
    pub fn new(grid: &Grid, integrands: &[Formula]) -> Self {
        let by_batch = vec![0.0; integrands.len() * grid.batch_count()];
        Self { program: Program::new(integrands), by_batch }
    }

    pub fn evaluate(&mut self, grid: &Grid, fields: Fields) -> impl Iterator<Item = f64> {
        let sums = BatchWriter::new(grid, &mut self.by_batch);
        grid.run(&Integration { program: &self.program, fields }, sums);
        let mut sums = grid.sums_of_batches(&self.by_batch);
        let Some(level_set) = fields.interface else { return sums.into_iter() };
        let cut = Vec::from_iter(level_set.own_cut_cells(grid));
        let in_cut_cells = |cells: Range<usize>| {
            let mut sums = vec![0.0; self.program.outputs()];
            for CutCell { cell, points, .. } in &cut[cells] {
                PointValues::evaluate(grid, fields, &self.program, *cell, points, |q, k, value| {
                    sums[k] += points[q].weight * value
                });
            }
            sums
        };
        let mut of_cut_cells = vec![0.0; sums.len()];
        for part in map_in_order(cut.len(), 64, in_cut_cells) {
            add(&mut of_cut_cells, 1.0, &part);
        }
        sums_over_ranks(&mut of_cut_cells);
        add(&mut sums, 1.0, &of_cut_cells);
        sums.into_iter()
    }
}

struct Integration<'a> {
    program: &'a Program,
    fields: Fields<'a>,
}

impl Kernel for Integration<'_> {
    type Scalar = f64;
    type Output<'a> = BatchWriter<'a, f64>;
    const HAS_VELOCITY: bool = true;

    #[inline(always)]
    fn on<E: Element, R: Real<Scalar = f64>, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
        sums: &Self::Output<'_>,
    ) {
        let frame = self.fields.run(self.program, cells);
        let uncut = cells.uncut(self.fields.cut_cells());
        for entry in 0..self.program.outputs() {
            let (values, mut sum) = (frame.output(entry).as_chunks().0, R::zero());
            for point in cells.points() {
                sum = R::load(&Pack(values[point.index])).times_plus(point.weight, sum);
            }
            sums.set(
                cells,
                entry,
                cells.total(uncut.map_or(
                    sum,
                    #[inline(always)]
                    |uncut| sum * uncut,
                )),
            );
        }
    }
}
