//! A case bound to its mesh. Nothing here changes: an adapted mesh gets a new one.

mod adapted;
mod meshing;
mod pressure_level;
mod scalar_space;
mod size;

pub use adapted::Adapted;

use scalar_space::ScalarSpace;
pub use size::{Budget, estimated_memory};

use crate::boundary::Assignment;
use crate::boundary::Boundary;
use crate::case::{Case, InputResult};
use crate::fem::{Degree, Grid, Space};
use crate::mesh::Mesh;
use std::sync::Arc;

use meshing::build_mesh;
use pressure_level::PressureLevel;
use size::check_indices;

pub struct Discretisation {
    pub grid: Grid,
    pub boundary: Boundary,
    /// The space of the composition.
    pub scalars: ScalarSpace,
    /// That of the case's named scalars, if it has any and they need another.
    named: Option<ScalarSpace>,
    named_count: usize,
    pub pressure_level: PressureLevel,
    pub adapted: Option<Adapted>,
}

impl Discretisation {
    pub fn new(case: &Case) -> InputResult<Self> {
        if let Some(settings) = &case.adapt {
            return Adapted::new(case, settings)?.bind(case);
        }
        let (mesh, assignment) = build_mesh(case)?;
        Self::on_mesh(case, mesh, &assignment)
    }

    fn on_mesh(case: &Case, mesh: Arc<Mesh>, assignment: &Assignment) -> InputResult<Self> {
        let grid = Grid::new(mesh, case.mesh.symmetry, &assignment.periodic);
        check_indices(case, &grid)?;
        let boundary = Boundary::new(&grid, assignment);
        let degree =
            if case.numerics.is_density_quadratic { Degree::Quadratic } else { Degree::Linear };
        let named_count = case.flow.scalars.len();
        Ok(Self {
            scalars: ScalarSpace::new(&grid, degree),
            named: (named_count > 0 && degree == Degree::Linear)
                .then(|| ScalarSpace::new(&grid, Degree::Quadratic)),
            named_count,
            adapted: None,
            pressure_level: PressureLevel::new(&grid, &case.flow, boundary.is_closed())?,
            grid,
            boundary,
        })
    }

    /// The space of the named scalars.
    pub fn quadratic_scalars(&self) -> &ScalarSpace {
        self.named.as_ref().unwrap_or(&self.scalars)
    }

    /// The space of those scalars that have this `degree`.
    pub fn scalars_of(&self, degree: Degree) -> &ScalarSpace {
        if degree == Degree::Linear { &self.scalars } else { self.quadratic_scalars() }
    }

    /// The space of the density.
    pub fn scalar_space(&self) -> &Space {
        self.grid.space(self.scalars.degree)
    }

    /// The unknowns of velocity, pressure, density and scalars together, on all ranks.
    pub fn unknowns(&self) -> usize {
        let [nodes, vertices, density] =
            [&self.grid.quadratic, &self.grid.linear, self.scalar_space()]
                .map(|space| space.ownership.total);
        (self.grid.velocity_components() + self.named_count) * nodes + vertices + density
    }
}
