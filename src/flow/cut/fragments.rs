//! Sheets and specks of a phase that are much thinner than a cell.
//!
//! They have no well-filled cell to lean on, so the ghost penalty leaves most of their unknowns
//! undetermined. A sheet's velocity is therefore kept close to a linear one in each cell, which
//! takes none of its momentum. A speck also follows the other phase, as weakly as the lighter of the
//! two can bear, and its pressure changes with the other's.

use std::sync::Arc;

use super::CutInput;
use super::cell::CellTerms;
use super::ghost_penalty::{Link, PressurePenalty};
use super::penalty::{Penalty, Polynomials, Projection, Projections};
use crate::fem::{CutSpaces, PHASES};

/// The share of a cell that a phase must fill nearby not to be a sheet, and not to be a speck.
const SHEET: f64 = 0.25;
const SPECK: f64 = 0.05;

/// The faces across which a cell still counts as nearby.
const REACH: usize = 3;

/// A speck's pressure penalty per volume, times the greater `μ + ρh²b₀/τ`.
const OF_PRESSURE: f64 = 0.1;

#[derive(Default)]
pub(super) struct Fragments {
    pub velocity_penalties: Vec<Penalty>,
    pub pressure_penalties: Vec<PressurePenalty>,
    pub continuity_load: Vec<(usize, f64)>,
}

impl Fragments {
    pub fn new(input: &CutInput, spaces: &CutSpaces, cells: &[CellTerms], links: &[Link]) -> Self {
        let (mut fragments, mut projections) = (Self::default(), Projections::default());
        let all = cells.iter().zip(supports(cells, links));
        for (terms, supports) in all.filter(|(terms, _)| terms.is_cut()) {
            let lacking = |phase: usize, enough: f64| 1.0 - supports[phase] / enough;

            for phase in (0..PHASES).filter(|&phase| lacking(phase, SHEET) > 0.0) {
                fragments.flatten(input, terms, phase, lacking(phase, SHEET), &mut projections);
            }

            let share = lacking(0, SPECK).max(lacking(1, SPECK));
            if share > 0.0 {
                fragments.tie(input, spaces, terms, share);
            }
        }
        fragments
    }

    /// Keeps a phase's velocity in a cell close to a linear one, with a `share` of its stiffness.
    fn flatten(
        &mut self,
        input: &CutInput,
        terms: &CellTerms,
        phase: usize,
        share: f64,
        projections: &mut Projections,
    ) {
        let (mesh, unknowns) = (&input.grid.mesh, terms.sides[phase].velocity_unknowns.clone());
        let (inverse, origin) =
            (mesh.corner_jacobian(terms.cell).invert().0, mesh.center(terms.cell));
        let place = |&node: &u32| inverse.dot(mesh.position(node) - origin);
        let places = Vec::from_iter(mesh.nodes(terms.cell).iter().map(place));
        self.velocity_penalties.push(Penalty {
            strength: share * stiffnesses(input, terms)[phase] * terms.volume
                / unknowns.len() as f64,
            projection: projections.without(Polynomials { degree: 1, total_degree: 1 }, &places),
            unknowns,
        });
    }

    /// Ties the phases in a cell together, with a `share` of the full strength.
    fn tie(&mut self, input: &CutInput, spaces: &CutSpaces, terms: &CellTerms, share: f64) {
        let jump = |unknowns: Vec<usize>, strength: f64| {
            let nodes = unknowns.len() / PHASES;
            let strength = share * strength * terms.volume / nodes as f64;
            Penalty { unknowns, strength, projection: Arc::new(Projection::onto_jump(nodes)) }
        };
        let [outside, inside] = stiffnesses(input, terms);
        self.velocity_penalties
            .push(jump(terms.velocity_unknowns().collect(), outside.min(inside)));
        let stiffer = &terms.sides[usize::from(inside > outside)];
        let square = input.grid.cell_width(terms.cell).powi(2);
        let inertial = input.form.rate * input.density(stiffer.phase) * square;
        let tie = jump(terms.pressure_unknowns().collect(), OF_PRESSURE);
        let tie = PressurePenalty::new(tie, stiffer.viscosity, inertial);
        if let Some(forces) = input.forces {
            let unknowns = &tie.penalty.unknowns;
            let old = |k: usize| {
                forces.pressures[k * PHASES / unknowns.len()][spaces.linear.usual(unknowns[k])]
            };
            let row =
                |i| (0..unknowns.len()).map(|j| tie.penalty.entry(i, j) * old(j)).sum::<f64>();
            self.continuity_load.extend((0..unknowns.len()).map(|i| (unknowns[i], -row(i))));
        }
        self.pressure_penalties.push(tie);
    }
}

/// `μ/h² + ρb₀/τ` of each phase in a cut cell.
fn stiffnesses(input: &CutInput, terms: &CellTerms) -> [f64; PHASES] {
    let square = input.grid.cell_width(terms.cell).powi(2);
    [0, 1].map(|k| terms.sides[k].viscosity / square + input.form.rate * input.density(k))
}

/// For each cell and phase, the greatest share of a cell that the phase fills nearby.
fn supports(cells: &[CellTerms], links: &[Link]) -> Vec<[f64; PHASES]> {
    let filled = |terms: &CellTerms| {
        [0, 1].map(|phase| terms.side(phase).map_or(0.0, |side| side.volume / terms.volume))
    };
    let mut supports = Vec::from_iter(cells.iter().map(filled));
    for _ in 0..REACH {
        let before = supports.clone();
        for &Link { phase, cells: [a, b], .. } in links {
            supports[a][phase] = supports[a][phase].max(before[b][phase]);
            supports[b][phase] = supports[b][phase].max(before[a][phase]);
        }
    }
    supports
}
