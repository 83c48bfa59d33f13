//! Takes back, close to where it arose, the volume that a step has made: in a ruptured film, or at a
//! tip that the patches cannot follow. Taking it from the whole body would carry fluid over any
//! distance, and so make or destroy energy.

use rustc_hash::FxHashMap;

use super::redistance::{Motion, Redistanced};
use crate::fem::ScalarView;
use crate::parallel::{Halo, min_over_ranks};

/// A marker that is farther than this from the new interface has been swallowed.
const SWALLOWED: f64 = 0.08;

/// The most cells by which a marker's gain counts, and by which the interface is shifted.
const GREATEST: f64 = 0.3;

/// How often gains are averaged between neighbouring cells. They spread over about three.
const PASSES: usize = 12;

impl Motion<'_> {
    /// Collective. Returns the sum of the gains' sizes in this rank's cells.
    pub fn take_back_local_gains(
        &self,
        Redistanced { distance, band, .. }: &mut Redistanced,
    ) -> f64 {
        let (grid, markers) = (self.grid, self.after.markers);
        grid.quadratic.update_ghosts(distance);
        let places = FxHashMap::from_iter(band.iter().copied().zip(0..));
        let (mut gains, mut areas) = (vec![0.0; band.len()], vec![0.0; band.len()]);
        let mut least_width = f64::INFINITY;
        for (sheet, k) in
            markers.sheets.iter().flat_map(|sheet| sheet.points.clone().map(move |k| (sheet, k)))
        {
            let at = grid.walk(sheet.cell, self.after.positions[k]);
            let is_within = grid.mesh.shape(at.cell).distance_outside(at.reference) <= 0.0;
            let Some(&place) =
                places.get(&at.cell).filter(|_| is_within && grid.mesh.owns_cell(at.cell))
            else {
                continue;
            };
            let area =
                markers.points[k].weight * grid.symmetry.circumference(markers.points[k].position);
            let width = sheet.width(sheet.normal);
            let depth = grid.scalar_at(at.cell, &at.basis(grid), ScalarView::quadratic(distance));
            let gain = depth.clamp(-GREATEST * width, GREATEST * width);
            gains[place] += gain * area;
            least_width = least_width.min(width);
            areas[place] += area * f64::from(depth.abs() < SWALLOWED * width);
        }
        let least_width = min_over_ranks(least_width);
        if least_width.is_infinite() {
            return 0.0;
        }
        let neighbours = |&cell: &usize| {
            Vec::from_iter(grid.adjacent(cell).filter_map(|other| places.get(&other).copied()))
        };
        let neighbours = Vec::from_iter(band.iter().map(neighbours));
        // The averaging is symmetric, so the shifts times the areas add up to the gains.
        let halo = grid.cell_halo.mapped(|cell| places.get(&cell).copied());
        let areas = spread(&neighbours, &halo, areas);
        let shifts =
            gains.iter().zip(areas).map(|(gain, area)| if area > 0.0 { -gain / area } else { 0.0 });
        let mut at_nodes = FxHashMap::<usize, [f64; 2]>::default();
        for (&cell, shift) in band.iter().zip(spread(&neighbours, &halo, shifts.collect())) {
            for unknown in grid.unknowns(cell) {
                let [sum, count] = at_nodes.entry(unknown).or_default();
                (*sum, *count) = (*sum + shift, *count + 1.0);
            }
        }
        let limit = GREATEST * least_width;
        for (unknown, [sum, count]) in at_nodes {
            if distance[unknown].abs() < self.old.far {
                distance[unknown] += (sum / count).clamp(-limit, limit);
            }
        }
        gains.iter().map(|gain| gain.abs()).sum()
    }
}

/// Diffuses `values` between cells that are `neighbours`, of which none has more than six.
fn spread(neighbours: &[Vec<usize>], halo: &Halo, mut values: Vec<f64>) -> Vec<f64> {
    halo.update_ghosts(&mut values, 1);
    for _ in 0..PASSES {
        let averaged = |(&own, others): (&f64, &Vec<usize>)| {
            own + others.iter().map(|&k| values[k] - own).sum::<f64>() / 7.0
        };
        values = values.iter().zip(neighbours).map(averaged).collect();
        halo.update_ghosts(&mut values, 1);
    }
    values
}
