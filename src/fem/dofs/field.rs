//! Finite-element fields: nodal values that know their space and their components.

use crate::fem::EXTENDED_LAYERS;
use crate::parallel::max_over_ranks;
use std::ops::{Deref, DerefMut};

use super::Space;
use crate::fem::{Grid, LevelSet, PHASES, Phase, Remap};
use crate::parallel::Float;

/// The share of its greatest value by which a given field must jump at an interface for that to count.
const JUMP: f64 = 0.05;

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
    /// With a sharp interface, the flow of each phase. It goes on for some cells beyond the
    /// interface, and from there it is the other's. This flow itself then has at each node that of
    /// the phase which is there.
    pub of_phases: Vec<FlowField>,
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
        Self { values, velocity_len: velocity.len(), of_phases: Vec::new() }
    }

    /// A flow at rest, with as many phases as this one.
    pub fn at_rest_like(&self) -> Self {
        let of_phases = self.of_phases.iter().map(Self::at_rest_like).collect();
        Self { values: vec![0.0; self.values.len()], of_phases, ..*self }
    }

    /// Gives each phase of a sharp interface this same flow.
    pub fn share_among_phases(&mut self) {
        self.of_phases.clear();
        self.of_phases = vec![self.clone(); PHASES];
    }

    /// The flow of a phase, which is this one unless there is a sharp interface.
    pub fn of_phase(&self, phase: Phase) -> &Self {
        self.of_phases.get(phase).unwrap_or(self)
    }

    pub fn per_phase<'a, T>(&'a self, part: impl Fn(&'a Self) -> T) -> [T; PHASES] {
        std::array::from_fn(|phase| part(self.of_phase(phase)))
    }

    /// The flows from which all follows: those of the phases, or else this one.
    pub fn parts(&self) -> &[Self] {
        if self.of_phases.is_empty() { std::slice::from_ref(self) } else { &self.of_phases }
    }

    pub fn parts_mut(&mut self) -> &mut [Self] {
        if self.of_phases.is_empty() { std::slice::from_mut(self) } else { &mut self.of_phases }
    }

    /// This flow, and then those of any phases.
    pub fn with_phases(&self) -> impl Iterator<Item = &Self> {
        [self].into_iter().chain(&self.of_phases)
    }

    /// The velocity and the pressure of each of [`with_phases`](Self::with_phases).
    pub fn splits_mut(&mut self) -> impl Iterator<Item = (&mut [f64], &mut [f64])> {
        let of_phases = self.of_phases.iter_mut().map(Self::split_mut);
        [self.values.split_at_mut(self.velocity_len)].into_iter().chain(of_phases)
    }

    pub fn copy_velocities(&mut self, other: &Self) {
        for ((velocity, _), other) in self.splits_mut().zip(other.with_phases()) {
            velocity.copy_from_slice(other.velocity());
        }
    }

    pub fn copy_pressures(&mut self, other: &Self) {
        for ((_, pressure), other) in self.splits_mut().zip(other.with_phases()) {
            pressure.copy_from_slice(other.pressure());
        }
    }

    /// This flow on a new mesh.
    pub fn remeshed(&self, remap: &Remap) -> Self {
        let velocity = remap.field(FieldKind::Velocity, self.velocity());
        let pressure = remap.field(FieldKind::Scalar(Degree::Linear), self.pressure());
        let of_phases = self.of_phases.iter().map(|flow| flow.remeshed(remap)).collect();
        Self { velocity_len: velocity.len(), values: [velocity, pressure].concat(), of_phases }
    }

    /// Gives each phase this flow at the nodes where that phase is.
    pub fn hand_to_phases(&mut self, grid: &Grid, level_set: &LevelSet) {
        let d = grid.velocity_components();
        for (k, &value) in self.values.iter().enumerate() {
            let phase = match k.checked_sub(self.velocity_len) {
                None => level_set.phase(k / d),
                Some(vertex) => level_set.phase_in(grid, &grid.linear, vertex),
            };
            self.of_phases[phase].values[k] = value;
        }
    }

    /// Takes at each node the flow of the phase that is there.
    pub fn compose(&mut self, grid: &Grid, level_set: &LevelSet) {
        let of_phases = std::mem::take(&mut self.of_phases);
        self.compose_from(grid, level_set, &of_phases);
        self.of_phases = of_phases;
    }

    /// The same with the phases of another flow.
    pub fn compose_from(&mut self, grid: &Grid, level_set: &LevelSet, of_phases: &[Self]) {
        let (velocity, pressure) = self.split_mut();
        level_set.compose(grid, std::array::from_fn(|k| of_phases[k].velocity()), velocity);
        for (vertex, value) in pressure.iter_mut().enumerate() {
            *value = of_phases[level_set.phase_in(grid, &grid.linear, vertex)].pressure()[vertex];
        }
    }

    /// Collective: changes the flow to `values`, which are a velocity or a pressure by their
    /// `degree`. Where the change jumps at the interface, each phase continues its own part of it.
    pub fn assign(
        &mut self,
        grid: &Grid,
        level_set: Option<&LevelSet>,
        degree: Degree,
        values: &[f64],
    ) {
        let places = match degree {
            Degree::Quadratic => 0..self.velocity_len,
            Degree::Linear => self.velocity_len..self.values.len(),
        };
        let Some(level_set) = level_set else {
            return self.values[places].copy_from_slice(values);
        };
        let (space, old) = (grid.space(degree), &self.values[places.clone()]);
        let given = Vec::from_iter(values.iter().zip(old).map(|(new, old)| new - old));
        let least_jump =
            JUMP * max_over_ranks(given.iter().fold(0.0, |most, value| value.abs().max(most)));
        for (phase, flow) in self.of_phases.iter_mut().enumerate() {
            let mut continued = given.clone();
            let is_known = |unknown| level_set.phase_in(grid, space, unknown) == phase;
            level_set.extend(grid, degree, phase, is_known, 1 + EXTENDED_LAYERS, &mut continued);
            for ((value, &given), continued) in
                flow.values[places.clone()].iter_mut().zip(&given).zip(continued)
            {
                *value += if (given - continued).abs() > least_jump { continued } else { given };
            }
        }
        self.values[places].copy_from_slice(values);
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
