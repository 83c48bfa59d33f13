//! The transport equation on the velocity's nodes, without a matrix.

use super::weak_form::Coefficients;
use super::{TransportForm, TransportTerms};
use crate::fem::{
    Cells, Degree, Element, Grid, Kernel, PointField, PointWriter, QuadraticAssembler,
    QuadraturePoint, ScalarView, Slots, SurfacePoint,
};
use crate::linalg::ScalarAndGradient;
use crate::parallel::{Float, Real};
use crate::solvers::Diffusion;

pub struct QuadraticTransport {
    pub terms: TransportTerms,
    /// At each quadrature point `½∇·a`, and then the advecting velocity `a`.
    velocity: PointField<f64>,
    /// The factor of `⟨s, q⟩` at each permeable point.
    pub on_boundary: Vec<f64>,
}

impl QuadraticTransport {
    pub fn new(grid: &Grid, terms: TransportTerms) -> Self {
        Self {
            terms,
            velocity: PointField::new(grid, 1 + grid.velocity_components()),
            on_boundary: Vec::new(),
        }
    }

    /// Stores the form's coefficients in the place of a matrix, and assembles its load.
    pub fn assemble(
        &mut self,
        grid: &Grid,
        form: TransportForm,
        permeable: &[SurfacePoint],
        load: &mut [f64],
    ) {
        self.terms = form.terms;
        let output = (PointWriter::new(&mut self.velocity), QuadraticAssembler::scalar(load));
        grid.run(&Assembly { form }, output);
        self.on_boundary.clear();
        self.on_boundary.extend(permeable.iter().map(|point| form.on_boundary(point)));
    }

    pub fn apply<T: Float>(&self, grid: &Grid, permeable: &[SurfacePoint], x: &[T], y: &mut [T]) {
        grid.run(&Apply { operator: self, scalar: x }, QuadraticAssembler::scalar(y));
        for (point, factor) in permeable.iter().zip(&self.on_boundary) {
            point.add_scalar(Degree::Quadratic, y, factor * point.scalar(ScalarView::quadratic(x)));
        }
        grid.quadratic.update_ghosts(y);
    }

    /// `−(e ∇·a, q)`, by parts, for the `surplus` `e` of a scalar over its linear interpolant.
    ///
    /// The advecting velocity has no divergence only as far as linear functions can tell, so `a·∇s`
    /// makes mass out of `e`. This takes it away in the same place, and leaves constants alone.
    pub fn assemble_conservation(
        &self,
        grid: &Grid,
        (permeable, velocity): (&[SurfacePoint], &[f64]),
        surplus: &[f64],
        sums: &mut [f64],
    ) {
        grid.run(&Conservation { operator: self, surplus }, QuadraticAssembler::scalar(sums));
        for point in permeable {
            point.add_scalar(
                Degree::Quadratic,
                sums,
                -point.normal_velocity(velocity) * point.scalar(ScalarView::quadratic(surplus)),
            );
        }
        grid.quadratic.update_ghosts(sums);
    }

    #[inline(always)]
    fn read<R: Real, const D: usize>(&self, point: &QuadraturePoint<R, D>) -> Coefficients<R, D> {
        let (half_divergence, velocity) =
            (self.velocity.scalar(point, 0), self.velocity.vector(point, 1));
        Coefficients { rate: R::constant(self.terms.rate), velocity, half_divergence }
    }
}

/// The operator as its preconditioner sees it. Least squares diffuses along the flow, which is here
/// spread over all axes.
impl Diffusion for QuadraticTransport {
    #[inline(always)]
    fn at<E: Element, R: Real<Scalar = f32>, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
    ) -> E::Points<(R, R)> {
        let TransportTerms { rate, diffusivity, .. } = self.terms;
        let mut all = E::Points::filled((R::constant(rate), R::constant(diffusivity)));
        for point in cells.points() {
            let velocity = self.read(&point).velocity;
            all[point.index].1 +=
                velocity.dot(velocity) * self.terms.delay(&point).scaled(1.0 / D as f64);
        }
        all
    }
}

struct Assembly<'a> {
    form: TransportForm<'a>,
}

impl Kernel for Assembly<'_> {
    type Scalar = f64;
    type Output<'a> = (PointWriter<'a, f64>, QuadraticAssembler<'a, f64>);
    const HAS_VELOCITY: bool = true;

    #[inline(always)]
    fn on<E: Element, R: Real<Scalar = f64>, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
        (velocity, load): &Self::Output<'_>,
    ) {
        let coefficients = self.form.coefficients(cells);
        for point in cells.points() {
            velocity.set(&point, 0, coefficients[point.index].half_divergence);
            velocity.set_vector(&point, 1, coefficients[point.index].velocity);
        }
        load.add_scalar(cells, &mut self.form.right_side(cells, &coefficients));
    }
}

struct Apply<'a, T> {
    operator: &'a QuadraticTransport,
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
        let (operator, mut scalar) = (self.operator, cells.quadratic(self.scalar));

        for point in cells.points() {
            let factors = operator.read(&point).tested(operator.terms, &point, scalar.at(&point));
            scalar.test(&point, factors);
        }
        image.add_scalar(cells, &mut scalar);
    }
}

struct Conservation<'a> {
    operator: &'a QuadraticTransport,
    surplus: &'a [f64],
}

impl Kernel for Conservation<'_> {
    type Scalar = f64;
    type Output<'a> = QuadraticAssembler<'a, f64>;

    #[inline(always)]
    fn on<E: Element, R: Real<Scalar = f64>, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
        sums: &Self::Output<'_>,
    ) {
        let mut surplus = cells.quadratic(self.surplus);
        for point in cells.points() {
            let (s, a) = (surplus.at(&point), self.operator.read(&point).velocity);
            surplus.test(
                &point,
                ScalarAndGradient { value: a.dot(s.gradient), gradient: a * s.value },
            );
        }
        sums.add_scalar(cells, &mut surplus);
    }
}
