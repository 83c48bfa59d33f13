//! Momentum and pressure: their weak forms, their coefficients and their solver.

mod backflow;

mod buoyancy_limit;
mod creeping;
mod cut;
mod face_term;
mod forms;
mod friction;
mod hydrostatic;
mod manufactured;
mod material;
mod nodal_forces;
mod scalar_buoyancy;
mod solver;
mod split_traction;
mod viscous_term;

pub use backflow::PreviousFlow;
pub use cut::{
    CutInput, CutTerms, Forces, PastVelocity, PerPhase, unresolved_height, velocity_shares,
};
pub use forms::{
    CourantRate, Linearisation, Past, PressureCorrection, RelativeMassFlux, swirl_number,
};
pub use hydrostatic::HydrostaticPressure;
pub use material::Material;
pub use solver::{FlowSolver, FlowSystem, constrained_divergence};
pub use split_traction::SplitTraction;
pub use viscous_term::ViscousSwitch;

use crate::boundary::{Ambient, OutflowPressure, PrescribedVelocity, Tractions};
use crate::case::{Case, Inertia, InputResult, Numerics, Scheme, TransportMethod, Viscous};
use crate::discretisation::Discretisation;
use crate::fem::ScalarView;
use crate::formula::{Formula, Variable};
use crate::physics::contrast;
use crate::sampling::Fields;
use crate::solvers::{Latitude, Solved, Tolerance};
use backflow::Backflow;
use creeping::Creeping;
use forms::{LeftOut, SwirlingWeight};
use friction::WallFriction;
use hydrostatic::{HydrostaticCorrection, Weight};

use scalar_buoyancy::ScalarBuoyancy;
use viscous_term::ViscousTerm;

/// The choices of form that the flow has made in earlier steps.
#[derive(Clone, Copy)]
pub struct FlowSwitches {
    pub viscous: ViscousSwitch,
    /// The form of inertia in the latest step.
    pub inertia: Inertia,
    /// Whether any step has lowered a given pressure, to limit the energy that enters.
    pub has_throttled_inflow: bool,
}

impl FlowSwitches {
    pub fn new(numerics: &Numerics) -> Self {
        let viscous = ViscousSwitch::new(numerics.viscous);
        Self { viscous, inertia: numerics.momentum, has_throttled_inflow: false }
    }
}

/// The coefficients and the boundary values of the flow's equations. A step updates each of them
/// before using it.
pub struct FlowEquations {
    pub material: Material,
    pub prescribed: PrescribedVelocity,
    pub tractions: Tractions,
    pub backflow: Backflow,
    pub friction: Option<WallFriction>,
    pub viscous_term: ViscousTerm,
    pub creeping: Option<Creeping>,
    pub hydrostatic: Option<HydrostaticCorrection>,
    pub scheme: Scheme,
    pub tolerance: Tolerance,
    pub is_gravity_steady: bool,
    pub scalar_buoyancy: Option<ScalarBuoyancy>,
    /// Whether the boundary's velocities and tractions are the same at all times.
    is_boundary_steady: bool,
    /// Whether the form of inertia follows the flow through the boundary.
    is_inertia_automatic: bool,
    is_bounded: bool,
    /// The density up to which swirl gets the centrifugal correction. The hydrostatic one bears the
    /// rest. If it bore all, it would feed inertial waves in a fluid that is all but uniform.
    corrected_density: f64,
}

impl FlowEquations {
    /// Sets up the flow's coefficients and boundary data. Outflows bear the weight of the
    /// `ambient` fluid, if there is one. `bounds` are those of the composition that the case gives.
    pub fn new(
        case: &Case,
        domain: &Discretisation,
        (ambient, bounds): (Option<&Ambient>, (f64, f64)),
        has_hydrostatic_correction: bool,
    ) -> InputResult<Self> {
        let (Discretisation { grid, boundary, .. }, numerics) = (domain, &case.numerics);
        let (prescribed, material) =
            (PrescribedVelocity::new(grid, boundary)?, Material::new(grid, case, bounds)?);
        let outflow =
            |ambient| OutflowPressure::new(grid, boundary, ambient, &case.flow.ambient_gravity());
        let outflow = ambient.map(outflow).transpose()?;
        let is_steady = |formula: &Formula| !formula.uses(Variable::Time);
        let mut on_boundary = case.boundaries.iter().flat_map(|entry| entry.condition.formulas());
        let fluids = &case.flow.fluids;
        let latitude = Latitude::new(
            fluids.viscosity().uses(Variable::ShearRate),
            fluids.has_sharp_interface(),
        );
        Ok(Self {
            corrected_density: if numerics.balance { f64::INFINITY } else { 0.0 },
            material,
            prescribed,
            tractions: Tractions::new(
                grid,
                boundary,
                outflow,
                has_hydrostatic_correction,
                fluids.has_sharp_interface(),
                ambient,
            ),
            backflow: Backflow::new(grid, fluids.viscosity()),
            friction: WallFriction::new(case, domain),
            viscous_term: ViscousTerm::new(case, domain),
            creeping: Creeping::new(grid, case, boundary),
            hydrostatic: has_hydrostatic_correction.then(|| HydrostaticCorrection::new(domain)),
            scheme: case.time.scheme,
            tolerance: Tolerance::new(numerics.tolerance, latitude),
            scalar_buoyancy: ScalarBuoyancy::new(&case.flow, grid.dimension()),
            is_gravity_steady: case.flow.gravity.value.iter().all(is_steady),
            is_boundary_steady: on_boundary.all(is_steady),
            is_inertia_automatic: !numerics.is_momentum_given
                && numerics.momentum == Inertia::Paper
                && numerics.viscous != Viscous::Imex
                && case.flow.exact.is_none(),
            is_bounded: numerics.transport == TransportMethod::Bounded,
        })
    }

    /// Evaluates the forces and the viscosity, and chooses the viscous term for a step of this
    /// size.
    pub fn update_material(
        &mut self,
        Discretisation { grid, boundary, .. }: &Discretisation,
        fields: Fields,
        step: f64,
        switches: &mut FlowSwitches,
    ) -> InputResult<()> {
        self.material.update_forces(grid, fields)?;
        self.material.update_viscosity(grid, boundary.open_points(), fields).map_err(
            |mut error| {
                if !self.is_bounded && fields.time > 0.0 {
                    error.help +=
                        "; if the density has overshot, use numerics.transport = \"bounded\"";
                }
                error
            },
        )?;
        self.friction.iter_mut().try_for_each(|friction| friction.update(grid, fields))?;
        self.viscous_term.choose(
            grid,
            self.material.viscosity(),
            fields,
            step,
            &mut switches.viscous,
        );
        if let Some(creeping) = &mut self.creeping {
            creeping.update(grid, fields, step);
            // Without deflation, only the solve finds a rigid motion that no wall resists.
            if !boundary.is_closed() || fields.interface.is_some() {
                self.tolerance.allow_for(creeping.viscous_number);
            }
        }
        Ok(())
    }

    /// Evaluates the prescribed velocities and the tractions, each at its own time.
    pub fn update_boundary(
        &mut self,
        Discretisation { grid, boundary, .. }: &Discretisation,
        velocity_time: f64,
        traction_time: f64,
    ) -> InputResult<()> {
        self.prescribed.update(grid, boundary, velocity_time)?;
        self.tractions.update(grid, boundary, traction_time)
    }

    /// Finds the resistance to inflow at open boundaries, for the advecting velocity of the
    /// `fields`. The material and the boundary must be up to date.
    ///
    /// This also settles the form of inertia, if the case leaves that open. At a high Reynolds
    /// number a prescribed outlet or an open inlet sheds wiggles, and the term `½(∇·ρa)u` of the
    /// paper's form would make them grow until they fill the domain.
    pub fn update_backflow(
        &mut self,
        domain: &Discretisation,
        fields: Fields,
        past: PreviousFlow,
        switches: &mut FlowSwitches,
    ) {
        let has_outlet = self.prescribed.has_outlet();
        if !domain.boundary.is_closed() {
            self.backflow.update(domain, has_outlet, fields, &self.material.open_viscosity, past);
            switches.has_throttled_inflow |= self.backflow.throttled.is_some();
        }
        if self.is_inertia_automatic {
            // The limit on the energy that enters needs the paper's form, which makes none.
            let is_inlet_free = self.backflow.has_fast_inlet && !switches.has_throttled_inflow;
            let sheds = has_outlet || is_inlet_free;
            switches.inertia = if sheds { Inertia::Consistent } else { Inertia::Paper };
        }
    }

    /// Improves the hydrostatic `pressure` for a `step` from the velocity `old`. The material and
    /// the boundary must be up to date. `bounds` are those of the density that the case gives.
    pub fn update_hydrostatic_pressure(
        &mut self,
        Discretisation { grid, boundary, .. }: &Discretisation,
        (density, bounds): (ScalarView, (f64, f64)),
        (old, step): (&[f64], f64),
        pressure: &mut HydrostaticPressure,
    ) -> Solved {
        let Some(hydrostatic) = &mut self.hydrostatic else { return Ok(0) };
        // In a uniform fluid an accelerating boundary causes no error to correct.
        let acceleration = match bounds.0 == bounds.1 {
            true => Vec::new(),
            false => self.prescribed.acceleration(grid, boundary, old, step),
        };
        let swirl = self.material.gravity_with_swirl().map(|apparent_gravity| {
            self.corrected_density = bounds.0;
            SwirlingWeight { apparent_gravity, density, corrected_density: bounds.0 }
        });
        let weight = Weight {
            density,
            gravity: self.material.gravity(),
            swirl,
            body_force: self.scalar_buoyancy.as_ref().map(|_| self.material.body_force()),
            open_pressures: &self.tractions.node_pressures,
            acceleration: &acceleration,
            contrast: contrast(bounds),
            is_steady: self.is_gravity_steady && self.is_boundary_steady,
        };
        hydrostatic.update(grid, weight, pressure, self.tolerance.strict())
    }

    /// The linear system of the flow with everything as last updated, and without surface tension.
    pub fn system<'a>(
        &'a self,
        Discretisation { grid, boundary, .. }: &'a Discretisation,
        switches: &FlowSwitches,
        InertialData { rate, density, advecting, past }: InertialData<'a>,
    ) -> FlowSystem<'a> {
        let creeping = self
            .creeping
            .as_ref()
            .filter(|creeping| creeping.needs_deflation() && boundary.is_closed());
        FlowSystem {
            grid,
            boundary,
            prescribed: &self.prescribed.values,
            tractions: &self.tractions.at_points,
            tolerance: self.tolerance,
            free_motions: creeping.map(|creeping| &creeping.motions),
            is_tension_internal: creeping.is_some_and(|creeping| creeping.is_tension_internal),
            cut: None,
            friction: self.friction.as_ref(),
            data: Linearisation {
                inertia: switches.inertia,
                rate,
                density,
                advecting,
                relative_flux: RelativeMassFlux::None,
                past,
                viscosity: Some(self.material.viscosity()),
                open_viscosity: &self.material.open_viscosity,
                resistance: &self.backflow.resistance,
                full_stress: switches.viscous.is_implicit,
                damps_divergence: false,
                damps_waves: None,
                has_implicit_coriolis: false,
                corrected_density: self.corrected_density,
                hydrostatic: self
                    .hydrostatic
                    .as_ref()
                    .map(|hydrostatic| &hydrostatic.correction[..]),
                gravity: self.material.gravity(),
                body_force: self.material.body_force(),
                tension: None,
                left_out: LeftOut::default(),
            },
        }
    }
}

/// What a scheme puts into the momentum equation's inertia.
#[derive(Clone, Copy)]
pub struct InertialData<'a> {
    /// The weight of the new level in the time derivative.
    pub rate: f64,
    /// The density at the new level.
    pub density: ScalarView<'a>,
    pub advecting: &'a [f64],
    pub past: Past<'a>,
}
