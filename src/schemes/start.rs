//! Makes the initial data consistent: a solenoidal velocity and its pressure, from which the
//! schemes can start.

use super::Equations;
use super::flow_problem::PhaseData;
use super::phases::Phases;
use crate::boundary::check_gravity_on_axis;
use crate::case::{Case, InputResult, Scheme};
use crate::discretisation::Discretisation;
use crate::failure::Failure;
use crate::fem::{EXTENDED_LAYERS, FlowField, PHASES};
use crate::flow::{
    FlowSolver, FlowSystem, InertialData, Linearisation, Past, PastVelocity, PreviousFlow,
};
use crate::linalg::Point;
use crate::sampling::Forcing;
use crate::state::{Level, State, Trial};

/// How many of a run's times have their boundary data checked before it starts.
const CHECKED_TIMES: usize = 16;

impl Equations {
    /// Evaluates the coefficients of an initial `state`, and the boundary data at times throughout
    /// the run, so that faults in them are found before it starts. This also gives the state the
    /// bounds of those data, and its capillary limit.
    pub fn check_data(
        &mut self,
        domain: &Discretisation,
        case: &Case,
        state: &mut State,
    ) -> InputResult<()> {
        let (Discretisation { grid, boundary, .. }, first) = (domain, &mut state.amend());
        let (fields, material) = (first.level.fields(), &mut self.flow.material);
        material.update_forces(grid, fields)?;
        if let Some(composition) = self.phases.transport_mut() {
            composition.equation.update_source(domain, 0.0, &mut first.auxiliary.given_bounds)?;
        }
        if !material.viscosity_needs_pressure() {
            material.update_viscosity(grid, boundary.open_points(), fields)?;
        }
        self.check_boundary_data(domain, case, first)?;
        self.update_surface_tension(domain, first)?;
        self.named.open_ledgers(domain, first)?;
        state.exchange_step = self.named.exchange_step(domain, state);
        Ok(())
    }

    /// Evaluates the boundary data at times throughout the run, and widens the bounds of the
    /// composition to them.
    pub fn check_boundary_data(
        &mut self,
        domain: &Discretisation,
        Case { time, flow: given, .. }: &Case,
        Trial { level, auxiliary }: &mut Trial,
    ) -> InputResult<()> {
        let (grid, bounds, flow) = (&domain.grid, &mut auxiliary.given_bounds, &mut self.flow);
        let composition = self.phases.transport().map(|transport| &transport.equation);
        let gravity = given.ambient_gravity();
        let later = (0..=CHECKED_TIMES).map(|k| 1 + (time.steps_from(0.0) - 1) * k / CHECKED_TIMES);
        for step in [0].into_iter().chain(later) {
            let time = time.end.min(step as f64 * time.step);
            flow.update_boundary(domain, time, time)?;
            check_gravity_on_axis(grid, &gravity, time)?;
            self.named.check_boundaries(domain, time)?;
            flow.friction.iter().try_for_each(|friction| friction.check_velocities(grid, time))?;
            composition.iter().try_for_each(|own| own.inflow.widen(grid, time, bounds))?;
            if let (Some(sharp), Some(level_set)) = (self.phases.sharp(), &level.interface) {
                sharp.interface.check_inflow(domain, level_set, time)?;
            }
        }
        Ok(())
    }

    /// Makes the velocity of the `first` level solenoidal, and finds its pressure unless it
    /// `has_pressure`. Returns the solver that did so.
    pub(super) fn start(
        &mut self,
        domain: &Discretisation,
        first: &mut Trial,
        has_pressure: bool,
    ) -> Result<FlowSolver, Failure> {
        let mut solver = FlowSolver::coupled(&domain.grid);
        self.make_solenoidal(domain, &mut solver, first)?;
        if has_pressure {
            let level = &mut *first.level;
            domain.pressure_level.apply(
                &domain.grid,
                0.0,
                level.interface.as_ref(),
                &mut level.flow,
            )?;
            return Ok(solver);
        }
        if let Phases::Sharp(sharp) = &mut self.phases {
            sharp.interface.find_curvature(domain, first.level.level_set(), first.level.time)?;
        }
        // Later there is a pressure to begin with.
        if self.flow.material.viscosity_needs_pressure() && first.level.time == 0.0 {
            self.find_pressure(domain, &mut solver, first, without_viscosity)?;
        }
        self.find_viscous_pressure(domain, &mut solver, first)?;
        Ok(solver)
    }

    /// Fits a level's velocity and pressure to forces and boundary data that have been changed.
    pub(super) fn restart(
        &mut self,
        domain: &Discretisation,
        at: &mut Trial,
    ) -> Result<(), Failure> {
        let mut solver = FlowSolver::coupled(&domain.grid);
        self.flow.update_material(
            domain,
            at.level.fields(),
            at.level.step,
            &mut at.auxiliary.switches,
        )?;
        self.make_solenoidal(domain, &mut solver, at)?;
        self.find_viscous_pressure(domain, &mut solver, at)
    }

    /// Makes a level's velocity [solenoidal](Self::solenoidal), as an impulsive start leaves it.
    /// Any other would create density in the first step, and put an impulse into the pressure that
    /// the fractional step would apply twice.
    ///
    /// Leaves the boundary data and the hydrostatic pressure ready for a trial step.
    fn make_solenoidal(
        &mut self,
        domain: &Discretisation,
        solver: &mut FlowSolver,
        at: &mut Trial,
    ) -> Result<(), Failure> {
        let solenoidal = self.solenoidal(domain, solver, at, true)?;
        at.level.flow.copy_velocities(&solenoidal);
        self.flow.update_boundary(domain, at.level.time + at.level.step, at.level.time)?;
        self.update_hydrostatic_pressure(domain, solenoidal.velocity(), at).map(drop)
    }

    /// The nearest velocity, in kinetic energy, that is solenoidal and meets the boundary
    /// conditions. Unless it `is_start`, the solve need be no more exact than a step's.
    pub(super) fn solenoidal(
        &mut self,
        domain: &Discretisation,
        solver: &mut FlowSolver,
        at: &Trial,
        is_start: bool,
    ) -> Result<FlowField, Failure> {
        let (grid, level) = (&domain.grid, &*at.level);
        self.flow.prescribed.update(grid, &domain.boundary, level.time)?;
        let (rate, density) = (level.step.recip(), level.density.view());
        let (at_rest, given) =
            (vec![0.0; grid.velocity_len()], [(rate, density, level.velocity())]);
        let inertia =
            InertialData { rate, density, advecting: &at_rest, past: Past::Levels(&given) };
        let system = self.flow.system(domain, &at.auxiliary.switches, inertia);
        let none = Forcing::Uniform(Point::zero());
        let data = Linearisation {
            gravity: none,
            body_force: none,
            hydrostatic: None,
            resistance: &[],
            ..without_viscosity(system.data)
        };
        let mut solenoidal = level.flow.at_rest_like();
        solenoidal.copy_velocities(&level.flow);
        let system =
            FlowSystem { data, tractions: &[], friction: None, free_motions: None, ..system };
        let (system, name) = match is_start {
            true => (system, "initial velocity's"),
            false => (
                FlowSystem { tolerance: system.tolerance.fixed(), ..system },
                "remeshed velocity's",
            ),
        };
        let past = [frozen(level)];
        let phases = PhaseData {
            fields: level.fields(),
            advecting: [&at_rest; PHASES],
            past: &past,
            forces: None,
        };
        self.flow_problem(system, phases)?.solve(solver, name, EXTENDED_LAYERS, &mut solenoidal)?;
        Ok(solenoidal)
    }

    fn find_viscous_pressure(
        &mut self,
        domain: &Discretisation,
        solver: &mut FlowSolver,
        at: &mut Trial,
    ) -> Result<(), Failure> {
        let (fields, switches) = (at.level.fields(), &mut at.auxiliary.switches);
        self.flow.update_material(domain, fields, at.level.step, switches)?;
        let past = PreviousFlow { velocity: fields.velocity, mean_change: None };
        self.flow.update_backflow(domain, fields, past, switches);
        // Elsewhere the fractional step would keep for good the pressure that a resistance leaves.
        if self.flow.scheme == Scheme::FractionalStep {
            self.flow.backflow.keep_dynamic();
        }
        self.update_surface_tension(domain, at)?;
        self.find_pressure(domain, solver, at, |data| data)
    }

    /// Sets the pressure of a trial step of coupled BDF1 with the density held still. It takes in
    /// weight, viscous and convective forces and accelerating boundaries alike.
    fn find_pressure(
        &self,
        domain: &Discretisation,
        solver: &mut FlowSolver,
        Trial { level, auxiliary }: &mut Trial,
        amend: fn(Linearisation) -> Linearisation,
    ) -> Result<(), Failure> {
        let (grid, rate, density) = (&domain.grid, level.step.recip(), level.density.view());
        let inertia =
            InertialData { rate, density, advecting: level.velocity(), past: Past::Frozen };
        let (system, mut trial) =
            (self.flow_system(domain, auxiliary, inertia), level.flow.clone());
        let data = amend(system.data);
        let system = FlowSystem { data, friction: data.viscosity.and(system.friction), ..system };
        let past = [frozen(level)];
        let phases = PhaseData {
            fields: level.fields(),
            advecting: past[0].velocities,
            past: &past,
            forces: self.forces_in_cut_cells(level.time, &level.flow, None),
        };
        self.flow_problem(system, phases)?.solve(
            solver,
            "initial pressure's",
            EXTENDED_LAYERS,
            &mut trial,
        )?;
        level.flow.copy_pressures(&trial);
        Ok(domain.pressure_level.apply(
            grid,
            level.time,
            level.interface.as_ref(),
            &mut level.flow,
        )?)
    }
}

/// A level's velocity as the past of a step of first order.
fn frozen(level: &Level) -> PastVelocity<'_> {
    let velocities = level.flow.per_phase(FlowField::velocity);
    PastVelocity { weight: level.step.recip(), age: level.step, velocities }
}

fn without_viscosity(data: Linearisation) -> Linearisation {
    Linearisation { viscosity: None, full_stress: false, ..data }
}
