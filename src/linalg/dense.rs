//! Short vectors and small dense matrices.

/// The inner product of two short vectors. It keeps four sums, since one cannot be vectorised.
#[inline]
pub fn short_dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, rest_of_a), (b, rest_of_b)) = (a.as_chunks::<4>(), b[..a.len()].as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (a, b) in a.iter().zip(b) {
        (0..4).for_each(|k| sums[k] += a[k] * b[k]);
    }
    let rest: f64 = rest_of_a.iter().zip(rest_of_b).map(|(a, b)| a * b).sum();
    (sums[0] + sums[2]) + (sums[1] + sums[3]) + rest
}

/// Solves a small positive definite system in place by elimination, which needs no pivoting. Only
/// the upper triangle is read. For a few unknowns this is far quicker than a library's routine.
pub fn solve_positive_definite<const N: usize>(matrix: &mut [[f64; N]], x: &mut [f64; N]) {
    for k in 0..N {
        let pivot = matrix[k];
        for i in k + 1..N {
            let factor = pivot[i] / pivot[k];
            (i..N).for_each(|j| matrix[i][j] -= factor * pivot[j]);
            x[i] -= factor * x[k];
        }
    }
    for k in (0..N).rev() {
        x[k] = (x[k] - (k + 1..N).map(|j| matrix[k][j] * x[j]).sum::<f64>()) / matrix[k][k];
    }
}
