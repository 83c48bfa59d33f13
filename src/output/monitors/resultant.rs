//! What the forces on a boundary add up to: a force, or a torque.

use super::per_axis;
use crate::fem::Grid;
use crate::linalg::{Point, Vector};
use crate::mesh::Symmetry;

/// The share of a force that counts, after the place where it acts times that share. In this form
/// levers add up.
pub type Lever = Vector<f64, 4>;

pub fn lever_at(Vector([x, y, z]): Point) -> Lever {
    Vector([x, y, z, 1.0])
}

#[derive(Clone, Copy)]
pub enum Resultant {
    Force,
    Torque { about: Point },
}

impl Resultant {
    pub fn of(self, Vector([x, y, z, share]): Lever, force: Point) -> Point {
        match self {
            Self::Force => force * share,
            Self::Torque { about } => (Vector([x, y, z]) - about * share).cross(force),
        }
    }

    pub fn columns(self, grid: &Grid) -> Vec<String> {
        match self {
            Self::Torque { .. } if grid.dimension() == 2 => vec![String::new()],
            _ => per_axis("", grid.velocity_components()).collect(),
        }
    }

    /// The value of each column, from the `sum` over the boundary.
    pub fn values(self, grid: &Grid, sum: Point) -> Vec<f64> {
        let components = ..grid.velocity_components();
        match (self, grid.symmetry) {
            (Self::Torque { .. }, Symmetry::None) if grid.dimension() == 2 => vec![sum[2]],
            (_, Symmetry::None) => sum.0[components].into(),
            // The forces across the axis cancel in a whole revolution.
            (Self::Force, _) => [0.0, sum[1], 0.0][components].into(),
            // A positive swirl turns clockwise about y.
            (Self::Torque { .. }, _) => vec![0.0 - sum[1]],
        }
    }
}
