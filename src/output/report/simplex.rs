//! Rasterises one triangle or tetrahedron, a row of pixels at a time.

use std::array::from_fn;
use std::cmp::Ordering;
use std::ops::Range;

use super::snapshot::{QUANTITIES, Sample};
use crate::linalg::{Point, Tensor};

/// How far outside a simplex, in barycentric coordinates, a pixel still counts as inside, so that
/// curved cells leave no cracks.
const OVERLAP: f64 = 0.01;

/// A simplex whose samples are linear in it.
pub struct Simplex {
    origin: Point,
    /// Takes an offset from the `origin` to the barycentric coordinates of the other corners.
    to_shares: Tensor<f64, 3>,
    /// The change of those coordinates from one pixel of a row to the next.
    share_steps: Point,
    /// The values at the `origin`, and their rise to each of the other corners.
    first: Sample,
    rises: [Point; QUANTITIES],
    /// The least and the greatest values at the corners, which no pixel exceeds.
    bounds: [Sample; 2],
}

impl Simplex {
    /// The simplex with these `corners` among some nodes. A `step` leads to a row's next pixel.
    pub fn new(corners: &[usize], nodes: &[Point], values: &[Sample], step: Point) -> Self {
        let (origin, first, others) = (nodes[corners[0]], values[corners[0]], &corners[1..]);
        let edge = |k| {
            others.get(k).map_or(Point::padded(&[0.0, 0.0, 1.0]), |&i: &usize| nodes[i] - origin)
        };
        let (to_shares, _) = Tensor([0, 1, 2].map(edge)).transpose().invert();
        let (mut rises, mut bounds) = ([Point::zero(); _], [first; 2]);
        for (k, &node) in others.iter().enumerate() {
            for (i, &value) in values[node].iter().enumerate() {
                rises[i][k] = value - first[i];
                (bounds[0][i], bounds[1][i]) = (value.min(bounds[0][i]), value.max(bounds[1][i]));
            }
        }
        Self { origin, to_shares, share_steps: to_shares.dot(step), first, rises, bounds }
    }

    /// Those of `count` pixels from `start` that lie inside, if any do, with the samples at the
    /// first and at the last of them.
    pub fn scan(&self, start: Point, count: usize) -> Option<(Range<usize>, [Sample; 2])> {
        let (shares, steps) = (self.to_shares.dot(start - self.origin), self.share_steps);
        let all = |[b, c, d]: [f64; 3], sum: f64| [sum - b - c - d, b, c, d];
        let (mut from, mut to) = (0.0, count as f64 - 1.0);
        for (share, step) in all(shares.0, 1.0).into_iter().zip(all(steps.0, 0.0)) {
            let crossing = -(share + OVERLAP) / step;
            match step.partial_cmp(&0.0) {
                Some(Ordering::Greater) => from = crossing.max(from),
                Some(Ordering::Less) => to = crossing.min(to),
                _ if share >= -OVERLAP => {}
                _ => return None,
            }
        }
        let values: Sample = from_fn(|i| self.first[i] + self.rises[i].dot(shares));
        let (slopes, [least, greatest]) = (self.rises.map(|rise| rise.dot(steps)), &self.bounds);
        let inside =
            Some(from.ceil() as usize..(to + 1.0) as usize).filter(|range| !range.is_empty())?;
        let at = |k: usize| {
            from_fn(|i| match values[i] + slopes[i] * k as f64 {
                value if value < least[i] => least[i],
                value if value > greatest[i] => greatest[i],
                value => value,
            })
        };
        let ends = [at(inside.start), at(inside.end - 1)];
        Some((inside, ends))
    }
}
