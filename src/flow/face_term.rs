//! A term on a face that is a sum of squares, and the same for each component of the velocity.

use crate::linalg::short_dot;
use crate::mesh::MAX_NODES;
use crate::parallel::Float;

pub struct FaceTerm {
    /// The quadratic unknowns that the term couples.
    pub unknowns: Vec<usize>,
    /// A row `r` for each point of the face, with an entry for each unknown. The term is `Σ r ⊗ r`.
    pub rows: Vec<f64>,
}

impl FaceTerm {
    /// Hands to `add` each entry of `factor` times the term, for a `velocity` with `d` components,
    /// after its place in the momentum.
    pub fn apply<T: Float>(
        &self,
        d: usize,
        factor: f64,
        velocity: &[T],
        mut add: impl FnMut(usize, T),
    ) {
        for axis in 0..d {
            let [mut x, mut y] = [[0.0; 2 * MAX_NODES]; 2];
            x.iter_mut().zip(&self.unknowns).for_each(|(x, i)| *x = velocity[i * d + axis].into());
            for row in self.rows.chunks_exact(self.unknowns.len()) {
                let value = short_dot(row, &x);
                y.iter_mut().zip(row).for_each(|(y, a)| *y += a * value);
            }
            self.unknowns
                .iter()
                .zip(&y)
                .for_each(|(i, y)| add(i * d + axis, T::constant(factor * y)));
        }
    }

    /// Each unknown with its diagonal entry.
    pub fn diagonal(&self) -> impl Iterator<Item = (usize, f64)> {
        let rows = self.rows.chunks_exact(self.unknowns.len());
        let entry = move |k: usize| rows.clone().map(|row| row[k] * row[k]).sum();
        self.unknowns.iter().copied().zip((0..).map(entry))
    }
}
