//! First guesses for the linear solvers: a cubic in time that follows a field from step to step.
//!
//! The cubic through the last four levels multiplies their noise by up to 15, be it from the
//! solvers or from the limiter, and removing that would take most of the iterations. A cubic with a
//! fading memory of all levels is less noisy but lags. Lag makes successive misses alike and noise
//! makes them opposite, so the memory is tuned until they are neither.

use serde::{Deserialize, Serialize};

use crate::parallel::{GRAIN, Layout, for_chunks, reduce_chunks};

/// The longest memory, as the share by which a level's weight falls in a step.
const MAX_MEMORY: f32 = 0.6;
/// By how much the memory changes after two misses that are wholly alike or opposite.
const TUNING: f32 = 0.1;
/// Adding and subtracting this ends the decay of a difference before subnormal numbers slow it.
const NEGLIGIBLE: f32 = 1e-24;

/// A step this many times longer than the last, as after a short final step, forgets the past.
pub const SUDDEN_GROWTH: f64 = 4.0;
/// Entries per block, which the compiler takes together.
const WIDTH: usize = 16;

/// For each of `WIDTH` entries of the field: the latest miss, which is the error of the prediction,
/// and the cubic's three backward differences.
type Block = [[f32; WIDTH]; 4];

#[derive(Serialize, Deserialize)]
pub struct ExtrapolatedGuess {
    blocks: Vec<Block>,
    /// The step over which the differences are taken.
    spacing: f64,
    /// The polynomial's degree so far. It gains one in each step, and counts on to four, from which
    /// the memory is tuned.
    degree: usize,
    memory: f32,
    /// The share of the latest miss by which the cubic passes the latest level.
    passing: f32,
}

impl ExtrapolatedGuess {
    pub fn new(size: usize) -> Self {
        Self {
            blocks: vec![Block::default(); size.div_ceil(WIDTH)],
            spacing: 1.0,
            degree: 0,
            memory: 0.0,
            passing: 0.0,
        }
    }

    /// The cubic of a field that a linear `map` makes of this one.
    pub fn mapped(&self, map: impl Fn(&[f64]) -> Vec<f64>) -> Self {
        let mut blocks = Vec::new();
        for row in 0..4 {
            let new = map(&Vec::from_iter(
                self.blocks.iter().flat_map(|block| block[row].map(f64::from)),
            ));
            blocks.resize(new.len().div_ceil(WIDTH), Block::default());
            for (block, values) in blocks.iter_mut().zip(new.chunks(WIDTH)) {
                block[row].iter_mut().zip(values).for_each(|(own, &value)| *own = value as f32);
            }
        }
        Self { blocks, ..*self }
    }

    /// Extrapolates the field to one `step` after the `latest` level.
    pub fn predict(&self, latest: &[f64], step: f64, guess: &mut [f64]) {
        let [change, ..] = self.advanced(step);
        for_chunks(guess, GRAIN, |range, guess| {
            let known =
                latest[range.clone()].chunks(WIDTH).zip(&self.blocks[range.start / WIDTH..]);
            for (guess, (latest, block)) in guess.chunks_mut(WIDTH).zip(known) {
                let sums = latest.iter().zip(combine(change, block));
                guess.iter_mut().zip(sums).for_each(|(guess, (a, b))| *guess = a + f64::from(b));
            }
        });
    }

    /// Updates the cubic with an accepted step from `old` to `new`.
    pub fn follow(&mut self, layout: Layout, old: &[f64], step: f64, new: &[f64]) {
        if step > SUDDEN_GROWTH * self.spacing {
            (self.degree, self.memory) = (0, 0.0);
        }
        self.degree = (self.degree + 1).min(4);
        let ([change, rows @ ..], gains) = (self.advanced(step), self.gains());

        let follow = |range: std::ops::Range<usize>, blocks: &mut [Block]| {
            let mut products = [[0.0; WIDTH]; 3];
            let [old, new] = [old, new].map(|level| level[range.start * WIDTH..].chunks(WIDTH));
            for (block, (old, new)) in blocks.iter_mut().zip(old.zip(new)) {
                let mut miss = combine(change, block);
                for (miss, (old, new)) in miss.iter_mut().zip(old.iter().zip(new)) {
                    *miss = (new - old) as f32 - *miss;
                }
                let differences =
                    [combine(rows[0], block), combine(rows[1], block), combine(rows[2], block)];
                for i in 0..WIDTH {
                    let (now, before) = (miss[i], std::mem::replace(&mut block[0][i], miss[i]));
                    products[0][i] += now * before;
                    products[1][i] += now * now;
                    products[2][i] += before * before;
                    for k in 0..3 {
                        block[k + 1][i] =
                            differences[k][i] + gains[k] * now + NEGLIGIBLE - NEGLIGIBLE;
                    }
                }
            }
            products.map(|sums| sums.into_iter().map(f64::from).sum())
        };
        let add = |a: [f64; 3], b: [f64; 3]| [0, 1, 2].map(|k| a[k] + b[k]);
        let sums = reduce_chunks(&mut self.blocks[..], GRAIN / WIDTH, follow, add);
        let [both, now, before] = layout.totals(sums);
        (self.spacing, self.passing) = (step, self.memory.powi(4));
        let likeness = both / (now * before).sqrt();
        if self.degree == 4 && likeness.is_finite() {
            self.memory = (self.memory - TUNING * likeness as f32).clamp(0.0, MAX_MEMORY);
        }
    }

    /// The weights of a block's four rows that give the change over a step of this size, and the
    /// three differences after it.
    fn advanced(&self, step: f64) -> [[f32; 4]; 4] {
        let ratio = step / self.spacing;
        if ratio > SUDDEN_GROWTH {
            return Default::default();
        }
        let cubic = |s: f64| [0.0, s, s * (s + 1.0) / 2.0, s * (s + 1.0) * (s + 2.0) / 6.0];
        let mut table = [1.0, 0.0, -1.0, -2.0].map(|steps| cubic(steps * ratio));
        for order in 1..4 {
            for k in (order..4).rev() {
                table[k] = std::array::from_fn(|j| table[k - 1][j] - table[k][j]);
            }
        }
        table[0][0] = -f64::from(self.passing);
        table.map(|row| row.map(|factor| factor as f32))
    }

    /// The shares of a miss that go to the differences. With them every disturbance of the cubic
    /// dies away like the powers of the memory.
    fn gains(&self) -> [f32; 3] {
        let (kept, lost) = (self.memory, 1.0 - self.memory);
        let third = lost.powi(4);
        let second = third + 4.0 * kept * lost.powi(3);
        let first = second + 6.0 * (kept * lost).powi(2);
        std::array::from_fn(|k| if k < self.degree { [first, second, third][k] } else { 0.0 })
    }
}

#[inline(always)]
fn combine(factors: [f32; 4], block: &Block) -> [f32; WIDTH] {
    let mut sums = [0.0; WIDTH];
    for i in 0..WIDTH {
        sums[i] = (1..4).fold(factors[0] * block[0][i], |sum, k| sum + factors[k] * block[k][i]);
    }
    sums
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fem::plain::random;

    /// The greatest miss in each step.
    fn misses(steps: &[f64], field: impl Fn(usize, f64) -> Vec<f64>) -> Vec<f64> {
        let (mut time, mut old) = (0.0, field(0, 0.0));
        let (mut extrapolation, mut guess) = (ExtrapolatedGuess::new(old.len()), old.clone());
        let miss = |(index, &step): (usize, &f64)| {
            time += step;
            let new = field(index + 1, time);
            extrapolation.predict(&old, step, &mut guess);
            extrapolation.follow(Layout::default(), &old, step, &new);
            old = new;
            guess.iter().zip(&old).map(|(guess, new)| (guess - new).abs()).fold(0.0, f64::max)
        };
        steps.iter().enumerate().map(miss).collect()
    }

    #[test]
    fn a_cubic_is_foreseen_from_the_fourth_step_whatever_the_steps_then() {
        let cubic = |_, t: f64| (0..21).map(|i| f64::from(i) + t * (1.0 + t * (t - 2.0))).collect();
        let misses = misses(&[0.1, 0.1, 0.1, 0.1, 0.05, 0.08, 0.16, 0.01], cubic);
        assert!(misses[2] > 1e-3 && misses[3..].iter().all(|&miss| miss < 1e-6), "{misses:?}");
    }

    #[test]
    fn noise_grows_far_less_than_through_four_levels() {
        let misses = misses(&[0.1; 60], |step, _| random(step as u64, 1000, -1.0, 1.0));
        // The weights of four levels and the new one add up to 16.
        assert!(misses[3] > 12.0 && misses[40..].iter().all(|&miss| miss < 5.0), "{misses:?}");
    }
}
