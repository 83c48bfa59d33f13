//! The solution at the last few times.

use super::Exchange;
use crate::forms::Fields;
use crate::parallel::{GRAIN, for_chunks};

/// The schemes need two levels. More make the first guesses better, which saves iterations.
const LEVELS: usize = 4;

#[derive(Clone)]
pub struct Level {
    pub time: f64,
    /// The size of the step that led here.
    pub step: f64,
    /// The carried scalar, of which the density is a function.
    pub composition: Vec<f64>,
    pub density: Vec<f64>,
    /// The velocity, then the pressure.
    pub flow: Vec<f64>,
    /// Where in that the pressure starts.
    pub velocities: usize,
    pub exchange: Exchange,
}

impl Level {
    pub fn velocity(&self) -> &[f64] {
        &self.flow[..self.velocities]
    }

    pub fn pressure(&self) -> &[f64] {
        &self.flow[self.velocities..]
    }

    pub fn pressure_mut(&mut self) -> &mut [f64] {
        &mut self.flow[self.velocities..]
    }

    pub fn fields(&self) -> Fields<'_> {
        let Self { time, composition, density, .. } = self;
        Fields {
            time: *time,
            composition,
            density,
            velocity: self.velocity(),
            pressure: self.pressure(),
        }
    }
}

pub struct State {
    /// The newest first.
    levels: [Level; LEVELS],
    known: usize,
}

impl State {
    pub fn new(first: Level) -> Self {
        Self { levels: std::array::from_fn(|_| first.clone()), known: 1 }
    }

    pub fn newest(&self) -> &Level {
        &self.levels[0]
    }

    pub fn previous(&self) -> &Level {
        &self.levels[1]
    }

    /// Turns the oldest level into a first guess for the next, by extrapolating through all that
    /// are known. Returns it with the others.
    pub fn begin(&mut self, time: f64, step: f64) -> (&mut Level, &[Level]) {
        let weights = self.extrapolation_weights(step);
        let [old @ .., new] = &mut self.levels;
        extrapolate(
            &mut new.composition,
            old.each_ref().map(|level| &level.composition[..]),
            weights,
        );
        extrapolate(&mut new.flow, old.each_ref().map(|level| &level.flow[..]), weights);
        (new.time, new.step) = (time, step);
        self.known = self.known.min(LEVELS - 1);
        (new, &old[..self.known])
    }

    pub fn accept(&mut self) {
        self.levels.rotate_right(1);
        self.known += 1;
    }

    /// Lagrange's polynomials, one step ahead.
    fn extrapolation_weights(&self, step: f64) -> [f64; LEVELS] {
        let age = |k: usize| step + self.levels[..k].iter().map(|level| level.step).sum::<f64>();
        let others = |k: usize| (0..self.known).filter(move |&j| j != k);
        let weight = |k| others(k).map(|j| age(j) / (age(j) - age(k))).product();
        std::array::from_fn(|k| if k < self.known { weight(k) } else { 0.0 })
    }
}

fn extrapolate(oldest: &mut [f64], newer: [&[f64]; LEVELS - 1], weights: [f64; LEVELS]) {
    for_chunks(oldest, GRAIN, |range, oldest| {
        let newer = newer.map(|level| &level[range.clone()]);
        for (i, value) in oldest.iter_mut().enumerate() {
            // After a failed step this level has no weight, and may hold NaN.
            let last = if weights[LEVELS - 1] == 0.0 { 0.0 } else { weights[LEVELS - 1] * *value };
            *value = (0..LEVELS - 1).fold(last, |sum, k| sum + weights[k] * newer[k][i]);
        }
    });
}
