//! A linear problem for the velocity and the pressure together, with the terms of any cut cells.

use super::Equations;
use crate::case::InputResult;
use crate::failure::Failure;
use crate::fem::{FlowField, LevelSet};
use crate::flow::{CutInput, CutTerms, FlowSolver, FlowSystem, Forces, PastVelocity, PerPhase};
use crate::linalg::Point;
use crate::sampling::Fields;

pub(super) struct FlowProblem<'a> {
    system: FlowSystem<'a>,
    cut: Option<(CutTerms, &'a LevelSet)>,
}

/// What cut cells need of each phase, beside the system of the whole cells.
pub(super) struct PhaseData<'a> {
    /// The interface, and the fields that the material sees.
    pub fields: Fields<'a>,
    pub advecting: PerPhase<'a>,
    pub past: &'a [PastVelocity<'a>],
    pub forces: Option<Forces<'a>>,
}

impl Equations {
    /// Collective: adds to a `system` the terms of any cells that an interface cuts.
    pub(super) fn flow_problem<'a>(
        &self,
        system: FlowSystem<'a>,
        PhaseData { fields, advecting, past, forces }: PhaseData<'a>,
    ) -> InputResult<FlowProblem<'a>> {
        let Some(level_set) = fields.interface else {
            return Ok(FlowProblem { system, cut: None });
        };
        let FlowSystem { grid, boundary, prescribed, data: form, .. } = system;
        let material = &self.flow.material;
        let input = CutInput {
            grid,
            boundary,
            level_set,
            form,
            material,
            fields,
            advecting,
            past,
            prescribed,
            forces,
        };
        Ok(FlowProblem { system, cut: Some((CutTerms::new(&input)?, level_set)) })
    }

    /// The forces in cut cells at a `time` that follows the `latest` flow. They are implicit if the
    /// interface has a `response_time`.
    pub(super) fn forces_in_cut_cells<'a>(
        &'a self,
        time: f64,
        latest: &'a FlowField,
        response_time: Option<f64>,
    ) -> Option<Forces<'a>> {
        Some(Forces {
            interface: &self.phases.sharp()?.interface,
            gravity: self.flow.material.uniform_gravity(time),
            tractions: &self.flow.tractions,
            pressures: latest.per_phase(FlowField::pressure),
            response_time,
        })
    }
}

impl FlowProblem<'_> {
    /// Solves it from the first guess in `flow`, and continues each phase's flow over more `layers`
    /// of cells. Returns the iterations. An error has the solve's `name`.
    pub fn solve(
        &self,
        solver: &mut FlowSolver,
        name: &str,
        layers: usize,
        flow: &mut FlowField,
    ) -> Result<usize, Failure> {
        let grid = self.system.grid;
        let solved = match &self.cut {
            None => solver.solve(&self.system, flow.unknowns_mut()),
            Some((cut, level_set)) => {
                let mut x = cut.spaces.gather(flow);
                let solved = solver.solve(&self.system.with_cut_cells(cut), &mut x);
                cut.spaces.scatter(grid, level_set, &x, layers, flow);
                solved
            }
        };
        solved.map_err(|unsolved| Failure::unsolved(name, grid, unsolved))
    }

    /// Finds the forces with which the boundary holds the `flow` that the `solver` has just found.
    pub fn find_reactions(
        &self,
        solver: &mut FlowSolver,
        flow: &mut FlowField,
        reactions: &mut Vec<Point>,
    ) {
        match &self.cut {
            None => solver.find_reactions(&self.system, flow.unknowns_mut(), reactions),
            Some((cut, _)) => solver.find_reactions(
                &self.system.with_cut_cells(cut),
                &cut.spaces.gather(flow),
                reactions,
            ),
        }
    }
}
