//! A case bound to its mesh. Nothing here changes from step to step.

mod meshing;
mod pressure_level;
mod scalar_space;
mod size;

pub use meshing::SHARP_OVERLAP;
pub use size::estimated_memory;

use crate::boundary::Boundary;
use crate::case::{Case, InputResult};
use crate::fem::{Degree, Grid, Space};

use meshing::build_mesh;
use pressure_level::PressureLevel;
use scalar_space::ScalarSpace;
use size::check_indices;

pub struct Discretisation {
    pub grid: Grid,
    pub boundary: Boundary,
    pub scalars: ScalarSpace,
    pub pressure_level: PressureLevel,
}

impl Discretisation {
    pub fn new(case: &Case) -> InputResult<Self> {
        let (mesh, assignment) = build_mesh(case)?;
        let grid = Grid::new(mesh, case.mesh.symmetry, &assignment.periodic);
        check_indices(case, &grid)?;
        let boundary = Boundary::new(&grid, &assignment);
        let degree =
            if case.numerics.is_density_quadratic { Degree::Quadratic } else { Degree::Linear };
        Ok(Self {
            scalars: ScalarSpace::new(&grid, degree),
            pressure_level: PressureLevel::new(&grid, &case.flow, boundary.is_closed())?,
            grid,
            boundary,
        })
    }

    /// The space of the density and of other carried scalars.
    pub fn scalar_space(&self) -> &Space {
        self.grid.space(self.scalars.degree)
    }

    /// The unknowns of velocity, pressure and density together, on all ranks.
    pub fn unknowns(&self) -> usize {
        let [nodes, vertices, density] =
            [&self.grid.quadratic, &self.grid.linear, self.scalar_space()]
                .map(|space| space.ownership.total);
        self.grid.velocity_components() * nodes + vertices + density
    }
}
