//! The points that stand for the interface during a step. They are the quadrature points of its cut
//! cells, and they last for that step only.

use std::ops::Range;

use super::contact::{Contact, Walls};
use crate::fem::{CutCell, Grid, InterfacePoint, LevelSet};
use crate::linalg::{Point, Tensor};
use crate::parallel::map_in_order;

/// The distance, in cells, from which markers enter the fit of a patch.
pub const REACH: f64 = 2.0;

/// The cosine of the angle within which the markers of a cell belong to one sheet.
const SAME_SHEET: f64 = 0.6;

/// The cosine of the angle beyond which a marker has no say in a sheet's patch.
const FACING_AWAY: f64 = 0.1;

pub struct Markers {
    /// The markers of one sheet after another, and then one for each contact. A sheet's weigh as
    /// much as in a plane flow, so that those near an axis have their say in its patch.
    pub points: Vec<InterfacePoint>,
    pub sheets: Vec<Sheet>,
    pub contacts: Vec<Contact>,
}

/// A piece of the interface within one cell that faces one way. A film has two in the same cell.
pub struct Sheet {
    pub cell: usize,
    pub points: Range<usize>,
    pub area: f64,
    pub center: Point,
    pub normal: Point,
    /// The cell's [metric](Grid::metric).
    pub metric: Tensor<f64, 3>,
    /// The sheets within reach that face the same way, this one included. Each has the translation
    /// that brings it here across periodic boundaries.
    pub neighbours: Vec<(usize, Point)>,
    /// Likewise the contacts within reach.
    pub contacts: Vec<(usize, Point)>,
}

/// How much a piece of interface with one normal counts for a piece with another, from 0 to 1.
pub fn alignment(a: Point, b: Point) -> f64 {
    ((a.dot(b) - FACING_AWAY) / (SAME_SHEET - FACING_AWAY)).clamp(0.0, 1.0)
}

impl Markers {
    pub fn new(grid: &Grid, walls: &Walls, level_set: &LevelSet) -> Self {
        let mut new = Self { points: Vec::new(), sheets: Vec::new(), contacts: Vec::new() };
        level_set.cut.iter().for_each(|cut| new.add_sheets(grid, cut));
        new.contacts = walls.contacts(grid, level_set);
        new.points.extend(new.contacts.iter().map(|contact| contact.point));
        let found = map_in_order(new.sheets.len(), 64, |sheets| {
            Vec::from_iter(
                sheets.map(|sheet| new.within_reach(grid, level_set, &new.sheets[sheet])),
            )
        });
        for (sheet, near) in new.sheets.iter_mut().zip(found.into_iter().flatten()) {
            [sheet.neighbours, sheet.contacts] = near;
        }
        new
    }

    /// The place of a contact among the `points`.
    pub fn of_contact(&self, contact: usize) -> usize {
        self.points.len() - self.contacts.len() + contact
    }

    fn add_sheets(&mut self, grid: &Grid, cut: &CutCell) {
        let (mut rest, metric) = (cut.surface.clone(), grid.metric(cut.cell));
        rest.iter_mut().for_each(|at| at.weight /= grid.symmetry.circumference(at.position));
        while let Some(&seed) = rest.iter().max_by(|a, b| a.weight.total_cmp(&b.weight)) {
            let first = self.points.len();
            self.points.extend(rest.extract_if(.., |at| at.normal.dot(seed.normal) > SAME_SHEET));
            let own = &self.points[first..];
            let area: f64 = own.iter().map(|point| point.weight).sum();
            let mean = |of: fn(&InterfacePoint) -> Point| {
                own.iter().fold(Point::zero(), |sum, point| sum + of(point) * (point.weight / area))
            };
            self.sheets.push(Sheet {
                cell: cut.cell,
                points: first..self.points.len(),
                area,
                center: mean(|point| point.position),
                normal: mean(|point| point.normal).unit(),
                metric,
                neighbours: Vec::new(),
                contacts: Vec::new(),
            });
        }
    }

    /// The sheets and the contacts around a sheet, found by following the interface from cell to
    /// cell.
    fn within_reach(
        &self,
        grid: &Grid,
        level_set: &LevelSet,
        own: &Sheet,
    ) -> [Vec<(usize, Point)>; 2] {
        let (mut cells, mut next) = (vec![(own.cell, Point::zero())], 0);
        let [mut sheets, mut contacts] = [Vec::new(), Vec::new()];
        let is_aligned = |normal| alignment(normal, own.normal) > 0.0;
        while let Some(&(cell, shift)) = cells.get(next) {
            next += 1;
            let here = in_cell(&self.sheets, cell, |sheet| sheet.cell);
            let is_near = |k: usize| {
                own.squared_length(self.sheets[k].center + shift - own.center)
                    < (REACH + 0.3).powi(2)
            };
            if !here.is_empty() && !here.clone().any(is_near) {
                continue;
            }
            let aligned = here.filter(|&k| is_aligned(self.sheets[k].normal));
            sheets.extend(aligned.map(|k| (k, shift)));
            let here = in_cell(&self.contacts, cell, |contact| contact.point.location.cell);
            let aligned = here.filter(|&k| is_aligned(self.contacts[k].point.normal));
            contacts.extend(aligned.map(|k| (k, shift)));
            for face in grid.faces(cell) {
                let Some(other) = grid.across(face).filter(|other| level_set.is_cut[other.cell])
                else {
                    continue;
                };
                // A short period brings one cell within reach more than once.
                let shift = shift - grid.shift(face, other);
                let is_same = |&(cell, known): &(usize, Point)| {
                    cell == other.cell && own.squared_length(known - shift) < 0.01
                };
                let from_here = grid.mesh.center(other.cell) + shift - own.center;
                if own.squared_length(from_here) < (2.0 * REACH).powi(2)
                    && !cells.iter().any(is_same)
                {
                    cells.push((other.cell, shift));
                }
            }
        }
        [sheets, contacts]
    }
}

impl Sheet {
    /// The square of a vector's length, in cells.
    pub fn squared_length(&self, vector: Point) -> f64 {
        vector.dot(self.metric.dot(vector))
    }

    /// The cell's width along a unit vector.
    pub fn width(&self, direction: Point) -> f64 {
        self.squared_length(direction).sqrt().recip()
    }
}

/// The range of the `items` that lie in a cell. They must be in the order of their cells.
fn in_cell<T>(items: &[T], cell: usize, cell_of: fn(&T) -> usize) -> Range<usize> {
    let first = items.partition_point(|item| cell_of(item) < cell);
    first..first + items[first..].iter().take_while(|item| cell_of(item) == cell).count()
}
