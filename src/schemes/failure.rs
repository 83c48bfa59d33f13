//! Why a step could not be taken.

use crate::case::InputError;
use crate::error::{place, rounded};
use crate::fem::Grid;
use crate::solvers::Unsolved;

#[derive(Clone, Debug)]
pub struct Failure {
    /// With the place.
    pub cause: String,
    pub remedy: String,
}

impl Failure {
    pub(super) fn unsolved(
        equation: &str,
        grid: &Grid,
        Unsolved { residual, near }: Unsolved,
    ) -> Self {
        let near = place(&near.0[..grid.dimension()]);
        if residual.is_finite() {
            let residual = rounded(residual);
            Self {
                cause: format!(
                    "the {equation} equation did not converge: {residual} of its residual is left, \
                     most of it near {near}"
                ),
                remedy: "take a smaller time.step, or refine the mesh there".into(),
            }
        } else {
            Self {
                cause: format!("the {equation} equation overflowed or gave NaN near {near}"),
                remedy: "take a smaller time.step, and check the size of forces and boundary data"
                    .into(),
            }
        }
    }

    pub(super) fn density(grid: &Grid, unknown: usize, value: f64) -> Self {
        let at = place(&grid.position(&grid.linear, unknown).0[..grid.dimension()]);
        Self {
            cause: format!("the density fell to {} at {at}", rounded(value)),
            remedy: "the density varies too steeply for this mesh; refine it, or start from a \
                     smoother density"
                .into(),
        }
    }
}

/// Data that were valid at the start can stop being so.
impl From<InputError> for Failure {
    fn from(error: InputError) -> Self {
        Self { cause: format!("`{}`: {}", error.key, error.message), remedy: error.help }
    }
}
