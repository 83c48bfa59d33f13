//! The space on which scalars are carried, with a basis in which they can be bounded.
//!
//! A linear field is bounded by its nodal values, and a quadratic one by its coefficients in
//! Bernstein's basis. Limiting and sharpening work on those coefficients, and so are the same on
//! either space.

use crate::fem::{Bernstein, Degree, Grid, nodal_volumes};
use crate::linalg::Matrix;
use crate::linalg::Pattern;
use crate::linalg::vector::apply;

pub struct ScalarSpace {
    pub degree: Degree,
    /// The change to Bernstein's basis. `None` for the linear space, whose coefficients are its
    /// nodal values.
    bernstein: Option<Bernstein>,
    /// The integral of each basis function.
    pub volumes: Vec<f64>,
}

impl ScalarSpace {
    pub fn new(grid: &Grid, degree: Degree) -> Self {
        if degree == Degree::Linear {
            return Self { degree, bernstein: None, volumes: grid.volumes.clone() };
        }
        let (bernstein, nodal) = (Bernstein::new(grid), nodal_volumes(grid, &grid.quadratic));
        let mut volumes = nodal.clone();
        bernstein.to_values.transpose().apply(&nodal, &mut volumes);
        Self { degree, bernstein: Some(bernstein), volumes }
    }

    /// The matrix that turns a function's integrals against the nodal basis into those against
    /// this one. `None` if the two are the same.
    pub fn to_moments(&self) -> Option<Matrix> {
        self.bernstein.as_ref().map(|bernstein| bernstein.to_values.transpose())
    }

    /// [`clamp`](Self::clamp) on the faces that have these `unknowns`, which no others affect.
    pub fn clamp_at(&self, unknowns: &[usize], values: &mut [f64], (least, greatest): (f64, f64)) {
        let Some(Bernstein { to_coefficients, to_values, .. }) = &self.bernstein else { return };
        let excess = |&i: &usize| {
            let coefficient: f64 =
                to_coefficients.row(i).map(|(j, weight)| weight * values[j]).sum();
            (i, coefficient - coefficient.clamp(least, greatest))
        };
        let excesses = Vec::from_iter(unknowns.iter().map(excess).filter(|excess| excess.1 != 0.0));
        for &i in unknowns.iter().filter(|_| !excesses.is_empty()) {
            let of = |j| {
                excesses.binary_search_by_key(&j, |excess| excess.0).map_or(0.0, |k| excesses[k].1)
            };
            let cut: f64 = to_values.row(i).map(|(j, weight)| weight * of(j)).sum();
            values[i] = (values[i] - cut).clamp(least, greatest);
        }
    }

    /// Which coefficients are neighbours.
    pub fn neighbours<'a>(&'a self, grid: &'a Grid) -> &'a Pattern {
        self.bernstein.as_ref().map_or(grid.linear_pattern(), |bernstein| &bernstein.neighbours)
    }

    /// The coefficients of a field with these `values`. `buffer` holds them if they differ.
    pub fn coefficients<'a>(&self, values: &'a [f64], buffer: &'a mut Vec<f64>) -> &'a [f64] {
        let Some(bernstein) = &self.bernstein else { return values };
        buffer.resize(values.len(), 0.0);
        bernstein.to_coefficients.apply(values, buffer);
        buffer
    }

    /// Collective: a field's integral, summed as the limiter sums it so that their rounding
    /// errors do not add up over the steps. It leaves the `buffer` as
    /// [`coefficients`](Self::coefficients) does.
    pub fn integral(&self, grid: &Grid, values: &[f64], buffer: &mut Vec<f64>) -> f64 {
        grid.space(self.degree).dot(self.coefficients(values, buffer), &self.volumes)
    }

    /// Lets `change` work on the coefficients, which are the `values` themselves or else stand in
    /// the `buffer` from [`coefficients`](Self::coefficients). It must leave them within the
    /// `bounds`, and the values then are too.
    pub fn change_coefficients<T>(
        &self,
        (values, buffer): (&mut [f64], &mut [f64]),
        (least, greatest): (f64, f64),
        change: impl FnOnce(&mut [f64]) -> T,
    ) -> T {
        let Some(bernstein) = &self.bernstein else { return change(values) };
        let result = change(buffer);
        bernstein.to_values.apply(buffer, values);
        apply(values, |value| value.clamp(least, greatest));
        result
    }

    /// Makes a field keep the `bounds` of its nodal values between the nodes too.
    pub fn clamp(&self, values: &mut [f64], bounds: (f64, f64)) {
        let mut buffer = Vec::new();
        self.coefficients(values, &mut buffer);
        self.change_coefficients((values, &mut buffer), bounds, |coefficients| {
            apply(coefficients, |coefficient| coefficient.clamp(bounds.0, bounds.1));
        });
    }
}
