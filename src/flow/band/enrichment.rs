//! The pressure's extra functions `q (H − Hᵢ)` in cut cells, which let it jump and kink at the
//! interface (Groß and Reusken, 2007). They keep the divergence zero on each side by itself.
//!
//! Their coefficients are eliminated by a penalty, so that the flow's unknowns stay the same from
//! step to step. The [known jump](super::jump) leaves that penalty little to bear.

use std::collections::BTreeMap;

use super::BandData;
use super::cell::CellTerms;
use crate::fem::{Degree, Grid};
use crate::parallel::Float;

/// The continuity equation of one vertex's extra function.
pub struct Enrichment {
    /// The entries of `(∇·u, q (H − Hᵢ))`, each with its place in a velocity field.
    pub row: Vec<(usize, f64)>,
    /// The function's coefficient per unit of that divergence.
    pub penalty: f64,
}

/// The rows of the cut cells' vertices, in the order of their linear unknowns. They have no
/// penalties yet.
pub fn all(data: &BandData, cells: &[CellTerms]) -> Vec<Enrichment> {
    let mut rows = vertex_rows(data.grid, cells.iter(), |terms| &terms.enriched);
    rows.retain(|&vertex, _| {
        data.is_covered(data.grid.unknown_at_vertex(Degree::Quadratic, vertex))
    });
    rows.into_values().map(|row| Enrichment { row, penalty: 0.0 }).collect()
}

/// Sums the cells' rows of each linear unknown. The entries of each are in ascending places.
pub fn vertex_rows<'a>(
    grid: &Grid,
    cells: impl Iterator<Item = &'a CellTerms>,
    rows_of: fn(&CellTerms) -> &[f64],
) -> BTreeMap<usize, Vec<(usize, f64)>> {
    let (d, mut rows) = (grid.velocity_components(), BTreeMap::<_, Vec<_>>::new());
    for terms in cells {
        let own = rows_of(terms).chunks_exact(terms.unknowns.len() * d);
        for (vertex, row) in grid.mesh.vertices(terms.cell).zip(own) {
            let places = terms.unknowns.iter().flat_map(|unknown| unknown * d..(unknown + 1) * d);
            rows.entry(grid.linear.unknown(vertex))
                .or_default()
                .extend(places.zip(row.iter().copied()));
        }
    }
    for row in rows.values_mut() {
        row.sort_by_key(|entry| entry.0);
        row.dedup_by(|later, first| {
            first.1 += if later.0 == first.0 { later.1 } else { 0.0 };
            later.0 == first.0
        });
    }
    rows
}

impl Enrichment {
    pub fn apply<T: Float>(&self, factor: f64, velocity: &[T], momentum: &mut [T]) {
        let divergence: f64 =
            self.row.iter().map(|&(place, entry)| entry * velocity[place].into()).sum();
        let pressure = factor * self.penalty * divergence;
        self.row
            .iter()
            .for_each(|&(place, entry)| momentum[place] += T::constant(pressure * entry));
    }
}
