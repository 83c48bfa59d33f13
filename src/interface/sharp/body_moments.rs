//! The volume, centre and velocity of each body of a fluid.
//!
//! Periodic boundaries cut a body into pieces. Each piece is measured where it lies, and then moved
//! by whole periods to join the others.

use std::collections::BTreeMap;

use super::bodies::Bodies;
use crate::fem::{Grid, LevelSet, Location, Phase};
use crate::linalg::Point;
use crate::parallel::{gather_on_all_ranks, greatest_of_ranks, sums_over_ranks, union_over_ranks};

pub struct Body {
    pub volume: f64,
    pub center: Point,
    /// The mean velocity.
    pub velocity: Point,
}

/// The part of a body that lies within one period.
#[derive(Default)]
struct Piece {
    /// Its cells on this rank.
    cells: Vec<usize>,
    volume: f64,
    /// The integrals of the position and of the velocity.
    moments: [[f64; 3]; 2],
}

/// The labels of two pieces that touch, and the translation that takes the second to the first.
type Seam = ([u64; 2], Point);

/// Collective: the bodies of a phase, which has this `velocity`, the largest first.
pub fn bodies_of(grid: &Grid, level_set: &LevelSet, phase: Phase, velocity: &[f64]) -> Vec<Body> {
    let is_periodic = |&[face, other]: &[_; 2]| grid.shift(face, other) != Point::zero();
    let labels =
        Bodies::joined_by(grid, level_set, grid.inner_faces().filter(|at| !is_periodic(at)));
    let label = |cell: usize| labels.of(grid, level_set, cell, phase);
    let has_part =
        |&cell: &usize| level_set.is_cut[cell] || level_set.phase_of(grid, cell) == phase;
    let mut pieces = BTreeMap::<_, Piece>::new();
    for cell in grid.mesh.own_cells().filter(has_part) {
        pieces.entry(label(cell)).or_default().cells.push(cell);
    }
    for label in union_over_ranks(pieces.keys().copied()) {
        pieces.entry(label).or_default().measure(grid, level_set, phase, velocity);
    }

    let (rounding, mut seams) = (1e-6 * LevelSet::far_on(grid), Vec::<Seam>::new());
    for [face, other] in grid.inner_faces().filter(is_periodic) {
        if Bodies::sides_of(grid, level_set, face).contains(&phase) {
            let (ends, shift) = ([face.cell, other.cell].map(label), -grid.shift(face, other));
            let is_known =
                seams.iter().any(|seam| seam.0 == ends && (seam.1 - shift).norm() < rounding);
            seams.extend((!is_known).then_some((ends, shift)));
        }
    }
    let (seams, mut all) = (gather_on_all_ranks(seams), Vec::new());
    while let Some(&first) = pieces.keys().next() {
        let shifts = joining_shifts(first, &seams, rounding).into_iter();
        let own = shifts.filter_map(|(label, shift)| Some((pieces.remove(&label)?, shift)));
        all.extend(joined(grid, &Vec::from_iter(own)));
    }
    all.sort_by(|a, b| b.volume.total_cmp(&a.volume));
    all
}

impl Piece {
    fn measure(&mut self, grid: &Grid, level_set: &LevelSet, phase: Phase, velocity: &[f64]) {
        let (mut volume, [mut moment, mut momentum]) = (0.0, [Point::zero(); 2]);
        for &cell in &self.cells {
            let (map, points) = (grid.cell_map(cell), level_set.points_in(grid, cell));
            for at in points.iter().filter(|at| at.phase == phase) {
                volume += at.weight;
                moment += map.at(at.reference).position * at.weight;
                momentum += grid.velocity_at(velocity, Location { cell, reference: at.reference })
                    * at.weight;
            }
        }
        let mut sums = [[volume, 0.0, 0.0], moment.0, momentum.0];
        sums_over_ranks(sums.as_flattened_mut());
        (self.volume, self.moments) = (sums[0][0], [sums[1], sums[2]]);
    }
}

/// The pieces of the body that has the `first`, each with the translation that joins it to that.
/// All are zero for a body that closes on itself, as a layer does.
fn joining_shifts(first: u64, seams: &[Seam], rounding: f64) -> BTreeMap<u64, Point> {
    let (mut shifts, mut pending) = (BTreeMap::from([(first, Point::zero())]), vec![first]);
    let mut is_closed = false;
    while let Some(label) = pending.pop() {
        let both_ways = seams.iter().flat_map(|&([a, b], shift)| [(a, b, shift), (b, a, -shift)]);
        for (_, next, step) in both_ways.filter(|seam| seam.0 == label) {
            let wanted = shifts[&label] + step;
            match shifts.insert(next, wanted) {
                None => pending.push(next),
                Some(known) => is_closed |= (known - wanted).norm() > rounding,
            }
        }
    }
    if is_closed {
        shifts.values_mut().for_each(|shift| *shift = Point::zero());
    }
    shifts
}

/// The body of these `pieces`, each with its shift. Its centre is given in the period of the cell
/// that is nearest to it.
fn joined(grid: &Grid, pieces: &[(Piece, Point)]) -> Option<Body> {
    let (mut volume, [mut moment, mut momentum]) = (0.0, [Point::zero(); 2]);
    for (piece, shift) in pieces {
        volume += piece.volume;
        moment += Point::padded(&piece.moments[0]) + *shift * piece.volume;
        momentum += Point::padded(&piece.moments[1]);
    }
    (volume > 0.0).then_some(())?;
    let center = moment * volume.recip();
    let cells = pieces
        .iter()
        .flat_map(|(piece, shift)| piece.cells.iter().map(move |&cell| (cell, *shift)));
    let (distance, shift) = cells
        .map(|(cell, shift)| ((grid.mesh.center(cell) + shift - center).norm(), shift))
        .min_by(|a, b| a.0.total_cmp(&b.0))
        .unwrap_or((f64::INFINITY, Point::zero()));
    let center = center - greatest_of_ranks(-distance, shift);
    Some(Body { volume, center, velocity: momentum * volume.recip() })
}
