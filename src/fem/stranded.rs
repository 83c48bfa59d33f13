//! Pressures that no free velocity feels, as at the tip of a tetrahedron with three faces on walls.
//!
//! Nothing determines such a pressure, and nothing can satisfy its continuity equation. So it
//! shares both with its neighbours.

use std::collections::BTreeSet;

use super::Grid;
use crate::parallel::Float;

/// Each such linear unknown, with its neighbours that are not stranded too.
pub struct Stranded(Vec<(usize, Vec<usize>)>);

impl Stranded {
    /// `fixed` holds the quadratic unknowns whose velocity is prescribed.
    pub fn new(grid: &Grid, fixed: &BTreeSet<usize>) -> Self {
        let (mesh, mut is_fixed) = (&grid.mesh, vec![false; grid.quadratic.len()]);
        fixed.iter().for_each(|&unknown| is_fixed[unknown] = true);
        let mut is_felt = vec![false; grid.linear.len()];
        for cell in 0..mesh.cells() {
            if mesh.nodes(cell).iter().any(|&node| !is_fixed[grid.quadratic.unknown(node)]) {
                mesh.vertices(cell).for_each(|node| is_felt[grid.linear.unknown(node)] = true);
            }
        }
        let with_neighbours = |unknown| {
            let neighbours = grid.pattern.row(unknown).iter().map(|&other| other as usize);
            (unknown, Vec::from_iter(neighbours.filter(|&other| is_felt[other])))
        };
        let stranded = (0..is_felt.len()).filter(|&unknown| !is_felt[unknown]);
        Self(stranded.map(with_neighbours).filter(|entry| !entry.1.is_empty()).collect())
    }

    pub fn unknowns(&self) -> impl Iterator<Item = usize> {
        self.0.iter().map(|entry| entry.0)
    }

    pub fn share_equations<T: Float>(&self, continuity: &mut [T]) {
        for (unknown, neighbours) in &self.0 {
            let share =
                std::mem::take(&mut continuity[*unknown]).scaled((neighbours.len() as f64).recip());
            neighbours.iter().for_each(|&other| continuity[other] += share);
        }
    }

    pub fn follow_neighbours(&self, pressure: &mut [f64]) {
        for (unknown, neighbours) in &self.0 {
            let sum: f64 = neighbours.iter().map(|&other| pressure[other]).sum();
            pressure[*unknown] = sum / neighbours.len() as f64;
        }
    }
}
