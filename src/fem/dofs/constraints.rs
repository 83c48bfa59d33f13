//! The directions in which the velocity at boundary nodes is not free.

use std::collections::BTreeSet;

use super::WallNormals;
use super::isolated_pressures::IsolatedPressures;
use crate::fem::Grid;
use crate::linalg::{Point, Tensor};
use crate::mesh::Face;
use crate::parallel::{Float, GRAIN, for_chunks};

/// The sine of the least angle by which a normal must differ from a node's others to count.
const INDEPENDENT: f64 = 0.1;
/// The share of a velocity that rounding may let through a flat wall.
const ROUNDING: f64 = 1e-9;

/// The velocity's Dirichlet and slip constraints. Each fixes the component along one direction at
/// one node. Those of a node are orthonormal, so removing them all is an orthogonal projection, and
/// it keeps operators symmetric.
#[derive(Default)]
pub struct Constraints {
    components: usize,
    /// Unknowns whose every component is prescribed, ascending.
    fixed: Vec<usize>,
    /// Unknowns that slide, ascending, with a normal along which they cannot move.
    sliding: Vec<(usize, Point)>,
    /// All constrained unknowns, fixed or sliding, ascending.
    unknowns: Vec<usize>,
    pub isolated_pressures: IsolatedPressures,
}

/// How a node is held.
#[derive(Clone)]
pub enum Hold {
    Fixed,
    /// Along these directions, which may be none.
    Along(Vec<Point>),
}

impl Constraints {
    pub fn new(grid: &Grid, fixed: BTreeSet<usize>, walls: &WallNormals) -> Self {
        let sliding = walls.0.iter().filter(|node| !fixed.contains(node.0));
        let sliding = sliding.map(|(&unknown, normals)| (unknown, Hold::Along(normals.clone())));
        let holds = fixed.iter().map(|&unknown| (unknown, Hold::Fixed)).chain(sliding);
        Self {
            isolated_pressures: IsolatedPressures::new(grid, &fixed),
            ..Self::of_holds(grid.velocity_components(), holds.collect())
        }
    }

    fn of_holds(components: usize, mut holds: Vec<(usize, Hold)>) -> Self {
        holds.sort_by_key(|hold| hold.0);
        let mut new = Self { components, ..Self::default() };
        for (unknown, hold) in holds {
            new.unknowns.push(unknown);
            let Hold::Along(normals) = hold else {
                new.fixed.push(unknown);
                continue;
            };
            let first = new.sliding.len();
            for normal in normals {
                let independent = tangential(normal.unit(), &new.sliding[first..]);
                if independent.norm() > INDEPENDENT {
                    new.sliding.push((unknown, independent.unit()));
                }
            }
        }
        new
    }

    /// Collective: these constraints with other `holds` for some unknowns, and only with the
    /// isolated pressures that are `still_isolated`.
    pub fn with_holds(
        &self,
        holds: Vec<(usize, Hold)>,
        still_isolated: impl Fn(usize) -> bool,
    ) -> Self {
        let changed = Self::of_holds(self.components, holds);
        let is_kept = |unknown: &usize| changed.unknowns.binary_search(unknown).is_err();
        let mut fixed = Vec::from_iter(self.fixed.iter().copied().filter(is_kept));
        let mut sliding = Vec::from_iter(self.sliding.iter().copied().filter(|at| is_kept(&at.0)));
        let mut unknowns = Vec::from_iter(self.unknowns.iter().copied().filter(is_kept));
        fixed.extend(&changed.fixed);
        sliding.extend(&changed.sliding);
        unknowns.extend(&changed.unknowns);
        fixed.sort();
        sliding.sort_by_key(|at| at.0);
        unknowns.sort();
        let isolated_pressures = self.isolated_pressures.filtered(still_isolated);
        Self { components: self.components, fixed, sliding, unknowns, isolated_pressures }
    }

    /// How an unknown is held.
    pub fn hold(&self, unknown: usize) -> Hold {
        if self.fixed.binary_search(&unknown).is_ok() {
            return Hold::Fixed;
        }
        let later = &self.sliding[self.sliding.partition_point(|node| node.0 < unknown)..];
        Hold::Along(later.iter().take_while(|node| node.0 == unknown).map(|node| node.1).collect())
    }

    /// Dirichlet constraints on a scalar at the `fixed` unknowns, which must be ascending.
    pub fn of_scalar(fixed: Vec<usize>) -> Self {
        let (sliding, isolated_pressures) = Default::default();
        Self { components: 1, unknowns: fixed.clone(), fixed, sliding, isolated_pressures }
    }

    pub(in crate::fem) fn has_fixed_nodes(&self) -> bool {
        !self.fixed.is_empty()
    }

    pub(in crate::fem) fn sliding(&self) -> &[(usize, Point)] {
        &self.sliding
    }

    pub fn unknowns(&self) -> &[usize] {
        &self.unknowns
    }

    /// Whether no node of a slip face can slide through any point of it.
    pub fn is_tight(&self, grid: &Grid, face: Face) -> bool {
        grid.surface_points(face).all(|point| {
            point.quadratic.iter().all(|&(unknown, _)| {
                let [start, end] = [unknown, unknown + 1]
                    .map(|next| self.sliding.partition_point(|other| other.0 < next));
                start == end
                    || tangential(point.normal, &self.sliding[start..end]).norm() < ROUNDING
            })
        })
    }

    /// Sets the constrained components of a velocity, or of a residual, to zero.
    pub fn project<T: Float>(&self, field: &mut [T]) {
        let d = self.components;
        for_chunks(field, GRAIN * d, |entries, field| {
            let [first, end] = [entries.start / d, entries.end / d];
            let fixed = &self.fixed[self.fixed.partition_point(|&unknown| unknown < first)..];
            for unknown in fixed.iter().take_while(|&&unknown| unknown < end) {
                field[(unknown - first) * d..][..d].fill(T::zero());
            }
            let sliding = &self.sliding[self.sliding.partition_point(|node| node.0 < first)..];
            for (unknown, normal) in sliding.iter().take_while(|node| node.0 < end) {
                let components = &mut field[(unknown - first) * d..][..d];
                let along: f64 = components.iter().zip(normal.0).map(|(&u, n)| u.into() * n).sum();
                components.iter_mut().zip(normal.0).for_each(|(u, n)| *u -= T::constant(along * n));
            }
        });
    }

    /// The projection onto the directions in which an unknown is constrained.
    pub fn blocked(&self, unknown: usize) -> Tensor<f64, 3> {
        match self.hold(unknown) {
            Hold::Fixed => Tensor::zero().plus_diagonal(1.0),
            Hold::Along(normals) => normals.iter().fold(Tensor::zero(), |sum, &n| sum + n.outer(n)),
        }
    }

    /// The unknowns at which this component is wholly or mostly constrained.
    pub fn restraining(&self, component: usize) -> impl Iterator<Item = usize> {
        let sliding = self.sliding.iter().filter(move |(_, normal)| normal[component].abs() > 0.5);
        self.fixed.iter().copied().chain(sliding.map(|&(unknown, _)| unknown))
    }
}

fn tangential(vector: Point, normals: &[(usize, Point)]) -> Point {
    normals.iter().fold(vector, |rest, &(_, normal)| rest - normal * normal.dot(rest))
}
