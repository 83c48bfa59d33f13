//! Reads a [`PointField`] cell by cell, outside the kernels.

use std::array::from_fn;
use std::ops::Range;

use super::PointField;
use crate::fem::grid::Batch;
use crate::fem::{Grid, Tabulation};
use crate::parallel::{Float, LANES, Pack, map_in_order};

impl<T: Float> PointField<T> {
    /// An entry at each point of a batch.
    fn in_batch<'a>(
        &'a self,
        batch: &Batch,
        entry: usize,
    ) -> impl ExactSizeIterator<Item = &'a Pack<T>> + Clone + use<'a, T> {
        let count = Tabulation::of(batch.shape).weights.len();
        self.packs[batch.points * self.width..]
            .chunks(self.width)
            .take(count)
            .map(move |packs| &packs[entry])
    }

    /// An entry at each point of a cell that takes part in sums.
    pub fn in_cell(&self, grid: &Grid, cell: usize, entry: usize) -> Vec<f64> {
        let (batch, lane) = grid.lane_of(cell).expect("the cell is in a batch");
        self.in_batch(batch, entry).map(|pack| pack.0[lane].into()).collect()
    }

    /// The cells in which a positive entry varies by more than a `factor`, in ascending order.
    pub fn varying_cells(&self, grid: &Grid, entry: usize, factor: f64) -> Vec<usize> {
        let in_batches = |batches: Range<usize>| {
            let mut cells = Vec::new();
            for batch in &grid.batches[batches] {
                let [mut least, mut greatest] =
                    [f64::INFINITY, 0.0].map(|start| [T::constant(start); LANES]);
                for Pack(values) in self.in_batch(batch, entry) {
                    least = from_fn(|lane| {
                        if values[lane] < least[lane] { values[lane] } else { least[lane] }
                    });
                    greatest = from_fn(|lane| {
                        if values[lane] > greatest[lane] { values[lane] } else { greatest[lane] }
                    });
                }
                let lanes = (0..LANES).filter(|&lane| greatest[lane] > least[lane].scaled(factor));
                cells.extend(lanes.map(|lane| batch.cells[lane] as usize));
            }
            cells
        };
        let mut cells = map_in_order(grid.batch_count(), 1024, in_batches).concat();
        cells.sort_unstable();
        cells.dedup();
        cells
    }

    /// The mean of an entry over the points of each cell.
    pub fn cell_means(&self, grid: &Grid, entry: usize) -> Vec<f64> {
        let mut means = vec![0.0; grid.mesh.cells()];
        for batch in &grid.batches {
            let packs = self.in_batch(batch, entry);
            for (lane, &cell) in batch.cells.iter().enumerate() {
                let sum: f64 = packs.clone().map(|pack| pack.0[lane].into()).sum();
                means[cell as usize] = sum / packs.len() as f64;
            }
        }
        grid.cell_halo.update_ghosts(&mut means, 1);
        means
    }
}
