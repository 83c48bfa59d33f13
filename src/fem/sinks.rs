//! Where kernels put their results.
//!
//! Threads write to these without locks. That is sound because a sink serves one cell loop, every
//! write needs a [`Cells`] or one of its points, it goes to that batch's own unknowns, points or
//! slot, and batches that run at the same time share none.

#![allow(unsafe_code)]

use super::quadrature::axis_pair;
use super::{
    Cells, Element, Grid, Jet, PointField, QuadraturePoint, ScalarAtPoints, Slots, VectorAtPoints,
};
use crate::linalg::{Matrix, Vector, vector};
use crate::mesh::MAX_NODES;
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
        self.add_nodal(cells, integrand.linear_integrals());
    }

    /// For an integrand without a gradient, whose values already hold the points' weights.
    #[inline(always)]
    pub fn add_weighted<E: Element, R: Real<Scalar = T>, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
        integrand: &mut E::Points<R>,
    ) {
        E::integrate_linear(integrand);
        self.add_nodal(cells, integrand);
    }

    #[inline(always)]
    fn add_nodal<E: Element, R: Real<Scalar = T>, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
        integrals: &E::Points<R>,
    ) {
        let unknowns = cells.linear_unknowns();
        // SAFETY: these are the batch's own unknowns.
        unsafe { scatter::<E, R, 1>(self.0.grouped(), unknowns, vertices::<E>(), [integrals]) };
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
            component.quadratic_integrals();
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
        self.add_nodal(cells, [integrand.quadratic_integrals()]);
    }

    /// The diagonal of `(mass u, w) + (diffusivity ∇u, ∇w)`, given those two at each point.
    #[inline(always)]
    pub fn add_diagonal<E: Element, R: Real<Scalar = T>, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
        coefficients: impl Fn(&QuadraturePoint<R, D>) -> (R, R),
    ) {
        let mut diagonal = E::Points::filled(R::zero());
        for point in cells.points() {
            let (mass, diffusivity) = coefficients(&point);
            let (mass, stiffness) = (mass * point.weight, diffusivity * point.weight);
            let products = &cells.table.quadratic_products[point.index];
            add_multiples::<E, R>(&mut diagonal, mass, &products[0]);
            for k in 0..if point.cartesian { D } else { D * (D + 1) / 2 } {
                let [i, j] = axis_pair(D, k);
                add_multiples::<E, R>(
                    &mut diagonal,
                    point.metric(i, j) * stiffness,
                    &products[1 + k],
                );
            }
        }
        self.add_nodal(cells, [&diagonal]);
    }
}

#[inline(always)]
fn add_multiples<E: Element, R: Real>(
    sums: &mut E::Points<R>,
    factor: R,
    numbers: &[f32; MAX_NODES],
) {
    for node in 0..E::NODES {
        sums[node] = factor.times_plus(R::constant(numbers[node].into()), sums[node]);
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
            let entries = integrand.linear_integrals();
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
