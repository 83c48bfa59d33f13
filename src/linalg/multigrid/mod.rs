//! Algebraic multigrid: our own on one rank, and hypre's on several.

#[cfg(feature = "mpi")]
mod boomer;
mod coarsening;
mod hierarchy;
#[cfg(feature = "mpi")]
mod hypre;
mod interpolation;

use serde::{Deserialize, Serialize};

use super::Matrix;
use hierarchy::Hierarchy;

type Guide<'a> = &'a dyn Fn(&Matrix) -> Matrix;

#[derive(Serialize, Deserialize)]
pub enum Multigrid {
    Local(Hierarchy),
    #[cfg(feature = "mpi")]
    #[serde(skip)]
    Distributed(boomer::Boomer),
}

impl Multigrid {
    /// Readies it for matrices that ranks share, once those have joined.
    pub fn start_on_ranks() -> Result<(), String> {
        #[cfg(feature = "mpi")]
        hypre::start()?;
        Ok(())
    }

    /// `matrix` is symmetric and positive definite, or `singular`, with constants for a null space.
    pub fn new(matrix: Matrix, singular: bool) -> Self {
        Self::build(matrix, None, singular, false)
    }

    /// Likewise, with the coarse points and the interpolation of a similar matrix that suits them
    /// better.
    pub fn guided(matrix: Matrix, guide: Guide, singular: bool) -> Self {
        Self::build(matrix, Some(guide), singular, false)
    }

    /// For a matrix with convection, whose symmetric part is positive definite.
    pub fn upwinded(matrix: Matrix) -> Self {
        Self::build(matrix, None, false, true)
    }

    fn build(matrix: Matrix, guide: Option<Guide>, singular: bool, upwind: bool) -> Self {
        #[cfg(feature = "mpi")]
        if matrix.pattern().ownership().is_some() {
            return Self::Distributed(boomer::Boomer::new(
                &matrix,
                guide.is_some(),
                singular,
                upwind,
            ));
        }
        let guide = guide.map(|guide| guide(&matrix));
        Self::Local(Hierarchy::new(matrix, guide, singular, upwind))
    }

    /// Gives the finest level new values. The coarser ones stay as they are.
    pub fn refresh(&mut self, matrix: &Matrix) {
        match self {
            Self::Local(hierarchy) => hierarchy.refresh(matrix),
            #[cfg(feature = "mpi")]
            Self::Distributed(boomer) => boomer.refresh(matrix),
        }
    }

    /// Gives every level of an [`upwinded`](Self::upwinded) one new values.
    pub fn refresh_upwinded(&mut self, matrix: Matrix) {
        match self {
            Self::Local(hierarchy) => hierarchy.refresh_upwinded(matrix),
            #[cfg(feature = "mpi")]
            Self::Distributed(_) => *self = Self::upwinded(matrix),
        }
    }

    /// `x ≈ A⁻¹ b` by one symmetric V-cycle.
    pub fn cycle(&mut self, b: &[f64], x: &mut [f64]) {
        match self {
            Self::Local(hierarchy) => hierarchy.cycle(b, x),
            #[cfg(feature = "mpi")]
            Self::Distributed(boomer) => boomer.cycle(b, x),
        }
    }
}
