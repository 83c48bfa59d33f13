//! The linear system of a named scalar's step, without a matrix.

use super::NamedStep;
use super::conditions::Conditions;
use super::medium::Medium;
use crate::fem::CellPoint;
use crate::fem::{
    BatchWriter, Cells, Constraints, Element, Grid, Kernel, PointField, PointWriter,
    QuadraticAssembler, QuadraturePoint, ScalarView, Selection, Slots,
};
use crate::linalg::{Matrix, ScalarAndGradient};
use crate::parallel::{Float, Real};
use crate::solvers::{CellInverse, Diffusion, QuadraticOperator, ScalarOperator};
use crate::transport::weak_form::{Coefficients, upwind_delay};

/// The places of the coefficients at a point. The velocity is times the capacity.
const DELAY: usize = 0;
const VELOCITY: usize = 1;

/// Their places after the velocity, unless they are uniform. The last is that of the vector
/// [across layers](Medium::across_layers).
const RATE: usize = 0;
const CONDUCTIVITY: usize = 1;
const ACROSS: usize = 2;

/// How many times as far as one step of Euler's method a source may move a bound. Steps of second
/// order may go further than that one.
const REACH: f64 = 2.0;

pub struct Operator {
    at_points: PointField<f64>,
    /// The first place after the velocity.
    rest: usize,
    /// The rate and the conductivity, if they are the same everywhere.
    uniform: Option<[f64; 2]>,
    is_layered: bool,
    /// For each batch, how far the source may take the scalar below and above its bounds.
    excursions: [Vec<f64>; 2],
}

impl Operator {
    pub fn new(grid: &Grid, medium: &Medium) -> Self {
        let is_layered = medium.conductivity.jumps();
        let (rest, uniform) = (VELOCITY + grid.velocity_components(), medium.uniform_terms(0.0));
        let width = rest
            + if is_layered {
                ACROSS + grid.velocity_components()
            } else if uniform.is_none() {
                ACROSS
            } else {
                0
            };
        let excursions = [(); 2].map(|()| vec![0.0; grid.batch_count()]);
        Self { at_points: PointField::new(grid, width), rest, uniform, is_layered, excursions }
    }

    /// Stores the coefficients, and assembles the cells' `load` for the `past` levels' part of the
    /// time derivative. Returns the `bounds`, widened to where the source may take the scalar.
    pub fn assemble(
        &mut self,
        grid: &Grid,
        medium: &Medium,
        step: NamedStep,
        (past, bounds): (&[f64], (f64, f64)),
        load: &mut [f64],
    ) -> (f64, f64) {
        self.uniform = medium.uniform_terms(step.bdf.rate);
        let is_uniform = self.uniform.is_some();
        let [below, above] = &mut self.excursions;
        let excursions = (BatchWriter::new(grid, below), BatchWriter::new(grid, above));
        let output =
            (PointWriter::new(&mut self.at_points), QuadraticAssembler::scalar(load), excursions);
        grid.run(&Assembly { medium, step, past, bounds, is_uniform }, output);
        (bounds.0 - grid.greatest_of_batches(below), bounds.1 + grid.greatest_of_batches(above))
    }

    /// The coefficients at a point, with the delay and the conductivity.
    #[inline(always)]
    fn read<R: Real, const D: usize>(
        &self,
        point: &QuadraturePoint<R, D>,
    ) -> (Coefficients<R, D>, R, R) {
        let stored = &self.at_points;
        let (rate, conductivity) = match self.uniform {
            Some([rate, conductivity]) => (R::constant(rate), R::constant(conductivity)),
            None => (
                stored.scalar(point, self.rest + RATE),
                stored.scalar(point, self.rest + CONDUCTIVITY),
            ),
        };
        let coefficients = Coefficients {
            rate,
            velocity: stored.vector(point, VELOCITY),
            half_divergence: R::zero(),
        };
        (coefficients, stored.scalar(point, DELAY), conductivity)
    }
}

/// Upwinding diffuses along the flow, which is here spread over all axes.
impl Diffusion for Operator {
    #[inline(always)]
    fn at<E: Element, R: Real<Scalar = f32>, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
    ) -> E::Points<(R, R)> {
        let mut all = E::Points::filled((R::zero(), R::zero()));
        for point in cells.points() {
            let (Coefficients { rate, velocity, .. }, delay, conductivity) = self.read(&point);
            all[point.index] =
                (rate, conductivity + velocity.dot(velocity * delay).scaled(1.0 / D as f64));
        }
        all
    }
}

/// The operator together with the boundary's terms.
pub struct System<'a> {
    pub grid: &'a Grid,
    pub operator: &'a Operator,
    pub conditions: &'a Conditions,
}

impl Diffusion for System<'_> {
    #[inline(always)]
    fn at<E: Element, R: Real<Scalar = f32>, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
    ) -> E::Points<(R, R)> {
        self.operator.at(cells)
    }

    fn diagonal(&self, grid: &Grid, diagonal: &mut [f32]) {
        self.operator.diagonal(grid, diagonal);
        self.conditions.add_diagonal(grid, diagonal);
    }
}

impl System<'_> {
    /// Sets the `reactions` at the nodes with given values to what is conducted in there.
    pub fn find_reactions(&self, load: &[f64], values: &[f64], reactions: &mut [f64]) {
        if let Some(batches) = &self.conditions.held_batches {
            self.apply_freely(Some(batches), values, reactions);
            self.conditions.held.unknowns().iter().for_each(|&i| reactions[i] -= load[i]);
        }
    }

    /// Applies the operator as if no node had a given value.
    fn apply_freely<T: Float>(&self, selection: Selection, x: &[T], y: &mut [T]) {
        let kernel = Apply { operator: self.operator, scalar: x };
        self.grid.run_selected(selection, &kernel, QuadraticAssembler::scalar(y));
        self.conditions.add_image(self.grid, x, y);
    }
}

impl QuadraticOperator for System<'_> {
    fn grid(&self) -> &Grid {
        self.grid
    }

    fn apply(&self, x: &[f32], y: &mut [f32]) {
        self.apply_freely(None, x, y);
        self.conditions.held.project(y);
    }

    fn cell_inverse(&self) -> CellInverse {
        CellInverse::new(self.grid, self.operator)
    }

    fn on_linear_elements(&self) -> Option<Matrix> {
        let (grid, Operator { at_points: stored, rest, uniform, .. }) = (self.grid, self.operator);
        let form = |at: CellPoint, scalar: ScalarAndGradient<f64, 3>| {
            let speeds = (0..grid.dimension()).map(|axis| at.read(stored, VELOCITY + axis).powi(2));
            let upwinding = at.read(stored, DELAY) * speeds.sum::<f64>() / grid.dimension() as f64;
            let [rate, conductivity] = uniform
                .unwrap_or_else(|| [RATE, CONDUCTIVITY].map(|place| at.read(stored, rest + place)));
            ScalarAndGradient {
                value: rate * scalar.value,
                gradient: scalar.gradient * (conductivity + upwinding),
            }
        };
        let mut matrix = if grid.is_stretched {
            grid.subcell_matrix(form)
        } else {
            grid.cell_corner_matrix(form)
        };
        self.conditions.add_lumped(grid, &mut matrix);
        Some(matrix)
    }

    fn constraints(&self) -> Option<&Constraints> {
        Some(&self.conditions.held)
    }
}

impl ScalarOperator for System<'_> {
    fn apply_exactly(&self, x: &[f64], y: &mut [f64]) {
        self.apply_freely(None, x, y);
    }
}

struct Assembly<'a> {
    medium: &'a Medium,

    step: NamedStep<'a>,
    past: &'a [f64],
    bounds: (f64, f64),
    is_uniform: bool,
}

impl Kernel for Assembly<'_> {
    type Scalar = f64;
    type Output<'a> = (
        PointWriter<'a, f64>,
        QuadraticAssembler<'a, f64>,
        (BatchWriter<'a, f64>, BatchWriter<'a, f64>),
    );
    const HAS_VELOCITY: bool = true;

    #[inline(always)]
    fn on<E: Element, R: Real<Scalar = f64>, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
        (stored, sums, excursions): &Self::Output<'_>,
    ) {
        let Self { medium, step, bounds: (least, greatest), .. } = *self;
        let (velocity, layering) = (
            step.advection.at_points(cells),
            medium.layering(cells, (step.fields.composition, step.cuts)),
        );
        let (past, mut load) =
            (cells.scalar_values(ScalarView::quadratic(self.past)), cells.blank_scalar());
        let (has_source, mut below, mut above) = (medium.has_source(), R::zero(), R::zero());
        for point in cells.points() {
            let fraction = layering[point.index].value;
            let (capacity, conductivity) =
                (medium.capacity.at(&point, fraction), medium.conductivity.at(&point, fraction));
            let (gain, decay) =
                (medium.gain.at(&point, fraction), medium.decay.at(&point, fraction));
            let coefficients = Coefficients {
                rate: capacity.scaled(step.bdf.rate) + decay,
                velocity: velocity[point.index] * capacity,
                half_divergence: R::zero(),
            };
            let delay = upwind_delay(&point, coefficients, conductivity);
            load.test(
                &point,
                coefficients.least_squares(capacity.times_plus(past[point.index], gain), delay),
            );

            stored.set(&point, DELAY, delay);

            stored.set_vector(&point, VELOCITY, coefficients.velocity);
            let rest = VELOCITY + E::COMPONENTS;
            if !self.is_uniform {
                stored.set(&point, rest + RATE, coefficients.rate);
                stored.set(&point, rest + CONDUCTIVITY, conductivity);
            }
            if medium.conductivity.jumps() {
                stored.set_vector(
                    &point,
                    rest + ACROSS,
                    medium.across_layers(&point, layering[point.index]),
                );
            }
            if has_source {
                // No source takes the scalar beyond the value at which it vanishes.
                let duration =
                    R::constant(1.0) / decay.max(capacity.scaled(1.0 / (REACH * step.bdf.size)));
                below = below.max((decay.scaled(least) - gain) * duration);
                above = above.max((gain - decay.scaled(greatest)) * duration);
            }
        }
        sums.add_scalar(cells, &mut load);
        excursions.0.set_greatest(cells, below);
        excursions.1.set_greatest(cells, above);
    }
}

struct Apply<'a, T> {
    operator: &'a Operator,
    scalar: &'a [T],
}

impl<T: Float> Kernel for Apply<'_, T> {
    type Scalar = T;
    type Output<'a> = QuadraticAssembler<'a, T>;

    #[inline(always)]
    fn on<E: Element, R: Real<Scalar = T>, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
        image: &Self::Output<'_>,
    ) {
        let (Operator { at_points, rest, is_layered, .. }, mut scalar) =
            (self.operator, cells.quadratic(self.scalar));
        for point in cells.points() {
            let (s, (coefficients, delay, conductivity)) =
                (scalar.at(&point), self.operator.read(&point));
            let mut factors = coefficients.upwinded(s, delay, conductivity);
            if *is_layered {
                let across = at_points.vector(&point, rest + ACROSS);
                factors.gradient = across.times_plus(-across.dot(s.gradient), factors.gradient);
            }
            scalar.test(&point, factors);
        }
        image.add_scalar(cells, &mut scalar);
    }
}
