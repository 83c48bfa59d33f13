//! The momentum equation on one phase's part of a cell. It is that of `flow/forms/`, but for two
//! things.
//!
//! The time derivative is taken along the flow, which includes the convection by all but any swirl:
//!
//! ```text
//! ρ (rate u − Σₖ weightₖ uₖ(x − ageₖ a))
//! ```
//!
//! The old velocities then come from where the phase was, and not from their continuation beyond
//! it. With that, a thin jet would gain energy.
//!
//! The pressure enters as `(∇p, w)`, so that it bears a uniform weight whatever the error of the
//! quadrature.

use super::CutInput;
use super::cell::Viscosity;
use crate::fem::{
    Grid, Location, Nodal, NodalSums, PackTask, PackedPoints, Phase, Shapes, SidePoint,
};
use crate::flow::forms::{Coefficients, Form, Known, defect_viscosity};
use crate::linalg::{Point, ScalarAndGradient, Tensor, Vector, VectorAndGradient};
use crate::mesh::MAX_NODES;
use crate::parallel::{Number, Pack, Real};

/// The places of the coefficients at a point.
const MASS: usize = 0;
const VISCOSITY: usize = 1;
const GRAD_DIV: usize = 2;
const CENTRIFUGAL: usize = 3;
const HALF_FLUX: usize = 4;
const COEFFICIENTS: usize = 7;

/// The places of the data from which those are found.
const PLAIN_VISCOSITY: usize = 0;
const IMPLICIT_VISCOSITY: usize = 1;
const FORCE: usize = 2;
const DATA: usize = 5;

const FORM: Form = Form { full_stress: true, is_skew: false };

pub(super) struct BulkPoints(pub PackedPoints<COEFFICIENTS>);

impl BulkPoints {
    /// The points of a whole cell. `point` gives the reference coordinates, the weight and the
    /// coefficients of each.
    pub fn of_coefficients(
        grid: &Grid,
        cell: usize,
        count: usize,
        point: impl Fn(usize) -> (Point, f64, Coefficients<f64, 3>),
    ) -> Self {
        Self(PackedPoints::new(grid, cell, count, |q| {
            let (reference, weight, Coefficients { mass, viscosity, half_flux, .. }) = point(q);
            let [x, y, z] = half_flux.0;
            (reference, weight, [mass, viscosity, 0.0, 0.0, x, y, z])
        }))
    }

    #[inline(always)]
    pub fn coefficients<R: Real, const D: usize>(&self, pack: usize) -> Coefficients<R, D> {
        Coefficients {
            mass: self.0.scalar(pack, MASS),
            viscosity: self.0.scalar(pack, VISCOSITY),
            half_flux: self.0.vector(pack, HALF_FLUX),
            centrifugal: self.0.scalar(pack, CENTRIFUGAL),
        }
    }

    #[inline(always)]
    pub fn momentum<R: Real, const D: usize, const A: usize>(
        &self,
        pack: usize,
        u: VectorAndGradient<R, D>,
    ) -> VectorAndGradient<R, D> {
        self.coefficients(pack).terms(u, FORM, Some(self.0.scalar(pack, GRAD_DIV)), A < D)
    }

    /// The momentum as a preconditioner takes it: with the mass `M` and the convection `N`, it has
    /// `M + NᵀM⁻¹N` for `M + N`. That is symmetric, and its inverse never overshoots.
    #[inline(always)]
    pub fn definite_momentum<R: Real, const D: usize>(
        &self,
        pack: usize,
        u: VectorAndGradient<R, D>,
    ) -> VectorAndGradient<R, D> {
        let here = self.coefficients::<R, D>(pack);
        let at_rest = Coefficients { half_flux: Vector::zero(), ..here };
        let mut terms = at_rest.terms(u, FORM, Some(self.0.scalar(pack, GRAD_DIV)), false);
        let convected = u.gradient.dot(here.half_flux) * (R::constant(4.0) / here.mass);
        terms.gradient += convected.outer(here.half_flux);
        terms
    }
}

/// The coefficients at a phase's `points` in a cell, and the right side at the cell's nodes.
pub(super) fn prepare(
    input: &CutInput,
    cell: usize,
    phase: Phase,
    points: &[SidePoint],
    viscosities: &[Viscosity],
) -> (BulkPoints, Vec<Point>) {
    let (grid, is_cut) = (input.grid, input.level_set.is_cut[cell]);
    let mut nodal = [[0.0; 4]; MAX_NODES];
    let (nodes, origin) = (grid.mesh.nodes(cell), grid.mesh.center(cell));
    for (values, &node) in nodal.iter_mut().zip(nodes) {
        let [x, y, z] = grid.velocity_at_node(input.advecting[phase], node).0;
        *values = [x, y, z, input.gravity().dot(grid.mesh.position(node) - origin)];
    }
    let mut forces = vec![Point::zero(); points.len()];
    if is_cut {
        add_past(input, cell, phase, points, &nodal, &mut forces);
        add_body_force(input, cell, points, &mut forces);
    }
    let data = PackedPoints::new(grid, cell, points.len(), |q| {
        let (Viscosity { plain, implicit }, [x, y, z]) = (viscosities[q], forces[q].0);
        (points[q].reference, points[q].weight, [plain, implicit, x, y, z])
    });
    let mut coefficients = vec![[Pack::default(); COEFFICIENTS]; data.packs()];
    let mut load = vec![Point::zero(); nodes.len()];
    grid.run_on_packs(Preparation {
        input,
        density: input.density(phase),
        is_cut,
        nodal: &nodal,
        data: &data,
        coefficients: &mut coefficients,
        load: &mut load,
    });
    (BulkPoints(data.with(coefficients)), load)
}

/// Adds `ρ Σₖ weightₖ uₖ(x − ageₖ a)` at each point, for the `advecting` velocity at the nodes.
fn add_past(
    input: &CutInput,
    cell: usize,
    phase: Phase,
    points: &[SidePoint],
    advecting: &[Nodal<f64>],
    forces: &mut [Point],
) {
    let grid = input.grid;
    let (shape, map, is_affine) =
        (grid.mesh.shape(cell), grid.cell_map(cell), grid.is_affine(cell));
    for (&SidePoint { reference, .. }, force) in points.iter().zip(forces) {
        let (mapped, mut a) = (map.at(reference), Point::zero());
        shape.for_quadratic_shapes(reference, |node, shape| {
            a += Point::padded(&advecting[node][..3]) * shape.value;
        });
        let a = grid.symmetry.without_swirl(a);
        for level in input.past {
            let nearby = reference - mapped.inverse_jacobian.dot(a) * level.age;
            let origin = match is_affine && shape.distance_outside(nearby) <= 0.0 {
                true => Location { cell, reference: nearby },
                false => grid.walk_within(cell, mapped.position - a * level.age),
            };
            let old = grid.velocity_at(level.velocities[phase], origin);
            *force += old * (level.weight * input.density(phase));
        }
    }
}

fn add_body_force(input: &CutInput, cell: usize, points: &[SidePoint], forces: &mut [Point]) {
    if input.forces.is_none() {
        return;
    }
    match input.material.body_force_formulas() {
        Ok(program) => input.evaluate(program, cell, points, |q, axis, f| forces[q][axis] += f),
        Err(uniform) => forces.iter_mut().for_each(|force| *force += uniform),
    }
}

struct Preparation<'a> {
    input: &'a CutInput<'a>,
    density: f64,
    is_cut: bool,
    /// The advecting velocity, with `g·x` in the place of a pressure. Gravity is the gradient of
    /// that, which the pressure can follow in a curved cell too.
    nodal: &'a [Nodal<f64>],
    data: &'a PackedPoints<DATA>,
    coefficients: &'a mut [[Pack<f64>; COEFFICIENTS]],
    load: &'a mut [Point],
}

impl PackTask for Preparation<'_> {
    type Scalar = f64;

    #[inline(always)]
    fn run<R: Real<Scalar = f64>, const D: usize, const A: usize>(self) {
        let Self { input, is_cut, nodal, data, .. } = self;
        let (form, density) = (&input.form, R::constant(self.density));
        let (mut shapes, mut sums) = (Shapes::<R, D, A>::blank(), NodalSums::zero());
        let (mut advecting, mut defect) = (Vec::with_capacity(data.packs()), R::zero());
        for pack in 0..data.packs() {
            shapes.load(data, pack);
            let a = shapes.velocity(nodal);
            defect = defect
                .max(defect_viscosity(&data.point::<R, D>(pack), density * a.gradient.trace()));
            advecting.push(a);
        }
        let least_viscosity = match form.has_defect_viscosity() {
            true => R::constant(defect.pack().0.into_iter().fold(0.0, f64::max)),
            false => R::zero(),
        };
        for (pack, stored) in self.coefficients.iter_mut().enumerate() {
            shapes.load(data, pack);
            let point = data.point::<R, D>(pack);
            let known = Known {
                density,
                advecting: advecting[pack],
                viscosity: ScalarAndGradient {
                    value: data.scalar(pack, PLAIN_VISCOSITY),
                    gradient: Vector::zero(),
                },
                implicit_viscosity: data.scalar(pack, IMPLICIT_VISCOSITY),
                least_viscosity,
                relative_half_flux: Vector::zero(),
                dropped_mass: R::zero(),
                force: shapes
                    .pressure(nodal)
                    .gradient
                    .times_plus(density, data.vector(pack, FORCE)),
            };
            let (mut here, right) = form.at_point(&point, known);
            if form.damps_divergence {
                stored[GRAD_DIV] = here.grad_div_at(&point).pack();
            }
            if is_cut {
                here.half_flux -= point.without_swirl(here.half_flux);
                shapes.test_velocity(right, self.load.len(), &mut sums);
            }
            (stored[MASS], stored[VISCOSITY]) = (here.mass.pack(), here.viscosity.pack());
            stored[CENTRIFUGAL] = here.centrifugal.pack();
            for axis in 0..D {
                stored[HALF_FLUX + axis] = here.half_flux[axis].pack();
            }
        }
        for (node, load) in self.load.iter_mut().enumerate() {
            *load = Point::padded(&sums.take(node, [true, true, D == 3, false])[..3]);
        }
    }
}

/// A force without a stress.
#[inline(always)]
pub(super) fn force<R: Number, const D: usize>(value: Vector<R, D>) -> VectorAndGradient<R, D> {
    VectorAndGradient { value, gradient: Tensor::zero() }
}
