//! A batch of cells as a kernel sees it: its quadrature points, and fields evaluated there.

use std::marker::PhantomData;

use super::geometry::Mapping;
use super::grid::Batch;
use super::quadrature::Tabulation;
use super::{Element, Grid, QuadraturePoint, ScalarAtPoints, Slots, VectorAtPoints, VectorValues};
use crate::parallel::{LANES, Number, Pack, Real, unroll};

/// Only the cell loop makes these, and never two at once that share an unknown.
pub struct Cells<'a, E, R, const D: usize> {
    pub(super) grid: &'a Grid,
    pub(super) index: usize,
    pub(super) batch: &'a Batch,
    pub(super) table: &'static Tabulation,
    kinds: PhantomData<(E, R)>,
}

impl<'a, E: Element, R: Real, const D: usize> Cells<'a, E, R, D> {
    #[inline(always)]
    pub(super) fn new(grid: &'a Grid, index: usize) -> Self {
        let (batch, table) = (&grid.batches[index], Tabulation::of(E::SHAPE));
        Self { grid, index, batch, table, kinds: PhantomData }
    }

    #[inline(always)]
    pub fn points(&self) -> Points<'_, E, R, D> {
        let stride = if self.batch.mapping == Mapping::Curved { 1 + D * D } else { 0 };
        let records = &self.grid.geometry.records()[self.batch.geometry..];
        Points { cells: self, records, stride, index: 0 }
    }

    #[inline(always)]
    pub(super) fn quadratic_unknowns(&self) -> &'a [[u32; LANES]] {
        &self.grid.quadratic.lanes[self.batch.quadratic..][..E::NODES]
    }

    #[inline(always)]
    pub(super) fn linear_unknowns(&self) -> &'a [[u32; LANES]] {
        &self.grid.linear.lanes[self.batch.linear..][..E::VERTICES]
    }

    #[inline(always)]
    pub fn linear_values(&self, field: &[R::Scalar]) -> E::Points<R> {
        let mut values = E::Points::filled(R::zero());
        self.read_linear(field, &mut values);
        values
    }

    #[inline(always)]
    pub fn linear(&self, field: &[R::Scalar]) -> ScalarAtPoints<E, R, D> {
        let mut scalar = ScalarAtPoints::zero();
        self.gather_linear(field, &mut scalar.values);
        E::linear_jets(&mut scalar.values, &mut scalar.derivatives);
        scalar
    }

    #[inline(always)]
    pub fn read_linear(&self, field: &[R::Scalar], values: &mut E::Points<R>) {
        self.gather_linear(field, values);
        E::linear_values(values);
    }

    #[inline(always)]
    fn gather_linear(&self, field: &[R::Scalar], values: &mut E::Points<R>) {
        let nodes = E::SHAPE.vertices().iter().copied();
        gather::<E, R, 1>(field, self.linear_unknowns(), nodes, [values]);
    }

    #[inline(always)]
    pub fn read_quadratic(&self, field: &[R::Scalar], scalar: &mut ScalarAtPoints<E, R, D>) {
        gather::<E, R, 1>(field, self.quadratic_unknowns(), 0..E::NODES, [&mut scalar.values]);
        E::quadratic_jets(&mut scalar.values, &mut scalar.derivatives);
    }

    #[inline(always)]
    pub fn velocity(&self, field: &[R::Scalar]) -> VectorAtPoints<E, R, D> {
        let mut vector = VectorAtPoints::zero();
        self.read_velocity(field, &mut vector);
        vector
    }

    /// Saves the copy that returning so large a value may cost.
    #[inline(always)]
    pub fn read_velocity(&self, field: &[R::Scalar], vector: &mut VectorAtPoints<E, R, D>) {
        let values = vector.components.each_mut().map(|component| &mut component.values);
        gather::<E, R, D>(field, self.quadratic_unknowns(), 0..E::NODES, values);
        for component in &mut vector.components {
            E::quadratic_jets(&mut component.values, &mut component.derivatives);
        }
    }

    #[inline(always)]
    pub fn velocity_values(&self, field: &[R::Scalar]) -> VectorValues<E, R, D> {
        let mut vector = VectorValues::<E, R, D>::zero();
        gather::<E, R, D>(field, self.quadratic_unknowns(), 0..E::NODES, vector.0.each_mut());
        vector.0.iter_mut().for_each(E::quadratic_values);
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
        vector.0.iter_mut().for_each(E::quadratic_values);
        vector
    }

    /// Among all batches.
    #[inline(always)]
    pub fn index(&self) -> usize {
        self.index
    }

    /// The cell in a lane.
    pub fn cell(&self, lane: usize) -> usize {
        self.batch.cells[lane] as usize
    }
}

/// Copies the `W` components of each lane's unknowns to the given nodes of `values`.
#[inline(never)]
fn gather<E: Element, R: Real, const W: usize>(
    field: &[R::Scalar],
    unknowns: &[[u32; LANES]],
    nodes: impl Iterator<Item = usize>,
    values: [&mut E::Points<R>; W],
) {
    let (field, _) = field.as_chunks::<W>();
    R::with_simd(
        #[inline(always)]
        move || {
            for (node, unknowns) in nodes.zip(unknowns) {
                let mut packs = [Pack::default(); W];
                unroll!(LANES, |lane| {
                    let components = field[unknowns[lane] as usize];
                    unroll!(W, |i| packs[i].0[lane] = components[i]);
                });
                unroll!(W, |i| values[i][node] = R::load(&packs[i]));
            }
        },
    );
}

pub struct Points<'a, E, R: Real, const D: usize> {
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
        let record = &self.records[index * self.stride..][..1 + D * D];
        Some(QuadraturePoint {
            index,
            weight: R::load(&record[0]).scaled(cells.table.weights[index]),
            global: cells.batch.points + index,
            ahead: cells.batch.points + index + E::POINTS,
            inverse_jacobian: &record[1..],
            cartesian: cells.batch.mapping == Mapping::Cartesian,
        })
    }
}
