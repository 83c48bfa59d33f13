//! Viscosity and forces at the quadrature points.

use super::forms::add_centrifugal_acceleration;
use super::manufactured::manufactured_force;
use crate::case::{Case, InputResult, Keyed};
use crate::fem::{Grid, PointField, SurfacePoint};
use crate::formula::{Formula, Program, Variable};
use crate::linalg::Point;
use crate::parallel::agreed;
use crate::sampling::{Coefficient, Fields, Forcing, ValidRange};

pub struct Material {
    viscosity: Coefficient,
    /// The viscosity at each point of the open boundary.
    pub open_viscosity: Vec<f64>,
    pub is_frictional: bool,
    gravity: Force,
    body_force: Force,
    /// Gravity plus the swirl's centrifugal acceleration, where that acts on a varying density.
    apparent_gravity: Option<PointField<f64>>,
}

enum Force {
    Uniform(Point),
    Varying(Coefficient),
}

impl Material {
    /// `bounds` are those of the composition that the case gives.
    pub fn new(grid: &Grid, case: &Case, bounds: (f64, f64)) -> InputResult<Self> {
        let flow = &case.flow;
        let apparent_gravity =
            case.has_centrifugal_buoyancy(bounds).then(|| PointField::new(grid, 3));
        let Keyed { key, value: rheology } = &flow.fluids.rheology;
        let mut viscosities = vec![rheology.viscosity.clone()];
        viscosities.extend(
            (!rheology.thickening.is_zero()).then(|| &rheology.viscosity + &rheology.thickening),
        );
        let body_force = match flow.manufactured() {
            Some(exact) => manufactured_force(grid, case, exact)?,
            None => flow.body_force.clone(),
        };
        Ok(Self {
            viscosity: Coefficient::new(grid, key, &viscosities, ValidRange::Positive),
            open_viscosity: Vec::new(),
            is_frictional: rheology.is_frictional(),
            gravity: Force::new(grid, &flow.gravity),
            body_force: Force::new(grid, &body_force),
            apparent_gravity,
        })
    }

    pub fn update_forces(&mut self, grid: &Grid, fields: Fields) -> InputResult<()> {
        for force in [&mut self.gravity, &mut self.body_force] {
            if let Force::Varying(coefficient) = force {
                coefficient.update(grid, fields)?;
            }
        }
        if let Some(apparent) = &mut self.apparent_gravity {
            add_centrifugal_acceleration(grid, self.gravity.forcing(), fields.velocity, apparent);
        }
        Ok(())
    }

    pub fn update_viscosity(
        &mut self,
        grid: &Grid,
        open: &[SurfacePoint],
        fields: Fields,
    ) -> InputResult<()> {
        self.viscosity.update(grid, fields)?;
        let values = &mut self.open_viscosity;
        values.resize(open.len(), 0.0);
        let input = |k: usize, variable| fields.at(grid, open[k].location, variable);
        let program = self.viscosity.program();
        program.evaluate(open.len(), fields.time, input, |k, output, value| {
            if output == 0 {
                values[k] = value;
            }
        });
        // A viscosity may vanish on the boundary itself.
        let invalid =
            values.iter().zip(open).find(|(value, _)| !ValidRange::Finite.admits(**value));
        agreed(invalid.map_or(Ok(()), |(&value, point)| {
            Err(ValidRange::Positive.error(
                &self.viscosity.key,
                value,
                grid,
                point.position,
                fields.time,
            ))
        }))
    }

    pub fn viscosity(&self) -> &PointField<f64> {
        self.viscosity.values()
    }

    /// The formulas of [`viscosity`](Self::viscosity), for points of one's own.
    pub fn viscosity_program(&self) -> &Program {
        self.viscosity.program()
    }

    pub fn viscosity_needs_pressure(&self) -> bool {
        self.viscosity.program().uses(|variable| variable == Variable::Pressure)
    }

    /// The acceleration that makes differences in density buoyant, or `None` if there is none.
    pub fn apparent_gravity(&self) -> Option<Forcing<'_>> {
        match (&self.apparent_gravity, &self.gravity) {
            (Some(apparent), _) => Some(Forcing::Varying(apparent)),
            (None, Force::Uniform(gravity)) if *gravity == Point::zero() => None,
            (None, gravity) => Some(gravity.forcing()),
        }
    }

    /// The apparent gravity, if swirl has a part in it.
    pub fn gravity_with_swirl(&self) -> Option<&PointField<f64>> {
        self.apparent_gravity.as_ref()
    }

    pub fn gravity(&self) -> Forcing<'_> {
        self.gravity.forcing()
    }

    /// The value at a `time` of a gravity that is the same everywhere.
    pub fn uniform_gravity(&self, time: f64) -> Point {
        match &self.gravity {
            Force::Uniform(gravity) => *gravity,
            Force::Varying(coefficient) => {
                let mut gravity = Point::zero();
                coefficient.program().evaluate_at(
                    1,
                    |_| [0.0; 3],
                    time,
                    |_, axis, g| gravity[axis] = g,
                );
                gravity
            }
        }
    }

    /// The formulas of the body force, or else its uniform value.
    pub fn body_force_formulas(&self) -> Result<&Program, Point> {
        match &self.body_force {
            Force::Varying(coefficient) => Ok(coefficient.program()),
            Force::Uniform(force) => Err(*force),
        }
    }

    pub fn body_force(&self) -> Forcing<'_> {
        self.body_force.forcing()
    }
}

impl Force {
    fn new(grid: &Grid, formulas: &Keyed<Vec<Formula>>) -> Self {
        match formulas.value.iter().map(Formula::as_constant).collect::<Option<Vec<_>>>() {
            Some(components) => Self::Uniform(Point::padded(&components)),
            None => Self::Varying(Coefficient::new(
                grid,
                &formulas.key,
                &formulas.value,
                ValidRange::Finite,
            )),
        }
    }

    fn forcing(&self) -> Forcing<'_> {
        match self {
            Self::Uniform(value) => Forcing::Uniform(*value),
            Self::Varying(coefficient) => Forcing::Varying(coefficient.values()),
        }
    }
}
