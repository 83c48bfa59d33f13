//! The map from the reference cell, as the kernels need it: inverse Jacobians and volume weights.

use std::collections::VecDeque;
use std::ops::Range;

use crate::fem::element::Tabulation;
use crate::linalg::{Point, Tensor, Vector};
use crate::mesh::{Mapped, Mesh, STRAIGHT, Symmetry};
use crate::parallel::{Float, LANES, Pack, Real};

/// Batches share a record if they agree to this share of its size, as those of a uniform box do but
/// for rounding.
const SAME: f64 = 1e-12;
/// How many of the latest records are tried. On an axisymmetric box, only the batches at one radius
/// are alike.
const REMEMBERED: usize = 4;
const REMEMBERED_RADII: usize = 256;
/// The places in a record that follow a plane cell's inverse Jacobian.
const INVERSE_RADIUS: usize = 5;
const UNRESOLVED_SHARE: usize = 6;

/// The kind of map from the reference cell, from the most special to the most general.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Mapping {
    /// Sides along the axes: one diagonal Jacobian.
    Cartesian,
    /// One Jacobian for the whole cell.
    Affine,
    /// A Jacobian at each point.
    Curved,
}

impl Mapping {
    pub fn of(mesh: &Mesh, cell: usize) -> Self {
        let edges = mesh.corner_jacobian(cell).transpose();
        let is_along = |axis: usize| {
            (0..3).all(|other| {
                other == axis || edges[axis][other].abs() <= STRAIGHT * edges[axis][axis].abs()
            })
        };
        match mesh.is_affine(cell) {
            true if (0..3).all(is_along) => Self::Cartesian,
            true => Self::Affine,
            false => Self::Curved,
        }
    }
}

/// Records of a determinant followed by the rows of an inverse Jacobian, in both precisions. On an
/// axisymmetric mesh the determinant includes 2πr, and 1/r follows. With swirl, the
/// [unresolved share](Mesh::unresolved_share) ends the record.
#[derive(Default)]
pub struct Geometry {
    double: Vec<Pack<f64>>,
    single: Vec<Pack<f32>>,
    /// The records of the latest affine batches.
    latest: VecDeque<Range<usize>>,
}

/// Where a batch's records are.
#[derive(Clone, Copy)]
pub struct Records {
    pub start: usize,
    /// The distance from one point's record to the next, which is zero if they share one.
    pub stride: usize,
}

/// The length of a record for a cell with these `axes`.
#[inline(always)]
pub(super) const fn record_length(axes: usize, symmetry: Symmetry) -> usize {
    1 + axes * axes + symmetry.is_axisymmetric() as usize + symmetry.has_swirl() as usize
}

/// The greatest length of a record.
pub(in crate::fem) const RECORD: usize = record_length(3, Symmetry::None);

/// Sets one lane of a record, but for its determinant.
pub(in crate::fem) fn write_record(
    record: &mut [Pack<f64>; RECORD],
    lane: usize,
    (mesh, symmetry): (&Mesh, Symmetry),
    mapped: &Mapped,
    unresolved_share: f64,
) {
    let d = mesh.dimension;
    for i in 0..d {
        (0..d).for_each(|j| record[1 + i * d + j].0[lane] = mapped.inverse_jacobian[i][j]);
    }
    if symmetry.is_axisymmetric() {
        record[INVERSE_RADIUS].0[lane] = symmetry.inverse_radius(mapped.position);
        record[UNRESOLVED_SHARE].0[lane] = unresolved_share;
    }
}

impl Geometry {
    /// Adds a batch. Lanes beyond `cells` repeat the last cell with no volume, so they stay finite
    /// and add nothing.
    pub fn push(
        &mut self,
        (mesh, symmetry): (&Mesh, Symmetry),
        cells: &[u32],
        mapping: Mapping,
    ) -> Records {
        let (d, start) = (mesh.dimension, self.double.len());
        let varies = mapping == Mapping::Curved || symmetry.is_axisymmetric();
        let (bases, length) =
            (&Tabulation::of(mesh.shape(cells[0] as usize)).bases, record_length(d, symmetry));
        for basis in if varies { &bases[..] } else { &bases[..1] } {
            let mut record = [Pack::default(); RECORD];
            for lane in 0..LANES {
                let cell = cells[lane.min(cells.len() - 1)] as usize;
                let (position, jacobian) = match mapping {
                    Mapping::Curved => mesh.map(cell, basis),
                    _ if varies => (mesh.map(cell, basis).0, mesh.corner_jacobian(cell)),
                    _ => (Point::zero(), mesh.corner_jacobian(cell)),
                };
                let mapped = Mapped::new(position, jacobian);
                let share = symmetry
                    .is_axisymmetric()
                    .then(|| mesh.unresolved_share(cell, basis, position[0]));
                write_record(&mut record, lane, (mesh, symmetry), &mapped, share.unwrap_or(0.0));
                if lane < cells.len() {
                    record[0].0[lane] = mapped.determinant * symmetry.circumference(position);
                }
            }
            self.double.extend(&record[..length]);
        }
        let (own, stride) = (start..self.double.len(), if varies { length } else { 0 });
        if mapping != Mapping::Curved {
            if let Some(known) =
                self.latest.iter().find(|&known| self.agree([known, &own], d, length))
            {
                self.double.truncate(start);
                return Records { start: known.start, stride };
            }
            self.latest.truncate(if varies { REMEMBERED_RADII } else { REMEMBERED } - 1);
            self.latest.push_front(own.clone());
        }
        self.single.extend(self.double[own].iter().map(|pack| pack.to_precision()));
        Records { start, stride }
    }

    /// Whether two batches have the same records, of this `length` in `d` dimensions.
    fn agree(&self, batches: [&Range<usize>; 2], d: usize, length: usize) -> bool {
        let agree = |a: &[Pack<f64>], b: &[Pack<f64>]| {
            (0..LANES).all(|lane| {
                let size = b.iter().map(|pack| pack.0[lane].abs()).fold(0.0, f64::max);
                a.iter().zip(b).all(|(a, b)| (a.0[lane] - b.0[lane]).abs() <= SAME * size)
            })
        };
        let [known, new] = batches.map(|records| self.double[records.clone()].chunks(length));
        known.len() == new.len()
            && known.zip(new).all(|(a, b)| {
                let mut rows = a[1..].chunks(d).zip(b[1..].chunks(d));
                agree(&a[..1], &b[..1]) && rows.all(|(a, b)| agree(a, b))
            })
    }

    #[inline(always)]
    pub fn records<T: Float>(&self) -> &[Pack<T>] {
        T::choose(&self.double, &self.single)
    }
}

/// One quadrature point in each cell of a batch.
pub struct QuadraturePoint<'a, R: Real, const D: usize> {
    /// The point's index within the cell.
    pub index: usize,
    /// The volume that the point stands for.
    pub weight: R,
    /// The point's index among the points of all batches.
    pub(in crate::fem) global: usize,
    /// The global index of the same point in the next batch, for prefetching.
    pub(in crate::fem) ahead: usize,
    pub(in crate::fem) record: &'a [Pack<R::Scalar>],
    pub cartesian: bool,
    /// The element's symmetry, which is known at compile time.
    pub(in crate::fem) symmetry: Symmetry,
}

impl<R: Real, const D: usize> QuadraturePoint<'_, R, D> {
    #[inline(always)]
    fn axes(&self) -> usize {
        if self.symmetry.is_axisymmetric() { 2 } else { D }
    }

    /// The components that a stored vector has.
    #[inline(always)]
    pub(in crate::fem) fn components(&self) -> usize {
        self.symmetry.components(self.axes())
    }

    #[inline(always)]
    pub fn has_swirl(&self) -> bool {
        self.symmetry.has_swirl()
    }

    /// `1/r` on a revolved element.
    #[inline(always)]
    pub fn inverse_radius(&self) -> R {
        R::load(&self.record[INVERSE_RADIUS])
    }

    /// The [unresolved share](Mesh::unresolved_share) on an element with swirl.
    #[inline(always)]
    pub fn unresolved_share(&self) -> R {
        R::load(&self.record[UNRESOLVED_SHARE])
    }

    /// The part of a velocity or a flux that crosses cells.
    #[inline(always)]
    pub fn without_swirl(&self, mut vector: Vector<R, D>) -> Vector<R, D> {
        if self.symmetry.is_axisymmetric() {
            vector[D - 1] = R::zero();
        }
        vector
    }

    /// The entry `∂ξᵢ/∂xⱼ` of the inverse Jacobian.
    #[inline(always)]
    fn entry(&self, i: usize, j: usize) -> R {
        let axes = self.axes();
        if i < axes && j < axes { R::load(&self.record[1 + i * axes + j]) } else { R::zero() }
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
    pub(in crate::fem) fn to_physical(&self, mut derivatives: Vector<R, D>) -> Vector<R, D> {
        if !self.cartesian {
            return self.full().transpose().dot(derivatives);
        }
        for i in 0..D {
            derivatives[i] = derivatives[i] * self.entry(i, i);
        }
        derivatives
    }

    #[inline(always)]
    pub(in crate::fem) fn to_weighted_reference(&self, mut flux: Vector<R, D>) -> Vector<R, D> {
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

    /// One over the square of a mean of the cell's widths, in which the least counts most.
    #[inline(always)]
    pub fn inverse_width_squared(&self) -> R {
        let mut sum = R::zero();
        for axis in 0..D {
            sum += self.metric(axis, axis);
        }
        sum.scaled(1.0 / self.axes() as f64)
    }

    #[inline(always)]
    pub fn greatest_width_squared(&self) -> R {
        let mut least = self.metric(0, 0);
        for axis in 1..self.axes() {
            least = least.min(self.metric(axis, axis));
        }
        R::constant(1.0) / least
    }

    /// The entry `∇ξᵢ·∇ξⱼ` of the inverse metric tensor.
    #[inline(always)]
    pub fn metric(&self, i: usize, j: usize) -> R {
        let mut sum = R::zero();
        for k in 0..D {
            sum = self.entry(i, k).times_plus(self.entry(j, k), sum);
        }
        sum
    }
}
