//! What the derivatives around the axis add to the matrix of a cell in an axisymmetric flow:
//!
//! ```text
//! (2μ u/r, u'/r)                                 the hoop stress
//! (μ (∂ᵣw − w/r), ∂ᵣw' − w'/r) − (μ ∂ᵣw, ∂ᵣw')    the shear of the swirl
//! (ρc u/r, w') − (ρc w/r, u')                    the Coriolis and centrifugal forces
//! (κ ∇·u, w') − (κ w, ∇·u')                      the centrifugal correction
//! ```
//!
//! `u` and `w` are the radial and the azimuthal velocity, `u'` and `w'` their test functions, and
//! `c` the advecting velocity's swirl.

use super::cell::Coefficients;
use super::shapes::Shapes;
use crate::linalg::sum_of_outer_products;

pub fn add_hoop_terms(shapes: &Shapes, coefficients: &[Coefficients], matrix: &mut [f64]) {
    let (n, d) = (shapes.nodes, shapes.components);
    let over_radius = |factor: fn(&Coefficients) -> f64| {
        let points = shapes.values.chunks_exact(n).zip(coefficients).zip(&shapes.inverse_radii);
        Vec::from_iter(points.flat_map(|((values, here), inverse_radius)| {
            let factor = factor(here) * inverse_radius;
            values.iter().map(move |value| factor * value)
        }))
    };
    let viscous = over_radius(|here| here.viscosity + here.thickening);
    let stretching = sum_of_outer_products(&viscous, &over_radius(|_| 1.0), n);
    let place = |i: usize, a: usize, j: usize, b: usize| ((i * d + a) * n + j) * d + b;
    let pairs = (0..n).flat_map(|i| (0..n).map(move |j| (i, j)));
    pairs.clone().for_each(|(i, j)| matrix[place(i, 0, j, 0)] += 2.0 * stretching[i * n + j]);
    if d == 2 {
        return;
    }
    let radial_slopes = Vec::from_iter(shapes.gradients.iter().copied().step_by(d));
    let shearing = sum_of_outer_products(&viscous, &radial_slopes, n);
    let turning = over_radius(|here| here.density * here.advecting[2]);
    let turning = sum_of_outer_products(&turning, &shapes.values, n);
    for (i, j) in pairs {
        matrix[place(i, 2, j, 2)] +=
            stretching[i * n + j] - shearing[i * n + j] - shearing[j * n + i];
        matrix[place(i, 0, j, 2)] -= turning[i * n + j];
        matrix[place(i, 2, j, 0)] += turning[i * n + j];
    }
    let divergences = shapes.divergences();
    let mut correction = vec![0.0; n * n * d];
    let points = shapes.values.chunks_exact(n).zip(divergences.chunks_exact(n * d));
    for ((values, divergences), here) in points.zip(coefficients) {
        for (row, value) in correction.chunks_exact_mut(n * d).zip(values) {
            row.iter_mut()
                .zip(divergences)
                .for_each(|(sum, divergence)| *sum += here.centrifugal * value * divergence);
        }
    }
    for (i, row) in correction.chunks_exact(n * d).enumerate() {
        for (k, entry) in row.iter().enumerate() {
            matrix[place(i, 2, k / d, k % d)] += entry;
            matrix[place(k / d, k % d, i, 2)] -= entry;
        }
    }
}
