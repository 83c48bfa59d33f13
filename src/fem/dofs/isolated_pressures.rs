//! Isolated pressure unknowns: those that no free velocity feels, as at the tip of a tetrahedron
//! with three faces on walls.
//!
//! Nothing determines such a pressure, and nothing can satisfy its continuity equation. So it
//! shares both with its neighbours.

use std::collections::{BTreeMap, BTreeSet};

use crate::fem::Grid;
use crate::parallel::{Float, Halo};

#[derive(Default)]
pub struct IsolatedPressures {
    /// Each isolated linear unknown, with the number of its neighbours that are not isolated, and
    /// those of them that this rank has.
    all: Vec<(usize, f64, Vec<usize>)>,
    halo: Halo,
}

impl IsolatedPressures {
    /// Finds the isolated pressure unknowns. `fixed` holds the quadratic unknowns whose velocity is
    /// prescribed.
    pub fn new(grid: &Grid, fixed: &BTreeSet<usize>) -> Self {
        let (mesh, mut is_fixed) = (&grid.mesh, vec![false; grid.quadratic.len()]);
        fixed.iter().for_each(|&unknown| is_fixed[unknown] = true);
        let mut felt = vec![0_u8; grid.linear.len()];
        for cell in 0..mesh.cells() {
            if mesh.nodes(cell).iter().any(|&node| !is_fixed[grid.quadratic.unknown(node)]) {
                mesh.vertices(cell).for_each(|node| felt[grid.linear.unknown(node)] = 1);
            }
        }
        grid.linear.update_ghosts(&mut felt);
        let neighbours = |unknown| {
            grid.pattern
                .row(unknown)
                .iter()
                .map(|&other| other as usize)
                .filter(|&other| felt[other] > 0)
        };
        let isolated = (0..felt.len()).filter(|&unknown| felt[unknown] == 0);
        let mut counts = BTreeMap::from_iter(isolated.map(|i| (i, neighbours(i).count())));
        grid.linear.halo().update_ghosts_of_map(&mut counts);
        counts.retain(|_, count| *count > 0);
        let changed = counts.keys().flat_map(|&unknown| neighbours(unknown).chain([unknown]));
        Self {
            halo: grid.linear.halo().around(changed),
            all: counts
                .into_iter()
                .map(|(i, count)| (i, count as f64, neighbours(i).collect()))
                .collect(),
        }
    }

    /// Those that are `wanted`.
    pub fn filtered(&self, wanted: impl Fn(usize) -> bool) -> Self {
        let all = self.all.iter().filter(|entry| wanted(entry.0)).cloned().collect();
        Self { all, halo: self.halo.mapped(Some) }
    }

    pub fn unknowns(&self) -> impl Iterator<Item = usize> {
        self.all.iter().map(|entry| entry.0)
    }

    pub fn share_equations<T: Float>(&self, continuity: &mut [T]) {
        for (unknown, count, neighbours) in &self.all {
            let share = std::mem::take(&mut continuity[*unknown]).scaled(count.recip());
            neighbours.iter().for_each(|&other| continuity[other] += share);
        }
        self.halo.update_ghosts(continuity, 1);
    }

    pub fn follow_neighbours(&self, pressure: &mut [f64]) {
        for (unknown, count, neighbours) in &self.all {
            pressure[*unknown] =
                neighbours.iter().map(|&other| pressure[other]).sum::<f64>() / count;
        }
        self.halo.update_ghosts(pressure, 1);
    }
}
