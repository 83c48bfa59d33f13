//! Runs a kernel over all cells: threads take runs of batches, one colour after another.

use std::marker::PhantomData;
use std::ops::Range;

use super::assemblers::{Output, Shared, Sums};
use super::scratch::Scratch;
use super::{Cells, Selection};
use crate::fem::element::{Hexahedron, Quadrilateral, Revolved, Tetrahedron, Triangle};
use crate::fem::{Element, Grid};
use crate::mesh::{Shape, Symmetry};
use crate::parallel::{Float, GhostExchange, LaneTask, Real, for_each};

/// What happens on a batch of cells, for every shape, dimension and instruction set.
pub trait Kernel: Sync {
    /// The precision in which it computes.
    type Scalar: Float;
    /// The assemblers that it fills.
    type Output<'a>: Output<Self::Scalar>;
    /// Whether it reads or tests a velocity, and so needs [`Revolved`] elements on an axisymmetric
    /// mesh. Any other kernel sees that symmetry only in the weights of its points.
    const HAS_VELOCITY: bool = false;

    /// Does the work on one batch. Must be `#[inline(always)]`: see [`LaneTask::run`].
    fn on<E: Element, R: Real<Scalar = Self::Scalar>, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
        output: &Self::Output<'_>,
    );
}

impl Grid {
    /// Runs a kernel on all cells, and updates the ghosts of the vectors that it sums.
    pub fn run<K: Kernel>(&self, kernel: &K, output: K::Output<'_>) {
        self.run_selected(None, kernel, output);
    }

    /// Like [`run`](Self::run), but only the batches of the `selection` add to the sums.
    pub fn run_selected<K: Kernel>(&self, selection: Selection, kernel: &K, output: K::Output<'_>) {
        let (shared, mut sums) = (Shared::new(&output), Vec::new());
        output.list_sums(&mut sums);
        self.run_colours(&sums, &|batches| {
            let run = match self.batches[batches.start].shape {
                Shape::Quadrilateral => Self::run_on_plane::<Quadrilateral, K>,
                Shape::Hexahedron => Self::run_on::<Hexahedron, 3, K>,
                Shape::Triangle => Self::run_on_plane::<Triangle, K>,
                Shape::Tetrahedron => Self::run_on::<Tetrahedron, 3, K>,
            };
            run(self, kernel, (batches, selection), shared.get());
        });
    }

    /// Runs the `work` colour by colour. What other ranks need is summed first, and travels while
    /// the interior is summed.
    fn run_colours<T: Float>(&self, sums: &[Sums<T>], work: &(dyn Fn(Range<usize>) + Sync)) {
        let run_colour = |runs: &Vec<Range<usize>>| for_each(runs, |run| work(run.clone()));
        self.next_to_ranks.iter().for_each(run_colour);
        if sums.is_empty() {
            return self.interior.iter().for_each(run_colour);
        }
        let mut ghosts = GhostExchange::default();
        sums.iter().for_each(|sums| sums.pack(self, &mut ghosts));
        ghosts.exchange(&mut |help_along| {
            for runs in &self.interior {
                help_along();
                run_colour(runs);
            }
        });
        sums.iter().for_each(|sums| sums.unpack(self, &mut ghosts));
    }

    fn run_on_plane<E: Element, K: Kernel>(
        &self,
        kernel: &K,
        batches: (Range<usize>, Selection),
        output: &K::Output<'_>,
    ) {
        if const { !K::HAS_VELOCITY } {
            self.run_on::<E, 2, K>(kernel, batches, output)
        } else {
            let run = match self.symmetry {
                Symmetry::None => Self::run_on::<E, 2, K>,
                Symmetry::Axisymmetric => Self::run_on::<Revolved<E, false>, 3, K>,
                Symmetry::Swirling => Self::run_on::<Revolved<E, true>, 3, K>,
            };
            run(self, kernel, batches, output)
        }
    }

    fn run_on<E: Element, const D: usize, K: Kernel>(
        &self,
        kernel: &K,
        (batches, selection): (Range<usize>, Selection),
        output: &K::Output<'_>,
    ) {
        let run =
            Run::<E, K, D> { grid: self, kernel, batches, selection, output, element: PhantomData };
        self.instructions.run(run);
    }
}

/// A kernel on consecutive batches of one shape.
struct Run<'a, 'o, E, K: Kernel, const D: usize> {
    grid: &'a Grid,
    kernel: &'a K,
    batches: Range<usize>,
    selection: Selection<'a>,
    output: &'a K::Output<'o>,
    element: PhantomData<E>,
}

impl<E: Element, K: Kernel, const D: usize> LaneTask for Run<'_, '_, E, K, D> {
    type Scalar = K::Scalar;

    #[inline(always)]
    fn run<R: Real<Scalar = K::Scalar>>(self) {
        let scratch = Scratch::new();
        for batch in self.batches {
            if self.selection.is_some_and(|selected| !selected[batch]) {
                continue;
            }
            self.kernel.on(&Cells::<E, R, D>::new(self.grid, batch, &scratch), self.output);
        }
    }
}
