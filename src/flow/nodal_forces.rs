//! A load that acts on few of the velocity's nodes.

use crate::linalg::Point;

/// Forces at quadratic unknowns, which may come more than once.
pub type NodalForces = Vec<(usize, Point)>;

/// Adds a `share` of the `forces` to a `momentum` with `d` components.
pub fn add_forces(d: usize, forces: &[(usize, Point)], share: f64, momentum: &mut [f64]) {
    for &(unknown, force) in forces {
        (0..d).for_each(|axis| momentum[unknown * d + axis] += share * force[axis]);
    }
}
