//! Runs a kernel over all cells: threads take runs of batches, one colour after another.

use std::ops::Range;

use super::room::Room;
use super::simplex::{Tetrahedron, Triangle};
use super::tensor_cell::{Hexahedron, Quadrilateral};
use super::{Cells, Element, Grid};
use crate::mesh::Shape;
use crate::parallel::{Float, LaneTask, Real, for_each};

/// What happens on a batch of cells, for every shape, dimension and instruction set.
pub trait Kernel: Sync {
    type Scalar: Float;

    /// Must be `#[inline(always)]`: see [`LaneTask::run`].
    fn on<E: Element, R: Real<Scalar = Self::Scalar>, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
    );
}

impl Grid {
    pub fn run<K: Kernel>(&self, kernel: &K) {
        for colour in &self.colours {
            for_each(colour, |run| match self.batches[run.start].shape {
                Shape::Quadrilateral => self.run_on::<Quadrilateral, 2, K>(kernel, run.clone()),
                Shape::Hexahedron => self.run_on::<Hexahedron, 3, K>(kernel, run.clone()),

                Shape::Triangle => self.run_on::<Triangle, 2, K>(kernel, run.clone()),
                Shape::Tetrahedron => self.run_on::<Tetrahedron, 3, K>(kernel, run.clone()),
            });
        }
    }

    fn run_on<E: Element, const D: usize, K: Kernel>(&self, kernel: &K, batches: Range<usize>) {
        let element = std::marker::PhantomData::<E>;
        self.instructions.run(Run::<E, K, D> { grid: self, kernel, batches, element });
    }
}

struct Run<'a, E, K, const D: usize> {
    grid: &'a Grid,
    kernel: &'a K,
    batches: Range<usize>,
    element: std::marker::PhantomData<E>,
}

impl<E: Element, K: Kernel, const D: usize> LaneTask for Run<'_, E, K, D> {
    type Scalar = K::Scalar;

    #[inline(always)]
    fn run<R: Real<Scalar = K::Scalar>>(self) {
        let room = Room::new();
        for batch in self.batches {
            self.kernel.on(&Cells::<E, R, D>::new(self.grid, batch, &room));
        }
    }
}
