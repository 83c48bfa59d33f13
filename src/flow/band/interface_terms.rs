//! The terms of a cut cell's matrix that follow the interface's direction.

use super::cell::{CellTerms, Coefficients};
use super::shapes::Shapes;
use super::{BandData, InterfaceForces};
use crate::fem::{CutCell, Location};
use crate::linalg::{Point, Tensor, VectorAndGradient, sum_of_outer_products};

/// The most by which the viscosity in a laminated cell exceeds its harmonic mean. A fluid that much
/// stiffer is rigid to within a percent. A stiffer one would lock cells that lie askew to the
/// interface.
const RIGID: f64 = 100.0;

impl BandData<'_> {
    /// Whether the interface exerts no force, so that it only separates two viscosities.
    pub(super) fn is_passive(&self) -> bool {
        self.flow.viscosity.is_some()
            && self.forces.is_some_and(|InterfaceForces { interface, gravity, .. }| {
                interface.tension.greatest == 0.0
                    && (self.fields.mixture.slope == 0.0
                        || gravity.norm() == 0.0 && !self.grid.symmetry.has_swirl())
            })
    }

    /// Gives shear along the interface the harmonic mean of the cell's viscosities, as in a
    /// laminate. That makes up for the kink that the velocity cannot have within a cell. A force on
    /// the interface would make the stiffer fluid slide on it, so this is for passive ones only.
    /// Limits the viscosities of the `coefficients`, and returns what to add to their matrix.
    pub(super) fn laminate(
        &self,
        cut: &CutCell,
        shapes: &Shapes,
        coefficients: &mut [Coefficients],
    ) -> Vec<f64> {
        let weights = || cut.points.iter().map(|point| point.weight);
        let fluidity =
            weights().zip(&*coefficients).map(|(weight, here)| weight * weight / here.viscosity);
        let harmonic = weights().sum::<f64>() / fluidity.sum::<f64>();
        for (weight, here) in weights().zip(&mut *coefficients) {
            here.viscosity = here.viscosity.min(RIGID * harmonic * weight);
        }
        let (n, d, mut shears, mut weighted) =
            (shapes.nodes, shapes.components, Vec::new(), Vec::new());
        for (q, (point, here)) in cut.points.iter().zip(coefficients).enumerate() {
            let slope = self
                .level_set
                .at(self.grid, Location { cell: cut.cell, reference: point.reference });
            let normal = shapes.mapped[q].gradient(slope.gradient);
            if normal.norm() == 0.0 {
                continue;
            }
            let (normal, excess) = (normal.unit(), harmonic * point.weight - here.viscosity);
            for tangent in &along(normal).0[..d] {
                let gradient = tangent.outer(normal) + normal.outer(*tangent);
                for shear in shapes.test(q, VectorAndGradient { value: Point::zero(), gradient }) {
                    shear.append(d, &mut shears);
                    (shear * excess).append(d, &mut weighted);
                }
            }
        }
        sum_of_outer_products(&shears, &weighted, n * d)
    }

    /// Adds `θτ⟨σ∇ₛ(u − c)·n, ∇ₛw·n⟩ + θτ⟨[ρ]g·n (u − c)·n, w·n⟩`: the change of surface tension
    /// (Dziuk, 1990; Bänsch, 2001) and of weight (Kaus, Mühlhaus and May, 2010) as the interface
    /// moves. It makes long steps stable.
    pub(super) fn add_response(
        &self,
        cut: &CutCell,
        forces: InterfaceForces,
        terms: &mut CellTerms,
    ) {
        let Some((time, carried)) = forces.response else { return };
        let shapes =
            Shapes::new(self.grid, cut.cell, cut.surface.iter().map(|at| at.location.reference));
        let (n, d) = (shapes.nodes, shapes.components);
        let mut rows = Vec::with_capacity(cut.surface.len() * (1 + d) * n * d);
        for (q, point) in cut.surface.iter().enumerate() {
            // Weight restores only an interface that has the denser fluid below it.
            let weight =
                self.buoyancy(forces.gravity, point, point.position[0]).dot(point.normal).max(0.0);
            let [tension, weight] =
                [forces.interface.tension.at(self.grid, point.location), weight]
                    .map(|k| (k * time * point.weight).sqrt());
            let mut push = |factor: &dyn Fn((f64, Point)) -> f64| {
                (0..n).for_each(|i| (point.normal * factor(shapes.at(q, i))).append(d, &mut rows));
            };
            push(&|(value, _)| weight * value);
            for tangent in &along(point.normal).0[..self.grid.dimension()] {
                push(&|(_, gradient)| tension * gradient.dot(*tangent));
            }
        }
        let stiffness = sum_of_outer_products(&rows, &rows, n * d);
        let carried = Vec::from_iter(terms.unknowns.iter().flat_map(|i| &carried[i * d..][..d]));
        for (k, row) in stiffness.chunks_exact(n * d).enumerate() {
            terms.load[k / d][k % d] += row.iter().zip(&carried).map(|(a, &b)| a * b).sum::<f64>();
        }
        terms.add_to_matrix(&stiffness);
    }
}

/// The projection onto the plane with this `normal`.
fn along(normal: Point) -> Tensor<f64, 3> {
    (-normal.outer(normal)).plus_diagonal(1.0)
}
