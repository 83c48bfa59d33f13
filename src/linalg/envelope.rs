//! Cholesky factors of a small positive definite matrix in single precision, within its envelope.
//! They are as quick for a dense matrix as for a long and narrow one, and serve to precondition.

use crate::parallel::{LANES, Pack, Real};

/// The share by which the diagonal is raised, so that rounding leaves the matrix definite.
const SHIFT: f32 = 4e-6;

/// The lower triangle of a symmetric matrix, and after [`factorise`](Self::factorise) its factor.
pub struct Envelope {
    /// Where each column starts among the `packs`. Its first pack is the one with its diagonal.
    starts: Vec<u32>,
    packs: Vec<Pack<f32>>,
    /// The inverse of the factor's diagonal, which the columns leave out.
    inverse_pivots: Vec<f32>,
}

impl Envelope {
    /// A zero matrix whose columns have no entry beyond these rows.
    pub fn zero(last_rows: impl Iterator<Item = usize>) -> Self {
        let (mut starts, mut last) = (vec![0], 0);
        for (column, row) in last_rows.enumerate() {
            last = row.max(last).max(column);
            starts.push(starts[column] + (last / LANES + 1 - column / LANES) as u32);
        }
        let packs = vec![Pack::default(); starts[starts.len() - 1] as usize];
        Self { inverse_pivots: vec![0.0; starts.len() - 1], starts, packs }
    }

    pub fn size(&self) -> usize {
        self.inverse_pivots.len()
    }

    /// An entry on or below the diagonal.
    #[inline]
    pub fn entry(&mut self, row: usize, column: usize) -> &mut f32 {
        &mut self.packs[self.starts[column] as usize + row / LANES - column / LANES].0[row % LANES]
    }

    #[inline(always)]
    fn column(&self, column: usize) -> std::ops::Range<usize> {
        self.starts[column] as usize..self.starts[column + 1] as usize
    }

    #[inline(always)]
    pub fn factorise<R: Real<Scalar = f32>>(&mut self) {
        let mut first = 0;
        for j in 0..self.size() {
            let (pack, lane, range) = (j / LANES, j % LANES, self.column(j));
            while first / LANES + self.column(first).len() <= pack {
                first += 1;
            }
            let (earlier, rest) = self.packs.split_at_mut(range.start);
            let column = &mut rest[..range.len()];
            let diagonal = column[0].0[lane];
            let below = |k: usize| {
                &earlier[self.starts[k] as usize + pack - k / LANES..self.starts[k + 1] as usize]
            };
            let mut k = first;
            while k < j {
                // Four columns of the same length at a time save most of the stores.
                if k + 4 <= j && below(k).len() == below(k + 3).len() {
                    subtract::<R, 4>(
                        column,
                        [below(k), below(k + 1), below(k + 2), below(k + 3)],
                        lane,
                    );
                    k += 4;
                } else {
                    subtract::<R, 1>(column, [below(k)], lane);
                    k += 1;
                }
            }
            let pivot = column[0].0[lane] + SHIFT * diagonal;
            let inverse =
                if pivot > SHIFT * diagonal / 2.0 { pivot } else { diagonal }.sqrt().recip();
            column[0].0[..=lane].fill(0.0);
            for entries in column {
                *entries = R::load(entries).scaled(inverse.into()).pack();
            }
            self.inverse_pivots[j] = inverse;
        }
    }

    /// Replaces a right side by its solution. Lanes beyond its size must be finite.
    #[inline(always)]
    pub fn solve<R: Real<Scalar = f32>>(&self, x: &mut [Pack<f32>]) {
        for j in 0..self.size() {
            let factor = R::constant((-x[j / LANES].0[j % LANES] * self.inverse_pivots[j]).into());
            for (x, entries) in x[j / LANES..].iter_mut().zip(&self.packs[self.column(j)]) {
                *x = R::load(entries).times_plus(factor, R::load(x)).pack();
            }
        }
        for (pack, pivots) in self.inverse_pivots.chunks(LANES).enumerate().rev() {
            let (solved, mut lanes) = (&x[pack + 1..], x[pack].0);
            let mut sums = [0.0; LANES];
            for (lane, sum) in sums[..pivots.len()].iter_mut().enumerate() {
                let mut products = R::zero();
                for (entries, x) in
                    self.packs[self.column(pack * LANES + lane)][1..].iter().zip(solved)
                {
                    products = R::load(entries).times_plus(R::load(x), products);
                }
                *sum = products.total();
            }
            for (lane, pivot) in pivots.iter().enumerate().rev() {
                let entries = &self.packs[self.starts[pack * LANES + lane] as usize].0;
                let near: f32 = (lane + 1..pivots.len()).rev().map(|k| entries[k] * lanes[k]).sum();
                lanes[lane] = (lanes[lane] * pivot - sums[lane] - near) * pivot;
            }
            x[pack].0 = lanes;
        }
    }
}

/// Takes from a `column` each of the `others`, times its entry in this `lane` of the first pack.
#[inline(always)]
fn subtract<R: Real<Scalar = f32>, const N: usize>(
    column: &mut [Pack<f32>],
    others: [&[Pack<f32>]; N],
    lane: usize,
) {
    let (mut factors, length) = ([R::zero(); N], others[0].len());
    for k in 0..N {
        factors[k] = R::constant((-others[k][0].0[lane]).into());
    }
    let others = others.map(|other| &other[..length]);
    for (pack, entries) in column[..length].iter_mut().enumerate() {
        let mut sum = R::load(entries);
        for k in 0..N {
            sum = R::load(&others[k][pack]).times_plus(factors[k], sum);
        }
        *entries = sum.pack();
    }
}
