//! The map from the reference cell, as the kernels need it: inverse Jacobians and volume weights.

use super::reference::Tabulation;
use super::site::jacobian;
use crate::linalg::{Tensor, Vector};
use crate::mesh::Mesh;
use crate::parallel::{Float, LANES, Pack, Real};

/// How far, relative to its size, a Jacobian may stray and still count as constant or diagonal.
/// Rounding in the positions of a fine mesh's nodes must stay below this.
const STRAIGHT: f64 = 1e-10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mapping {
    /// Sides along the axes: one diagonal Jacobian.
    Cartesian,
    /// One Jacobian.
    Affine,
    /// A Jacobian at each point.
    Curved,
}

/// Records of a determinant followed by the rows of an inverse Jacobian, in both precisions.
#[derive(Default)]
pub struct Geometry {
    double: Vec<Pack<f64>>,
    single: Vec<Pack<f32>>,
}

impl Geometry {
    /// Adds a batch and returns where it starts. Lanes beyond `cells` repeat the last cell with no
    /// volume, so they stay finite and add nothing.
    pub fn push(&mut self, mesh: &Mesh, cells: &[u32]) -> (usize, Mapping) {
        let d = mesh.dimension;
        let bases = &Tabulation::of(mesh.shape(cells[0] as usize)).bases;
        let at_points = |&cell: &u32| -> Vec<_> {
            bases.iter().map(|basis| jacobian(mesh, cell as usize, basis).1).collect()
        };
        let jacobians: Vec<_> = cells.iter().map(at_points).collect();
        let mapping = classify(&jacobians);

        let start = self.double.len();
        for point in 0..if mapping == Mapping::Curved { bases.len() } else { 1 } {
            let mut record = vec![Pack::default(); 1 + d * d];
            for lane in 0..LANES {
                let (inverse, determinant) = jacobians[lane.min(cells.len() - 1)][point].invert();
                record[0].0[lane] = if lane < cells.len() { determinant } else { 0.0 };
                (0..d * d).for_each(|k| record[1 + k].0[lane] = inverse[k / d][k % d]);
            }
            self.single.extend(record.iter().map(|pack| pack.to_precision()));
            self.double.extend(record);
        }
        (start, mapping)
    }

    #[inline(always)]
    pub fn records<T: Float>(&self) -> &[Pack<T>] {
        T::choose(&self.double, &self.single)
    }
}

fn classify(jacobians: &[Vec<Tensor<f64, 3>>]) -> Mapping {
    let mut mapping = Mapping::Cartesian;
    for cell in jacobians {
        let edges = cell[0].transpose();
        for axis in 0..3 {
            let tolerance = STRAIGHT * edges[axis].norm();
            if cell.iter().any(|other| (other.transpose()[axis] - edges[axis]).norm() > tolerance) {
                return Mapping::Curved;
            }
            if (0..3).any(|other| other != axis && edges[axis][other].abs() > tolerance) {
                mapping = Mapping::Affine;
            }
        }
    }
    mapping
}

/// One quadrature point in each cell of a batch.
pub struct QuadraturePoint<'a, R: Real, const D: usize> {
    /// Within the cell.
    pub index: usize,
    /// The volume that the point stands for.
    pub weight: R,
    /// Among all points of the grid.
    pub(super) global: usize,
    /// The same point of the next batch.
    pub(super) ahead: usize,
    pub(super) inverse_jacobian: &'a [Pack<R::Scalar>],
    pub(super) cartesian: bool,
}

impl<R: Real, const D: usize> QuadraturePoint<'_, R, D> {
    /// `∂ξᵢ/∂xⱼ`
    #[inline(always)]
    fn entry(&self, i: usize, j: usize) -> R {
        R::load(&self.inverse_jacobian[i * D + j])
    }

    #[inline(always)]
    fn full(&self) -> Tensor<R, D> {
        let mut inverse = Tensor::zero();
        for i in 0..D {
            for j in 0..D {
                inverse[i][j] = self.entry(i, j);
            }
        }
        inverse
    }

    #[inline(always)]
    pub(super) fn to_physical(&self, mut derivatives: Vector<R, D>) -> Vector<R, D> {
        if !self.cartesian {
            return self.full().transpose().dot(derivatives);
        }
        for i in 0..D {
            derivatives[i] = derivatives[i] * self.entry(i, i);
        }
        derivatives
    }

    #[inline(always)]
    pub(super) fn to_weighted_reference(&self, mut flux: Vector<R, D>) -> Vector<R, D> {
        if !self.cartesian {
            return self.full().dot(flux) * self.weight;
        }
        for i in 0..D {
            flux[i] = flux[i] * (self.entry(i, i) * self.weight);
        }
        flux
    }

    /// A vector's components along the cell's axes, each over the cell's width there.
    #[inline(always)]
    pub fn in_cell_widths(&self, vector: Vector<R, D>) -> Vector<R, D> {
        self.full().dot(vector)
    }

    /// `|∇ξᵢ|²`, which is `1/h²` along each axis of the cell.
    #[inline(always)]
    pub(super) fn inverse_square_widths(&self) -> Vector<R, D> {
        let (inverse, mut squares) = (self.full(), Vector::zero());
        for i in 0..D {
            squares[i] = inverse[i].dot(inverse[i]);
        }
        squares
    }
}
