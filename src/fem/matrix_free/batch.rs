//! A batch of cells as a kernel sees it: its quadrature points, and fields evaluated there.

use std::cell::RefMut;

use super::at_points::VectorValues;
use super::geometry::record_length;
use super::scratch::Scratch;
use super::{Mapping, PointField, QuadraturePoint, Records, ScalarAtPoints, VectorAtPoints};
use crate::fem::dofs::Places;
use crate::fem::dofs::hanging;
use crate::fem::element::{Tabulation, routine};
use crate::fem::grid::Batch;
use crate::fem::{Degree, Element, Grid, ScalarView, Slots};
use crate::linalg::{ScalarAndGradient, Vector};
use crate::parallel::{LANES, Number, Pack, Real, prefetch_ahead, unroll};

/// A batch of cells, one per SIMD lane. Only the cell loop makes these, and never two at once that
/// share an unknown.
pub struct Cells<'a, E: Element, R: Real, const D: usize> {
    pub(in crate::fem) grid: &'a Grid,
    pub(in crate::fem) index: usize,
    pub(in crate::fem) batch: &'a Batch,
    pub table: &'static Tabulation,
    scratch: &'a Scratch<E, R, D>,
}

impl<'a, E: Element, R: Real, const D: usize> Cells<'a, E, R, D> {
    #[inline(always)]
    pub(in crate::fem) fn new(grid: &'a Grid, index: usize, scratch: &'a Scratch<E, R, D>) -> Self {
        let (batch, table) = (&grid.batches[index], Tabulation::of(E::SHAPE));
        Self { grid, index, batch, table, scratch }
    }

    #[inline(always)]
    pub fn points(&self) -> Points<'_, E, R, D> {
        let Records { start, stride } = self.batch.geometry;
        let records = &self.grid.geometry.records()[start..];
        Points { cells: self, records, stride, index: 0 }
    }

    #[inline(always)]
    pub(in crate::fem) fn quadratic_unknowns(&self) -> Places<'a> {
        self.grid.quadratic.places(self.batch.quadratic, E::NODES)
    }

    #[inline(always)]
    pub(in crate::fem) fn linear_unknowns(&self) -> Places<'a> {
        self.grid.linear.places(self.batch.linear, E::VERTICES)
    }

    /// A scalar's values at the points.
    #[inline(always)]
    pub fn scalar_values(&self, field: ScalarView<R::Scalar>) -> E::Points<R> {
        let mut values = E::Points::filled(R::zero());
        if field.degree == Degree::Linear {
            self.read_linear(field.values, &mut values);
        } else {
            self.read_nodes(field.values, [&mut values]);
            E::quadratic_values(&mut values);
        }
        values
    }

    /// The values at the points of a scalar on the linear space.
    #[inline(always)]
    pub fn linear_values(&self, field: &[R::Scalar]) -> E::Points<R> {
        let mut values = E::Points::filled(R::zero());
        self.read_linear(field, &mut values);
        values
    }

    /// Scratch for a scalar integrand. It holds stale values, so it has to be set at every point.
    #[inline(always)]
    pub fn blank_scalar(&self) -> RefMut<'a, ScalarAtPoints<E, R, D>> {
        self.scratch.scalar()
    }

    #[inline(always)]
    pub fn blank_vector(&self) -> RefMut<'a, VectorAtPoints<E, R, D>> {
        self.assert_symmetry();
        self.scratch.vector()
    }

    #[inline(always)]
    fn assert_symmetry(&self) {
        assert!(
            self.grid.symmetry == E::SYMMETRY,
            "the kernel does not say that it has a velocity"
        );
    }

    /// A scalar with its gradient at the points.
    #[inline(always)]
    pub fn scalar(&self, field: ScalarView<R::Scalar>) -> RefMut<'a, ScalarAtPoints<E, R, D>> {
        let mut scalar = self.blank_scalar();
        match field.degree {
            Degree::Linear => self.evaluate_linear(field.values, &mut scalar),
            Degree::Quadratic => self.evaluate_quadratic(field.values, &mut scalar),
        }
        scalar
    }

    /// A scalar on the linear space, with its gradient at the points.
    #[inline(always)]
    pub fn linear(&self, field: &[R::Scalar]) -> RefMut<'a, ScalarAtPoints<E, R, D>> {
        let mut scalar = self.blank_scalar();
        self.evaluate_linear(field, &mut scalar);
        scalar
    }

    /// A scalar on the quadratic space, with its gradient at the points.
    #[inline(always)]
    pub fn quadratic(&self, field: &[R::Scalar]) -> RefMut<'a, ScalarAtPoints<E, R, D>> {
        let mut scalar = self.blank_scalar();
        self.evaluate_quadratic(field, &mut scalar);
        scalar
    }

    #[inline(always)]
    fn evaluate_linear(&self, field: &[R::Scalar], scalar: &mut ScalarAtPoints<E, R, D>) {
        self.gather_linear(field, &mut scalar.values);
        E::linear_with_derivatives(&mut scalar.values, &mut scalar.derivatives);
    }

    #[inline(always)]
    fn evaluate_quadratic(&self, field: &[R::Scalar], scalar: &mut ScalarAtPoints<E, R, D>) {
        self.read_nodes(field, [&mut scalar.values]);
        E::quadratic_with_derivatives(&mut scalar.values, &mut scalar.derivatives);
    }

    /// An entry of `field`, with the gradient of a polynomial that fits it within each cell.
    #[inline(always)]
    pub fn fitted(
        &self,
        field: &PointField<R::Scalar>,
        entry: usize,
    ) -> RefMut<'a, ScalarAtPoints<E, R, D>> {
        let mut scalar = self.blank_scalar();
        let ScalarAtPoints { values, derivatives } = &mut *scalar;
        for point in self.points() {
            values[point.index] = field.scalar(&point, entry);
        }
        E::differentiate(values, derivatives);
        scalar
    }

    #[inline(always)]
    pub fn read_linear(&self, field: &[R::Scalar], values: &mut E::Points<R>) {
        self.gather_linear(field, values);
        E::linear_values(values);
    }

    #[inline(always)]
    fn gather_linear(&self, field: &[R::Scalar], values: &mut E::Points<R>) {
        gather::<E, R, 1, false>(field, self.linear_unknowns(), [values]);
    }

    /// The values at the nodes of a quadratic field with `W` components.
    #[inline(always)]
    pub fn read_nodes<const W: usize>(&self, field: &[R::Scalar], values: [&mut E::Points<R>; W]) {
        gather::<E, R, W, true>(field, self.quadratic_unknowns(), values);
    }

    #[inline(always)]
    fn read_velocity(&self, field: &[R::Scalar], mut values: [&mut E::Points<R>; D]) {
        if const { E::COMPONENTS == D } {
            self.read_nodes(field, values);
        } else if let [radial, axial, ..] = &mut values[..] {
            self.read_nodes(field, [radial, axial]);
        }
    }

    #[inline(always)]
    pub fn velocity(&self, field: &[R::Scalar]) -> RefMut<'a, VectorAtPoints<E, R, D>> {
        let mut vector = self.blank_vector();
        let values = vector.components.each_mut().map(|component| &mut component.values);
        self.read_velocity(field, values);
        for component in &mut vector.components[..E::COMPONENTS] {
            E::quadratic_with_derivatives(&mut component.values, &mut component.derivatives);
        }
        vector
    }

    #[inline(always)]
    pub fn velocity_values(&self, field: &[R::Scalar]) -> VectorValues<E, R, D> {
        let mut vector = VectorValues::<E, R, D>::zero();
        self.assert_symmetry();
        self.read_velocity(field, vector.0.each_mut());
        for component in &mut vector.0[..E::COMPONENTS] {
            E::quadratic_values(component);
        }
        vector
    }

    #[inline(always)]
    pub fn positions(&self) -> VectorValues<E, R, D> {
        let (mesh, mut vector) = (&self.grid.mesh, VectorValues::<E, R, D>::zero());
        let mut packs = [E::Points::filled(Pack::default()); D];
        for lane in 0..LANES {
            for (local, &node) in mesh.nodes(self.cell(lane))[..E::NODES].iter().enumerate() {
                let position = &mesh.positions[node as usize];
                unroll!(D, |i| packs[i][local].0[lane] = R::Scalar::constant(position[i]));
            }
        }
        for node in 0..E::NODES {
            unroll!(D, |i| vector.0[i][node] = R::load(&packs[i][node]));
        }
        for component in &mut vector.0[..E::AXES] {
            E::quadratic_values(component);
        }
        vector
    }

    /// The linear shape function of a vertex.
    #[inline(always)]
    pub(in crate::fem) fn linear_shape(
        &self,
        point: &QuadraturePoint<R, D>,
        vertex: usize,
    ) -> ScalarAndGradient<R, D> {
        let (shape, mut derivatives) =
            (&self.table.bases[point.index].linear[vertex], Vector::zero());
        for axis in 0..D {
            derivatives[axis] = R::constant(shape.gradient[axis]);
        }
        ScalarAndGradient {
            value: R::constant(shape.value),
            gradient: point.to_physical(derivatives),
        }
    }

    /// The batch's index among all batches of the grid.
    #[inline(always)]
    pub fn index(&self) -> usize {
        self.index
    }

    /// The batch's share of an integral over the domain, from that over each cell.
    #[inline(always)]
    pub fn total(&self, integrals: R) -> f64 {
        let own = (0..LANES).filter(|&lane| self.grid.mesh.owns_cell(self.cell(lane)));
        let lanes = integrals.pack().0;
        own.map(|lane| lanes[lane].into()).sum()
    }

    /// Zero for each cell that `is_cut` and one for the others, or `None` if none is cut. An empty
    /// list has no cut cell.
    #[inline(always)]
    pub fn uncut(&self, is_cut: &[bool]) -> Option<R> {
        if is_cut.is_empty() || !self.batch.cells.iter().any(|&cell| is_cut[cell as usize]) {
            return None;
        }
        let factor = |cell: u32| R::Scalar::constant(f64::from(!is_cut[cell as usize]));
        Some(R::load(&Pack(self.batch.cells.map(factor))))
    }

    /// The cell in a lane.
    pub fn cell(&self, lane: usize) -> usize {
        self.batch.cells[lane] as usize
    }
}

/// The nodes of the quadratic space, or else of the linear one: each as its index in that space's
/// cell and among the cell's nodes.
#[inline(always)]
pub(in crate::fem) fn local_nodes<E: Element, const QUADRATIC: bool>()
-> impl Iterator<Item = (usize, usize)> {
    let count = if QUADRATIC { E::NODES } else { E::VERTICES };
    (0..count).map(|k| (k, if QUADRATIC { k } else { E::SHAPE.vertices()[k] }))
}

/// Copies the `W` components of each lane's unknowns to their nodes in `values`.
#[inline(always)]
fn gather<E: Element, R: Real, const W: usize, const QUADRATIC: bool>(
    field: &[R::Scalar],
    unknowns: Places,
    values: [&mut E::Points<R>; W],
) {
    let (field, _) = field.as_chunks::<W>();
    routine::<E, R>(
        #[inline(always)]
        move || match unknowns {
            Places::Consecutive(firsts) => {
                for (k, node) in local_nodes::<E, QUADRATIC>() {
                    prefetch_ahead(field.as_ptr(), firsts[k] as usize);
                    let components = R::load_interleaved(&field[firsts[k] as usize..][..LANES]);
                    unroll!(W, |i| values[i][node] = components[i]);
                }
            }
            Places::Scattered(lanes, mut masters) => {
                for (k, node) in local_nodes::<E, QUADRATIC>() {
                    let (unknowns, mut packs) = (&lanes[k], [Pack::default(); W]);
                    unroll!(LANES, |lane| {
                        let components = field[unknowns[lane] as usize];
                        unroll!(W, |i| packs[i].0[lane] = components[i]);
                    });
                    if masters.first().is_some_and(|term| usize::from(term.local) == k) {
                        hanging::interpolate(&mut masters, field, &mut packs);
                    }
                    unroll!(W, |i| values[i][node] = R::load(&packs[i]));
                }
            }
        },
    );
}

pub struct Points<'a, E: Element, R: Real, const D: usize> {
    cells: &'a Cells<'a, E, R, D>,
    records: &'a [Pack<R::Scalar>],
    stride: usize,
    index: usize,
}

impl<'a, E: Element, R: Real, const D: usize> Iterator for Points<'a, E, R, D> {
    type Item = QuadraturePoint<'a, R, D>;

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        let Self { cells, index, .. } = *self;
        if index >= E::POINTS {
            return None;
        }
        self.index += 1;
        let record = &self.records[index * self.stride..][..record_length(E::AXES, E::SYMMETRY)];
        Some(QuadraturePoint {
            index,
            weight: R::load(&record[0]).scaled(cells.table.weights[index]),
            global: cells.batch.points + index,
            ahead: cells.batch.points + index + E::POINTS,
            record,
            cartesian: cells.batch.mapping == Mapping::Cartesian,
            symmetry: E::SYMMETRY,
        })
    }
}
