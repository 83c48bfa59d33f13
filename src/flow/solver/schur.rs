//! The inverse of the pressure's Schur complement, after Cahouet and Chabard (1988):
//!
//! ```text
//! S⁻¹ ≈ L(1/ρ)⁻¹ (rate + C M⁻¹) + M(1/μ)⁻¹
//! ```
//!
//! `C` convects on the pressure's elements, as in Kay, Loghin and Wathen (2002). It is left out at
//! small Courant numbers.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::FlowSystem;
use crate::case::TransportMethod;
use crate::fem::{Grid, assemble_poisson};
use crate::flow::forms::assemble_viscous_mass;
use crate::linalg::vector::{assign, fill, scale};
use crate::linalg::{GaussSeidel, Matrix, Multigrid};
use crate::parallel::{GRAIN, for_chunks};
use crate::solvers::{CoefficientChange, poisson_multigrid};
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

    /// Lets the Laplacian's multigrid follow the density.
    pub fn refresh(&mut self, system: &FlowSystem) {
        if let Some(laplacian) = &mut self.laplacian {
            self.density.follow(&system.data.density, laplacian, || assemble_laplacian(system));
        }
    }

    /// Updates the viscous mass matrix, and sets `weights` to the inverse of the Schur complement's
    /// diagonal.
    pub fn update_viscosity(&mut self, system: &FlowSystem, weights: &mut [f32]) {
        let viscous = system.data.viscosity.is_some();
        if let Some(viscosity) = system.data.viscosity {
            let mut matrix = system.grid.linear_matrix();
            assemble_viscous_mass(system.grid, viscosity, &mut matrix);
            self.viscous_mass.update(&matrix);
        }
        for_chunks(&mut weights[..system.grid.linear.ownership.owned], GRAIN, |rows, weights| {
            for (i, weight) in rows.zip(weights) {
                let viscous = if viscous {
                    stiffness(system) * self.viscous_mass.inverse_pivot(i)
                } else {
                    0.0
                };
                *weight = (system.data.rate / self.laplacian_diagonal[i] + viscous) as f32;
            }
        });
        system.grid.linear.update_ghosts(weights);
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
        let convection = self.convection.get_or_insert_with(|| {
            let (at_rest, mut mass) = (vec![0.0; data.advecting.len()], grid.linear_matrix());
            let advection = Advection::Nodal(&at_rest);
            TransportForm { terms: TransportTerms { rate: 1.0, ..terms }, advection, ..form }
                .assemble(grid, &[], &mut mass, &mut self.residual);
            Convection { matrix: grid.linear_matrix(), mass: GaussSeidel::new(&mass) }
        });
        form.assemble(grid, boundary.open_points(), &mut convection.matrix, &mut self.residual);
    }

    /// Replaces `z` by `−S⁻¹ z`.
    pub fn apply(&mut self, system: &FlowSystem, z: &mut [f32]) {
        let (grid, closed) = (system.grid, system.boundary.is_closed());
        assign(&mut self.residual, 1.0, z);
        match system.data.viscosity {
            Some(_) => self.viscous_mass.symmetric(&self.residual, &mut self.viscous_part),
            None => fill(&mut self.viscous_part, 0.0),
        }
        if let Some(Convection { matrix, mass }) = &self.convection {
            let divergence = &mut self.inertial_part;
            mass.symmetric(&self.residual, divergence);
            scale(divergence, system.data.rate.recip());
            matrix.apply_add(divergence, &mut self.residual);
        }
        if closed {
            grid.linear.remove_mean(&mut self.residual);
        }
        if let Some(laplacian) = &mut self.laplacian {
            laplacian.cycle(&self.residual, &mut self.inertial_part);
        }
        if closed {
            // A large constant would cost the rest its digits in single precision.
            grid.linear.remove_mean(&mut self.inertial_part);
        }

        for_chunks(z, GRAIN, |rows, z| {
            let parts = self.inertial_part[rows.clone()].iter().zip(&self.viscous_part[rows]);
            for (z, (inertial, viscous)) in z.iter_mut().zip(parts) {
                *z = -(OVERSHOOT * (system.data.rate * inertial + stiffness(system) * viscous))
                    as f32;
            }
        });
    }
}

fn assemble_laplacian(system: &FlowSystem) -> Matrix {
    let mut matrix = system.grid.linear_matrix();
    assemble_poisson(system.grid, system.data.density, &mut matrix);
    let open =
        system.boundary.open_points().iter().flat_map(|point| &point.linear).map(|entry| entry.0);
    for unknown in open.collect::<BTreeSet<_>>() {
        *matrix.entry_mut(unknown, unknown) *= OPEN_STIFFNESS;
    }
    matrix
}

/// The factor on the viscous part: the full stress resists compression twice as much as the
/// Laplacian does.
fn stiffness(system: &FlowSystem) -> f64 {
    if system.data.full_stress { 2.0 } else { 1.0 }
}
