//! Tells when a coefficient has moved away from what a preconditioner was made for.

use std::borrow::Borrow;

use serde::{Deserialize, Serialize};

use crate::linalg::vector::assign;
use crate::linalg::{Matrix, Multigrid};
use crate::parallel::{Float, GRAIN, max_over_ranks, reduce};

/// The relative change at any node that costs about one iteration.
const NOTICEABLE: f32 = 0.2;

/// The factor at any node from which old coarse levels make a solve stall.
const ABRUPT: f32 = 10.0;

#[derive(Clone, Copy, PartialEq)]
pub enum Change {
    Slight,
    Noticeable,
    Abrupt,
}

#[derive(Default, Serialize, Deserialize)]
pub struct CoefficientChange(Vec<f32>);

impl CoefficientChange {
    pub fn restart<T: Float>(&mut self, coefficient: &[T]) {
        self.0.resize(coefficient.len(), 0.0);
        assign(&mut self.0, 1.0, coefficient);
    }

    /// The greatest change at any node since the coefficient was last recorded. Unless that is
    /// slight, its present values are recorded.
    pub fn measure<T: Float>(&mut self, coefficient: &[T]) -> Change {
        let grade = |(&then, &now): (&f32, &T)| {
            let now = now.into() as f32;
            let is_abrupt = (now > ABRUPT * then) | (then > ABRUPT * now);
            u8::from((now - then).abs() > NOTICEABLE * then) + u8::from(is_abrupt)
        };
        let greatest = |nodes: std::ops::Range<usize>| {
            self.0[nodes.clone()].iter().zip(&coefficient[nodes]).map(grade).fold(0, u8::max)
        };
        let grade = max_over_ranks(reduce(coefficient.len(), GRAIN, greatest, u8::max).into());
        if grade > 0.0 {
            self.restart(coefficient);
        }
        [Change::Slight, Change::Noticeable, Change::Abrupt][grade as usize]
    }

    /// Updates a multigrid as far as the change of its `coefficient` calls for.
    pub fn follow<T: Float, M: Borrow<Matrix>>(
        &mut self,
        coefficient: &[T],
        multigrid: &mut Multigrid,
        matrix: impl FnOnce() -> M,
    ) {
        match self.measure(coefficient) {
            Change::Slight => {}
            Change::Noticeable => multigrid.refresh_finest(matrix().borrow()),
            Change::Abrupt => multigrid.refresh(matrix().borrow()),
        }
    }
}
