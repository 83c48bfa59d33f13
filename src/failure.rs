//! Why a step could not be taken.

use crate::case::InputError;
use crate::error::{place, rounded};
use crate::fem::Grid;
use crate::linalg::Point;
use crate::solvers::Unsolved;

#[derive(Clone, Debug)]
pub enum Failure {
    /// A solve has failed, or the density is no longer positive. The cause names the place.
    Numerical { cause: String, remedy: String },
    /// Data that the case gives have become invalid.
    Data(InputError),
    /// An adaptive step has ended at this Courant number, which is far above the case's.
    TooFast(f64),
    /// A sharp interface has outrun the finest cells of an adapted mesh.
    Escaped,
}

impl Failure {
    pub fn unsolved(equation: &str, grid: &Grid, Unsolved { residual, near }: Unsolved) -> Self {
        let near = place(&near.0[..grid.dimension()]);
        if residual.is_finite() {
            let residual = rounded(residual);
            Self::Numerical {
                cause: format!(
                    "the {equation} equation did not converge: {residual} of its residual is left, \
                     most of it near {near}"
                ),
                remedy: "take a smaller time.step, or refine the mesh there".into(),
            }
        } else {
            Self::Numerical {
                cause: format!("the {equation} equation overflowed or gave NaN near {near}"),
                remedy: "take a smaller time.step, and check the size of forces and boundary data"
                    .into(),
            }
        }
    }

    pub fn density(grid: &Grid, at: Point, value: f64) -> Self {
        let at = place(&at.0[..grid.dimension()]);
        Self::Numerical {
            cause: format!("the density fell to {} at {at}", rounded(value)),
            remedy: "use numerics.transport = \"bounded\", which keeps it within its bounds".into(),
        }
    }
}

impl From<InputError> for Failure {
    fn from(error: InputError) -> Self {
        Self::Data(error)
    }
}
