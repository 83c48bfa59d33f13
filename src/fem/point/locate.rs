//! Finds the cell that holds a point.

use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, Envelope, RTree};

use crate::fem::Grid;
use crate::linalg::Point;
use crate::mesh::Basis;
use crate::parallel::{gather_on_all_ranks, minima_over_ranks};

/// How far outside its cell, in cell widths, a point may lie: enough for rounding on a boundary.
const SLACK: f64 = 1e-8;
/// How far outside its cell, in cell widths, a point may lie where the cells only approximate the
/// domain, so that points on its true wall are found.
const WALL_SLACK: f64 = 0.03;
/// How far a curved cell may bulge out of the box around its nodes, over that box's diagonal.
const BULGE: f64 = 0.15;
const NEWTON_STEPS: usize = 20;

#[derive(Clone, Copy, Debug)]
pub struct Location {
    pub cell: usize,
    pub reference: Point,
}

impl Location {
    pub fn middle(grid: &Grid, cell: usize) -> Self {
        Self { cell, reference: grid.mesh.shape(cell).middle() }
    }

    pub fn basis(&self, grid: &Grid) -> Basis {
        Basis::at(grid.mesh.shape(self.cell), self.reference)
    }
}

/// Where a point lies in the whole mesh.
#[derive(Clone, Copy)]
pub enum Found {
    Outside,
    /// The point lies in a cell that another rank owns.
    Elsewhere,
    Here(Location),
}

impl Found {
    pub fn is_outside(&self) -> bool {
        matches!(self, Self::Outside)
    }

    pub fn here(self) -> Option<Location> {
        if let Self::Here(location) = self { Some(location) } else { None }
    }
}

/// Locates the points in a box, or those of a straight segment, which may be a single point.
pub struct Locator {
    cells: RTree<GeomWithData<Rectangle<[f64; 3]>, usize>>,
    /// Where the segment enters or leaves a cell, as shares of its length.
    crossings: Vec<f64>,
}

impl Locator {
    pub fn along(grid: &Grid, from: Point, to: Point) -> Self {
        let near = |(_, wider): &(usize, [Point; 2])| clip(from, to, *wider).is_some();
        let cells = Vec::from_iter(cells_within(grid, [from, to]).filter(near));
        let crossings = cells.iter().flat_map(|&(cell, _)| clip_to_cell(grid, cell, [from, to]));
        Self::among(&cells, [0.0, 1.0].into_iter().chain(crossings).collect())
    }

    /// For any points in the box with these `corners`.
    pub fn within(grid: &Grid, corners: [Point; 2]) -> Self {
        Self::among(&Vec::from_iter(cells_within(grid, corners)), Vec::new())
    }

    fn among(cells: &[(usize, [Point; 2])], crossings: Vec<f64>) -> Self {
        let boxed = |&(cell, [lower, upper]): &(usize, [Point; 2])| {
            GeomWithData::new(Rectangle::from_corners(lower.0, upper.0), cell)
        };
        Self { cells: RTree::bulk_load(cells.iter().map(boxed).collect()), crossings }
    }

    /// Where the segment enters or leaves any cell, as shares of its length, in order.
    pub fn crossings(&self) -> Vec<f64> {
        let mut all = gather_on_all_ranks(self.crossings.clone());
        all.sort_by(f64::total_cmp);
        all.dedup_by(|a, b| (*a - *b).abs() < 1e-12);
        all
    }

    /// Locates points in the whole mesh. Each goes to the cell that it lies deepest in, or to the
    /// first of several.
    pub fn find(&self, grid: &Grid, points: impl Iterator<Item = Point>) -> Vec<Found> {
        let mut found = Vec::from_iter(points.map(|point| self.locate(grid, point)));
        let (mesh, mut least) = (&grid.mesh, Vec::new());
        let number = |at: &Location| mesh.cell_number(at.cell) as f64;
        for measure in [&|at: &Location| outside(grid, at), &number as &dyn Fn(&Location) -> f64] {
            least = found.iter().map(|at| at.as_ref().map_or(f64::INFINITY, measure)).collect();
            minima_over_ranks(&mut least);
            found
                .iter_mut()
                .zip(&least)
                .for_each(|(at, &least)| *at = at.filter(|at| measure(at) == least));
        }
        let place = |(at, least): (Option<Location>, f64)| match at {
            Some(at) if mesh.owns_cell(at.cell) => Found::Here(at),
            _ if least.is_finite() => Found::Elsewhere,
            _ => Found::Outside,
        };
        found.into_iter().zip(least).map(place).collect()
    }

    /// Locates a point among the cells that this rank has.
    pub fn locate(&self, grid: &Grid, point: Point) -> Option<Location> {
        let candidates = self.cells.locate_all_at_point(point.0).map(|cell| cell.data);
        let found = candidates.filter_map(|cell| invert(grid, cell, point));
        found.min_by(|a, b| outside(grid, a).total_cmp(&outside(grid, b)).then(a.cell.cmp(&b.cell)))
    }
}

/// The cells that may reach into the box with these opposite corners, each with a box around it.
fn cells_within(grid: &Grid, [from, to]: [Point; 2]) -> impl Iterator<Item = (usize, [Point; 2])> {
    let wanted = AABB::from_corners(from.0, to.0);
    (0..grid.mesh.cells()).filter_map(move |cell| {
        let [lower, upper] = grid.mesh.extent(grid.mesh.nodes(cell).iter().copied());
        let margin = match grid.mesh.is_exact {
            true => (upper - lower) * SLACK,
            false => Point::padded(&[BULGE * (upper - lower).norm(); 3]),
        };
        let wider = [lower - margin, upper + margin];
        AABB::from_corners(wider[0].0, wider[1].0).intersects(&wanted).then_some((cell, wider))
    })
}

/// How far a location lies outside its reference cell. Zero has one sign only, so that ties are
/// ties.
fn outside(grid: &Grid, at: &Location) -> f64 {
    grid.mesh.shape(at.cell).distance_outside(at.reference) + 0.0
}

/// The shares of a segment's length between which it lies within a box, along the axes on which it
/// moves.
fn clip(from: Point, to: Point, [lower, upper]: [Point; 2]) -> Option<[f64; 2]> {
    let (mut enter, mut leave) = (0.0_f64, 1.0_f64);
    for axis in (0..3).filter(|&axis| from[axis] != to[axis]) {
        let [a, b] = [lower, upper].map(|end| (end[axis] - from[axis]) / (to[axis] - from[axis]));
        (enter, leave) = (enter.max(a.min(b)), leave.min(a.max(b)));
    }
    (enter <= leave).then_some([enter, leave])
}

/// The shares of a segment's length at which it passes the sides of a cell, by Newton's method.
fn clip_to_cell(grid: &Grid, cell: usize, ends: [Point; 2]) -> impl Iterator<Item = f64> {
    let shape = grid.mesh.shape(cell);
    let passing = move |side| {
        let (mut at, mut share) = (Location::middle(grid, cell), f64::NAN);
        for _ in 0..NEWTON_STEPS {
            let basis = at.basis(grid);
            let evaluator = grid.evaluator(cell, &basis);
            let [from, to] = ends
                .map(|end| at.reference + evaluator.inverse_jacobian.dot(end - evaluator.position));
            let [a, b] = [from, to].map(|end| shape.beyond_side(side, end));
            share = a / (a - b);
            let before = std::mem::replace(&mut at.reference, from + (to - from) * share);
            if !share.is_finite() || (at.reference - before).norm() < SLACK {
                break;
            }
        }
        (outside(grid, &at) <= WALL_SLACK && (0.0..=1.0).contains(&share)).then_some(share)
    };
    (0..shape.sides().len()).filter_map(passing)
}

/// Finds a point's reference coordinates by Newton's method. `None` if it is not in the cell.
fn invert(grid: &Grid, cell: usize, point: Point) -> Option<Location> {
    let (shape, mut location) = (grid.mesh.shape(cell), Location::middle(grid, cell));
    let slack = if grid.mesh.is_exact { SLACK } else { WALL_SLACK };
    for _ in 0..NEWTON_STEPS {
        let basis = location.basis(grid);
        let evaluator = grid.evaluator(cell, &basis);
        let step = evaluator.inverse_jacobian.dot(point - evaluator.position);
        location.reference += step;
        if step.norm() < SLACK {
            return (shape.distance_outside(location.reference) <= slack).then_some(location);
        }
    }
    None
}
