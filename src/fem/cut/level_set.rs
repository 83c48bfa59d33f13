//! An interface as the zero of a quadratic field, with the quadrature of the cells that it cuts.

use std::borrow::Cow;

use super::rule::{CutRule, Span};
use crate::fem::{Degree, Grid, Location, Space, Tabulation};
use crate::linalg::{Point, ScalarAndGradient};
use crate::mesh::{Face, MAX_NODES, Shape};
use crate::parallel::map_in_order;

/// A node closer to the interface than this share of the domain's size counts as inside, so that
/// an interface along a mesh line belongs to the cells on one side of it.
const ON_INTERFACE: f64 = 1e-13;

/// One of the fluids that an interface separates, by its number.
pub type Phase = usize;

pub const PHASES: usize = 2;

/// The phase in which a level set is negative, and the one in which it is positive.
pub const OUTSIDE: Phase = 0;
pub const INSIDE: Phase = 1;

#[derive(Clone)]
pub struct LevelSet {
    /// The signed distance `ψ` at each quadratic unknown, which is positive inside. Outside a band
    /// around the interface it is plus or minus [`far`](Self::far).
    pub distance: Vec<f64>,
    pub far: f64,
    /// The cut cells, in ascending order.
    pub cut: Vec<CutCell>,
    pub is_cut: Vec<bool>,
}

#[derive(Clone)]
pub struct CutCell {
    pub cell: usize,
    pub points: Vec<SidePoint>,
    pub surface: Vec<InterfacePoint>,
    /// The volume that comes to lie inside, per unit that is added to the level set.
    pub sweep: f64,
}

/// A quadrature point on one side of the interface.
#[derive(Clone, Copy)]
pub struct SidePoint {
    pub reference: Point,
    /// The volume that the point stands for, or the area if it lies on a face.
    pub weight: f64,
    pub phase: Phase,
}

/// A quadrature point on the interface.
#[derive(Clone, Copy)]
pub struct InterfacePoint {
    pub location: Location,
    pub position: Point,
    /// The unit normal that points inside.
    pub normal: Point,
    /// The area that the point stands for, or the length if it lies on a face.
    pub weight: f64,
}

/// The quadrature of a face. Each point comes with the face's outward normal there.
pub struct CutFace {
    pub points: Vec<(SidePoint, Point)>,
    /// Points on the line in which the interface meets the face.
    pub line: Vec<(InterfacePoint, Point)>,
}

/// The distance within one cell.
struct CellDistance {
    shape: Shape,
    values: [f64; MAX_NODES],
}

impl LevelSet {
    /// The value that stands for any large distance on this grid.
    pub fn far_on(grid: &Grid) -> f64 {
        let [lower, upper] = grid.mesh.total_extent();
        (upper - lower).norm()
    }

    /// Collective: finds the cut cells of a `distance`, which must not exceed `far`. Its ghosts
    /// need not be up to date.
    pub fn new(grid: &Grid, mut distance: Vec<f64>, far: f64) -> Self {
        grid.quadratic.update_ghosts(&mut distance);
        let least = ON_INTERFACE * far;
        distance.iter_mut().filter(|value| value.abs() < least).for_each(|value| *value = least);
        let mut new =
            Self { distance, far, cut: Vec::new(), is_cut: vec![false; grid.mesh.cells()] };
        let near = |cells: std::ops::Range<usize>| {
            Vec::from_iter(cells.filter(|&cell| new.is_near(grid, cell)))
        };
        let near = map_in_order(grid.mesh.cells(), 4096, near).concat();
        let cut = map_in_order(near.len(), 64, |range| {
            Vec::from_iter(near[range].iter().filter_map(|&cell| new.cut_cell(grid, cell)))
        });
        new.cut = cut.into_iter().flatten().collect();
        new.cut.iter().for_each(|cut| new.is_cut[cut.cell] = true);
        new
    }

    /// Counts as cut the cells that the interface has passed over since an `earlier` level set. Their
    /// phase has no past in them, and has to take it from upstream as in a cut cell.
    pub fn include_swept(&mut self, grid: &Grid, earlier: &Self) {
        let is_swept = |&cell: &usize| {
            !self.is_cut[cell]
                && !earlier.is_cut[cell]
                && self.phase_of(grid, cell) != earlier.phase_of(grid, cell)
        };
        let as_cut = |cell| CutCell {
            cell,
            points: self.points_in(grid, cell).into_owned(),
            surface: Vec::new(),
            sweep: 0.0,
        };
        let swept = Vec::from_iter((0..grid.mesh.cells()).filter(is_swept).map(as_cut));
        swept.iter().for_each(|cut| self.is_cut[cut.cell] = true);
        self.cut.extend(swept);
        self.cut.sort_by_key(|cut| cut.cell);
    }

    /// The cut cells that this rank owns.
    pub fn own_cut_cells<'a>(&'a self, grid: &'a Grid) -> impl Iterator<Item = &'a CutCell> {
        self.cut.iter().filter(|cut| grid.mesh.owns_cell(cut.cell))
    }

    /// The phase at a quadratic unknown.
    #[inline]
    pub fn phase(&self, unknown: usize) -> Phase {
        (self.distance[unknown] > 0.0).into()
    }

    /// The phase at an unknown of either space.
    #[inline]
    pub fn phase_in(&self, grid: &Grid, space: &Space, unknown: usize) -> Phase {
        match space.degree {
            Degree::Quadratic => self.phase(unknown),
            Degree::Linear => self.phase(grid.unknown_at_vertex(Degree::Quadratic, unknown)),
        }
    }

    /// The phase of a cell that is not cut.
    pub fn phase_of(&self, grid: &Grid, cell: usize) -> Phase {
        self.phase(grid.quadratic.unknown(grid.mesh.nodes(cell)[0]))
    }

    pub fn phase_at(&self, grid: &Grid, location: Location) -> Phase {
        match self.is_cut[location.cell] {
            true => (self.at(grid, location).value > 0.0).into(),
            false => self.phase_of(grid, location.cell),
        }
    }

    /// Whether a face has a node in a phase.
    pub fn touches(&self, grid: &Grid, face: Face, phase: Phase) -> bool {
        grid.mesh.face_nodes(face).any(|node| self.phase(grid.quadratic.unknown(node)) == phase)
    }

    /// The cells that are not cut, but can be reached from a cut one through such as are `wanted`.
    pub fn cells_beside(&self, grid: &Grid, wanted: impl Fn(usize) -> bool) -> Vec<usize> {
        let mut is_seen = self.is_cut.clone();
        let (mut cells, mut next) = (Vec::from_iter(self.cut.iter().map(|cut| cut.cell)), 0);
        while let Some(&cell) = cells.get(next) {
            let unseen =
                grid.adjacent(cell).filter(|&other| !std::mem::replace(&mut is_seen[other], true));
            cells.extend(unseen.filter(|&other| wanted(other)));
            next += 1;
        }
        cells.split_off(self.cut.len())
    }

    /// The place of a cell among the cut ones.
    pub fn index_of(&self, cell: usize) -> Option<usize> {
        self.is_cut[cell].then(|| self.cut.partition_point(|cut| cut.cell < cell))
    }

    /// The distance at a point of a cut cell, with its derivatives along the reference axes.
    pub fn at(
        &self,
        grid: &Grid,
        Location { cell, reference }: Location,
    ) -> ScalarAndGradient<f64, 3> {
        self.in_cell(grid, cell).at(reference)
    }

    /// The quadrature of any cell, split at the interface if that cuts it.
    pub fn points_in(&self, grid: &Grid, cell: usize) -> Cow<'_, [SidePoint]> {
        if let Some(index) = self.index_of(cell) {
            return Cow::Borrowed(&self.cut[index].points);
        }
        let (rule, map) = (Tabulation::of(grid.mesh.shape(cell)), grid.cell_map(cell));
        let phase = self.phase_of(grid, cell);
        let point = |(&reference, weight): (&Point, &f64)| SidePoint {
            reference,
            weight: weight * grid.volume_factor(&map.at(reference)),
            phase,
        };
        rule.points.iter().zip(&rule.weights).map(point).collect()
    }

    /// The quadrature of any face, split at the interface if that cuts its cell.
    pub fn cut_face(&self, grid: &Grid, Face { cell, side }: Face) -> CutFace {
        let (distance, map) = (self.in_cell(grid, cell), grid.cell_map(cell));
        let span = Span::of_side(distance.shape, side);
        let rule = match self.is_cut[cell] {
            true => span.rule(|at| distance.at(at).value),
            false => span.rule(|_| distance.values[0]),
        };
        let [_, first, second] = distance.shape.side_frame(side);
        let on_face = |&(reference, weight, is_inside): &(Point, f64, bool)| {
            let mapped = map.at(reference);
            let area = mapped.area(first.cross(second));
            let weight = weight * area.norm() * grid.symmetry.circumference(mapped.position);
            (SidePoint { reference, weight, phase: is_inside.into() }, area.unit())
        };
        let on_line = |&(reference, weight): &(Point, f64)| {
            let mapped = map.at(reference);
            let area = mapped.area(first.cross(second));
            let gradient = mapped.gradient(distance.at(reference).gradient);
            let weight = weight * area.norm() * gradient.perpendicular_to(area.unit()).norm();
            let point = InterfacePoint {
                location: Location { cell, reference },
                position: mapped.position,
                normal: gradient.unit(),
                weight: weight * grid.symmetry.circumference(mapped.position),
            };
            (weight > 0.0).then_some((point, area.unit()))
        };
        CutFace {
            points: rule.bulk.iter().map(on_face).collect(),
            line: rule.zero.iter().filter_map(on_line).collect(),
        }
    }

    fn in_cell(&self, grid: &Grid, cell: usize) -> CellDistance {
        let mut values = [0.0; MAX_NODES];
        for (value, unknown) in values.iter_mut().zip(grid.unknowns(cell)) {
            *value = self.distance[unknown];
        }
        CellDistance { shape: grid.mesh.shape(cell), values }
    }

    /// Whether the interface passes between a cell's nodes, or so near that it may bulge into it.
    fn is_near(&self, grid: &Grid, cell: usize) -> bool {
        let values = grid.unknowns(cell).map(|unknown| self.distance[unknown]);
        // The distance is not resolved in coarser cells, so only its sign counts there.
        Self::is_near_zero(values, if grid.mesh.coarseness(cell) > 0 { 0.0 } else { self.far })
    }

    /// Whether these values at a cell's nodes change sign, or would within half a cell.
    pub fn is_near_zero(values: impl Iterator<Item = f64>, far: f64) -> bool {
        let widen = |(low, high): (f64, f64), value| (low.min(value), high.max(value));
        let (least, greatest) = values.fold((f64::MAX, f64::MIN), widen);
        let (nearest, farthest) =
            if greatest > 0.0 { (least, greatest) } else { (-greatest, -least) };
        nearest <= 0.0 || (farthest < far && 3.0 * nearest < farthest)
    }

    fn cut_cell(&self, grid: &Grid, cell: usize) -> Option<CutCell> {
        let distance = self.in_cell(grid, cell);
        let (span, function) = (Span::of_cell(distance.shape), |at| distance.at(at).value);
        let first = self.phase_of(grid, cell);
        let is_mixed = grid.unknowns(cell).any(|unknown| self.phase(unknown) != first);
        if !is_mixed && !span.may_vanish(function) {
            return None;
        }
        let (CutRule { bulk, zero }, map) = (span.rule(function), grid.cell_map(cell));
        if !is_mixed && zero.is_empty() {
            return None;
        }
        let in_bulk = |(reference, weight, is_inside): (Point, f64, bool)| SidePoint {
            reference,
            weight: weight * grid.volume_factor(&map.at(reference)),
            phase: is_inside.into(),
        };
        let on_surface = |(reference, weight): (Point, f64)| {
            let mapped = map.at(reference);
            let gradient = mapped.gradient(distance.at(reference).gradient);
            let (location, weight) = (
                Location { cell, reference },
                weight * grid.volume_factor(&mapped) * gradient.norm(),
            );
            let (position, normal) = (mapped.position, gradient.unit());
            (weight > 0.0).then_some(InterfacePoint { location, position, normal, weight })
        };
        Some(CutCell {
            cell,
            sweep: zero
                .iter()
                .map(|&(reference, weight)| weight * grid.volume_factor(&map.at(reference)))
                .sum(),
            points: bulk.into_iter().map(in_bulk).collect(),
            surface: zero.into_iter().filter_map(on_surface).collect(),
        })
    }
}

impl CutCell {
    /// The volume of the cell's part that lies in a phase.
    pub fn volume(&self, phase: Phase) -> f64 {
        self.points.iter().filter(|point| point.phase == phase).map(|point| point.weight).sum()
    }

    /// The area of the interface within the cell: a length in a plane flow.
    pub fn area(&self) -> f64 {
        self.surface.iter().map(|point| point.weight).sum()
    }
}

impl CellDistance {
    fn at(&self, reference: Point) -> ScalarAndGradient<f64, 3> {
        let mut sum = ScalarAndGradient::zero();
        self.shape.for_quadratic_shapes(reference, |node, shape| {
            sum.value += shape.value * self.values[node];
            sum.gradient += shape.gradient * self.values[node];
        });
        sum
    }
}
