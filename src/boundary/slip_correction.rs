//! The slip-wall correction, which makes curved slip walls impermeable: `⟨p, w·n⟩` for momentum,
//! `⟨u·n, q⟩` for continuity.
//!
//! Between the nodes of such a wall `u·n` is not quite zero. With these terms the two equations
//! have `(∇p, w)` and `(u, ∇q)` there, so the wall bears any pressure without stirring the fluid,
//! and continuity counts nothing as crossing it.

use std::collections::BTreeMap;

use crate::fem::Grid;
use crate::linalg::Point;
use crate::mesh::Face;
use crate::parallel::{Float, Halo};

pub struct SlipWallCorrection {
    components: usize,
    /// A quadratic and a linear unknown, with `⟨q, w n⟩` of their shape functions.
    couplings: Vec<([u32; 2], Point)>,
    /// The ghost exchanges for the walls' quadratic unknowns and for their linear ones.
    halos: [Halo; 2],
}

impl SlipWallCorrection {
    pub fn new(grid: &Grid, faces: &[Face]) -> Self {
        let mut couplings = BTreeMap::new();
        for point in faces.iter().flat_map(|&face| grid.surface_points(face)) {
            for &(velocity, w) in &point.quadratic {
                for &(pressure, q) in &point.linear {
                    let sum = couplings.entry([velocity as u32, pressure as u32]);
                    *sum.or_insert(Point::zero()) += point.normal * (point.weight * w * q);
                }
            }
        }
        let halos = [(0, &grid.quadratic), (1, &grid.linear)].map(|(kind, space)| {
            space.halo().around(couplings.keys().map(|unknowns: &[u32; 2]| unknowns[kind] as usize))
        });
        Self {
            components: grid.velocity_components(),
            couplings: couplings.into_iter().collect(),
            halos,
        }
    }

    /// Adds `factor ⟨p, w·n⟩`.
    pub fn add_pressure<T: Float>(&self, factor: f64, pressure: &[T], momentum: &mut [T]) {
        let d = self.components;
        for &([w, p], area) in &self.couplings {
            let components = momentum[w as usize * d..][..d].iter_mut().zip(area.0);
            components.for_each(|(sum, area)| *sum += pressure[p as usize].scaled(factor * area));
        }
        self.halos[0].update_ghosts(momentum, d);
    }

    /// Adds `factor ⟨u·n, q⟩`.
    pub fn add_flux<T: Float>(&self, factor: f64, velocity: &[T], continuity: &mut [T]) {
        let d = self.components;
        for &([u, q], area) in &self.couplings {
            let components = velocity[u as usize * d..][..d].iter().zip(area.0);
            let flux: f64 = components.map(|(&u, area)| u.into() * area).sum();
            continuity[q as usize] += T::constant(factor * flux);
        }
        self.halos[1].update_ghosts(continuity, 1);
    }
}
