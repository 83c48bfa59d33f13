//! How exactly a named scalar's equation is solved.

use super::NamedHistory;
use super::weights::Weights;
use crate::fem::{Degree, FieldKind, Grid};
use crate::physics::magnitude;
use crate::solvers::STRICT;

/// The error that a solve may leave, over the step's change: the least and the most.
const SHARE_OF_CHANGE: (f64, f64) = (1e-4, 1e-3);

/// Between those, it is this share of BDF2's own error.
const SHARE_OF_ERROR: f64 = 0.02;

/// The share of a scalar's size that rounding leaves uncertain.
const ROUNDING: f64 = 1e-14;

/// The root mean square of the error that a solve may leave. The first `guess` is of higher order
/// than the `extrapolated` values, so their difference tells how fast the change itself changes.
/// `tolerance` is the case's own.
pub fn allowed_error(
    grid: &Grid,
    weights: &Weights,
    [old, extrapolated, guess]: [&[f64]; 3],
    history: &NamedHistory,
    tolerance: Option<f64>,
) -> f64 {
    let layout = grid.layout(FieldKind::Scalar(Degree::Quadratic));
    let square = |new: f64, old: f64, weight: f64| weight * (new - old) * (new - old);
    let mean_square = |from| layout.sum_of(guess, from, &weights.volumes, square) / weights.total;
    let (change, (least, most)) = (mean_square(old), SHARE_OF_CHANGE);
    let mut error = STRICT * history.span();
    if change > 0.0 {
        let relative_error = mean_square(extrapolated) / change;
        error = change.sqrt() * (SHARE_OF_ERROR * relative_error).clamp(least, most);
    }
    let asked = tolerance.map_or(error, |tolerance| tolerance * history.span());
    error.min(asked).max(ROUNDING * magnitude(history.range))
}
