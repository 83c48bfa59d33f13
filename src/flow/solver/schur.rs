//! The inverse of the pressure's Schur complement, after Cahouet and Chabard (1988):
//!
//! ```text
//! S⁻¹ ≈ L(1/ρ)⁻¹ (rate + C M⁻¹) + M(1/μ)⁻¹
//! ```
//!
//! `C` convects on the pressure's elements, as in Kay, Loghin and Wathen (2002). It is left out at
//! small Courant numbers.
//!
//! With a sharp interface each phase has its own part of `L` and `M`, with its ghost penalty. A term
//! for the jump between them joins the two parts of `L`.

use crate::flow::cut::{CutTerms, SchurEntry};
use std::collections::BTreeSet;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::FlowSystem;
use crate::case::TransportMethod;
use crate::fem::{CutSpace, Grid, assemble_poisson_without};
use crate::flow::forms::assemble_viscous_mass;
use crate::linalg::vector::{assign, fill, scale};
use crate::linalg::{GaussSeidel, Matrix, Multigrid, Pattern};
use crate::parallel::{GRAIN, Layout, Ownership, for_chunks};
use crate::solvers::{CoefficientChange, needs_guide, poisson_guide, poisson_multigrid};
use crate::transport::{Advection, TransportForm, TransportTerms};

/// The factor on the Laplacian's diagonal at open vertices. There the discrete Schur complement is
/// not a Dirichlet problem but a stiff Robin one: in one dimension it adds `8.5/(ρh)` to that
/// diagonal.
pub const OPEN_STIFFNESS: f64 = 7.0;

/// The factor on the approximate inverse that centres the eigenvalues on one, since every part of
/// it falls short.
const OVERSHOOT: f64 = 1.1;

#[derive(Serialize, Deserialize)]
pub struct Schur {
    laplacian: Option<Multigrid>,
    laplacian_diagonal: Vec<f64>,
    density: CoefficientChange,
    viscous_mass: GaussSeidel,
    convection: Option<Convection>,
    residual: Vec<f64>,
    inertial_part: Vec<f64>,
    viscous_part: Vec<f64>,
    /// That of the matrices' rows, if they include the second unknowns of cut cells.
    #[serde(skip)]
    ownership: Option<Arc<Ownership>>,
}

#[derive(Serialize, Deserialize)]
struct Convection {
    matrix: Matrix,
    mass: GaussSeidel,
}

impl Schur {
    pub fn new(grid: &Grid) -> Self {
        let zeros = vec![0.0; grid.linear.len()];
        Self {
            laplacian: None,
            density: CoefficientChange::default(),
            laplacian_diagonal: zeros.clone(),
            viscous_mass: GaussSeidel::default(),
            convection: None,
            residual: zeros.clone(),
            inertial_part: zeros.clone(),
            viscous_part: zeros,
            ownership: None,
        }
    }

    /// Rebuilds the multigrid of the Laplacian, which is the costly part and lasts for many steps.
    pub fn rebuild(&mut self, system: &FlowSystem) {
        self.laplacian = None;
        self.density.restart(&system.data.density);
        let matrix = assemble_laplacian(system);
        self.laplacian_diagonal = (0..matrix.height()).map(|i| matrix.diagonal(i)).collect();
        self.laplacian = Some(poisson_multigrid(system.grid, matrix, system.boundary.is_closed()));
    }

    /// Builds all anew for the unknowns of these `cut` cells, and sets the `weights` as
    /// [`update_viscosity`](Self::update_viscosity) does.
    pub fn rebuild_with_cut_cells(
        &mut self,
        system: &FlowSystem,
        cut: &CutTerms,
        weights: &mut [f32],
    ) {
        let (grid, space) = (system.grid, &cut.spaces.linear);
        self.laplacian = None;
        let ownership = space.ownership_of_rows();
        let additions = Additions::new(space, cut.schur_entries(grid, system.data.rate));
        let laplacian = |whole: &Matrix| {
            let mut matrix = additions.added_to(whole, |entry| entry.laplacian).shared(&ownership);
            stiffen_open_vertices(system, &mut matrix);
            matrix
        };
        let mut whole = grid.linear_matrix();
        assemble_poisson_without(grid, &cut.is_cut, system.data.density, &mut whole);
        let (matrix, singular) = (laplacian(&whole), system.boundary.is_closed());
        self.laplacian_diagonal = (0..matrix.height()).map(|i| matrix.diagonal(i)).collect();
        self.laplacian = Some(match needs_guide(grid) {
            true => {
                Multigrid::guided(matrix, &|_| laplacian(&poisson_guide(grid, &whole)), singular)
            }
            false => Multigrid::new(matrix, singular),
        });
        if let Some(viscosity) = system.data.viscosity {
            assemble_viscous_mass(grid, &cut.is_cut, viscosity, &mut whole);
            let matrix = additions.added_to(&whole, |entry| entry.viscous_mass).shared(&ownership);
            self.viscous_mass = GaussSeidel::new(&matrix);
        }
        self.weigh(system, &mut weights[..ownership.owned]);
        space.sort_by_unknowns(weights);
        space.layout(1).update_ghosts(weights);
        for field in [&mut self.residual, &mut self.inertial_part, &mut self.viscous_part] {
            field.resize(space.len(), 0.0);
        }
        self.ownership = Some(ownership);
    }

    /// Lets the Laplacian's multigrid follow the density.
    pub fn refresh(&mut self, system: &FlowSystem) {
        if let Some(laplacian) = &mut self.laplacian {
            self.density.follow(&system.data.density, laplacian, || assemble_laplacian(system));
        }
    }

    /// Updates the viscous mass matrix, and sets `weights` to the inverse of the Schur complement's
    /// diagonal.
    pub fn update_viscosity(&mut self, system: &FlowSystem, weights: &mut [f32]) {
        if let Some(viscosity) = system.data.viscosity {
            let mut matrix = system.grid.linear_matrix();
            assemble_viscous_mass(system.grid, &[], viscosity, &mut matrix);
            self.viscous_mass.update(&matrix);
        }
        self.weigh(system, &mut weights[..system.grid.linear.ownership.owned]);
        system.grid.linear.update_ghosts(weights);
    }

    fn weigh(&self, system: &FlowSystem, weights: &mut [f32]) {
        for_chunks(weights, GRAIN, |rows, weights| {
            for (i, weight) in rows.zip(weights) {
                let viscous = match system.data.viscosity {
                    Some(_) => stiffness(system) * self.viscous_mass.inverse_pivot(i),
                    None => 0.0,
                };
                *weight = (system.data.rate / self.laplacian_diagonal[i] + viscous) as f32;
            }
        });
    }

    pub fn update_convection(&mut self, system: &FlowSystem, convective: bool) {
        let FlowSystem { grid, boundary, data, .. } = *system;
        if !convective {
            return self.convection = None;
        }
        let advection = Advection::Nodal(data.advecting);
        let terms =
            TransportTerms { method: TransportMethod::Galerkin, rate: 0.0, diffusivity: 0.0 };
        let form = TransportForm { terms, past: data.density, source: None, advection };
        let scratch = &mut self.residual[..grid.linear.len()];
        let convection = self.convection.get_or_insert_with(|| {
            let (at_rest, mut mass) = (vec![0.0; data.advecting.len()], grid.linear_matrix());
            let advection = Advection::Nodal(&at_rest);
            TransportForm { terms: TransportTerms { rate: 1.0, ..terms }, advection, ..form }
                .assemble(grid, &[], &mut mass, scratch);
            Convection { matrix: grid.linear_matrix(), mass: GaussSeidel::new(&mass) }
        });
        form.assemble(grid, boundary.open_points(), &mut convection.matrix, scratch);
    }

    /// Replaces `z` by `−S⁻¹ z`.
    pub fn apply(&mut self, system: &FlowSystem, z: &mut [f32]) {
        let (grid, closed) = (system.grid, system.boundary.is_closed());
        let space = system.cut.map(|cut| &cut.spaces.linear);
        let layout =
            Layout::new([(&**self.ownership.as_ref().unwrap_or(&grid.linear.ownership), 1)]);
        assign(&mut self.residual, 1.0, z);
        space.inspect(|space| space.sort_by_rows(&mut self.residual));
        match system.data.viscosity {
            Some(_) => self.viscous_mass.symmetric(&self.residual, &mut self.viscous_part),
            None => fill(&mut self.viscous_part, 0.0),
        }
        if let Some(Convection { matrix, mass }) = &self.convection {
            space.inspect(|space| space.sort_by_unknowns(&mut self.residual));
            let usual = ..grid.linear.len();
            let divergence = &mut self.inertial_part[usual];
            mass.symmetric(&self.residual[usual], divergence);
            scale(divergence, system.data.rate.recip());
            matrix.apply_add(divergence, &mut self.residual[usual]);
            space.inspect(|space| space.sort_by_rows(&mut self.residual));
        }
        if closed {
            layout.remove_mean(&mut self.residual);
        }
        if let Some(laplacian) = &mut self.laplacian {
            laplacian.cycle(&self.residual, &mut self.inertial_part);
        }
        if closed {
            // A large constant would cost the rest its digits in single precision.
            layout.remove_mean(&mut self.inertial_part);
        }

        for_chunks(&mut *z, GRAIN, |rows, z| {
            let parts = self.inertial_part[rows.clone()].iter().zip(&self.viscous_part[rows]);
            for (z, (inertial, viscous)) in z.iter_mut().zip(parts) {
                *z = -(OVERSHOOT * (system.data.rate * inertial + stiffness(system) * viscous))
                    as f32;
            }
        });
        space.inspect(|space| space.sort_by_unknowns(z));
    }
}

/// What cut cells add to the matrices of whole cells.
struct Additions<'a> {
    space: &'a CutSpace,
    entries: Vec<SchurEntry>,
    /// The places of the entries in each unknown's row.
    rows: Pattern,
}

impl<'a> Additions<'a> {
    fn new(space: &'a CutSpace, entries: Vec<SchurEntry>) -> Self {
        let rows =
            Pattern::of_rows(space.len(), entries.iter().map(|entry| [entry.row].into_iter()));
        Self { space, rows: rows.transpose(), entries }
    }

    /// The sum of a matrix of `whole` cells and one `part` of these entries, by the space's rows.
    fn added_to(&self, whole: &Matrix, part: impl Fn(&SchurEntry) -> f64 + Sync) -> Matrix {
        let space = self.space;
        Matrix::from_rows(space.len(), space.len(), |rows, builder| {
            for i in rows.map(|row| space.of_row(row)) {
                let usual = (i < whole.height()).then(|| whole.row(i)).into_iter().flatten();
                let added = self.rows.row(i).iter().map(|&k| &self.entries[k as usize]);
                let added = added.map(|entry| (entry.column as usize, part(entry)));
                let entries = usual.chain(added).filter(|entry| entry.1 != 0.0).chain([(i, 0.0)]);
                builder.push(entries.map(|(j, entry)| (space.row(j) as u32, entry)));
            }
        })
    }
}

fn assemble_laplacian(system: &FlowSystem) -> Matrix {
    let mut matrix = system.grid.linear_matrix();
    assemble_poisson_without(system.grid, &[], system.data.density, &mut matrix);
    stiffen_open_vertices(system, &mut matrix);
    matrix
}

fn stiffen_open_vertices(system: &FlowSystem, laplacian: &mut Matrix) {
    let mut rows = BTreeSet::new();
    for point in system.boundary.open_points() {
        let vertices = point.linear.iter().map(|entry| entry.0);
        match system.cut.map(|cut| &cut.spaces.linear) {
            None => rows.extend(vertices),
            Some(space) => {
                for phase in vertices.clone().map(|vertex| space.phase(vertex)) {
                    rows.extend(
                        vertices.clone().map(|vertex| space.row(space.index(vertex, phase))),
                    );
                }
            }
        }
    }
    rows.into_iter().for_each(|row| *laplacian.entry_mut(row, row) *= OPEN_STIFFNESS);
}

/// The factor on the viscous part: the full stress resists compression twice as much as the
/// Laplacian does.
fn stiffness(system: &FlowSystem) -> f64 {
    if system.data.full_stress { 2.0 } else { 1.0 }
}
