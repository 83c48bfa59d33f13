//! Rasterises one triangle or tetrahedron, a row of pixels at a time.

use std::array::from_fn;
use std::cmp::Ordering;
use std::ops::Range;

use super::snapshot::{QUANTITIES, Sample};
use crate::linalg::{Point, Tensor, Vector};

/// How far outside a simplex, in barycentric coordinates, a pixel still counts as inside, so that
/// curved cells leave no cracks.
const OVERLAP: f64 = 0.01;

/// What is drawn of a cell: all of it, or one fluid's part.
#[derive(Clone, Copy)]
pub struct Part<'a> {
    /// The values at the cell's nodes.
    pub samples: &'a [Sample],
    /// How deep each node lies in the fluid, if an interface cuts the cell.
    pub depths: Option<&'a [f64]>,
}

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
    /// A linear function, as its value at the `origin` and its rises. Only where it is not negative
    /// is the simplex drawn.
    clip: (f64, Point),
}

impl Simplex {
    /// The simplex with these `corners` among some nodes. A `step` leads to a row's next pixel.
    pub fn new(
        corners: &[usize],
        nodes: &[Point],
        Part { samples: values, depths }: Part,
        step: Point,
    ) -> Self {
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
        let clip = depths.map_or((0.0, Point::zero()), |depths| {
            let first = depths[corners[0]];
            (first, Vector(from_fn(|k| others.get(k).map_or(0.0, |&node| depths[node] - first))))
        });
        Self { origin, to_shares, share_steps: to_shares.dot(step), first, rises, bounds, clip }
    }

    /// Those of `count` pixels from `start` that lie inside, if any do, with the samples at the
    /// first and at the last of them.
    pub fn scan(&self, start: Point, count: usize) -> Option<(Range<usize>, [Sample; 2])> {
        let (shares, steps) = (self.to_shares.dot(start - self.origin), self.share_steps);
        let all = |[b, c, d]: [f64; 3], sum: f64| [sum - b - c - d, b, c, d];
        let (mut from, mut to) = (0.0, count as f64 - 1.0);
        let sides =
            all(shares.0, 1.0).map(|share| share + OVERLAP).into_iter().zip(all(steps.0, 0.0));
        let (depth, rises) = self.clip;
        for (share, step) in sides.chain([(depth + rises.dot(shares), rises.dot(steps))]) {
            let crossing = -share / step;
            match step.partial_cmp(&0.0) {
                Some(Ordering::Greater) => from = crossing.max(from),
                Some(Ordering::Less) => to = crossing.min(to),
                _ if share >= 0.0 => {}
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
