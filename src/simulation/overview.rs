//! Checks a case without running it.

use super::{Bound, Simulation, bind, pool};
use crate::discretisation::estimated_memory;
use crate::formula::Variable;
use crate::{Case, Error};

/// The size of a valid case.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Overview {
    /// The number of space dimensions, 2 or 3.
    pub dimension: usize,
    /// The number of cells, after any refinement. If the mesh adapts, those at the start.
    pub cells: usize,
    /// The domain's volume, or its area in a plane flow.
    pub volume: f64,
    /// The names of the mesh's boundaries.
    pub boundaries: Vec<String>,
    /// The degrees of freedom of velocity, pressure and density together.
    pub unknowns: usize,
    /// The estimated peak memory of a run, on all ranks together. If the mesh adapts, that of
    /// the first mesh.
    pub estimated_memory_bytes: u64,
    /// What is doubtful about the mesh and the initial state. A run gives these too.
    pub warnings: Vec<String>,
}

/// Finds every fault that [`Simulation::new`] would find in the input.
pub fn check(case: &Case) -> Result<Overview, Error> {
    let Bound { domain, warnings, .. } = pool(None)?.run(|| bind(case))?;
    // A viscosity that depends on the pressure can be checked only after solving for that.
    if case.flow.fluids.viscosity().uses(Variable::Pressure) {
        Simulation::new(case)?;
    }
    let mesh = &domain.grid.mesh;
    Ok(Overview {
        dimension: mesh.dimension,
        cells: mesh.total_cells(),
        volume: domain.grid.volume(),
        boundaries: mesh.boundary_names().into_iter().map(String::from).collect(),
        unknowns: domain.unknowns(),
        estimated_memory_bytes: estimated_memory(case, mesh.total_cells() as f64) as u64,
        warnings,
    })
}
