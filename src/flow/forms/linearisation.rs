//! What the momentum equation takes as known in a step: its coefficients, and its right side
//!
//! ```text
//! (past + ρg − ∇φ + f + surface tension, w) + (∇ᵀa ∇μ, w) + (κ∇a, ∇w)
//! ```
//!
//! The second term is the paper's explicit one, which the full stress does without. The third is
//! zero unless the fluid thickens under shear: see [`Linearisation::viscosity`].

use super::momentum::{
    Coefficients, Form, LeftOut, strain, transposed_stress, weight_without_cut_cells,
    with_pressure, without_cut_cells,
};
use super::{Momentum, Past, RelativeMassFlux, centrifugal_correction};
use crate::case::Inertia;
use crate::fem::{
    BatchWriter, Cells, Element, Grid, Kernel, LinearAssembler, PointField, PointWriter,
    QuadraticAssembler, QuadraturePoint, ScalarView, Slots, SurfacePoint,
};
use crate::interface::CapillaryForce;
use crate::linalg::{Point, ScalarAndGradient, Tensor, Vector, VectorAndGradient};
use crate::parallel::{LANES, Real};
use crate::sampling::Forcing;

/// What limits the inflow at a point of an open boundary. It adds `traction − friction u` to the
/// traction there.
#[derive(Clone, Copy)]
pub struct Resistance {
    pub friction: Tensor<f64, 3>,
    pub traction: Point,
}

impl Resistance {
    pub fn of(friction: Tensor<f64, 3>) -> Self {
        Self { friction, traction: Point::zero() }
    }
}

#[derive(Clone, Copy)]
pub struct Linearisation<'a> {
    pub inertia: Inertia,
    /// The weight `b₀/τ` of the new level in the time derivative.
    pub rate: f64,
    pub density: ScalarView<'a>,
    /// The extrapolated velocity `a`.
    pub advecting: &'a [f64],
    pub relative_flux: RelativeMassFlux<'a>,
    /// `μ`, and then `μ + κ` for a fluid that thickens under shear; `None` leaves the viscous term
    /// out. A viscosity taken from `a` makes such a fluid oscillate. Adding the viscosity
    /// `κ = γ̇ ∂μ/∂γ̇` for `u` and taking it away for `a` is Newton's cure, and costs no accuracy.
    pub viscosity: Option<&'a PointField<f64>>,
    /// The viscosity at each point of the open boundary.
    pub open_viscosity: &'a [f64],
    /// The resistance to inflow at each point of the open boundary, or empty for none.
    pub resistance: &'a [Resistance],
    pub full_stress: bool,
    /// Whether to add grad-div stabilisation. The term `½[∇·(ρa)]u` is explicit in `a`. When `a` is
    /// extrapolated, it makes the divergence that the pressure cannot see grow, even in a uniform
    /// stream, unless `μ` is about `τρ|a|²/10`. This adds `(γ ∇·u, ∇·w)` where it is less. An exact
    /// solution does not feel that.
    pub damps_divergence: bool,
    /// The size `τ` of a step of BDF2 that is to keep gravity waves from growing, and the gravity
    /// that drives them: see [`wave_damping`](Self::wave_damping).
    pub damps_waves: Option<(f64, Forcing<'a>)>,
    /// Whether swirl gets its whole Coriolis force from the new velocity. Convection leaves half of
    /// it to `a`, and when that is extrapolated, inertial waves grow. This adds the swirl's
    /// convection once more, for `u − a`.
    pub has_implicit_coriolis: bool,
    /// The density up to which swirl gets the [centrifugal correction](super::swirl).
    pub corrected_density: f64,
    pub past: Past<'a>,
    /// The hydrostatic correction `φ`, on quadratic elements.
    pub hydrostatic: Option<&'a [f64]>,
    pub gravity: Forcing<'a>,
    pub body_force: Forcing<'a>,
    pub tension: Option<CapillaryForce<'a>>,
    pub left_out: LeftOut<'a>,
}

/// What is known at a point.
#[derive(Clone, Copy)]
pub struct Known<R, const D: usize> {
    pub density: R,
    pub advecting: VectorAndGradient<R, D>,
    /// `μ`, and `μ + κ`.
    pub viscosity: ScalarAndGradient<R, D>,
    pub implicit_viscosity: R,
    /// The artificial viscosity of consistent inertia.
    pub least_viscosity: R,
    /// `½J`
    pub relative_half_flux: Vector<R, D>,
    /// What wave damping takes from the mass coefficient.
    pub dropped_mass: R,
    /// What earlier steps leave, and all forces.
    pub force: Vector<R, D>,
}

impl Linearisation<'_> {
    /// Sets the operator, the `residual` at `x`, and the `load` less the force of any pressure in
    /// `x`. Both lack the open boundary's data. One pass does all three, so that no coefficient is
    /// kept in double precision.
    pub fn evaluate(
        self,
        grid: &Grid,
        open: &[SurfacePoint],
        operator: &mut Momentum,
        x: &[f64],
        [load, residual]: [&mut [f64]; 2],
    ) {
        let on_open = |(k, point): (usize, &SurfacePoint)| {
            // Consistent convection is not integrated by parts, and so has no term here.
            let share = if self.inertia == Inertia::Paper { 0.5 } else { 0.0 };
            let convection =
                share * point.scalar(self.density) * point.normal_velocity(self.advecting);
            let friction = self.resistance.get(k).map_or(Tensor::zero(), |at| at.friction);
            let viscosity = self.viscosity.map_or(0.0, |_| self.open_viscosity[k]);
            (friction.plus_diagonal(convection), viscosity)
        };
        operator.on_open.clear();
        operator.on_open.extend(open.iter().enumerate().map(on_open));
        operator.form = self.form();

        let records = (
            PointWriter::new(&mut operator.coefficients),
            BatchWriter::new(grid, &mut operator.damped),
            QuadraticAssembler::vector(grid, load),
        );
        self.in_cells(grid, Some(records), 1.0, x, residual);
        self.add_open_load(open, 1.0, load);
        self.on_boundary(open, operator, 1.0, x, residual);
    }

    /// `residual = share load − A x`, with the `operator` that [`evaluate`](Self::evaluate) has
    /// set.
    pub fn residual(
        self,
        grid: &Grid,
        open: &[SurfacePoint],
        operator: &Momentum,
        share: f64,
        x: &[f64],
        residual: &mut [f64],
    ) {
        self.in_cells(grid, None, share, x, residual);
        self.on_boundary(open, operator, share, x, residual);
    }

    fn in_cells(self, grid: &Grid, records: Option<Records>, share: f64, x: &[f64], r: &mut [f64]) {
        let (velocity, pressure) = x.split_at(grid.velocity_len() + self.left_out.velocities);
        let (momentum, continuity) = r.split_at_mut(velocity.len());
        let divergence = (!pressure.is_empty()).then(|| LinearAssembler::new(continuity));
        let output = (QuadraticAssembler::vector(grid, momentum), divergence, records);
        grid.run(&Evaluation { data: self, share, velocity, pressure }, output);
    }

    fn on_boundary(
        self,
        open: &[SurfacePoint],
        operator: &Momentum,
        share: f64,
        x: &[f64],
        r: &mut [f64],
    ) {
        self.add_open_load(open, share, r);
        operator.add_open_terms(open, |point| self.left_out.keeps(point), -1.0, x, r);
    }

    fn add_open_load(self, open: &[SurfacePoint], share: f64, load: &mut [f64]) {
        for (point, resistance) in
            open.iter().zip(self.resistance).filter(|at| self.left_out.keeps(at.0))
        {
            point.add_traction(load, resistance.traction * share);
        }
        if !self.full_stress && self.viscosity.is_some() {
            for (point, &viscosity) in open.iter().zip(self.open_viscosity) {
                let stress = transposed_stress(viscosity, point.surface_gradient(self.advecting));
                point.add_traction(load, stress.dot(point.normal) * share);
            }
        }
    }
}

struct Evaluation<'a> {
    data: Linearisation<'a>,
    /// The factor on the load in the residual.
    share: f64,
    velocity: &'a [f64],
    pressure: &'a [f64],
}

/// What the first evaluation of a step keeps: the operator's coefficients, whether each batch has a
/// grad-div term, and the load.
type Records<'a> = (PointWriter<'a, f32>, BatchWriter<'a, bool>, QuadraticAssembler<'a, f64>);

impl Linearisation<'_> {
    #[inline(always)]
    fn form(&self) -> Form {
        Form { full_stress: self.full_stress, is_skew: self.inertia == Inertia::Paper }
    }

    /// The coefficients at a point of a whole or a cut cell, and the factors of the right side.
    #[inline(always)]
    pub fn at_point<R: Real<Scalar = f64>, const D: usize>(
        &self,
        point: &QuadraturePoint<R, D>,
        known: Known<R, D>,
    ) -> (Coefficients<R, D>, VectorAndGradient<R, D>) {
        let Known {
            density, advecting: a, viscosity: mu, implicit_viscosity, dropped_mass, ..
        } = known;
        let (half_flux, mut centrifugal) = (a.value * density.scaled(0.5), R::zero());
        if point.has_swirl() {
            let density = density.min(R::constant(self.corrected_density));
            centrifugal = density.scaled(0.5) * a.value[D - 1] * point.unresolved_share();
        }
        let mut here = Coefficients {
            mass: density.scaled(self.rate) - dropped_mass,
            viscosity: implicit_viscosity.max(known.least_viscosity),
            half_flux: half_flux + known.relative_half_flux,
            centrifugal,
        };
        let value = known.force - a.value * dropped_mass;
        let mut right = VectorAndGradient { value, gradient: Tensor::zero() };
        if let Some(field) = self.viscosity {
            if !self.full_stress {
                right.value += mu.gradient * a.gradient.trace();
                right.gradient = -transposed_stress(mu.value, a.gradient);
            }
            if field.width() > 1 {
                right.gradient +=
                    strain(a.gradient, self.full_stress) * (implicit_viscosity - mu.value);
            }
        }
        if point.has_swirl() && self.has_implicit_coriolis {
            here.half_flux[D - 1] += half_flux[D - 1];
            here.centrifugal += centrifugal;
            right.value += a.gradient.transpose()[D - 1] * half_flux[D - 1].scaled(2.0);
            right = right + centrifugal_correction(centrifugal, a);
        }
        if point.has_swirl() && self.inertia == Inertia::Consistent {
            right.value[D - 1] -= centrifugal * a.gradient.trace();
            // Without its transposed part, the artificial viscosity would brake a rigid rotation.
            if !self.full_stress {
                right.gradient -=
                    transposed_stress(here.viscosity - implicit_viscosity, a.gradient);
            }
        }
        (here, right)
    }
}

impl Kernel for Evaluation<'_> {
    type Scalar = f64;
    type Output<'a> =
        (QuadraticAssembler<'a, f64>, Option<LinearAssembler<'a, f64>>, Option<Records<'a>>);
    const HAS_VELOCITY: bool = true;

    #[inline(always)]
    fn on<E: Element, R: Real<Scalar = f64>, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
        (momentum, divergence, records): &Self::Output<'_>,
    ) {
        let data = &self.data;
        let (density, mut advecting) =
            (cells.scalar_values(data.density), cells.velocity(data.advecting));
        let mut known = E::Points::filled(Vector::zero());
        data.past(cells, &density, &advecting, &mut known);
        if let Some(potential) = data.hydrostatic {
            let potential = cells.quadratic(potential);
            for point in cells.points() {
                known[point.index] -= potential.at(&point).gradient;
            }
        }
        if let Some(tension) = data.tension {
            tension.add_to(cells, &mut known);
        }
        let mut dropped_mass = E::Points::filled(R::zero());
        if let Some(waves) = data.damps_waves {
            data.wave_damping(cells, waves, &mut dropped_mass);
        }
        let mut pressure = E::Points::filled(R::zero());
        if divergence.is_some() {
            cells.read_linear(self.pressure, &mut pressure);
        }
        let mut viscosity = None;
        if let Some(field) = data.viscosity {
            viscosity = Some(cells.fitted(field, 0));
        }
        let at_rest = Coefficients {
            mass: R::zero(),
            viscosity: R::zero(),
            half_flux: Vector::zero(),
            centrifugal: R::zero(),
        };
        let (mut coefficients, mut grad_div_indicator) = (E::Points::filled(at_rest), R::zero());
        let mut least_viscosity = R::zero();
        if data.inertia == Inertia::Consistent
            || !matches!(data.relative_flux, RelativeMassFlux::None)
        {
            least_viscosity = data.relative_flux(
                cells,
                &advecting,
                #[inline(always)]
                |q, flux| coefficients[q].half_flux += flux * R::constant(0.5),
            );
        }
        let uncut = cells.uncut(data.left_out.is_cut);
        for point in cells.points() {
            let q = point.index;
            let force = data.gravity.at(&point).times_plus(density[q], data.body_force.at(&point));
            let mut at_point = Known {
                density: density[q],
                advecting: advecting.at(&point),
                viscosity: ScalarAndGradient::zero(),
                implicit_viscosity: R::zero(),
                least_viscosity,
                relative_half_flux: coefficients[q].half_flux,
                dropped_mass: dropped_mass[q],
                force: known[q] + force,
            };
            if let (Some(field), Some(fitted)) = (data.viscosity, &viscosity) {
                at_point.viscosity = fitted.at(&point);
                at_point.implicit_viscosity = field.scalar(&point, field.width() - 1);
            }
            let (here, right) = data.at_point(&point, at_point);
            coefficients[q] = here;
            grad_div_indicator =
                grad_div_indicator.max(here.without_swirl(&point).grad_div_indicator());
            if let Some((stored, ..)) = records {
                here.write(stored, &point);
            }
            let mut right = right * R::constant(self.share);
            right.gradient = with_pressure(right.gradient, -pressure[q]);
            advecting.test(&point, without_cut_cells(right, uncut));
        }
        let mut load = advecting;
        load.integrate();

        let is_damped = data.damps_divergence && grad_div_indicator.pack().0 != [0.0; LANES];
        let (mut residual, mut continuity) = (cells.velocity(self.velocity), pressure);
        for point in cells.points() {
            let (q, u) = (point.index, residual.at(&point));
            let terms = coefficients[q].momentum(&point, u, data.form(), is_damped);
            residual.test(&point, without_cut_cells(terms, uncut));
            continuity[q] = u.gradient.trace() * weight_without_cut_cells(&point, uncut);
        }
        residual.integrate();
        residual.subtract_from(&load);
        momentum.add_integrated(cells, &residual);
        if let Some(divergence) = divergence {
            divergence.add_weighted(cells, &mut continuity);
        }
        if let Some((_, damped, loads)) = records {
            loads.add_integrated(cells, &load);
            damped.set(cells, 0, is_damped);
        }
    }
}
