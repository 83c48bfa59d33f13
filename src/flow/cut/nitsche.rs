//! Joins the phases on the interface, by Nitsche's method (Hansbo, Larson and Zahedi, 2014):
//!
//! ```text
//! − ⟨{2μ∇ˢu n}, [w]⟩ + ⟨[u], {2μ∇ˢw n}⟩ + ⟨λ[u], [w]⟩ − ⟨[p], ⟨w⟩·n⟩ − ⟨⟨u⟩·n, [q]⟩
//! ```
//!
//! `[·]` is the value outside less that inside. The mean stress `{·}` favours the softer phase, and
//! the mean velocity `⟨·⟩` the stiffer. Along the interface, stiffness is viscosity. Across it,
//! inertia counts too. So water does not feel the air's unknowns, and air slips past water where its
//! boundary layer is thinner than a cell.
//!
//! The first two terms are skew, and do no work. With the usual symmetric pair, a thinly cut cell
//! makes energy unless the penalties are large enough for the worst of all cuts.

use super::bulk::force;
use super::cell::{Viscosity, add_at_point};
use super::tension::{self, Stiffness};
use super::{CutInput, PerPhase};
use crate::fem::{Grid, InterfacePoint, LevelSet, PHASES, PackedPoints, SidePoint};
use crate::formula::Program;
use crate::linalg::{Point, Tensor, Vector, VectorAndGradient};
use crate::parallel::{Number, Real, sums_over_ranks};
use crate::sampling::{Fields, PointValues};

/// The penalty `λ` over the harmonic sum of the phases' stiffnesses, times the cell's width.
const PENALTY: f64 = 200.0;

/// The share of `ρh² b₀/τ` that counts as stiffness beside the viscosity.
const INERTIA: f64 = 0.05;

/// The places of the coefficients at a point.
const NORMAL: usize = 0;
const SHARES: usize = 3;
const AREA: usize = 5;
const NORMAL_VISCOSITIES: usize = 6;
const SHEAR_VISCOSITY: usize = 8;
const PENALTIES: usize = 9;
const STIFFNESS: usize = 11;
const COEFFICIENTS: usize = STIFFNESS + Stiffness::<f64, 3>::LEN;

/// The points of the interface in a cell, and then those of any contact line.
pub(super) struct InterfacePoints(pub PackedPoints<COEFFICIENTS>);

/// A velocity, or the factors of its test function, in each phase.
pub(super) type Pair<R, const D: usize> = [VectorAndGradient<R, D>; PHASES];

/// The coefficients of Nitsche's terms at a point.
#[derive(Clone, Copy)]
pub(super) struct Coupling<R, const D: usize> {
    pub normal: Vector<R, D>,
    /// Each phase's weight in `⟨w⟩·n`.
    pub shares: [R; PHASES],
    /// One on the interface, and zero on a contact line.
    pub area: R,
    /// Each phase's viscosity times its weight in the normal part of the mean stress.
    normal_viscosities: [R; PHASES],
    /// The same for the tangential part, where both have the same.
    shear_viscosity: R,
    /// `λ` across the interface and along it.
    penalties: [R; 2],
}

impl InterfacePoints {
    #[inline(always)]
    pub fn coupling<R: Real, const D: usize>(&self, pack: usize) -> Coupling<R, D> {
        let points = &self.0;
        Coupling {
            normal: points.vector(pack, NORMAL),
            shares: points.vector(pack, SHARES).0,
            area: points.scalar(pack, AREA),
            normal_viscosities: points.vector(pack, NORMAL_VISCOSITIES).0,
            shear_viscosity: points.scalar(pack, SHEAR_VISCOSITY),
            penalties: points.vector(pack, PENALTIES).0,
        }
    }

    #[inline(always)]
    pub fn stiffness<R: Real, const D: usize>(&self, pack: usize) -> Stiffness<R, D> {
        Stiffness::read(&self.0, pack, STIFFNESS)
    }
}

impl<R: Number, const D: usize> Coupling<R, D> {
    /// The terms of the velocity, or only their symmetric part if the form `is_definite`.
    #[inline(always)]
    pub fn terms(&self, u: &Pair<R, D>, is_definite: bool) -> Pair<R, D> {
        let (n, jump) = (self.normal, u[0].value - u[1].value);
        let penalty = self.weigh(jump, self.penalties[0], self.penalties[1]);
        if is_definite {
            return [force(penalty), force(-penalty)];
        }
        let traction = penalty
            - self.weigh_stress(0, strain_along(u[0].gradient, n))
            - self.weigh_stress(1, strain_along(u[1].gradient, n));
        let [outside, inside] = [self.weigh_stress(0, jump), self.weigh_stress(1, jump)];
        [
            VectorAndGradient { value: traction, gradient: outside.outer(n) + n.outer(outside) },
            VectorAndGradient { value: -traction, gradient: inside.outer(n) + n.outer(inside) },
        ]
    }

    /// `⟨u⟩`
    #[inline(always)]
    pub fn mean(&self, u: &Pair<R, D>) -> VectorAndGradient<R, D> {
        u[0] * self.shares[0] + u[1] * self.shares[1]
    }

    #[inline(always)]
    fn weigh_stress(&self, phase: usize, vector: Vector<R, D>) -> Vector<R, D> {
        self.weigh(vector, self.normal_viscosities[phase], self.shear_viscosity)
    }

    /// A vector with its part `across` the interface and that `along` it scaled.
    #[inline(always)]
    fn weigh(&self, vector: Vector<R, D>, across: R, along: R) -> Vector<R, D> {
        self.normal.times_plus((across - along) * vector.dot(self.normal), vector * along)
    }
}

/// `2∇ˢu n`
#[inline(always)]
fn strain_along<R: Number, const D: usize>(
    gradient: Tensor<R, D>,
    n: Vector<R, D>,
) -> Vector<R, D> {
    (gradient + gradient.transpose()).dot(n)
}

impl Coupling<f64, 3> {
    /// The coupling of phases with these `viscosities` and `masses` `ρb₀/τ`, in a cell of this
    /// `width` along the `normal`.
    fn new(normal: Point, width: f64, viscosities: [f64; PHASES], masses: [f64; PHASES]) -> Self {
        let stiffnesses = [0, 1].map(|k| viscosities[k] + INERTIA * masses[k] * width * width);
        let shares = shares_of(stiffnesses);
        let shear_viscosity = viscosities[0] * shares_of(viscosities)[1];
        Self {
            normal,
            shares,
            area: 1.0,
            normal_viscosities: [0, 1].map(|k| viscosities[k] * shares[1 - k]),
            shear_viscosity,
            penalties: [stiffnesses[0] * shares[1], shear_viscosity]
                .map(|stiffness| PENALTY * stiffness / width),
        }
    }

    /// The same mean velocity, for a point of a contact line.
    fn on_line(self) -> Self {
        let none = [0.0; 2];
        Self { area: 0.0, normal_viscosities: none, shear_viscosity: 0.0, penalties: none, ..self }
    }

    fn values(&self, stiffness: Stiffness<f64, 3>) -> [f64; COEFFICIENTS] {
        let mut values = [0.0; COEFFICIENTS];
        values[NORMAL..SHARES].copy_from_slice(&self.normal.0);
        values[SHARES..AREA].copy_from_slice(&self.shares);
        values[NORMAL_VISCOSITIES..SHEAR_VISCOSITY].copy_from_slice(&self.normal_viscosities);
        (values[AREA], values[SHEAR_VISCOSITY]) = (self.area, self.shear_viscosity);
        values[PENALTIES..STIFFNESS].copy_from_slice(&self.penalties);
        stiffness.write(&mut values[STIFFNESS..]);
        values
    }
}

/// Each of two stiffnesses over their sum.
fn shares_of(stiffnesses: [f64; PHASES]) -> [f64; PHASES] {
    let sum: f64 = stiffnesses.iter().sum();
    stiffnesses.map(|stiffness| if sum > 0.0 { stiffness / sum } else { 0.5 })
}

/// The width of a point's cell along the interface's normal.
pub(super) fn width_across(grid: &Grid, at: &InterfacePoint) -> f64 {
    let mapped = grid.cell_map(at.location.cell).at(at.location.reference);
    mapped.inverse_jacobian.dot(at.normal).norm().recip()
}

fn in_each_phase(at: &InterfacePoint) -> [SidePoint; PHASES] {
    [0, 1].map(|phase| SidePoint { reference: at.location.reference, weight: at.weight, phase })
}

/// The coefficients on the interface in the cut cell with this `index`. Adds its forces, less the
/// [`spurious`](super::net_force) one, to the `load` on the nodes of one phase after another.
pub(super) fn prepare(
    input: &CutInput,
    index: usize,
    spurious: Point,
    load: &mut [Point],
) -> InterfacePoints {
    let (grid, cut) = (input.grid, &input.level_set.cut[index]);
    let contacts = Vec::from_iter(tension::contacts(input, index));
    let points = cut.surface.iter().chain(contacts.iter().map(|contact| &contact.0.point));
    let points = Vec::from_iter(points);
    let sided = Vec::from_iter(points.iter().flat_map(|at| in_each_phase(at)));
    let viscosities = input.viscosities(cut.cell, &sided);
    let masses = [0, 1].map(|phase| input.form.rate * input.density(phase));
    InterfacePoints(PackedPoints::new(grid, cut.cell, points.len(), |q| {
        let (at, viscosities) = (points[q], viscosities.as_chunks::<PHASES>().0[q]);
        let implicit = viscosities.map(|viscosity| viscosity.implicit);
        let mut coupling = Coupling::new(at.normal, width_across(grid, at), implicit, masses);
        let tension::PointForces { on_mean, along, stiffness } =
            match q.checked_sub(cut.surface.len()) {
                None => tension::on_interface(
                    input,
                    at,
                    input.forces.map(|forces| &forces.interface.predicted[index].surface[q]),
                    spurious,
                ),
                Some(k) => {
                    coupling = coupling.on_line();
                    tension::on_contact_line(input, &contacts[k].0, &contacts[k].1)
                }
            };
        let unthickened = explicit_thickening(grid, at, &coupling, viscosities, input.advecting);
        for (phase, load) in load.chunks_exact_mut(load.len() / PHASES).enumerate() {
            let sign = if phase == 0 { -1.0 } else { 1.0 };
            let sum = on_mean * coupling.shares[phase]
                + force(along * shares_of(implicit)[phase] + unthickened * sign);
            add_at_point(grid, at.location, sum * at.weight, load);
        }
        (at.location.reference, at.weight, coupling.values(stiffness))
    }))
}

/// The part of the mean stress that a thickening viscosity adds for `u`, and so has to take away for
/// the `advecting` velocity.
fn explicit_thickening(
    grid: &Grid,
    at: &InterfacePoint,
    coupling: &Coupling<f64, 3>,
    viscosities: [Viscosity; PHASES],
    advecting: PerPhase,
) -> Point {
    let mut stress = Point::zero();
    for (phase, Viscosity { plain, implicit }) in viscosities.into_iter().enumerate() {
        if plain != implicit {
            let basis = at.location.basis(grid);
            let a = grid.evaluator(at.location.cell, &basis).velocity(advecting[phase]);
            let whole = coupling.weigh_stress(phase, strain_along(a.gradient, at.normal));
            stress += whole * (1.0 - plain / implicit);
        }
    }
    stress
}

/// Collective: each phase's weight in the velocity `⟨u⟩` that moves an interface, as a mean over
/// it. `viscosity` sees the `fields`, and the time derivative has this `rate`.
pub fn velocity_shares(
    grid: &Grid,
    level_set: &LevelSet,
    viscosity: &Program,
    fields: Fields,
    rate: f64,
) -> [f64; PHASES] {
    let masses = [0.0, 1.0].map(|phase| rate * fields.mixture.density_at(phase));
    let mut sums = [0.0; PHASES];
    for cut in level_set.own_cut_cells(grid) {
        let Some(at) = cut.surface.get(cut.surface.len() / 2) else { continue };
        let mut viscosities = [0.0; PHASES];
        PointValues::evaluate(grid, fields, viscosity, cut.cell, &in_each_phase(at), |k, _, mu| {
            viscosities[k] = mu;
        });
        let coupling = Coupling::new(at.normal, width_across(grid, at), viscosities, masses);
        (0..PHASES).for_each(|phase| sums[phase] += cut.area() * coupling.shares[phase]);
    }
    sums_over_ranks(&mut sums);
    shares_of(sums)
}
