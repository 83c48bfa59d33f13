//! A batch of cells as a kernel sees it: its quadrature points, and fields evaluated there.

use std::marker::PhantomData;

use super::geometry::Mapping;
use super::grid::Batch;
use super::reference::Tabulation;
use super::{Element, Grid, QuadraturePoint, ScalarAtPoints, Slots, VectorAtPoints};
use crate::linalg::Vector;
use crate::parallel::{LANES, Number, Pack, Real};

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
        let unknowns = self.linear_unknowns();
        let mut nodal = E::Vertices::filled(R::zero());
        for vertex in 0..E::VERTICES {
            [nodal[vertex]] = gather(field, &unknowns[vertex]);
        }
        let mut values = E::Points::filled(R::zero());
        E::linear_values(&nodal, &mut values);
        values
    }

    #[inline(always)]
    pub fn linear(&self, field: &[R::Scalar]) -> ScalarAtPoints<E, R, D> {
        let mut scalar = ScalarAtPoints::zero();
        scalar.values = self.linear_values(field);
        scalar.differentiate();
        scalar
    }

    #[inline(always)]
    fn nodal<const W: usize>(&self, field: &[R::Scalar]) -> [E::Nodes<R>; W] {
        let unknowns = self.quadratic_unknowns();
        let mut nodal = [E::Nodes::filled(R::zero()); W];
        for node in 0..E::NODES {
            let components: [R; W] = gather(field, &unknowns[node]);
            for i in 0..W {
                nodal[i][node] = components[i];
            }
        }
        nodal
    }

    #[inline(always)]
    pub fn velocity(&self, field: &[R::Scalar]) -> VectorAtPoints<E, R, D> {
        let nodal = self.nodal::<D>(field);
        let mut vector = VectorAtPoints::<E, R, D>::zero();
        for i in 0..D {
            E::quadratic_values(&nodal[i], &mut vector.components[i].values);
            vector.components[i].differentiate();
        }
        vector
    }

    #[inline(always)]
    pub fn velocity_values(&self, field: &[R::Scalar]) -> E::Points<Vector<R, D>> {
        Self::vector_values(&self.nodal::<D>(field))
    }

    #[inline(always)]
    pub fn positions(&self) -> E::Points<Vector<R, D>> {
        let mesh = &self.grid.mesh;
        let mut packs = [E::Nodes::filled(Pack::default()); D];
        for lane in 0..LANES {
            let nodes = &mesh.nodes(self.batch.cells[lane] as usize)[..E::NODES];
            for node in 0..E::NODES {
                let position = &mesh.positions[nodes[node] as usize];
                for axis in 0..D {
                    packs[axis][node].0[lane] = R::Scalar::constant(position[axis]);
                }
            }
        }
        let mut nodal = [E::Nodes::filled(R::zero()); D];
        for axis in 0..D {
            for node in 0..E::NODES {
                nodal[axis][node] = R::load(&packs[axis][node]);
            }
        }
        Self::vector_values(&nodal)
    }

    #[inline(always)]
    fn vector_values(nodal: &[E::Nodes<R>; D]) -> E::Points<Vector<R, D>> {
        let mut vectors = E::Points::filled(Vector::zero());
        let mut values = E::Points::filled(R::zero());
        for i in 0..D {
            E::quadratic_values(&nodal[i], &mut values);
            for point in 0..E::POINTS {
                vectors[point][i] = values[point];
            }
        }
        vectors
    }

    /// The cell in a lane.
    pub fn cell(&self, lane: usize) -> usize {
        self.batch.cells[lane] as usize
    }
}

/// The `W` components of one unknown in each lane.
#[inline(always)]
fn gather<R: Real, const W: usize>(field: &[R::Scalar], unknowns: &[u32; LANES]) -> [R; W] {
    let (field, _) = field.as_chunks::<W>();
    let mut packs = [Pack::default(); W];
    for lane in 0..LANES {
        let components = &field[unknowns[lane] as usize];
        for i in 0..W {
            packs[i].0[lane] = components[i];
        }
    }
    let mut lanes = [R::zero(); W];
    for i in 0..W {
        lanes[i] = R::load(&packs[i]);
    }
    lanes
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
            inverse_jacobian: &record[1..],
            cartesian: cells.batch.mapping == Mapping::Cartesian,
        })
    }
}
