//! The velocity profile with which a flow rate enters.
//!
//! Developed Newtonian flow has `−Δw = 1` in its cross-section. `w` is zero on the rim where that
//! meets a wall without slip or another prescribed velocity, and has no slope elsewhere. The
//! equation is solved on the boundary's own faces, with the velocity's elements.

use std::collections::BTreeMap;

use crate::case::{Key, Profile, Read};
use crate::fem::{Grid, SurfacePoint, WallNormals};
use crate::linalg::Point;
use crate::parallel::{Halo, sum_over_ranks};

const TOLERANCE: f64 = 1e-13;

/// An inward velocity of any size, at each quadratic unknown of the `points` that `is_free`.
pub fn profile(
    grid: &Grid,
    (key, profile): (&Key, Profile),
    points: &[SurfacePoint],
    is_free: impl Fn(usize) -> bool,
    walls: &WallNormals,
) -> Read<BTreeMap<usize, Point>> {
    let mut inward = BTreeMap::new();
    for point in points {
        for &(unknown, _) in &point.quadratic {
            *inward.entry(unknown).or_insert(Point::zero()) -= point.normal * point.weight;
        }
    }
    grid.quadratic.halo().complete_map(&mut inward);
    let all = inward.len();
    inward.retain(|&unknown, _| is_free(unknown));
    let has_rim = sum_over_ranks((all - inward.len()) as f64) > 0.0;
    let speeds = match profile == Profile::Developed && has_rim {
        true => CrossSection::new(grid, points, inward.keys().copied().collect()).solve(),
        false => Some(vec![1.0; inward.len()]),
    };
    let speeds = speeds.ok_or_else(|| {
        let help = "give each piece an entry of its own, or add profile = \"uniform\"";
        key.error("a piece of this boundary meets no wall, and so has no developed flow", help)
    })?;
    for ((&unknown, velocity), speed) in inward.iter_mut().zip(speeds) {
        // Where a slip wall meets the inlet at a slant, nothing may pass through that wall.
        *velocity = walls.along_walls(unknown, velocity.unit()) * speed;
    }
    Ok(inward)
}

/// `(∇w, ∇q) = (1, q)` for the nodes that are not on the rim.
struct CrossSection {
    /// A row, a column and its value.
    entries: Vec<(usize, usize, f64)>,
    diagonal: Vec<f64>,
    load: Vec<f64>,
    /// The nodes of this rank come first.
    owned: usize,
    halo: Halo,
}

impl CrossSection {
    /// `nodes` are quadratic unknowns, ascending.
    fn new(grid: &Grid, points: &[SurfacePoint], nodes: Vec<usize>) -> Self {
        let place = |unknown: usize| nodes.binary_search(&unknown).ok();
        let (mut entries, mut load) = (BTreeMap::new(), vec![0.0; nodes.len()]);
        for point in points {
            let shapes = point.quadratic.iter().zip(point.tangential_gradients());
            let shapes = Vec::from_iter(
                shapes.filter_map(|(&(i, value), gradient)| Some((place(i)?, value, gradient))),
            );
            for &(i, value, gradient) in &shapes {
                load[i] += point.weight * value;
                for &(j, _, other) in &shapes {
                    *entries.entry((i, j)).or_insert(0.0) += point.weight * gradient.dot(other);
                }
            }
        }
        let mut diagonal =
            Vec::from_iter((0..nodes.len()).map(|i| *entries.get(&(i, i)).unwrap_or(&1.0)));
        let halo = grid.quadratic.halo().mapped(place);
        halo.complete(&mut diagonal, 1);
        halo.complete(&mut load, 1);
        let entries = entries.into_iter().map(|((i, j), value)| (i, j, value)).collect();
        let owned = nodes.partition_point(|&node| grid.quadratic.owns(node));
        Self { entries, diagonal, load, owned, halo }
    }

    fn dot(&self, a: &[f64], b: &[f64]) -> f64 {
        sum_over_ranks(a[..self.owned].iter().zip(b).map(|(a, b)| a * b).sum())
    }

    /// By conjugate gradients with the diagonal, which is enough for a surface. `None` if the
    /// equation has no solution.
    fn solve(&self) -> Option<Vec<f64>> {
        let size = self.load.len();
        let [mut speeds, mut direction, mut image] = [(); 3].map(|()| vec![0.0; size]);
        let (mut residual, mut first, mut previous) = (self.load.clone(), None, f64::INFINITY);
        for _ in 0..100 + 10 * sum_over_ranks(self.owned as f64) as usize {
            let scaled = Vec::from_iter(residual.iter().zip(&self.diagonal).map(|(r, d)| r / d));
            let square = self.dot(&residual, &scaled);
            let share = (square / *first.get_or_insert(square)).sqrt();
            if square == 0.0 || !(TOLERANCE..TOLERANCE.recip().sqrt()).contains(&share) {
                return (square == 0.0 || share < TOLERANCE).then_some(speeds);
            }
            (0..size).for_each(|i| direction[i] = scaled[i] + square / previous * direction[i]);
            image.fill(0.0);
            self.entries.iter().for_each(|&(i, j, value)| image[i] += value * direction[j]);
            self.halo.complete(&mut image, 1);
            let length = square / self.dot(&direction, &image);
            for i in 0..size {
                speeds[i] += length * direction[i];
                residual[i] -= length * image[i];
            }
            previous = square;
        }
        None
    }
}
