//! The left side of the linearised momentum equation, and of the coupled system, without a matrix:
//!
//! ```text
//! (rate ρ u, w) + ½[(∇u ρa, w) − (u, ∇w ρa)] + ½⟨(ρa·n) u, w⟩ + (μ∇u, ∇w) − (p, ∇·w)
//! −(∇·u, q)
//! ```
//!
//! With the full stress, `(μ∇ᵀu, ∇w) − ⟨μ(∇ᵀu − (∇·u)I)n, w⟩` is added. Its part on open boundaries
//! keeps the paper's condition there, under which Poiseuille flow leaves undisturbed.
//!
//! The convective term equals the paper's, and in this form it is skew whatever the quadrature.

use crate::fem::{
    Cells, Element, Grid, Jet, Kernel, LinearSum, MatrixSum, PointField, PointSink, QuadraticSum,
    QuadraturePoint, Slots, SurfacePoint, VectorAtPoints, VectorJet,
};
use crate::linalg::{Matrix, Tensor, Vector};
use crate::parallel::{Float, Number, Real};

/// The weight of `½ρ|a|/h` beside `rate ρ` that took the fewest iterations at Courant numbers of
/// 50.
const CONVECTIVE_WEIGHT: f64 = 3.0;
/// With a third of this a uniform stream still broke up at a Courant number of one. More costs
/// iterations.
const BULK_SHARE: f64 = 3.0;

/// The coefficients at a point, which all components share.
#[derive(Clone, Copy)]
pub(super) struct Coefficients<R, const D: usize> {
    /// `rate ρ`
    pub mass: R,
    pub viscosity: R,
    /// `½ρa`
    pub half_flux: Vector<R, D>,
}

impl<R: Number, const D: usize> Coefficients<R, D> {
    /// Those of a scalar operator that stands for any component. The full stress doubles the
    /// stiffness along one axis in `dimension`.
    #[inline(always)]
    fn of_one_component(self, full_stress: bool, dimension: usize) -> Self {
        Self {
            viscosity: self.viscosity.scaled(1.0 + f64::from(full_stress) / dimension as f64),
            ..self
        }
    }

    #[inline(always)]
    fn component(self, u: Jet<R, D>) -> Jet<R, D> {
        Jet {
            value: self.mass * u.value + u.gradient.dot(self.half_flux),
            gradient: u.gradient * self.viscosity - self.half_flux * u.value,
        }
    }
}

impl<R: Real, const D: usize> Coefficients<R, D> {
    #[inline(always)]
    fn momentum(self, u: VectorJet<R, D>, full_stress: bool) -> VectorJet<R, D> {
        let strain = strain(u.gradient, full_stress);
        VectorJet {
            value: u.value.times_plus(self.mass, u.gradient.dot(self.half_flux)),
            gradient: strain.times_plus(self.viscosity, -u.value.outer(self.half_flux)),
        }
    }

    /// `rate ρ`, raised by what convection amounts to across a cell.
    #[inline(always)]
    fn inertia(self, point: &QuadraturePoint<R, D>) -> R {
        let crossing = point.in_cell_widths(self.half_flux) * R::constant(CONVECTIVE_WEIGHT);
        (self.mass * self.mass + crossing.dot(crossing)).sqrt()
    }

    /// The `γ` of `(γ ∇·u, ∇·w)`: see [`Linearisation::damps_divergence`](super::Linearisation).
    #[inline(always)]
    fn bulk_viscosity(self, inertia: R) -> R {
        let lacking = self.half_flux.dot(self.half_flux) / inertia - self.viscosity;
        lacking.scaled(BULK_SHARE).max(R::zero())
    }

    /// Positive wherever that is, and cheaper.
    #[inline(always)]
    pub fn bulk_indicator(self) -> R {
        self.half_flux.dot(self.half_flux) - self.mass * self.viscosity
    }

    #[inline(always)]
    fn read(field: &PointField<R::Scalar>, point: &QuadraturePoint<R, D>) -> Self {
        let (mass, viscosity) = (field.scalar(point, 0), field.scalar(point, 1));
        Self { mass, viscosity, half_flux: field.vector(point, 2) }
    }

    #[inline(always)]
    pub fn write<T: Float>(self, sink: &PointSink<T>, point: &QuadraturePoint<R, D>) {
        sink.set(point, 0, self.mass);
        sink.set(point, 1, self.viscosity);
        sink.set_vector(point, 2, self.half_flux);
    }
}

/// What the viscosity multiplies in the implicit part of the stress.
#[inline(always)]
pub(super) fn strain<R: Real, const D: usize>(
    gradient: Tensor<R, D>,
    full_stress: bool,
) -> Tensor<R, D> {
    if full_stress { gradient + gradient.transpose() } else { gradient }
}

/// `μ(∇ᵀu − (∇·u)I)`. Its divergence plus `(∇·u)∇μ` is the viscous term `∇ᵀu ∇μ`, which in this
/// form also counts the jumps of `μ` between cells. Times a face's normal, it has only derivatives
/// along that face.
#[inline(always)]
pub(super) fn transposed_stress<R: Number, const D: usize>(
    viscosity: R,
    gradient: Tensor<R, D>,
) -> Tensor<R, D> {
    gradient.transpose().plus_diagonal(-gradient.trace()) * viscosity
}

/// Adds `−(p, ∇·w)` to the factors of `∇w`.
#[inline(always)]
fn with_pressure<R: Real, const D: usize>(stress: Tensor<R, D>, pressure: R) -> Tensor<R, D> {
    stress.plus_diagonal(-pressure)
}

/// The operator of one step, in precision `T`.
pub struct Momentum<T> {
    pub(super) coefficients: PointField<T>,
    pub(super) full_stress: bool,
    /// Whether each batch may have a bulk viscosity.
    pub(super) damped: Vec<bool>,
    /// `½ρa·n` with any resistance to backflow, and `μ`, at each point of the open boundary.
    pub(super) on_open: Vec<(f64, f64)>,
}

impl<T: Float> Momentum<T> {
    pub fn new(grid: &Grid) -> Self {
        let coefficients = PointField::new(grid, 2 + grid.dimension());
        Self {
            coefficients,
            full_stress: false,
            damped: vec![false; grid.batch_count()],
            on_open: Vec::new(),
        }
    }

    #[inline(always)]
    fn for_one_component<R: Real<Scalar = T>, const D: usize>(
        &self,
        point: &QuadraturePoint<R, D>,
    ) -> Coefficients<R, D> {
        Coefficients::read(&self.coefficients, point).of_one_component(self.full_stress, D)
    }

    /// `x` is a velocity, or a velocity followed by a pressure; `y` is as long.
    pub fn apply(&self, grid: &Grid, open: &[SurfacePoint], x: &[T], y: &mut [T]) {
        let (velocity, pressure) = x.split_at(grid.velocity_len());
        let (momentum, continuity) = y.split_at_mut(grid.velocity_len());

        let sum = QuadraticSum::new(grid, momentum);
        if pressure.is_empty() {
            grid.run(&Apply::<T, false> {
                operator: self,
                velocity,
                momentum: sum,
                coupling: None,
            });
        } else {
            let coupling = Some((pressure, LinearSum::new(continuity)));
            grid.run(&Apply::<T, true> { operator: self, velocity, momentum: sum, coupling });
            grid.linear.complete(continuity);
        }
        for (point, &(half_flux, viscosity)) in open.iter().zip(&self.on_open) {
            let mut traction = point.velocity(velocity) * half_flux;
            if self.full_stress {
                traction -= transposed_stress(viscosity, point.surface_gradient(velocity))
                    .dot(point.normal);
            }
            point.add_traction(momentum, traction);
        }
        grid.quadratic.complete(momentum);
    }
}

impl Momentum<f32> {
    /// The pressure's term alone.
    pub fn pressure_force(grid: &Grid, pressure: &[f32], force: &mut [f32]) {
        grid.run(&PressureForce { pressure, force: QuadraticSum::new(grid, force) });
        grid.quadratic.complete(force);
    }

    /// One entry per node. Convection, being skew, has none, so its size is counted as extra mass:
    /// a smoother then takes small steps where the flow is fast, and only there.
    pub fn diagonal(&self, grid: &Grid, diagonal: &mut [f32]) {
        grid.run(&Diagonal(self, QuadraticSum::new(grid, diagonal)));
        grid.quadratic.complete(diagonal);
    }
}

impl Momentum<f64> {
    /// The operator for one component on linear elements, without its terms on open boundaries.
    pub fn coarsened(&self, grid: &Grid) -> Matrix {
        let mut matrix = grid.linear_matrix();
        grid.run(&Coarsened(self, MatrixSum::new(&mut matrix)));
        matrix
    }

    /// The same on the halves of the cells.
    pub fn on_subcells(&self, grid: &Grid) -> Matrix {
        let d = grid.dimension();
        grid.subcell_matrix(|point, u| {
            let entry = |index| point.read(&self.coefficients, index);
            let half_flux = Vector([entry(2), entry(3), if d == 3 { entry(4) } else { 0.0 }]);
            let here = Coefficients { mass: entry(0), viscosity: entry(1), half_flux };
            here.of_one_component(self.full_stress, d).component(u)
        })
    }
}

/// `COUPLED` is a constant so that the velocity block compiles without the pressure.
struct Apply<'a, T, const COUPLED: bool> {
    operator: &'a Momentum<T>,
    velocity: &'a [T],
    momentum: QuadraticSum<'a, T>,
    coupling: Option<(&'a [T], LinearSum<'a, T>)>,
}

impl<T: Float, const COUPLED: bool> Kernel for Apply<'_, T, COUPLED> {
    type Scalar = T;

    #[inline(always)]
    fn on<E: Element, R: Real<Scalar = T>, const D: usize>(&self, cells: &Cells<E, R, D>) {
        let (coefficients, full_stress) = (&self.operator.coefficients, self.operator.full_stress);
        let is_damped = self.operator.damped[cells.index()];
        let coupling = self.coupling.as_ref().filter(|_| COUPLED);
        let mut velocity = VectorAtPoints::zero();
        cells.read_velocity(self.velocity, &mut velocity);
        let mut continuity = E::Points::filled(R::zero());
        let mut pressure = E::Points::filled(R::zero());
        if let Some((nodal, _)) = coupling {
            cells.read_linear(nodal, &mut pressure);
        }
        for point in cells.points() {
            let u = velocity.at(&point);
            let here = Coefficients::read(coefficients, &point);
            let mut factors = here.momentum(u, full_stress);
            if is_damped {
                factors.gradient = factors
                    .gradient
                    .plus_diagonal(here.bulk_viscosity(here.inertia(&point)) * u.gradient.trace());
            }
            if COUPLED {
                factors.gradient = with_pressure(factors.gradient, pressure[point.index]);
                continuity[point.index] = -u.gradient.trace() * point.weight;
            }
            velocity.test(&point, factors);
        }
        self.momentum.add(cells, &mut velocity);
        if let Some((_, sum)) = coupling {
            sum.add_weighted(cells, &mut continuity);
        }
    }
}

struct PressureForce<'a> {
    pressure: &'a [f32],
    force: QuadraticSum<'a, f32>,
}

impl Kernel for PressureForce<'_> {
    type Scalar = f32;

    #[inline(always)]
    fn on<E: Element, R: Real<Scalar = f32>, const D: usize>(&self, cells: &Cells<E, R, D>) {
        let (pressure, mut force) = (cells.linear_values(self.pressure), VectorAtPoints::zero());
        for point in cells.points() {
            let gradient = with_pressure(Tensor::zero(), pressure[point.index]);
            force.test(&point, VectorJet { value: Vector::zero(), gradient });
        }
        self.force.add(cells, &mut force);
    }
}

struct Diagonal<'a>(&'a Momentum<f32>, QuadraticSum<'a, f32>);

impl Kernel for Diagonal<'_> {
    type Scalar = f32;

    #[inline(always)]
    fn on<E: Element, R: Real<Scalar = f32>, const D: usize>(&self, cells: &Cells<E, R, D>) {
        self.1.add_diagonal(
            cells,
            #[inline(always)]
            |point| {
                let here = self.0.for_one_component(point);
                let inertia = here.inertia(point);
                match self.0.damped[cells.index()] {
                    true => (
                        inertia,
                        here.viscosity + here.bulk_viscosity(inertia).scaled(1.0 / D as f64),
                    ),
                    false => (inertia, here.viscosity),
                }
            },
        );
    }
}

struct Coarsened<'a>(&'a Momentum<f64>, MatrixSum<'a>);

impl Kernel for Coarsened<'_> {
    type Scalar = f64;

    #[inline(always)]
    fn on<E: Element, R: Real<Scalar = f64>, const D: usize>(&self, cells: &Cells<E, R, D>) {
        self.1.add(
            cells,
            #[inline(always)]
            |point, u| self.0.for_one_component(point).component(u),
        );
    }
}
