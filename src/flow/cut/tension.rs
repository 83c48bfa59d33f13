//! The forces of the interface, and their change as it moves. They act on the mean velocity `⟨w⟩`.
//!
//! The force is `σκn + ∇ₛσ`. The interface ends the step `θτ v` from where it is, with
//! `v = ⟨u − c⟩·n`. The second variation of its energy over that distance is implicit:
//!
//! ```text
//! θτ ⟨σ∇ₛv, ∇ₛw⟩ + θτ ⟨([ρ]g·n − σ|∇ₛn|²) v, w⟩ − θτ ∮ σ κᵥ cot α v w
//! ```
//!
//! Here `w` stands for `⟨w⟩·n`, `α` is the contact angle, and `κᵥ` the curvature across the contact
//! line. Together the terms of `σ` leave a drop free to move as a whole, but see
//! [`DESTABILISING`]. That of the weight follows Kaus, Mühlhaus and May (2010).

use super::nitsche::width_across;
use super::weight::unresolved_height;
use super::{CutInput, Forces};
use crate::fem::{INSIDE, InterfacePoint, Location, PackedPoints};
use crate::flow::nodal_forces::NodalForces;
use crate::interface::{Contact, PredictedPoint};
use crate::linalg::{Point, Tensor, Vector, VectorAndGradient};
use crate::parallel::{Number, Real};

/// The greatest principal curvature that counts, times the cell's width. A tighter bend is not
/// resolved, and its negative stiffness would outweigh the rest.
const GREATEST_BEND: f64 = 1.0;

/// The share of the destabilising term that is implicit. With all of it a drop could translate
/// freely, and the least error of the curvature would make the form indefinite.
const DESTABILISING: f64 = 0.9;

/// The distance, in cells, over which the level set's normal is differenced.
const DIFFERENCE: f64 = 1e-4;

/// The coefficients of the implicit terms at a point. Each includes `θτ`.
#[derive(Clone, Copy)]
pub(super) struct Stiffness<R, const D: usize> {
    pub tension: R,
    /// The factors of `v w` that hold the interface back, and those that push it on.
    restoring: R,
    destabilising: R,
    /// `∇ₛn`
    shape: Tensor<R, D>,
}

impl<R: Number, const D: usize> Stiffness<R, D> {
    pub const LEN: usize = 12;

    /// The factors of `⟨w⟩` for the `mean` velocity. They are only those with a positive sign if
    /// the form `is_definite`.
    #[inline(always)]
    pub fn terms(
        &self,
        n: Vector<R, D>,
        mean: VectorAndGradient<R, D>,
        is_definite: bool,
    ) -> VectorAndGradient<R, D> {
        let rise = mean.gradient.transpose().dot(n);
        let pull = (rise - n * rise.dot(n) + self.shape.dot(mean.value)) * self.tension;
        let spring = if is_definite { self.restoring } else { self.restoring - self.destabilising };
        VectorAndGradient {
            value: n.times_plus(spring * mean.value.dot(n), self.shape.dot(pull)),
            gradient: n.outer(pull),
        }
    }
}

impl<R: Real, const D: usize> Stiffness<R, D> {
    #[inline(always)]
    pub fn read<const N: usize>(points: &PackedPoints<N>, pack: usize, first: usize) -> Self {
        let [tension, restoring, destabilising] = points.vector(pack, first).0;
        Self { tension, restoring, destabilising, shape: points.tensor(pack, first + 3) }
    }
}

impl Stiffness<f64, 3> {
    const NONE: Self = Self {
        tension: 0.0,
        restoring: 0.0,
        destabilising: 0.0,
        shape: Tensor([Vector([0.0; 3]); 3]),
    };

    pub fn write(self, values: &mut [f64]) {
        values[..3].copy_from_slice(&[self.tension, self.restoring, self.destabilising]);
        values[3..].copy_from_slice(self.shape.0.map(|row| row.0).as_flattened());
    }
}

/// The forces per area at a point, and its implicit terms.
pub(super) struct PointForces {
    /// The factors of `⟨w⟩`.
    pub on_mean: VectorAndGradient<f64, 3>,
    /// The Marangoni stress, which acts along the interface.
    pub along: Point,
    pub stiffness: Stiffness<f64, 3>,
}

impl PointForces {
    /// A `force` across an interface with this `normal`, and implicit terms for `u − c`.
    fn new(
        force: Point,
        normal: Point,
        stiffness: Stiffness<f64, 3>,
        predicted: &PredictedPoint,
    ) -> Self {
        let mut on_mean = stiffness.terms(normal, predicted.reference, false);
        on_mean.value += force;
        Self { on_mean, along: Point::zero(), stiffness }
    }
}

/// The forces `at` a point of the interface, which is `predicted` if there are any. They are less a
/// [`spurious`](super::net_force) pressure.
pub(super) fn on_interface(
    input: &CutInput,
    at: &InterfacePoint,
    predicted: Option<&PredictedPoint>,
    spurious: Point,
) -> PointForces {
    let Some((Forces { interface, gravity, response_time, .. }, predicted)) =
        input.forces.zip(predicted)
    else {
        return PointForces {
            on_mean: VectorAndGradient::zero(),
            along: Point::zero(),
            stiffness: Stiffness::NONE,
        };
    };
    let (grid, contrast) = (input.grid, input.fields.mixture.slope);
    let (tension, curvature) = (interface.tension.at(grid, at.location), predicted.curvature);
    let jump = tension * curvature
        - spurious.dot(at.normal)
        - contrast * unresolved_height(grid, gravity, at.location);
    let stiffness = response_time.map_or(Stiffness::NONE, |time| {
        let mut apparent_gravity = gravity;
        if grid.symmetry.has_swirl() {
            let swirl = grid.velocity_at(input.advecting[INSIDE], at.location)[2];
            apparent_gravity[0] += swirl * swirl * grid.symmetry.inverse_radius(at.position);
        }
        let shape = if tension > 0.0 { shape(input, at, curvature) } else { Tensor::zero() };
        Stiffness {
            tension: time * tension,
            // Weight restores only an interface that has the denser fluid below it.
            restoring: time * (contrast * apparent_gravity.dot(at.normal)).max(0.0),
            destabilising: DESTABILISING * time * tension * shape.contract(shape),
            shape,
        }
    });
    let along = interface.tension.pull(grid, at.location, at.normal);
    PointForces { along, ..PointForces::new(at.normal * jump, at.normal, stiffness, predicted) }
}

pub(super) fn on_contact_line(
    input: &CutInput,
    contact: &Contact,
    predicted: &PredictedPoint,
) -> PointForces {
    let (forces, at) = (input.forces.expect("only forces have contacts"), &contact.point);
    let (tension, mut stiffness) =
        (forces.interface.tension.at(input.grid, at.location), Stiffness::NONE);
    if let Some(time) = forces.response_time {
        let spring = time * tension * contact.stiffness(shape(input, at, predicted.curvature));
        (stiffness.restoring, stiffness.destabilising) = (spring.max(0.0), (-spring).max(0.0));
    }
    PointForces::new(contact.remaining_force() * tension, at.normal, stiffness, predicted)
}

/// The points on walls of the cut cell with this `index`, if there is any tension.
pub(super) fn contacts<'a>(
    input: &CutInput<'a>,
    index: usize,
) -> impl Iterator<Item = &'a (Contact, PredictedPoint)> {
    let forces = input.forces.filter(|forces| forces.interface.tension.greatest > 0.0);
    let all =
        forces.into_iter().flat_map(move |forces| &forces.interface.predicted[index].contacts);
    all.filter(|contact| contact.0.is_on_wall)
}

/// The force with which the interface pulls at the walls.
pub(super) fn pull_on_walls(input: &CutInput) -> NodalForces {
    let (grid, mut load) = (input.grid, Vec::new());
    let Some(Forces { interface, .. }) = input.forces else { return load };
    for (contact, _) in (0..input.level_set.cut.len()).flat_map(|index| contacts(input, index)) {
        let location = contact.point.location;
        let pull = contact.pull() * (interface.tension.at(grid, location) * contact.point.weight);
        let shapes = grid.unknowns(location.cell).zip(location.basis(grid).quadratic);
        load.extend(shapes.map(|(unknown, shape)| (unknown, pull * shape.value)));
    }
    load
}

/// `∇ₛn`. Its trace follows from the `curvature`, which is smoother than the level set.
fn shape(input: &CutInput, at: &InterfacePoint, curvature: f64) -> Tensor<f64, 3> {
    let (grid, n) = (input.grid, at.normal);
    let width = width_across(grid, at);
    let limit = GREATEST_BEND / width;
    if grid.dimension() == 2 {
        let (tangent, mut shape) = (Vector([-n[1], n[0], 0.0]), Tensor::zero());
        shape[2][2] = (n[0] * grid.symmetry.inverse_radius(at.position)).clamp(-limit, limit);
        return shape + tangent.outer(tangent) * (-curvature - shape[2][2]).clamp(-limit, limit);
    }
    let Location { cell, reference } = at.location;
    let map = grid.cell_map(cell);
    let (inverse_jacobian, step) = (map.at(reference).inverse_jacobian, DIFFERENCE * width);
    let turning = |tangent: Point| {
        let reference = reference + inverse_jacobian.dot(tangent) * step;
        let slope = input.level_set.at(grid, Location { cell, reference }).gradient;
        (map.at(reference).gradient(slope).unit() - n) * step.recip()
    };
    let axis = if n[0].abs() < 0.6 { [1.0, 0.0, 0.0] } else { [0.0, 1.0, 0.0] };
    let s = Vector(axis).perpendicular_to(n).unit();
    let t = n.cross(s);
    let (along_s, along_t) = (turning(s), turning(t));
    let (saddle, twist) =
        ((along_s.dot(s) - along_t.dot(t)) / 2.0, (along_s.dot(t) + along_t.dot(s)) / 2.0);
    let greatest = (curvature / 2.0).abs() + saddle.hypot(twist);
    let shape = s.outer(s) * (saddle - curvature / 2.0) - t.outer(t) * (saddle + curvature / 2.0)
        + (s.outer(t) + t.outer(s)) * twist;
    shape * (limit / greatest).min(1.0)
}
