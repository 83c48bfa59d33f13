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
//! Consistent [inertia](super::inertia) has `(∇u ρa, w)` instead. In both, any other flux of mass
//! joins `ρa`.

use super::centrifugal_correction;
use super::hoop::lumped_hoop_term;
use crate::fem::{
    Cells, Element, Grid, Kernel, LinearAssembler, MatrixAssembler, PointField, PointWriter,
    QuadraticAssembler, QuadraturePoint, Selection, Slots, SurfacePoint,
};
use crate::linalg::vector::scale;
use crate::linalg::{Matrix, ScalarAndGradient, Tensor, Vector, VectorAndGradient};
use crate::parallel::{Float, Number, Real};
use crate::solvers::Diffusion;

/// The weight of `½ρ|a|/h` beside `rate ρ` that took the fewest iterations at Courant numbers of
/// 50.
const CONVECTIVE_WEIGHT: f64 = 3.0;
/// The factor in the grad-div coefficient. With a third of this a uniform stream still broke up at
/// a Courant number of one. More costs iterations.
const GRAD_DIV_SHARE: f64 = 3.0;

/// Which forms the viscous and the convective term take.
#[derive(Clone, Copy)]
pub struct Form {
    pub full_stress: bool,
    pub is_skew: bool,
}

/// The cells that the cell loop leaves out, since a sharp interface cuts them.
#[derive(Clone, Copy, Default)]
pub struct LeftOut<'a> {
    /// Whether each cell is cut, or empty if none is.
    pub is_cut: &'a [bool],
    /// The entries that those cells add to a velocity. They follow the usual ones.
    pub velocities: usize,
}

impl LeftOut<'_> {
    /// Whether the cell loop has the terms of a point on the boundary.
    pub fn keeps(self, point: &SurfacePoint) -> bool {
        self.is_cut.get(point.location.cell) != Some(&true)
    }
}

/// The momentum equation's coefficients at a point, which all components share.
#[derive(Clone, Copy)]
pub struct Coefficients<R, const D: usize> {
    /// The mass coefficient `rate ρ`, less any wave damping.
    pub mass: R,
    pub viscosity: R,
    /// Half the mass flux, `½(ρa + J)`.
    pub half_flux: Vector<R, D>,
    /// The coefficient `κ` of the [centrifugal correction](super::swirl).
    pub centrifugal: R,
}

impl<R: Number, const D: usize> Coefficients<R, D> {
    /// The coefficients of a scalar operator that stands for any component. The full stress doubles
    /// the stiffness along one axis in `dimension`.
    #[inline(always)]
    fn of_one_component(self, full_stress: bool, dimension: usize) -> Self {
        Self {
            viscosity: self.viscosity.scaled(1.0 + f64::from(full_stress) / dimension as f64),
            ..self
        }
    }

    /// [`inertia`](Self::inertia), from the half flux in widths of the cell.
    #[inline(always)]
    fn inertia_with(self, crossing: Vector<R, D>) -> R {
        let crossing = crossing * R::constant(CONVECTIVE_WEIGHT);
        (self.mass * self.mass + crossing.dot(crossing)).sqrt()
    }

    /// [`grad_div`](Self::grad_div), but negative where the viscosity is more than enough.
    #[inline(always)]
    fn lacking_viscosity(self, inertia: R) -> R {
        (self.half_flux.dot(self.half_flux) / inertia - self.viscosity).scaled(GRAD_DIV_SHARE)
    }

    #[inline(always)]
    fn component(self, u: ScalarAndGradient<R, D>, form: Form) -> ScalarAndGradient<R, D> {
        let half = u.gradient.dot(self.half_flux);
        let (value, gradient) = (self.mass * u.value + half, u.gradient * self.viscosity);
        match form.is_skew {
            true => ScalarAndGradient { value, gradient: gradient - self.half_flux * u.value },
            false => ScalarAndGradient { value: value + half, gradient },
        }
    }
}

impl<R: Real, const D: usize> Coefficients<R, D> {
    #[inline(always)]
    pub fn momentum(
        self,
        point: &QuadraturePoint<R, D>,
        u: VectorAndGradient<R, D>,
        form: Form,
        is_damped: bool,
    ) -> VectorAndGradient<R, D> {
        let grad_div = if is_damped { Some(self.grad_div_at(point)) } else { None };
        self.terms(u, form, grad_div, point.has_swirl())
    }

    /// The factors of the test function for a velocity `u`, in whole and in cut cells.
    #[inline(always)]
    pub fn terms(
        self,
        u: VectorAndGradient<R, D>,
        form: Form,
        grad_div: Option<R>,
        has_swirl: bool,
    ) -> VectorAndGradient<R, D> {
        let (strain, half) = (strain(u.gradient, form.full_stress), u.gradient.dot(self.half_flux));
        let (convection, mut gradient) = match form.is_skew {
            true => (half, strain.times_plus(self.viscosity, -u.value.outer(self.half_flux))),
            false => (half + half, strain * self.viscosity),
        };
        if let Some(grad_div) = grad_div {
            gradient = gradient.plus_diagonal(grad_div * u.gradient.trace());
        }
        let terms =
            VectorAndGradient { value: u.value.times_plus(self.mass, convection), gradient };
        if has_swirl { terms + centrifugal_correction(self.centrifugal, u) } else { terms }
    }

    /// The [grad-div coefficient](Self::grad_div) at a point.
    #[inline(always)]
    pub fn grad_div_at(self, point: &QuadraturePoint<R, D>) -> R {
        self.without_swirl(point).grad_div(self.inertia(point))
    }

    /// The coefficients as stabilisation takes them. Swirl carries nothing from cell to cell.
    #[inline(always)]
    pub fn without_swirl(self, point: &QuadraturePoint<R, D>) -> Self {
        Self { half_flux: point.without_swirl(self.half_flux), ..self }
    }

    /// `rate ρ`, raised by what convection amounts to across a cell.
    #[inline(always)]
    fn inertia(self, point: &QuadraturePoint<R, D>) -> R {
        self.inertia_with(point.in_cell_widths(self.half_flux))
    }

    /// The coefficient `γ` of the grad-div term `(γ ∇·u, ∇·w)` (Olshanskii and Reusken, 2004). It
    /// is zero where the viscosity is enough.
    #[inline(always)]
    fn grad_div(self, inertia: R) -> R {
        self.lacking_viscosity(inertia).max(R::zero())
    }

    /// A cheap test for the grad-div term: positive wherever its coefficient is.
    #[inline(always)]
    pub fn grad_div_indicator(self) -> R {
        self.half_flux.dot(self.half_flux) - self.mass * self.viscosity
    }

    #[inline(always)]
    fn read(field: &PointField<f32>, point: &QuadraturePoint<R, D>) -> Self {
        let (mass, viscosity) = (field.scalar(point, 0), field.scalar(point, 1));
        let centrifugal = if point.has_swirl() { field.scalar(point, 2 + D) } else { R::zero() };
        Self { mass, viscosity, half_flux: field.vector(point, 2), centrifugal }
    }

    #[inline(always)]
    pub fn write(self, field: &PointWriter<f32>, point: &QuadraturePoint<R, D>) {
        field.set(point, 0, self.mass);
        field.set(point, 1, self.viscosity);
        field.set_vector(point, 2, self.half_flux);
        if point.has_swirl() {
            field.set(point, 2 + D, self.centrifugal);
        }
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
pub fn transposed_stress<R: Number, const D: usize>(
    viscosity: R,
    gradient: Tensor<R, D>,
) -> Tensor<R, D> {
    gradient.transpose().plus_diagonal(-gradient.trace()) * viscosity
}

/// Drops the terms of the cells that are not [`uncut`](Cells::uncut).
#[inline(always)]
pub(super) fn without_cut_cells<R: Real, const D: usize>(
    terms: VectorAndGradient<R, D>,
    uncut: Option<R>,
) -> VectorAndGradient<R, D> {
    match uncut {
        Some(factor) => terms * factor,
        None => terms,
    }
}

/// A point's weight, or zero in the cells that are not [`uncut`](Cells::uncut).
#[inline(always)]
pub(super) fn weight_without_cut_cells<R: Real, const D: usize>(
    point: &QuadraturePoint<R, D>,
    uncut: Option<R>,
) -> R {
    match uncut {
        Some(factor) => point.weight * factor,
        None => point.weight,
    }
}

/// Adds `−(p, ∇·w)` to the factors of `∇w`.
#[inline(always)]
pub(super) fn with_pressure<R: Real, const D: usize>(
    stress: Tensor<R, D>,
    pressure: R,
) -> Tensor<R, D> {
    stress.plus_diagonal(-pressure)
}

/// The operator of one step, in single precision. Residuals are in double, and come with the load.
pub struct Momentum {
    pub(super) coefficients: PointField<f32>,
    pub(super) form: Form,
    /// Whether each batch may have a grad-div term.
    pub(super) damped: Vec<bool>,
    /// The factor of `⟨u, w⟩`, and `μ`, at each point of the open boundary.
    pub(super) on_open: Vec<(Tensor<f64, 3>, f64)>,
}

impl Momentum {
    pub fn new(grid: &Grid) -> Self {
        let width = 2 + grid.velocity_components() + usize::from(grid.symmetry.has_swirl());
        Self {
            coefficients: PointField::new(grid, width),
            form: Form { full_stress: false, is_skew: true },
            damped: vec![false; grid.batch_count()],

            on_open: Vec::new(),
        }
    }

    #[inline(always)]
    fn for_one_component<R: Real, const D: usize>(
        &self,
        point: &QuadraturePoint<R, D>,
    ) -> Coefficients<R, D> {
        Coefficients::read(&self.coefficients, point).of_one_component(self.form.full_stress, D)
    }

    /// Applies the operator. `x` is a velocity, or a velocity followed by a pressure; `y` is as
    /// long. The caller must update the ghost values of `y` on the open boundary.
    /// Only the cells of the `selection` take part, unless they are `left_out`.
    pub fn apply(
        &self,
        grid: &Grid,
        (open, selection): (&[SurfacePoint], Selection),
        left_out: LeftOut,
        x: &[f32],
        y: &mut [f32],
    ) {
        let (velocity, pressure) = x.split_at(grid.velocity_len() + left_out.velocities);
        let (momentum, continuity) = y.split_at_mut(velocity.len());
        let (sums, is_cut) = (QuadraticAssembler::vector(grid, momentum), left_out.is_cut);
        if pressure.is_empty() {
            let kernel = Apply::<false> { operator: self, is_cut, velocity, pressure };
            grid.run_selected(selection, &kernel, (sums, None));
        } else {
            let kernel = Apply::<true> { operator: self, is_cut, velocity, pressure };
            grid.run_selected(selection, &kernel, (sums, Some(LinearAssembler::new(continuity))));
        }
        let is_selected = |point: &SurfacePoint| {
            left_out.keeps(point) && grid.is_selected(selection, point.location.cell)
        };
        self.add_open_terms(open, is_selected, 1.0, velocity, momentum);
    }

    pub(super) fn add_open_terms<T: Float>(
        &self,
        open: &[SurfacePoint],
        is_selected: impl Fn(&SurfacePoint) -> bool,
        factor: f64,
        velocity: &[T],
        momentum: &mut [T],
    ) {
        for (point, &(friction, viscosity)) in
            open.iter().zip(&self.on_open).filter(|entry| is_selected(entry.0))
        {
            let mut traction = friction.dot(point.velocity(velocity));
            if self.form.full_stress {
                traction -= transposed_stress(viscosity, point.surface_gradient(velocity))
                    .dot(point.normal);
            }
            point.add_traction(momentum, traction * factor);
        }
    }

    /// The cells in which the viscosity varies by more than a `factor`, in ascending order.
    pub fn varying_cells(&self, grid: &Grid, factor: f64) -> Vec<usize> {
        self.coefficients.varying_cells(grid, 1, factor)
    }

    /// The coefficients at each of a cell's points, but for the centrifugal correction.
    pub fn in_cell(&self, grid: &Grid, cell: usize) -> Vec<Coefficients<f64, 3>> {
        let entries = Vec::from_iter(
            (0..self.coefficients.width())
                .map(|entry| self.coefficients.in_cell(grid, cell, entry)),
        );
        let at_point = |q: usize| Coefficients {
            mass: entries[0][q],
            viscosity: entries[1][q],
            half_flux: Vector(std::array::from_fn(|axis| {
                entries.get(2 + axis).map_or(0.0, |half| half[q])
            })),
            centrifugal: 0.0,
        };
        (0..entries[0].len()).map(at_point).collect()
    }

    /// Applies the pressure's term `−(p, ∇·w)` alone.
    pub fn pressure_force(grid: &Grid, left_out: LeftOut, pressure: &[f32], force: &mut [f32]) {
        let kernel = PressureForce { is_cut: left_out.is_cut, pressure };
        grid.run(&kernel, QuadraticAssembler::vector(grid, force));
    }

    /// The operator for one component on linear elements, without its terms on open boundaries.
    pub fn coarsened(&self, grid: &Grid) -> Matrix {
        let mut matrix = grid.linear_matrix();
        grid.run(&Coarsened(self), MatrixAssembler::new(&mut matrix));
        matrix
    }

    /// What the radial and azimuthal components add to the diagonal of either matrix for one
    /// component. Empty unless the mesh is axisymmetric.
    pub fn hoop_term(&self, grid: &Grid) -> Vec<f64> {
        if !grid.symmetry.is_axisymmetric() {
            return Vec::new();
        }
        let mut term = lumped_hoop_term(grid, &self.coefficients, 1);
        scale(&mut term, 1.0 + f64::from(self.form.full_stress) / 2.0);
        term
    }

    /// The operator for one component with linear elements on the subcells, for stretched meshes.
    /// It lacks the terms on open boundaries.
    pub fn on_subcells(&self, grid: &Grid) -> Matrix {
        let d = grid.dimension();
        grid.subcell_matrix(|point, u| {
            let entry = |index| point.read(&self.coefficients, index);
            let half_flux = Vector([entry(2), entry(3), if d == 3 { entry(4) } else { 0.0 }]);
            let here =
                Coefficients { mass: entry(0), viscosity: entry(1), half_flux, centrifugal: 0.0 };
            here.of_one_component(self.form.full_stress, d).component(u, self.form)
        })
    }
}

/// The kernel that applies the operator. `COUPLED` is a constant so that the velocity block
/// compiles without the pressure.
struct Apply<'a, const COUPLED: bool> {
    operator: &'a Momentum,
    is_cut: &'a [bool],
    velocity: &'a [f32],
    pressure: &'a [f32],
}

impl<const COUPLED: bool> Kernel for Apply<'_, COUPLED> {
    type Scalar = f32;
    type Output<'a> = (QuadraticAssembler<'a, f32>, Option<LinearAssembler<'a, f32>>);
    const HAS_VELOCITY: bool = true;

    #[inline(always)]
    fn on<E: Element, R: Real<Scalar = f32>, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
        (momentum, divergence): &Self::Output<'_>,
    ) {
        let (coefficients, form) = (&self.operator.coefficients, self.operator.form);
        let is_damped = self.operator.damped[cells.index()];
        let mut velocity = cells.velocity(self.velocity);
        let mut continuity = E::Points::filled(R::zero());
        let mut pressure = E::Points::filled(R::zero());
        let uncut = cells.uncut(self.is_cut);
        if COUPLED {
            cells.read_linear(self.pressure, &mut pressure);
        }
        for point in cells.points() {
            let u = velocity.at(&point);
            let here = Coefficients::read(coefficients, &point);
            let mut factors = here.momentum(&point, u, form, is_damped);
            if COUPLED {
                factors.gradient = with_pressure(factors.gradient, pressure[point.index]);
                continuity[point.index] =
                    -u.gradient.trace() * weight_without_cut_cells(&point, uncut);
            }
            velocity.test(&point, without_cut_cells(factors, uncut));
        }
        momentum.add(cells, &mut velocity);
        if COUPLED && let Some(divergence) = divergence {
            divergence.add_weighted(cells, &mut continuity);
        }
    }
}

struct PressureForce<'a> {
    is_cut: &'a [bool],
    pressure: &'a [f32],
}

impl Kernel for PressureForce<'_> {
    type Scalar = f32;
    type Output<'a> = QuadraticAssembler<'a, f32>;
    const HAS_VELOCITY: bool = true;

    #[inline(always)]
    fn on<E: Element, R: Real<Scalar = f32>, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
        sums: &Self::Output<'_>,
    ) {
        let (pressure, mut force) = (cells.linear_values(self.pressure), cells.blank_vector());
        let uncut = cells.uncut(self.is_cut);
        for point in cells.points() {
            let gradient = with_pressure(Tensor::zero(), pressure[point.index]);
            let factors = VectorAndGradient { value: Vector::zero(), gradient };
            force.test(&point, without_cut_cells(factors, uncut));
        }
        sums.add(cells, &mut force);
    }
}

/// The operator as its preconditioner sees it. Convection, being skew, has no diagonal, so its size
/// is counted as extra mass: a smoother then takes small steps where the flow is fast, and only
/// there.
impl Diffusion for Momentum {
    #[inline(always)]
    fn at<E: Element, R: Real<Scalar = f32>, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
    ) -> E::Points<(R, R)> {
        let (mut all, is_damped) =
            (E::Points::filled((R::zero(), R::zero())), self.damped[cells.index()]);
        for point in cells.points() {
            let here = self.for_one_component(&point);
            let inertia = here.inertia(&point);
            let bulk = if is_damped { here.grad_div(inertia) } else { R::zero() };
            all[point.index] = (inertia, here.viscosity + bulk.scaled(1.0 / D as f64));
        }
        all
    }
}

struct Coarsened<'a>(&'a Momentum);

impl Kernel for Coarsened<'_> {
    type Scalar = f64;
    type Output<'a> = MatrixAssembler<'a>;

    #[inline(always)]
    fn on<E: Element, R: Real<Scalar = f64>, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
        matrix: &Self::Output<'_>,
    ) {
        matrix.add(
            cells,
            #[inline(always)]
            |point, u| self.0.for_one_component(point).component(u, self.0.form),
        );
    }
}
