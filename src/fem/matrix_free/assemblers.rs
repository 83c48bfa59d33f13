//! Assemblers, which take a kernel's results to global vectors and matrices.
//!
//! Threads write through them without locks, and no safe code can make them race:
//!
//! - An assembler borrows its target mutably, and is neither `Copy`, `Send` nor `Sync`. A kernel is
//!   `Sync`, so it cannot hold one. It can use only that which its own loop lends to it.
//! - Every write needs the [`Cells`] of that same call, or one of its points, and goes to that
//!   batch's own unknowns, points or slot. Those cannot leave the thread either.
//! - The loop's colours keep batches that run at the same time from sharing an unknown.

#![allow(unsafe_code)]

use super::batch::local_nodes;
use super::{Cells, PointField, QuadraturePoint, ScalarAtPoints, VectorAtPoints};
use crate::fem::dofs::Places;
use crate::fem::dofs::hanging::{HangingTerm, take_node};
use crate::fem::element::routine;
use crate::fem::{Element, Grid, Slots, Space};
use crate::linalg::{Matrix, ScalarAndGradient, Vector, vector};
use crate::mesh::Shape;
use crate::parallel::{Float, GhostExchange, LANES, Pack, Real, SharedSlice, unroll};

/// Adds the `W` components at the nodes of `terms` to each lane's places.
/// Those of a hanging node go to its masters, with the squares of their weights if the terms are a
/// matrix's diagonal.
///
/// # Safety
///
/// No other thread may be using these places.
#[inline(always)]
unsafe fn scatter<E: Element, R: Real, const W: usize, const QUADRATIC: bool>(
    sums: SharedSlice<[R::Scalar; W]>,
    (places, is_diagonal): (Places, bool),
    terms: [&E::Points<R>; W],
) {
    routine::<E, R>(
        #[inline(always)]
        move || match places {
            Places::Consecutive(firsts) => {
                // Nodes that lie one lane apart take their turns far apart, or the load of the
                // second would wait for the store of the first.
                for step in 0..3 {
                    for (k, node) in
                        local_nodes::<E, QUADRATIC>().filter(|(_, node)| node % 3 == step)
                    {
                        sums.prefetch_ahead(firsts[k] as usize);
                        let mut components = [R::zero(); W];
                        unroll!(W, |i| components[i] = terms[i][node]);
                        // SAFETY: the caller has the places to itself, and the borrow ends here.
                        R::add_interleaved(components, unsafe {
                            sums.entries::<LANES>(firsts[k] as usize)
                        });
                    }
                }
            }
            Places::Scattered(lanes, mut masters) => {
                for (k, node) in local_nodes::<E, QUADRATIC>() {
                    let (places, mut packs) = (lanes[k], [Pack::default(); W]);
                    unroll!(W, |i| packs[i] = terms[i][node].pack());
                    if masters.first().is_some_and(|term| usize::from(term.local) == k) {
                        // SAFETY: the masters are among the caller's places.
                        unsafe { hand_to_masters(sums, (&mut masters, is_diagonal), &mut packs) };
                    }
                    unroll!(LANES, |lane| {
                        // SAFETY: the caller has the places to itself, and the borrow ends with
                        // this lane.
                        let sum = unsafe { sums.entry(places[lane] as usize) };
                        unroll!(W, |i| sum[i] += packs[i].0[lane]);
                    });
                }
            }
        },
    );
}

/// Moves the lanes of the first node among the `terms` to its masters, and drops its terms.
///
/// # Safety
///
/// No other thread may be using these masters.
#[inline(never)]
unsafe fn hand_to_masters<T: Float, const W: usize>(
    sums: SharedSlice<[T; W]>,
    (terms, is_diagonal): (&mut &[HangingTerm], bool),
    packs: &mut [Pack<T>; W],
) {
    for own in take_node(terms).chunk_by(|a, b| a.lane == b.lane) {
        let lane = usize::from(own[0].lane) % LANES;
        let values = packs.each_mut().map(|pack| std::mem::replace(&mut pack.0[lane], T::zero()));
        for &HangingTerm { place, weight, .. } in own {
            let weight = T::constant(if is_diagonal { weight * weight } else { weight }.into());
            // SAFETY: the caller has the masters to itself, and the borrow ends with this one.
            let sum = unsafe { sums.entry(place as usize) };
            (0..W).for_each(|i| sum[i] += values[i] * weight);
        }
    }
}

fn zeroed<T: Float>(sums: &mut [T]) -> SharedSlice<'_, T> {
    vector::fill(sums, T::zero());
    SharedSlice::new(sums)
}

/// What a kernel fills: one assembler, or a tuple or an `Option` of them. `T` is the precision of
/// its sums over cells.
///
/// # Safety
///
/// Batches that share no unknown must be able to use it at the same time.
pub unsafe trait Output<T> {
    /// Lists the vectors that are summed over cells, and so have ghosts to update.
    fn list_sums<'a>(&'a self, _sums: &mut Vec<Sums<'a, T>>) {}
}

// SAFETY: it writes only to a batch's own unknowns.
unsafe impl<T: Float> Output<T> for LinearAssembler<'_, T> {
    fn list_sums<'a>(&'a self, sums: &mut Vec<Sums<'a, T>>) {
        sums.push(Sums { entries: self.0, space: |grid| &grid.linear, width: 1 });
    }
}

// SAFETY: it writes only to a batch's own unknowns.
unsafe impl<T: Float> Output<T> for QuadraticAssembler<'_, T> {
    fn list_sums<'a>(&'a self, sums: &mut Vec<Sums<'a, T>>) {
        sums.push(Sums { entries: self.sums, space: |grid| &grid.quadratic, width: self.width });
    }
}

// SAFETY: it writes only to the rows of a batch's own unknowns.
unsafe impl<T> Output<T> for MatrixAssembler<'_> {}

// SAFETY: it writes only to a batch's own points.
unsafe impl<T, U: Float> Output<T> for PointWriter<'_, U> {}

// SAFETY: it writes only to a batch's own slot.
unsafe impl<T, U: Send> Output<T> for BatchWriter<'_, U> {}

// SAFETY: it has no access but through its content.
unsafe impl<T, A: Output<T>> Output<T> for Option<A> {
    fn list_sums<'a>(&'a self, sums: &mut Vec<Sums<'a, T>>) {
        self.iter().for_each(|output| output.list_sums(sums));
    }
}

macro_rules! tuple_of_outputs {
    ($($member:ident $index:tt),*) => {
        // SAFETY: it has no access but through its members.
        unsafe impl<T, $($member: Output<T>),*> Output<T> for ($($member),*) {
            fn list_sums<'a>(&'a self, sums: &mut Vec<Sums<'a, T>>) {
                $(self.$index.list_sums(sums);)*
            }
        }
    };
}

tuple_of_outputs!(A 0, B 1);
tuple_of_outputs!(A 0, B 1, C 2);

/// The output of a cell loop, while the loop's threads share it.
pub struct Shared<'a, O>(&'a O);

// SAFETY: it is made only of an `Output`, which the loop owns and lends to one colour at a time.
unsafe impl<O> Sync for Shared<'_, O> {}

impl<'a, O> Shared<'a, O> {
    pub(super) fn new<T>(output: &'a O) -> Self
    where
        O: Output<T>,
    {
        Self(output)
    }

    pub(super) fn get(&self) -> &'a O {
        self.0
    }
}

/// A vector that a cell loop sums.
pub struct Sums<'a, T> {
    entries: SharedSlice<'a, T>,
    space: fn(&Grid) -> &Space,
    width: usize,
}

impl<T: Float> Sums<'_, T> {
    /// Packs the values that other ranks keep as ghosts. The loop may call this only between two
    /// colours.
    pub(super) fn pack(&self, grid: &Grid, ghosts: &mut GhostExchange<T>) {
        // SAFETY: no batch is running, and the borrow ends here.
        ghosts.pack((self.space)(grid).halo(), unsafe { self.entries.all() }, self.width);
    }

    /// Stores the ghost values that have arrived. The loop may call this only after the last
    /// colour.
    pub(super) fn unpack(&self, grid: &Grid, ghosts: &mut GhostExchange<T>) {
        // SAFETY: no batch is running, and the borrow ends here.
        ghosts.unpack((self.space)(grid).halo(), unsafe { self.entries.all() }, self.width);
    }
}

/// Sums integrals against each linear shape function.
pub struct LinearAssembler<'a, T>(SharedSlice<'a, T>);

impl<'a, T: Float> LinearAssembler<'a, T> {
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

    /// Adds an integrand without a gradient, whose values already hold the points' weights.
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
        unsafe { scatter::<E, R, 1, false>(self.0.grouped(), (unknowns, false), [integrals]) };
    }
}

/// Sums integrals against each quadratic shape function, of a scalar or a vector.
pub struct QuadraticAssembler<'a, T> {
    sums: SharedSlice<'a, T>,
    width: usize,
}

impl<'a, T: Float> QuadraticAssembler<'a, T> {
    pub fn scalar(sums: &'a mut [T]) -> Self {
        Self { width: 1, sums: zeroed(sums) }
    }

    /// An assembler for a field with the components of a velocity. It zeroes the `sums`.
    pub fn vector(grid: &Grid, sums: &'a mut [T]) -> Self {
        Self { width: grid.velocity_components(), sums: zeroed(sums) }
    }

    #[inline(always)]
    pub fn add_nodal<E: Element, R: Real<Scalar = T>, const D: usize, const W: usize>(
        &self,
        cells: &Cells<E, R, D>,
        integrals: [&E::Points<R>; W],
    ) {
        assert_eq!(self.width, W);
        let unknowns = cells.quadratic_unknowns();
        // SAFETY: these are the batch's own unknowns, and all batches use the same width.
        unsafe { scatter::<E, R, W, true>(self.sums.grouped(), (unknowns, false), integrals) };
    }

    /// Adds the cells' diagonals of a matrix for a scalar. That of the masters of a hanging node
    /// lacks the node's couplings with its neighbours.
    #[inline(always)]
    pub fn add_diagonal<E: Element, R: Real<Scalar = T>, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
        diagonal: &E::Points<R>,
    ) {
        assert_eq!(self.width, 1);
        let unknowns = cells.quadratic_unknowns();
        // SAFETY: these are the batch's own unknowns, and all batches use the same width.
        unsafe { scatter::<E, R, 1, true>(self.sums.grouped(), (unknowns, true), [diagonal]) };
    }

    #[inline(always)]
    pub fn add<E: Element, R: Real<Scalar = T>, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
        integrand: &mut VectorAtPoints<E, R, D>,
    ) {
        integrand.integrate();
        self.add_integrated(cells, integrand);
    }

    /// Adds an integrand on which `integrate` has already been called.
    #[inline(always)]
    pub fn add_integrated<E: Element, R: Real<Scalar = T>, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
        integrand: &VectorAtPoints<E, R, D>,
    ) {
        let mut integrals = [integrand.component_values(0); D];
        unroll!(D, |i| integrals[i] = integrand.component_values(i));
        if const { E::COMPONENTS == D } {
            self.add_nodal(cells, integrals);
        } else {
            self.add_nodal(cells, [integrals[0], integrals[1]]);
        }
    }

    #[inline(always)]
    pub fn add_scalar<E: Element, R: Real<Scalar = T>, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
        integrand: &mut ScalarAtPoints<E, R, D>,
    ) {
        self.add_nodal(cells, [integrand.quadratic_integrals()]);
    }
}

/// Sums the matrix of a bilinear form on linear elements.
pub struct MatrixAssembler<'a>(SharedSlice<'a, f64>);

impl<'a> MatrixAssembler<'a> {
    /// Zeroes the `matrix`, which must come from [`Grid::linear_matrix`].
    pub fn new(matrix: &'a mut Matrix) -> Self {
        Self(zeroed(matrix.values_mut()))
    }

    /// Adds the cells' matrices of a bilinear form. `form` maps a trial function at a point to the
    /// factors of the test function.
    #[inline(always)]
    pub fn add<E: Element, R: Real<Scalar = f64>, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
        form: impl Fn(&QuadraturePoint<R, D>, ScalarAndGradient<R, D>) -> ScalarAndGradient<R, D>,
    ) {
        let mut integrand = cells.blank_scalar();
        for column in 0..E::VERTICES {
            for point in cells.points() {
                let trial = cells.linear_shape(&point, column);
                integrand.test(&point, form(&point, trial));
            }
            self.add_column(cells, column, integrand.linear_integrals());
        }
    }

    /// Adds a symmetric form `(weight B p, B q)`, at a third of the cost of a general one. `weight`
    /// gives the coefficient at a point, and `image` the `K` components of `B` applied to a
    /// function there.
    #[inline(always)]
    pub fn add_squares<E: Element, R: Real<Scalar = f64>, const D: usize, const K: usize>(
        &self,
        cells: &Cells<E, R, D>,
        weight: impl Fn(usize) -> R,
        image: impl Fn(usize, ScalarAndGradient<R, D>) -> Vector<R, K>,
    ) {
        const MOST: usize = Shape::Hexahedron.vertices().len();
        let mut lower = [R::zero(); MOST * (MOST + 1) / 2];
        for point in cells.points() {
            let (weight, mut images) = (weight(point.index) * point.weight, [Vector::zero(); MOST]);
            unroll!(E::VERTICES, |i| images[i] = image(point.index, cells.linear_shape(&point, i)));
            unroll!(E::VERTICES, |i| {
                let weighted = images[i] * weight;
                unroll!(E::VERTICES, |j| if j <= i {
                    for k in 0..K {
                        lower[i * (i + 1) / 2 + j] =
                            weighted[k].times_plus(images[j][k], lower[i * (i + 1) / 2 + j]);
                    }
                });
            });
        }
        let mut entries = E::Points::filled(R::zero());
        for column in 0..E::VERTICES {
            for (row, node) in local_nodes::<E, false>() {
                let (i, j) = (row.max(column), row.min(column));
                entries[node] = lower[i * (i + 1) / 2 + j];
            }
            self.add_column(cells, column, &entries);
        }
    }

    #[inline(always)]
    fn add_column<E: Element, R: Real<Scalar = f64>, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
        column: usize,
        entries: &E::Points<R>,
    ) {
        let places = &cells.grid.matrix_places[cells.batch.matrix_places + column * E::VERTICES..]
            [..E::VERTICES];
        let all = &cells.grid.matrix_terms[cells.index];
        let [first, end] =
            [column, column + 1].map(|k| all.partition_point(|term| usize::from(term.column) < k));
        let places = Places::Scattered(places, &all[first..end]);
        // SAFETY: these places lie in the rows of the batch's own unknowns.
        unsafe { scatter::<E, R, 1, false>(self.0.grouped(), (places, false), [entries]) };
    }
}

/// Fills a [`PointField`].
pub struct PointWriter<'a, T> {
    packs: SharedSlice<'a, Pack<T>>,
    width: usize,
}

impl<'a, T: Float> PointWriter<'a, T> {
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
        for i in 0..point.components() {
            self.set(point, first + i, to[i]);
        }
    }
}

/// Takes the same number of results from each batch, which the caller then combines in a fixed
/// order.
pub struct BatchWriter<'a, T> {
    results: SharedSlice<'a, T>,
    width: usize,
}

impl<'a, T> BatchWriter<'a, T> {
    pub fn new(grid: &Grid, results: &'a mut [T]) -> Self {
        Self { width: results.len() / grid.batch_count(), results: SharedSlice::new(results) }
    }

    #[inline(always)]
    pub fn set<E: Element, R: Real, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
        entry: usize,
        to: T,
    ) {
        assert!(entry < self.width);
        // SAFETY: the entry belongs to this batch.
        *unsafe { self.results.entry(cells.index * self.width + entry) } = to;
    }
}

impl BatchWriter<'_, f64> {
    /// Sets a batch's only result to the greatest of its lanes, or to zero if that is more.
    #[inline(always)]
    pub fn set_greatest<E: Element, R: Real<Scalar = f64>, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
        lanes: R,
    ) {
        self.set(cells, 0, lanes.pack().0.into_iter().fold(0.0, f64::max));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The inherent constant hides the trait's, but exists only for a type that is `Sync`.
    struct Probe<T>(T);

    trait Fallback {
        const IS_SYNC: bool = false;
    }

    impl<T> Fallback for Probe<T> {}

    impl<T: Sync> Probe<T> {
        const IS_SYNC: bool = true;
    }

    #[test]
    fn no_kernel_can_hold_an_assembler() {
        let are_sync = [
            Probe::<&mut [f64]>::IS_SYNC,
            Probe::<LinearAssembler<f64>>::IS_SYNC,
            Probe::<QuadraticAssembler<f32>>::IS_SYNC,
            Probe::<MatrixAssembler>::IS_SYNC,
            Probe::<PointWriter<f64>>::IS_SYNC,
            Probe::<BatchWriter<f64>>::IS_SYNC,
        ];
        assert_eq!(are_sync, [true, false, false, false, false, false]);
    }
}
