//! Fields as distributed vectors, of which each rank holds a part.
//!
//! Between any two operations a field's ghosts have their owners' values. Every loop that sets a
//! field from the cells, faces or neighbours around each node therefore ends by updating them.

use bytemuck::Pod;

use super::{FieldKind, ScalarView, Space};
use crate::fem::Grid;
use crate::linalg::{Norm, Point};
use crate::parallel::{Layout, greatest_of_ranks, max_over_ranks, sums_over_ranks};

impl Space {
    /// The layout of a scalar `field`, which must lie on this space.
    #[track_caller]
    fn layout_of<T>(&self, field: &[T]) -> Layout<'_> {
        assert_eq!(field.len(), self.len(), "the field lies on another space");
        Layout::new([(&*self.ownership, 1)])
    }

    /// Copies the owners' values to the ghosts of an array with one entry per unknown.
    pub fn update_ghosts<T: Pod>(&self, field: &mut [T]) {
        self.layout_of(field).update_ghosts(field);
    }

    pub fn norm<'a>(&'a self, weights: &'a [f32]) -> Norm<'a> {
        Norm { layout: self.layout_of(weights), weights }
    }

    pub fn dot(&self, a: &[f64], b: &[f64]) -> f64 {
        self.layout_of(a).dot(a, b)
    }

    pub fn sum(&self, field: &[f64]) -> f64 {
        self.layout_of(field).sum(field)
    }

    pub fn remove_mean(&self, field: &mut [f64]) {
        self.layout_of(field).remove_mean(field);
    }
}

impl Grid {
    pub fn layout(&self, kind: FieldKind) -> Layout<'_> {
        let velocity = (&*self.quadratic.ownership, self.velocity_components());
        match kind {
            FieldKind::Scalar(degree) => Layout::new([(&*self.space(degree).ownership, 1)]),
            FieldKind::Velocity => Layout::new([velocity]),
            FieldKind::Flow => Layout::new([velocity, (&self.linear.ownership, 1)]),
        }
    }

    pub fn norm<'a>(&'a self, kind: FieldKind, weights: &'a [f32]) -> Norm<'a> {
        Norm { layout: self.layout(kind), weights }
    }

    /// The least and the greatest nodal value.
    pub fn bounds(&self, field: ScalarView) -> (f64, f64) {
        self.space(field.degree).layout_of(&field).bounds(&field)
    }

    /// The sum of a velocity's or a force's values at all nodes.
    pub fn sum_of_nodes(&self, field: &[f64]) -> Point {
        let own = (0..self.quadratic.ownership.owned).map(|node| self.nodal_velocity(field, node));
        let mut sum = own.fold(Point::zero(), |a, b| a + b);
        sums_over_ranks(&mut sum.0);
        sum
    }

    /// The maximum over all batches and ranks, of one non-negative value per batch.
    pub fn greatest_of_batches(&self, values: &[f64]) -> f64 {
        max_over_ranks(values.iter().copied().fold(0.0, f64::max))
    }

    /// Several integrals, from the shares that each batch has [totalled](crate::fem::Cells::total).
    pub fn sums_of_batches(&self, by_batch: &[f64]) -> Vec<f64> {
        let count = by_batch.len() / self.batch_count();
        let mut sums =
            Vec::from_iter((0..count).map(|k| by_batch[k..].iter().step_by(count).sum()));
        sums_over_ranks(&mut sums);
        sums
    }

    /// The position of the unknown with the greatest of the `scores`. NaN is greater than any
    /// number.
    pub fn place_of_greatest(&self, kind: FieldKind, scores: &[f64]) -> Point {
        let score =
            |entry: usize| if scores[entry].is_nan() { f64::INFINITY } else { scores[entry] };
        let owned = self.layout(kind).owned(0..scores.len()).flatten();
        let greatest = owned.max_by(|&a, &b| score(a).total_cmp(&score(b)));
        let entry = greatest.unwrap_or(0);
        let place = match (kind, entry.checked_sub(self.velocity_len())) {
            (FieldKind::Scalar(degree), _) => self.position(self.space(degree), entry),
            (_, Some(pressure)) => self.position(&self.linear, pressure),
            (_, None) => self.position(&self.quadratic, entry / self.velocity_components()),
        };
        greatest_of_ranks(greatest.map_or(f64::NEG_INFINITY, score), place)
    }
}
