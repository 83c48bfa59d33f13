//! The algebraic multigrid preconditioner: our own on one rank, and hypre's BoomerAMG on several.

#[cfg(feature = "mpi")]
mod boomer;
mod coarsening;
mod hierarchy;
#[cfg(feature = "mpi")]
mod hypre;
mod interpolation;
mod stiff_part;

use serde::{Deserialize, Serialize};

use super::Matrix;
use hierarchy::Hierarchy;
use stiff_part::StiffPart;

type Guide<'a> = &'a dyn Fn(&Matrix) -> Matrix;

#[derive(Serialize, Deserialize)]
pub enum Multigrid {
    Local(Hierarchy),
    Partial(Box<StiffPart>),
    #[cfg(feature = "mpi")]
    #[serde(skip)]
    Distributed(boomer::Boomer),
}

impl Multigrid {
    /// Initialises hypre for distributed matrices. Call it once, after MPI has started.
    pub fn start_on_ranks() -> Result<(), String> {
        #[cfg(feature = "mpi")]
        hypre::start()?;
        Ok(())
    }

    /// Sets up multigrid for a symmetric matrix that is positive definite, or else `singular` with
    /// the constants for its null space.
    pub fn new(matrix: Matrix, singular: bool) -> Self {
        Self::build(matrix, None, singular, false)
    }

    /// Like `new`, but takes the coarse points and the interpolation from `guide(matrix)`, a
    /// similar matrix that coarsens better. On several ranks a higher strength threshold is used
    /// instead.
    pub fn guided(matrix: Matrix, guide: Guide, singular: bool) -> Self {
        Self::build(matrix, Some(guide), singular, false)
    }

    /// Sets up multigrid for a matrix with convection, whose symmetric part is positive definite.
    /// Each level is upwinded algebraically, so that Gauss-Seidel smooths it.
    pub fn upwinded(matrix: Matrix) -> Self {
        Self::build(matrix, None, false, true)
    }

    /// Like [`upwinded`](Self::upwinded), for a coarse level. On one rank it lumps the rows in
    /// which mass dominates, if there are many.
    pub fn where_stiff(matrix: Matrix) -> Self {
        let part =
            matrix.pattern().ownership().is_none().then(|| StiffPart::new(&matrix)).flatten();
        part.map_or_else(|| Self::upwinded(matrix), |part| Self::Partial(part.into()))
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

    /// Gives the finest level the values of a new matrix. The coarser levels stay as they are.
    pub fn refresh_finest(&mut self, matrix: &Matrix) {
        match self {
            Self::Local(hierarchy) => hierarchy.refresh_finest(matrix),
            Self::Partial(_) => self.refresh(matrix),
            #[cfg(feature = "mpi")]
            Self::Distributed(boomer) => boomer.refresh_finest(matrix),
        }
    }

    /// Updates every level from a new matrix.
    pub fn refresh(&mut self, matrix: &Matrix) {
        match self {
            Self::Local(hierarchy) => hierarchy.refresh(matrix),
            Self::Partial(part) if part.suits(matrix) => part.refresh(matrix),
            Self::Partial(_) => *self = Self::where_stiff(matrix.clone()),
            #[cfg(feature = "mpi")]
            Self::Distributed(boomer) => boomer.refresh(matrix),
        }
    }

    /// `x ≈ A⁻¹ b` by one symmetric V-cycle.
    pub fn cycle(&mut self, b: &[f64], x: &mut [f64]) {
        match self {
            Self::Local(hierarchy) => hierarchy.cycle(b, x),
            Self::Partial(part) => part.cycle(b, x),
            #[cfg(feature = "mpi")]
            Self::Distributed(boomer) => boomer.cycle(b, x),
        }
    }
}
