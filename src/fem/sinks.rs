//! Where kernels put their results.
//!
//! Threads write to these without locks. That is sound because a sink serves one cell loop, every
//! write needs a [`Cells`] or one of its points, it goes to that batch's own unknowns, points or
//! slot, and batches that run at the same time share none.

#![allow(unsafe_code)]

use super::{
    Cells, Element, Grid, Jet, PointField, QuadraturePoint, ScalarAtPoints, Slots, VectorAtPoints,
};
use crate::linalg::{Matrix, Vector, vector};
use crate::parallel::{Float, LANES, Pack, Real, SharedSlice, unroll};

/// Adds the `W` components at the given nodes of `terms` to each lane's places.
///
/// # Safety
///
/// No other thread may be using these places.
#[inline(never)]
unsafe fn scatter<E: Element, R: Real, const W: usize>(
    sums: SharedSlice<[R::Scalar; W]>,
    places: &[[u32; LANES]],
    nodes: impl Iterator<Item = usize>,
    terms: [&E::Points<R>; W],
) {
    R::with_simd(
        #[inline(always)]
        move || {
            for (node, &places) in nodes.zip(places) {
                let mut packs = [Pack::default(); W];
                unroll!(W, |i| packs[i] = terms[i][node].pack());
                unroll!(LANES, |lane| {
                    // SAFETY: the caller has the places to itself, and the borrow ends here.
                    let sum = unsafe { sums.entry(places[lane] as usize) };
                    unroll!(W, |i| sum[i] += packs[i].0[lane]);
                });
            }
        },
    );
}

fn vertices<E: Element>() -> impl Iterator<Item = usize> {
    E::SHAPE.vertices().iter().copied()
}

fn zeroed<T: Float>(sums: &mut [T]) -> SharedSlice<'_, T> {
    vector::fill(sums, T::zero());
    SharedSlice::new(sums)
}

/// Integrals against each linear shape function.
pub struct LinearSum<'a, T>(SharedSlice<'a, T>);

impl<'a, T: Float> LinearSum<'a, T> {
    pub fn new(sums: &'a mut [T]) -> Self {
        Self(zeroed(sums))
    }

    #[inline(always)]
    pub fn add<E: Element, R: Real<Scalar = T>, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
        integrand: &mut ScalarAtPoints<E, R, D>,
    ) {
        self.add_weighted(cells, integrand.value_factors());
    }

    /// For an integrand without a gradient, whose values already hold the points' weights.
    #[inline(always)]
    pub fn add_weighted<E: Element, R: Real<Scalar = T>, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
        integrand: &mut E::Points<R>,
    ) {
        E::integrate_linear(integrand);
        let unknowns = cells.linear_unknowns();
        // SAFETY: these are the batch's own unknowns.
        unsafe { scatter::<E, R, 1>(self.0.grouped(), unknowns, vertices::<E>(), [integrand]) };
    }
}

/// Integrals against each quadratic shape function, of a scalar or a vector.
pub struct QuadraticSum<'a, T> {
    sums: SharedSlice<'a, T>,
    width: usize,
}

impl<'a, T: Float> QuadraticSum<'a, T> {
    pub fn new(grid: &Grid, sums: &'a mut [T]) -> Self {
        Self { width: sums.len() / grid.quadratic.len(), sums: zeroed(sums) }
    }

    #[inline(always)]
    fn add_nodal<E: Element, R: Real<Scalar = T>, const D: usize, const W: usize>(
        &self,
        cells: &Cells<E, R, D>,
        integrals: [&E::Points<R>; W],
    ) {
        assert_eq!(self.width, W);
        let unknowns = cells.quadratic_unknowns();
        // SAFETY: these are the batch's own unknowns, and all batches use the same width.
        unsafe { scatter::<E, R, W>(self.sums.grouped(), unknowns, 0..E::NODES, integrals) };
    }

    #[inline(always)]
    pub fn add<E: Element, R: Real<Scalar = T>, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
        integrand: &mut VectorAtPoints<E, R, D>,
    ) {
        for component in &mut integrand.components {
            E::integrate_quadratic(component.value_factors());
        }
        let mut integrals = [integrand.component_values(0); D];
        unroll!(D, |i| integrals[i] = integrand.component_values(i));
        self.add_nodal(cells, integrals);
    }

    #[inline(always)]
    pub fn add_scalar<E: Element, R: Real<Scalar = T>, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
        integrand: &mut ScalarAtPoints<E, R, D>,
    ) {
        let integrals = integrand.value_factors();
        E::integrate_quadratic(integrals);
        self.add_nodal(cells, [integrals]);
    }

    /// The diagonal of `(mass u, w) + (diffusivity ∇u, ∇w)`, given those two at each point. It
    /// takes a cell's axes to be orthogonal, which is close enough for a smoother.
    #[inline(always)]
    pub fn add_diagonal<E: Element, R: Real<Scalar = T>, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
        coefficients: impl Fn(&QuadraturePoint<R, D>) -> (R, R),
    ) {
        let mut diagonal = E::Points::filled(R::zero());
        for point in cells.points() {
            let (mass, diffusivity) = coefficients(&point);
            let stiffness = point.inverse_square_widths() * (diffusivity * point.weight);
            let mass = mass * point.weight;
            let squares = &cells.table.quadratic_squares[point.index];
            for node in 0..E::NODES {
                let square = |k: usize| f64::from(squares[node][k]);
                diagonal[node] = mass.times_plus(R::constant(square(0)), diagonal[node]);
                for axis in 0..D {
                    let square = R::constant(square(1 + axis));
                    diagonal[node] = stiffness[axis].times_plus(square, diagonal[node]);
                }
            }
        }
        self.add_nodal(cells, [&diagonal]);
    }
}

/// The matrix of a bilinear form on linear elements.
pub struct MatrixSum<'a>(SharedSlice<'a, f64>);

impl<'a> MatrixSum<'a> {
    /// `matrix` comes from [`Grid::linear_matrix`].
    pub fn new(matrix: &'a mut Matrix) -> Self {
        Self(zeroed(matrix.values_mut()))
    }

    /// `form` maps a trial function at a point to the factors of the test function.
    #[inline(always)]
    pub fn add<E: Element, R: Real<Scalar = f64>, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
        form: impl Fn(&QuadraturePoint<R, D>, Jet<R, D>) -> Jet<R, D>,
    ) {
        let places = &cells.grid.matrix_places[cells.batch.matrix_places..];
        let mut integrand = ScalarAtPoints::<E, R, D>::zero();
        for column in 0..E::VERTICES {
            for point in cells.points() {
                let shape = &cells.table.bases[point.index].linear[column];
                let mut derivatives = Vector::zero();
                for axis in 0..D {
                    derivatives[axis] = R::constant(shape.gradient[axis]);
                }
                let gradient = point.to_physical(derivatives);
                let trial = Jet { value: R::constant(shape.value), gradient };
                integrand.test(&point, form(&point, trial));
            }
            let entries = integrand.value_factors();
            E::integrate_linear(entries);
            let places = &places[column * E::VERTICES..];
            // SAFETY: these places lie in the rows of the batch's own unknowns.
            unsafe { scatter::<E, R, 1>(self.0.grouped(), places, vertices::<E>(), [entries]) };
        }
    }
}

/// Fills a [`PointField`].
pub struct PointSink<'a, T> {
    packs: SharedSlice<'a, Pack<T>>,
    width: usize,
}

impl<'a, T: Float> PointSink<'a, T> {
    pub fn new(field: &'a mut PointField<T>) -> Self {
        Self { width: field.width, packs: SharedSlice::new(&mut field.packs) }
    }

    #[inline(always)]
    pub fn set<R: Real, const D: usize>(&self, point: &QuadraturePoint<R, D>, entry: usize, to: R) {
        assert!(entry < self.width);
        // SAFETY: the entry belongs to this point, and so to one batch.
        *unsafe { self.packs.entry(point.global * self.width + entry) } = to.pack().to_precision();
    }

    #[inline(always)]
    pub fn set_vector<R: Real, const D: usize>(
        &self,
        point: &QuadraturePoint<R, D>,
        first: usize,
        to: Vector<R, D>,
    ) {
        for i in 0..D {
            self.set(point, first + i, to[i]);
        }
    }
}

/// The same number of results from each batch, which the caller then combines in a fixed order.
pub struct BatchSink<'a, T> {
    results: SharedSlice<'a, T>,
    width: usize,
}

impl<'a, T> BatchSink<'a, T> {
    pub fn new(grid: &Grid, results: &'a mut [T]) -> Self {
        Self { width: results.len() / grid.batch_count(), results: SharedSlice::new(results) }
    }

    #[inline(always)]
    pub fn set<E, R, const D: usize>(&self, cells: &Cells<E, R, D>, entry: usize, to: T) {
        assert!(entry < self.width);
        // SAFETY: the entry belongs to this batch.
        *unsafe { self.results.entry(cells.index * self.width + entry) } = to;
    }
}
