//! What keeps track of where the fluids are. A step predicts that, solves for the flow, and may then
//! correct it.

mod sharp;

use std::io;

pub use sharp::Sharp;

use super::stages::Stage;
use crate::case::{Case, InputResult};
use crate::discretisation::Discretisation;
use crate::failure::Failure;
use crate::fem::{FieldKind, Grid};
use crate::flow::{Material, RelativeMassFlux};
use crate::interface::{CapillaryForce, Sharpening, SurfaceTension};
use crate::physics::Mixture;
use crate::solvers::SolverArchive;
use crate::state::{COMPOSITION, Level, Step, Trial};
use crate::transport::{Advection, ScalarEquation, ScalarTransport, TransportStep};

pub enum Phases {
    /// One fluid of varying density, or two that mix.
    Mixing(Box<ScalarTransport>),
    Diffuse(Box<Diffuse>),
    Sharp(Box<Sharp>),
}

/// Two fluids with a fraction that is carried, and then sharpened.
pub struct Diffuse {
    transport: ScalarTransport,
    sharpening: Sharpening,
    tension: Option<SurfaceTension>,
}

impl Phases {
    pub fn new(case: &Case, domain: &Discretisation) -> InputResult<Self> {
        if let Some(sharp) = Sharp::new(case, domain) {
            return Ok(Self::Sharp(sharp.into()));
        }
        let transport = ScalarTransport::new(domain, ScalarEquation::of_composition(case, domain)?);
        Ok(match Sharpening::new(case, domain) {
            None => Self::Mixing(transport.into()),
            Some(sharpening) => {
                let tension = SurfaceTension::new(case, domain);
                Self::Diffuse(Diffuse { transport, sharpening, tension }.into())
            }
        })
    }

    /// The transport of the composition, which a sharp interface does without.
    pub fn transport(&self) -> Option<&ScalarTransport> {
        match self {
            Self::Mixing(transport) => Some(transport),
            Self::Diffuse(diffuse) => Some(&diffuse.transport),
            Self::Sharp(_) => None,
        }
    }

    pub fn transport_mut(&mut self) -> Option<&mut ScalarTransport> {
        match self {
            Self::Mixing(transport) => Some(transport),
            Self::Diffuse(diffuse) => Some(&mut diffuse.transport),
            Self::Sharp(_) => None,
        }
    }

    pub fn sharp(&self) -> Option<&Sharp> {
        if let Self::Sharp(sharp) = self { Some(sharp) } else { None }
    }

    /// The stage under which the prediction is counted.
    pub fn stage(&self) -> Stage {
        if self.sharp().is_some() { Stage::Prediction } else { Stage::Density }
    }

    /// Moves the fluids to the new time, and gives the `new` level their density. Returns the
    /// iterations.
    pub fn predict(
        &mut self,
        domain: &Discretisation,
        step: &Step,
        advection: Advection,
        material: &Material,
        new: &mut Trial,
    ) -> Result<usize, Failure> {
        let iterations = match self {
            Self::Mixing(transport) => carry(transport, domain, step, advection, new)?,
            Self::Diffuse(diffuse) => {
                let iterations = carry(&mut diffuse.transport, domain, step, advection, new)?;
                diffuse.sharpen(domain, step, new);
                iterations
            }
            Self::Sharp(sharp) => {
                return sharp.predict(domain, step, material, new.level).map(|()| 0);
            }
        };
        update_density(&domain.grid, new.level).map(|()| iterations)
    }

    /// Updates the surface tension and the longest step that it allows. The viscosity of the
    /// `material` enters that, and so must be up to date.
    pub fn update_tension(
        &mut self,
        domain: &Discretisation,
        material: &Material,
        new: &mut Trial,
    ) -> InputResult<()> {
        let (fields, viscosity) = (new.level.fields(), material.viscosity());
        new.auxiliary.capillary_step = match self {
            Self::Mixing(_) => return Ok(()),
            Self::Diffuse(diffuse) => match &mut diffuse.tension {
                Some(tension) => tension.update(domain, fields, viscosity)?,
                None => return Ok(()),
            },
            Self::Sharp(sharp) => sharp.update_tension(&domain.grid, fields, viscosity)?,
        };
        Ok(())
    }

    /// The surface tension of a diffuse interface. That of a sharp one acts in its cut cells.
    pub fn capillary_force(&self) -> Option<CapillaryForce<'_>> {
        let Self::Diffuse(diffuse) = self else { return None };
        diffuse.tension.as_ref().map(SurfaceTension::force)
    }

    /// What has moved the density of a `mixture` in the latest step, other than the flow.
    pub fn relative_mass_flux(&self, mixture: Mixture) -> RelativeMassFlux<'_> {
        match self {
            Self::Mixing(transport) if transport.equation.diffusivity > 0.0 => {
                RelativeMassFlux::Diffusion(transport.equation.diffusivity)
            }
            Self::Diffuse(diffuse) => {
                RelativeMassFlux::Sharpening(mixture.slope, &diffuse.sharpening.flux)
            }
            _ => RelativeMassFlux::None,
        }
    }

    pub fn archive(&mut self, archive: &mut SolverArchive) -> io::Result<()> {
        self.transport_mut().map_or(Ok(()), |transport| transport.archive(archive))
    }
}

impl Diffuse {
    fn sharpen(
        &mut self,
        domain: &Discretisation,
        step: &Step,
        Trial { level, auxiliary }: &mut Trial,
    ) {
        let (fraction, bounds) =
            (&mut level.scalars[COMPOSITION].values, auxiliary.scalars[COMPOSITION].bounds);
        let speeds = (auxiliary.courant_rate, auxiliary.capillary_step);
        self.transport.redistribute(domain, fraction, bounds, |coefficients| {
            self.sharpening.apply(domain, coefficients, step.bdf.rate, speeds);
        });
    }
}

fn carry(
    transport: &mut ScalarTransport,
    domain: &Discretisation,
    step: &Step,
    advection: Advection,
    Trial { level, auxiliary }: &mut Trial,
) -> Result<usize, Failure> {
    let old = step.old.map(|level| &level.scalars[COMPOSITION]);
    let step = TransportStep { time: level.time, bdf: step.bdf, old, advection };
    let (new, history) = (&mut level.scalars[COMPOSITION], &mut auxiliary.scalars[COMPOSITION]);
    transport.advance(domain, step, new, history)
}

/// Sets the level's density from its composition, and fails unless it is positive.
fn update_density(grid: &Grid, level: &mut Level) -> Result<(), Failure> {
    level.update_density();
    let (least, _) = grid.bounds(level.density.view());
    if least <= 0.0 {
        let deficits = Vec::from_iter(level.density.iter().map(|density| -density));
        let at = grid.place_of_greatest(FieldKind::Scalar(level.density.degree()), &deficits);
        return Err(Failure::density(grid, at, least));
    }
    Ok(())
}
