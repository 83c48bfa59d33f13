//! A case bound to its mesh: boundary data, material and forces at the points that need them.

mod assignment;
mod boundary;
mod data;
mod domain;
mod hydrostatic;
mod inflow;
mod material;
mod open;
mod prescribed;

pub use boundary::Boundary;
pub use domain::estimated_memory;
pub use material::Material;

use crate::case::{Case, Numerics, Read};
use crate::fem::Grid;
use crate::forms::{Fields, Linearisation, Past, nodal_volumes};
use crate::linalg::vector::{bounds, dot, shift, sum};
use crate::mesh::Mesh;
use crate::solvers::FlowSystem;
use assignment::Assignment;
use data::{Data, Range};

/// How many of a run's times have their boundary data checked before it starts.
const CHECKED_TIMES: usize = 16;

pub struct Problem {
    pub grid: Grid,
    pub boundary: Boundary,
    pub material: Material,
    pub numerics: Numerics,
    /// The integral of each linear shape function.
    pub volumes: Vec<f64>,
    /// The least and greatest density that the case starts with or lets in.
    pub density_bounds: (f64, f64),
}

/// The initial data, interpolated at the nodes.
pub struct Initial {
    pub density: Vec<f64>,
    pub velocity: Vec<f64>,
    pub pressure: Option<Vec<f64>>,
}

impl Problem {
    pub fn new(case: &Case) -> Read<(Self, Initial)> {
        Self::on(domain::build_mesh(&case.mesh)?, case)
    }

    pub fn on(mesh: Mesh, case: &Case) -> Read<(Self, Initial)> {
        let assignment = Assignment::new(&mesh, &case.boundaries)?;
        let grid = Grid::new(mesh, &assignment.periodic);
        let flow = &case.flow;
        let scalar = |formula, range| Data::scalar(formula, range).interpolate(&grid, &grid.linear);
        let initial = Initial {
            density: scalar(&flow.initial_density, Range::Positive)?,
            velocity: Data::vector(&flow.initial_velocity).interpolate(&grid, &grid.quadratic)?,
            pressure: flow
                .initial_pressure
                .as_ref()
                .map(|p| scalar(p, Range::Finite))
                .transpose()?,
        };

        let mut boundary = Boundary::new(&grid, &assignment);
        let mut material = Material::new(&grid, case)?;
        let pressure = vec![0.0; grid.linear.len()];
        let Initial { density, velocity, .. } = &initial;
        let fields = Fields { time: 0.0, density, velocity, pressure: &pressure };
        material.update(&grid, boundary.open_points(), fields)?;
        material.update_density_source(&grid, fields)?;
        boundary.bear_weight(&grid, &assignment, density, &material)?;

        let mut density_bounds = bounds(density);
        let later = (0..=CHECKED_TIMES).map(|k| 1 + (case.time.steps() - 1) * k / CHECKED_TIMES);
        for time in [0].into_iter().chain(later).map(|step| case.time.after(step)) {
            boundary.update_velocity(&grid, time)?;
            boundary.update_tractions(&grid, time)?;
            boundary.widen_to_inflow(&grid, time, &mut density_bounds)?;
        }
        let (volumes, numerics) = (nodal_volumes(&grid), case.numerics);
        Ok((Self { grid, boundary, material, numerics, volumes, density_bounds }, initial))
    }

    pub fn volume(&self) -> f64 {
        sum(&self.volumes)
    }

    /// Of velocity, pressure and density together.
    pub fn unknowns(&self) -> usize {
        self.grid.dimension() * self.grid.quadratic.owned() + 2 * self.grid.linear.owned()
    }

    pub fn update_material(&mut self, fields: Fields) -> Read<()> {
        self.material.update(&self.grid, self.boundary.open_points(), fields)
    }

    /// The momentum equation with the material and the boundary data as last updated.
    pub fn flow_system<'a>(
        &'a self,
        rate: f64,
        density: &'a [f64],
        wind: &'a [f64],
        past: Past<'a>,
    ) -> FlowSystem<'a> {
        let material = &self.material;
        FlowSystem {
            grid: &self.grid,
            constraints: &self.boundary.constraints,
            prescribed: self.boundary.prescribed_velocities(),
            open: self.boundary.open_points(),
            tractions: self.boundary.tractions(),
            tolerance: self.numerics.tolerance,
            data: Linearisation {
                rate,
                density,
                wind,
                past,
                viscosity: Some(material.viscosity()),
                open_viscosity: &material.open_viscosity,
                gravity: material.gravity(),
                body_force: material.body_force(),
            },
        }
    }

    /// A closed domain leaves the pressure's level free; it is given a mean of zero.
    pub fn level_pressure(&self, pressure: &mut [f64]) {
        if self.boundary.is_closed() {
            shift(pressure, -dot(pressure, &self.volumes) / self.volume());
        }
    }
}
