//! The directions in which the velocity at boundary nodes is not free.

use std::collections::{BTreeMap, BTreeSet};

use super::Grid;
use crate::linalg::Point;
use crate::mesh::Face;
use crate::parallel::Float;

/// The cosine of the angle, 30°, beyond which two faces meet in an edge instead of a smooth wall.
const SMOOTH: f64 = 0.866;

/// Each constraint fixes the component along one direction at one node. Those of a node are
/// orthonormal, so removing them all is an orthogonal projection, and it keeps operators symmetric.
pub struct Constraints {
    dimension: usize,
    /// Unknowns whose every component is prescribed.
    fixed: Vec<usize>,
    /// Unknowns that slide, with a normal along which they cannot move.
    sliding: Vec<(usize, Point)>,
}

impl Constraints {
    pub fn new(grid: &Grid, fixed: BTreeSet<usize>, slip: &[Face]) -> Self {
        // Summing `∫ w n` over a smooth patch gives the normal that lets no mass through it.
        let mut patches = BTreeMap::<usize, Vec<Point>>::new();
        for point in slip.iter().flat_map(|&face| grid.surface_points(face)) {
            for &(unknown, shape) in point.quadratic.iter().filter(|n| !fixed.contains(&n.0)) {
                let normals = patches.entry(unknown).or_default();
                let share = point.normal * (shape * point.weight);
                let aligned = |sum: &&mut Point| sum.dot(point.normal).abs() > SMOOTH * sum.norm();
                match normals.iter_mut().find(aligned) {
                    Some(sum) => *sum += share,
                    None if shape != 0.0 => normals.push(share),
                    None => {}
                }
            }
        }
        let mut sliding = Vec::new();
        for (unknown, normals) in patches {
            let first = sliding.len();
            for normal in normals.into_iter().map(Point::unit) {
                let remove = |new: Point, &(_, old): &(usize, Point)| new - old * old.dot(new);
                let independent = sliding[first..].iter().fold(normal, remove);
                if independent.norm() > 0.1 {
                    sliding.push((unknown, independent.unit()));
                }
            }
        }
        Self { dimension: grid.dimension(), fixed: fixed.into_iter().collect(), sliding }
    }

    /// Sets the constrained components of a velocity, or of a residual, to zero.
    pub fn project<T: Float>(&self, field: &mut [T]) {
        let d = self.dimension;
        self.fixed.iter().for_each(|&unknown| field[unknown * d..][..d].fill(T::zero()));
        for &(unknown, normal) in &self.sliding {
            let components = &mut field[unknown * d..][..d];
            let along: f64 = components.iter().zip(normal.0).map(|(&u, n)| u.into() * n).sum();
            components.iter_mut().zip(normal.0).for_each(|(u, n)| *u -= T::constant(along * n));
        }
    }

    /// The unknowns at which this component is wholly or mostly constrained.
    pub fn restraining(&self, component: usize) -> impl Iterator<Item = usize> {
        let sliding = self.sliding.iter().filter(move |(_, normal)| normal[component].abs() > 0.5);
        self.fixed.iter().copied().chain(sliding.map(|&(unknown, _)| unknown))
    }
}
