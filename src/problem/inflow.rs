//! Where fluid enters, and with what density.

use std::ops::Range;

use super::boundary::Patch;
use super::data::{self, Data};
use crate::case::Read;
use crate::fem::{Grid, SurfacePoint};
use crate::linalg::Point;

/// The sine of the least angle at which fluid counts as entering. With a given density it only has
/// to exceed rounding errors. Without one the density is held as it is, which would be wrong for a
/// flow that mainly runs along the boundary and carries other densities past.
const ANY_INFLOW: f64 = 1e-9;
const STEEP_INFLOW: f64 = 0.2;

pub struct Inflow {
    /// Those with a given density come first, and so win a vertex that they share.
    parts: Vec<Part>,
    inward_excess: Vec<f64>,
    taken: Vec<bool>,
}

struct Part {
    density: Option<Data>,
    points: Range<usize>,
    vertices: Vec<(usize, Point)>,
}

impl Inflow {
    pub(super) fn new(grid: &Grid, patches: &[Patch]) -> Self {
        let part = |patch: &Patch| Part {
            density: patch
                .entry
                .density
                .as_ref()
                .map(|rho| Data::scalar(rho, data::Range::Positive)),
            points: patch.points.clone(),
            vertices: patch.vertices(grid),
        };
        let mut parts: Vec<_> = patches.iter().map(part).collect();
        parts.sort_by_key(|part| part.density.is_none());
        let size = grid.linear.len();
        Self { parts, inward_excess: vec![0.0; size], taken: vec![false; size] }
    }

    pub(super) fn find(
        &mut self,
        grid: &Grid,
        permeable: &[SurfacePoint],
        (carrier, old_density): (&[f64], &[f64]),
        time: f64,
        entering: &mut Vec<(usize, f64)>,
    ) -> Read<()> {
        entering.clear();
        self.taken.fill(false);
        let excess = &mut self.inward_excess;
        for Part { density, points, vertices } in &self.parts {
            let least_angle = if density.is_some() { ANY_INFLOW } else { STEEP_INFLOW };
            vertices.iter().for_each(|&(unknown, _)| excess[unknown] = 0.0);
            for point in &permeable[points.clone()] {
                let velocity = point.velocity(carrier);
                point.add_scalar(
                    excess,
                    -velocity.dot(point.normal) - least_angle * velocity.norm(),
                );
            }
            let mut enter = |k: usize, density: f64| {
                let (unknown, _) = vertices[k];
                if excess[unknown] > 0.0 && !std::mem::replace(&mut self.taken[unknown], true) {
                    entering.push((unknown, density));
                }
            };
            match density {
                Some(data) => {
                    let at = (vertices.len(), |k: usize| vertices[k].1);
                    data.evaluate(grid, at, time, |k, _, density| enter(k, density))?;
                }
                None => (0..vertices.len()).for_each(|k| enter(k, old_density[vertices[k].0])),
            }
        }
        Ok(())
    }

    pub(super) fn widen(&self, grid: &Grid, time: f64, bounds: &mut (f64, f64)) -> Read<()> {
        for Part { density, vertices, .. } in &self.parts {
            let Some(data) = density else { continue };
            data.evaluate(
                grid,
                (vertices.len(), |k: usize| vertices[k].1),
                time,
                |_, _, density| {
                    *bounds = (bounds.0.min(density), bounds.1.max(density));
                },
            )?;
        }
        Ok(())
    }
}
