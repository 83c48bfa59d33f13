//! What the momentum equation takes as known in a step: its coefficients, and its right side
//!
//! ```text
//! (past + ρg + f, w) + (∇ᵀa ∇μ, w)
//! ```

use super::momentum::{Coefficients, Momentum};
use crate::fem::{
    Cells, Element, Grid, Jet, Kernel, PointField, PointSink, QuadraticSum, QuadraturePoint,
    ScalarAtPoints, Slots, SurfacePoint, VectorJet,
};
use crate::linalg::{Point, Tensor, Vector};
use crate::parallel::{Number, Real};

/// What earlier steps leave on the right side.
#[derive(Clone, Copy)]
pub enum Past<'a> {
    /// `√ρ Σ weight √ρₖ uₖ`, from each level's weight, density and velocity.
    Levels(&'a [(f64, &'a [f64], &'a [f64])]),
    /// `√ρ (rate √ρₙ ûₙ − ∇pₙ/√ρₙ)`
    Projected { density: &'a [f64], end_of_step: &'a PointField<f64>, pressure: &'a [f64] },
    /// `rate ρ a + ½(a·∇ρ) a`: a step from `a` with the density held still. The second term stands
    /// in for the change of density that the `√ρ` form expects.
    Frozen,
}

/// A given vector field.
#[derive(Clone, Copy)]
pub enum Forcing<'a> {
    Uniform(Point),
    Varying(&'a PointField<f64>),
}

impl Forcing<'_> {
    #[inline(always)]
    pub(super) fn at<R: Real<Scalar = f64>, const D: usize>(
        &self,
        point: &QuadraturePoint<R, D>,
    ) -> Vector<R, D> {
        match self {
            Self::Varying(field) => field.vector(point, 0),
            Self::Uniform(value) => {
                let mut vector = Vector::zero();
                for i in 0..D {
                    vector[i] = R::constant(value[i]);
                }
                vector
            }
        }
    }
}

#[derive(Clone, Copy)]
pub struct Linearisation<'a> {
    /// `b₀/τ`
    pub rate: f64,
    pub density: &'a [f64],
    /// The extrapolated velocity `a`.
    pub wind: &'a [f64],
    /// `None` leaves the viscous term out.
    pub viscosity: Option<&'a PointField<f64>>,
    /// At each point of the open boundary.
    pub open_viscosity: &'a [f64],
    pub past: Past<'a>,
    pub gravity: Forcing<'a>,
    pub body_force: Forcing<'a>,
}

/// `μ(∇ᵀa − (∇·a)I)`. Its divergence plus `(∇·a)∇μ` is the explicit viscous term `∇ᵀa ∇μ`, which in
/// this form also counts the jumps of `μ` between cells. Times a face's normal, it has only
/// derivatives along that face.
#[inline(always)]
fn explicit_stress<R: Number, const D: usize>(
    viscosity: R,
    gradient: Tensor<R, D>,
) -> Tensor<R, D> {
    gradient.transpose().plus_diagonal(-gradient.trace()) * viscosity
}

impl Linearisation<'_> {
    /// Sets the operator in both precisions, and the right side without the open boundary's data.
    pub fn evaluate(
        self,
        grid: &Grid,
        open: &[SurfacePoint],
        (double, single): (&mut Momentum<f64>, &mut Momentum<f32>),
        load: &mut [f64],
    ) {
        grid.run(&Evaluation {
            data: self,
            double: PointSink::new(&mut double.coefficients),
            single: PointSink::new(&mut single.coefficients),
            load: QuadraticSum::new(grid, load),
        });
        let half_flux = |point: &SurfacePoint| {
            point.scalar(self.density) * point.velocity(self.wind).dot(point.normal) / 2.0
        };
        double.outflow.clear();
        double.outflow.extend(open.iter().map(half_flux));
        single.outflow.clone_from(&double.outflow);
        for (point, &viscosity) in open.iter().zip(self.open_viscosity) {
            let stress = explicit_stress(viscosity, point.surface_gradient(self.wind));
            point.add_traction(load, stress.dot(point.normal));
        }
    }
}

struct Evaluation<'a> {
    data: Linearisation<'a>,
    double: PointSink<'a, f64>,
    single: PointSink<'a, f32>,
    load: QuadraticSum<'a, f64>,
}

impl Kernel for Evaluation<'_> {
    type Scalar = f64;

    #[inline(always)]
    fn on<E: Element, R: Real<Scalar = f64>, const D: usize>(&self, cells: &Cells<E, R, D>) {
        let data = &self.data;
        let rate = R::constant(data.rate);
        let density = cells.linear_values(data.density);
        let mut wind = cells.velocity(data.wind);

        let mut past = E::Points::filled(Vector::<R, D>::zero());
        match data.past {
            Past::Levels(levels) => {
                for &(weight, old_density, old_velocity) in levels {
                    let old_density = cells.linear_values(old_density);
                    let old_velocity = cells.velocity_values(old_velocity);
                    for q in 0..E::POINTS {
                        let factor = (density[q] * old_density[q]).sqrt().scaled(weight);
                        past[q] = old_velocity.at(q).times_plus(factor, past[q]);
                    }
                }
            }
            Past::Projected { density: old_density, end_of_step, pressure } => {
                let (old_density, pressure) =
                    (cells.linear_values(old_density), cells.linear(pressure));
                for point in cells.points() {
                    let q = point.index;
                    let momentum = end_of_step.vector(&point, 0) * (rate * old_density[q]);
                    past[q] = (momentum - pressure.at(&point).gradient)
                        * (density[q] / old_density[q]).sqrt();
                }
            }
            Past::Frozen => {
                let density = cells.linear(data.density);
                for point in cells.points() {
                    let (rho, a) = (density.at(&point), wind.at(&point).value);
                    past[point.index] = a * (rate * rho.value + a.dot(rho.gradient).scaled(0.5));
                }
            }
        }

        let mut viscosity = E::Points::filled(R::zero());
        if let Some(field) = data.viscosity {
            for point in cells.points() {
                viscosity[point.index] = field.scalar(&point, 0);
            }
        }
        let viscosity = ScalarAtPoints::<E, R, D>::through(viscosity);

        for point in cells.points() {
            let (rho, a) = (density[point.index], wind.at(&point));
            let Jet { value: viscosity, gradient: viscosity_slope } = viscosity.at(&point);
            let half_flux = a.value * rho.scaled(0.5);
            let coefficients = Coefficients { mass: rate * rho, viscosity, half_flux };
            coefficients.write(&self.double, &point);
            coefficients.write(&self.single, &point);

            let force = data.gravity.at(&point).times_plus(rho, data.body_force.at(&point));
            let right_side = VectorJet {
                value: past[point.index] + force + viscosity_slope * a.gradient.trace(),
                gradient: -explicit_stress(viscosity, a.gradient),
            };
            wind.test(&point, right_side);
        }
        self.load.add(cells, &mut wind);
    }
}
