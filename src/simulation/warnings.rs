//! Reasons to doubt a run's results. Each is given once, and begins with its cause.

use super::{Simulation, buoyancy};
use crate::case::{Case, Inertia, InitialComposition, TransportMethod};
use crate::discretisation::Budget;
use crate::error::{place, rounded};
use crate::fem::Grid;
use crate::flow::swirl_number;
use crate::formula::{Formula, Variable};
use crate::interface::unseen_part;
use crate::physics::dissipation;
use crate::sampling::Integrals;
use crate::state::{COMPOSITION, HiddenErrors};

const CAPILLARY: &str = "the step is too long for surface tension";
const EXCHANGING: &str = "the step is too long for the exchange between scalars";
pub const BUOYANT: &str = "the step is too long for buoyancy";
const SPLITTING: &str = "the step is too long for the fractional step";
const LIMITER: &str = "the limiter cannot keep the density's bounds and its mass locally";
const OVERSHOOT: &str = "the density's errors exceed its contrast";
const THROTTLED: &str = "a given pressure is not met";
const UNRESISTED: &str = "nothing resists a rigid motion between the open boundaries";
const UNRESISTED_SHARP: &str = "no wall resists a rigid motion";
const SWIRL: &str = "the swirl is too fast for the paper's form of inertia";
pub const BUDGET: &str = "the mesh is coarser than it should be";
const UNSEEN: &str = "the mesh is too coarse for the initial region";
const LOST: &str = "the sharp interface has not kept the fluids' volumes";

/// The share of the fluid's path that the fractional step's projection may make up. The error in
/// the velocity is up to twice as large.
const MAX_PROJECTED: f64 = 0.02;
/// Viscosity dominates a step once the step times the dissipation exceeds the kinetic energy.
const VISCOUS: f64 = 1.0;
/// A fluid that has moved by less than this share of the domain's size is at rest, but for
/// rounding.
const AT_REST: f64 = 1e-10;
/// What the limiter may force in a step, over the density's range times the volume.
const MAX_CORRECTION: f64 = 1e-5;
/// The relative error in a free rigid motion above which to warn. That error is about the tolerance
/// times the viscous number.
const MAX_RIGID_ERROR: f64 = 1e-4;
/// The swirl number up to which the paper's form of inertia keeps a rigid rotation. At twice this
/// the rotation breaks up.
const MAX_SWIRL_NUMBER: f64 = 10.0;
/// The share of the domain that may pass from one fluid to the other without a warning.
const MAX_LOST_VOLUME: f64 = 1e-8;

/// What is doubtful about a case before anything has been solved.
pub(super) fn warnings_of_input(case: &Case, grid: &Grid) -> Vec<String> {
    let mut warnings = case.mesh.warnings();
    if let InitialComposition::Region { formula, .. } = &case.flow.initial_composition
        && let Some(position) = unseen_part(grid, &formula.value)
    {
        warnings.push(format!(
            "{UNSEEN}: at {}, `{}` has a part or a gap that lies between the nodes. Refine the \
             mesh there",
            place(&position.0[..grid.dimension()]),
            formula.key,
        ));
    }
    warnings
}

/// The warning for an adapted mesh that has first used up its `budget` at this `time`.
pub(super) fn budget_warning(budget: &Budget, time: f64) -> String {
    let (limit, remedy) = match budget.memory_set_by {
        Some(set_by) => (
            format!("fit into the memory that {set_by} allows"),
            "Use more memory or more machines",
        ),
        None => ("adapt.max_cells allows".into(), "Raise that"),
    };
    format!(
        "{BUDGET}: from t = {} it needs more than the {} cells that {limit}. {remedy}, or use fewer \
         adapt.levels",
        rounded(time),
        budget.cells
    )
}

impl Simulation {
    pub(super) fn has_warned(&self, cause: &str) -> bool {
        self.warnings.iter().any(|warning| warning.starts_with(cause))
    }

    fn warn(&mut self, cause: &str, explanation: String) {
        if !self.has_warned(cause) {
            self.warnings.push(format!("{cause}: at t = {} {explanation}", rounded(self.time())));
        }
    }

    /// Passes on the warning that the choice of the viscous term may have led to.
    pub(super) fn warn_of_viscous_term(&mut self) {
        let warning = self.workspace.equations.flow.viscous_term.warning.take();
        self.warnings.extend(warning.filter(|warning| !self.warnings.contains(warning)));
    }

    /// Warns before a fixed step that exceeds a limit of stability.
    pub(super) fn warn_of_limits(&mut self) {
        const REMEDY: &str = "Use a smaller time.step, or set time.cfl to let the step adapt";
        let time = self.case.time;
        let step = if time.cfl.is_none() { time.step.min(time.end) } else { 0.0 };
        if step > self.state.auxiliary.capillary_step {
            let limit = rounded(self.state.auxiliary.capillary_step);
            let effect = "above it ripples can grow on the interface";
            self.warn(CAPILLARY, format!("the capillary limit is {limit}, and {effect}. {REMEDY}"));
        }
        if step > 2.0 * self.state.exchange_step {
            let limit = rounded(self.state.exchange_step);
            let effect = "far above it one scalar no longer gains what the other loses";
            self.warn(EXCHANGING, format!("its limit is {limit}, and {effect}. {REMEDY}"));
        }
        if step > buoyancy::MARGIN * self.state.buoyancy_step {
            let limit = rounded(self.state.buoyancy_step);
            let effect = "far above it gravity waves grow, and a viscous surface see-saws";
            self.warn(BUOYANT, format!("the buoyancy limit is {limit}, and {effect}. {REMEDY}"));
        }
    }

    /// Warns of errors in the latest step that its results do not show.
    pub(super) fn warn_of_hidden_errors(&mut self) {
        self.warn_of_splitting();
        self.warn_of_density();
        self.warn_of_swirl();
        if let Some(key) = &self.workspace.equations.flow.backflow.throttled {
            let explanation = format!(
                "more kinetic energy enters through `{key}` than leaves or is dissipated, which \
                 would make the flow run away, so the pressure there is lowered. For fluid that \
                 comes from a reservoir, give total_pressure instead"
            );
            self.warn(THROTTLED, explanation);
        }
        let (is_closed, is_sharp) =
            (self.domain.boundary.is_closed(), self.case.flow.fluids.has_sharp_interface());
        if self.loses_rigid_motion() {
            let explanation = format!(
                "viscosity outweighs inertia {} times, so the solver cannot find that motion. \
                 Prescribe a velocity somewhere, or make a wall \"no-slip\"",
                rounded(self.viscous_number())
            );
            self.warn(if is_closed { UNRESISTED_SHARP } else { UNRESISTED }, explanation);
        }
        let lost = self.state.hidden_errors.lost_volume;
        if is_sharp && lost > MAX_LOST_VOLUME * self.domain.grid.volume() {
            let explanation = format!(
                "{} has passed from one to the other, where a fluid has become too small for the \
                 mesh. Refine the mesh, or use interface.method = \"diffuse\"",
                rounded(lost)
            );
            self.warn(LOST, explanation);
        }
    }

    /// By how much viscosity outweighs inertia in a rigid motion that no wall resists, or zero.
    fn viscous_number(&self) -> f64 {
        let creeping = self.workspace.equations.flow.creeping.as_ref();
        creeping.map_or(0.0, |creeping| creeping.viscous_number)
    }

    /// Whether the solver cannot find such a motion. It deflates them only in a closed domain,
    /// without a sharp interface.
    pub(super) fn loses_rigid_motion(&self) -> bool {
        (!self.domain.boundary.is_closed() || self.case.flow.fluids.has_sharp_interface())
            && self.viscous_number() * self.workspace.equations.flow.tolerance.strict()
                > MAX_RIGID_ERROR
    }

    fn warn_of_splitting(&mut self) {
        let HiddenErrors { projected, moved, .. } = self.state.hidden_errors;
        if projected <= MAX_PROJECTED * moved || self.has_warned(SPLITTING) {
            return;
        }
        let (grid, fields) = (&self.domain.grid, self.state.fields());
        let integrands = [
            dissipation(self.case.flow.fluids.viscosity()),
            Formula::speed_squared(grid.velocity_components()) * Variable::Density * 0.5,
            Variable::Density.into(),
        ];
        let mut integrals = Integrals::new(grid, &integrands);
        let totals = self.pool.run(|| Vec::from_iter(integrals.evaluate(grid, fields)));
        let (dissipation, kinetic_energy, mass) = (totals[0], totals[1], totals[2]);
        let [lower, upper] = grid.mesh.total_extent();
        let has_moved = moved > AT_REST * mass.sqrt() * (upper - lower).norm();
        if has_moved && self.state.step_size() * dissipation > VISCOUS * kinetic_energy {
            let explanation = format!(
                "viscosity dominates the step, so the pressure lags and its projection makes up {} % \
                 of the motion. Use time.scheme = \"bdf1\" or \"bdf2\", or a much smaller time.step",
                (100.0 * projected / moved).round()
            );
            self.warn(SPLITTING, explanation);
        }
    }

    fn warn_of_swirl(&mut self) {
        let (grid, inertia) = (&self.domain.grid, self.state.auxiliary.switches.inertia);
        if !grid.symmetry.has_swirl() || inertia != Inertia::Paper || self.has_warned(SWIRL) {
            return;
        }
        let viscosity = self.workspace.equations.flow.material.viscosity();
        let number = self.pool.run(|| swirl_number(grid, self.state.fields(), viscosity));
        if number > MAX_SWIRL_NUMBER {
            let explanation = format!(
                "the cells' Reynolds number times sqrt(h/r) is {}, and above {MAX_SWIRL_NUMBER} the \
                 rotation can break up and lose its angular momentum. Use numerics.momentum = \
                 \"consistent\"",
                rounded(number)
            );
            self.warn(SWIRL, explanation);
        }
    }

    fn warn_of_density(&mut self) {
        let HiddenErrors { limiter_greatest, limiter_unfinished, .. } = self.state.hidden_errors;
        if limiter_greatest > MAX_CORRECTION || limiter_unfinished > 0 {
            let rounds = if limiter_unfinished > 0 { "its rounds ran out, and " } else { "" };
            let explanation = format!(
                "{rounds}it cut off or spread over the whole domain {} of the density's range times \
                 the volume. Use a smaller time.step or numerics.tolerance",
                rounded(limiter_greatest)
            );
            self.warn(LIMITER, explanation);
        }
        if self.case.numerics.transport != TransportMethod::Bounded {
            let (low, high) = self.state.auxiliary.scalars[COMPOSITION].bounds;
            let (grid, composition) = (&self.domain.grid, self.state.fields().composition);
            let (least, greatest) = self.pool.run(|| grid.bounds(composition));
            if high > low && (low - least).max(greatest - high) > high - low {
                let explanation = "it has left its bounds by more than they are apart. Use \
                                   numerics.transport = \"bounded\"";
                self.warn(OVERSHOOT, explanation.into());
            }
        }
    }
}
