//! Finite-element fields: nodal values that know their space and their components.

use std::ops::{Deref, DerefMut};

use super::Space;
use crate::fem::Grid;
use crate::parallel::Float;

/// The polynomial degree of a finite-element space, which also names the space.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Degree {
    /// The space with unknowns at the vertices, as the pressure has.
    Linear,
    /// The space with unknowns at all nodes, as the velocity has.
    Quadratic,
}

/// What a vector of unknowns holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FieldKind {
    Scalar(Degree),
    /// A velocity's components, side by side at each quadratic unknown.
    Velocity,
    /// A velocity followed by a pressure.
    Flow,
}

/// A scalar on either space.
#[derive(Clone)]
pub struct ScalarField<T = f64> {
    degree: Degree,
    values: Vec<T>,
}

/// A borrowed [`ScalarField`], or other values that lie on a space.
#[derive(Clone, Copy)]
pub struct ScalarView<'a, T = f64> {
    pub degree: Degree,
    pub values: &'a [T],
}

/// A velocity and a pressure, in the one vector that the coupled solver iterates on.
#[derive(Clone)]
pub struct FlowField {
    values: Vec<f64>,
    /// Where the pressure starts.
    velocity_len: usize,
}

impl<T: Float> ScalarField<T> {
    pub fn new(space: &Space, values: Vec<T>) -> Self {
        assert_eq!(values.len(), space.len());
        Self { degree: space.degree, values }
    }

    pub fn zeros(space: &Space) -> Self {
        Self::new(space, vec![T::zero(); space.len()])
    }

    pub fn degree(&self) -> Degree {
        self.degree
    }

    #[inline(always)]
    pub fn view(&self) -> ScalarView<'_, T> {
        ScalarView { degree: self.degree, values: &self.values }
    }
}

impl<'a, T> ScalarView<'a, T> {
    pub fn linear(values: &'a [T]) -> Self {
        Self { degree: Degree::Linear, values }
    }

    pub fn quadratic(values: &'a [T]) -> Self {
        Self { degree: Degree::Quadratic, values }
    }
}

impl FlowField {
    /// A flow with this velocity and a pressure of zero.
    pub fn new(grid: &Grid, velocity: &[f64]) -> Self {
        assert_eq!(velocity.len(), grid.velocity_len());
        let values = [velocity, &vec![0.0; grid.linear.len()]].concat();
        Self { values, velocity_len: velocity.len() }
    }

    pub fn velocity(&self) -> &[f64] {
        &self.values[..self.velocity_len]
    }

    pub fn pressure(&self) -> &[f64] {
        &self.values[self.velocity_len..]
    }

    pub fn velocity_mut(&mut self) -> &mut [f64] {
        self.split_mut().0
    }

    pub fn pressure_mut(&mut self) -> &mut [f64] {
        self.split_mut().1
    }

    /// The velocity and the pressure.
    pub fn split_mut(&mut self) -> (&mut [f64], &mut [f64]) {
        self.values.split_at_mut(self.velocity_len)
    }

    /// The velocity and the pressure as one vector, for the coupled solver.
    pub fn unknowns_mut(&mut self) -> &mut [f64] {
        &mut self.values
    }
}

impl<T> Deref for ScalarField<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.values
    }
}

impl<T> DerefMut for ScalarField<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.values
    }
}

impl<T> Deref for ScalarView<'_, T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        self.values
    }
}
