//! The smoother of the multigrid cycle: a Chebyshev polynomial in the operator times its inverse
//! diagonal. For a velocity only its first term acts everywhere, and the others where the residual
//! is. With two fluids or a yield stress, that is about a fifth of the mesh. A scalar is smoothed
//! in full, since the norm of the hydrostatic pressure's residual hides the lighter fluid.

use super::QuadraticOperator;
use crate::fem::{FieldKind, GROUP};
use crate::linalg::Polynomial;
use crate::parallel::{GRAIN, for_chunks};

/// The share of the residual's norm that is left to the first term. A cycle leaves more than that.
const NEGLECTED: f32 = 0.1;

/// The bits of a float that its power of two does not need.
const MANTISSA: u32 = f32::MANTISSA_DIGITS - 1;

#[derive(Default)]
pub struct Smoother {
    change: Vec<f32>,
    image: Vec<f32>,
    /// The square of the residual's norm in each group of unknowns.
    squares: Vec<f32>,
    /// Whether each group of unknowns gets the later terms, and whether each batch has such a
    /// group.
    groups: Vec<bool>,
    batches: Vec<bool>,
}

impl Smoother {
    /// Smooths `x` for the right side `b`. `weights` is the inverse of the operator's diagonal.
    pub fn smooth(
        &mut self,
        (operator, polynomial): (&dyn QuadraticOperator, Polynomial),
        weights: &[f32],
        b: &[f32],
        x: &mut [f32],
    ) {
        let width = GROUP * operator.grid().components(operator.kind());
        [&mut self.change, &mut self.image].into_iter().for_each(|all| all.resize(x.len(), 0.0));
        self.groups.resize(x.len().div_ceil(width), true);
        for (term, (momentum, step)) in polynomial.recurrence().enumerate() {
            let is_global = term == 0 || operator.kind() != FieldKind::Velocity;
            operator.apply_in((!is_global).then_some(&self.batches), x, &mut self.image);
            if term == 0 && operator.kind() == FieldKind::Velocity {
                self.select(width, weights, b);
                operator.grid().select_batches(&mut self.groups, &mut self.batches);
            }
            let Self { change, image, groups, .. } = self;
            for_chunks((&mut *x, &mut change[..]), GRAIN / GROUP * width, |rows, (x, change)| {
                let mut start = 0;
                for run in groups[rows.start / width..rows.end.div_ceil(width)]
                    .chunk_by(|a, b| is_global || a == b)
                {
                    let own = start..x.len().min(start + run.len() * width);
                    start = own.end;
                    if !is_global && !run[0] {
                        continue;
                    }
                    let rows = rows.start + own.start..rows.start + own.end;
                    let terms =
                        b[rows.clone()].iter().zip(&image[rows.clone()]).zip(&weights[rows]);
                    let unknowns = x[own.clone()].iter_mut().zip(&mut change[own]);
                    for ((x, change), ((b, image), weight)) in unknowns.zip(terms) {
                        // An earlier solve may have left NaN, which a factor of zero would keep.
                        let kept = if term == 0 { 0.0 } else { momentum * *change };
                        *change = kept + step * weight * (b - image);
                        *x += *change;
                    }
                }
            });
        }
    }

    /// Selects the groups with the greatest residuals. Each has `width` entries.
    fn select(&mut self, width: usize, weights: &[f32], b: &[f32]) {
        let Self { image, squares, groups, .. } = self;
        squares.resize(b.len().div_ceil(width), 0.0);
        for_chunks(&mut squares[..], GRAIN / GROUP, |groups, squares| {
            for (group, square) in groups.zip(squares) {
                let rows = group * width..b.len().min((group + 1) * width);
                let [b, image, weights] =
                    [b, &image[..], weights].map(|all| all[rows.clone()].as_chunks::<4>().0);
                // Four sums side by side take one register.
                let mut sums = [0.0; 4];
                for ((b, image), weights) in b.iter().zip(image).zip(weights) {
                    (0..4).for_each(|k| {
                        sums[k] += weights[k] * (b[k] - image[k]) * (b[k] - image[k])
                    });
                }
                *square = sums.into_iter().sum();
            }
        });
        let least = least_octave(squares, NEGLECTED * NEGLECTED);
        groups.clear();
        groups.extend(squares.iter().map(|&square| octave(square) >= least));
        // Its sum may lack a few entries.
        groups.last_mut().into_iter().for_each(|last| *last = true);
    }
}

fn octave(value: f32) -> usize {
    usize::from((value.to_bits() >> MANTISSA) as u8)
}

/// The first octave that is kept, if those below may have this `share` of the sum of all `values`.
fn least_octave(values: &[f32], share: f32) -> usize {
    let mut sums = [0.0; 1 << u8::BITS];
    values.iter().for_each(|&value| sums[octave(value)] += value);
    let mut allowed = share * sums.iter().sum::<f32>();
    let fits = |sum: &&f32| {
        allowed -= **sum;
        allowed >= 0.0
    };
    sums.iter().take_while(fits).count()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn small_values_are_dropped_only_while_their_sum_is_small_too() {
        let kept = |small: usize| {
            let values = [vec![1000.0, 300.0], vec![1.0; small]].concat();
            let least = least_octave(&values, 0.01);
            values.iter().filter(|&&value| octave(value) >= least).count()
        };
        assert_eq!((kept(13), kept(14)), (2, 16));
    }
}
