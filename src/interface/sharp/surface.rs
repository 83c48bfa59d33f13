//! The interface as smooth patches through its markers, which gives the distance from it and its
//! curvature at any point nearby.

use rstar::RTree;
use rstar::primitives::GeomWithData;

use super::markers::{Markers, Sheet, alignment};
use super::patch::{Local, Patch};
use crate::fem::Grid;
use crate::linalg::Point;
use crate::mesh::Symmetry;
use crate::parallel::map_in_order;

/// The distance, in cells, over which neighbouring patches are blended.
const BLENDING: f64 = 1.1;

/// The greatest principal curvature, times the cell's width. No smaller drop can be resolved.
const GREATEST_BEND: f64 = 3.0;

pub struct Surface<'a> {
    pub markers: &'a Markers,
    /// Where the markers are.
    pub positions: Vec<Point>,
    patches: Vec<Patch>,
    dimension: usize,
    symmetry: Symmetry,
}

/// Finds the markers of a [`Surface`] that are nearest to a point.
pub struct MarkerSearch {
    /// Each marker of a sheet, with its own index and its sheet's.
    tree: RTree<GeomWithData<[f64; 3], [usize; 2]>>,
    /// For each sheet, the whole periods by which it has left the domain. The tree is without them.
    wraps: Vec<Point>,
    /// Zero, and the translations to the neighbouring periods.
    shifts: Vec<Point>,
}

/// A marker near a point.
#[derive(Clone, Copy)]
pub struct Nearest {
    pub marker: usize,
    pub sheet: usize,
    /// The point, or its periodic image beside the marker.
    pub image: Point,
    pub distance: f64,
}

impl<'a> Surface<'a> {
    pub fn new(grid: &Grid, markers: &'a Markers, positions: Vec<Point>) -> Self {
        let (dimension, symmetry) = (grid.dimension(), grid.symmetry);
        let fit = |sheet: &Sheet| Patch::fit(dimension, markers, sheet, &positions);
        let patches = map_in_order(markers.sheets.len(), 64, |range| {
            Vec::from_iter(markers.sheets[range].iter().map(fit))
        });
        Self {
            markers,
            patches: patches.into_iter().flatten().collect(),
            positions,
            dimension,
            symmetry,
        }
    }

    /// The distance of a point from the surface, with the normal and the curvature at its foot.
    pub fn project(&self, Nearest { marker, sheet, image, .. }: Nearest) -> Local {
        let (own, patch) = (&self.markers.sheets[sheet], &self.patches[sheet]);
        let (foot, first) = patch.foot(image, self.positions[marker]);
        // The nearest patch always has some weight, so that there is a mean.
        let mut total = 1e-6 * own.area;
        let (mut distance, mut curvature) =
            (total * first.distance, total * self.curvature(foot, first, patch));
        for &(k, shift) in &own.neighbours {
            let (other, at) = (&self.markers.sheets[k], foot - shift);
            let closeness =
                1.0 - other.squared_length(at - self.patches[k].center) / BLENDING.powi(2);
            if closeness > 0.0 {
                let weight = other.area * alignment(other.normal, first.normal) * closeness.powi(3);
                let here = if k == sheet && at == foot { first } else { self.patches[k].at(at) };
                total += weight;
                distance += weight * here.distance;
                curvature += weight * self.curvature(at, here, patch);
            }
        }
        let curvatures = if self.symmetry.is_axisymmetric() { 2 } else { self.dimension - 1 };
        let limit = GREATEST_BEND * curvatures as f64 / patch.width();
        Local {
            distance: (image - foot).dot(first.normal) + distance / total,
            normal: first.normal,
            curvature: (curvature / total).clamp(-limit, limit),
        }
    }

    /// The sum of the principal curvatures at a point of a `patch`. A surface of revolution has a
    /// second one, `−nᵣ/r`.
    fn curvature(&self, at: Point, Local { normal, curvature, .. }: Local, patch: &Patch) -> f64 {
        if !self.symmetry.is_axisymmetric() {
            return curvature;
        }
        // Where the surface crosses the axis that is 0/0, and both curvatures are the same.
        let nearness = (1.0 - at[0].abs() / patch.width()).max(0.0);
        let share = (normal[1] * nearness).powi(2);
        let radius = at[0].abs().max(f64::EPSILON * patch.width()).copysign(at[0]);
        curvature * (1.0 + share) - (1.0 - share) * normal[0] / radius
    }

    /// The greater of a sheet's widths along the interface.
    pub fn width(&self, sheet: usize) -> f64 {
        self.patches[sheet].width()
    }
}

impl MarkerSearch {
    pub fn new(grid: &Grid, surface: &Surface, periods: &[Point]) -> Self {
        let wrap = |sheet: &Sheet| {
            let position = surface.positions[sheet.points.start];
            if periods.is_empty() {
                Point::zero()
            } else {
                position - grid.wrapped(sheet.cell, position)
            }
        };
        let wraps = Vec::from_iter(surface.markers.sheets.iter().map(wrap));
        let of_sheet = |(index, sheet): (usize, &Sheet)| {
            let wrap = wraps[index];
            sheet
                .points
                .clone()
                .map(move |k| GeomWithData::new((surface.positions[k] - wrap).0, [k, index]))
        };
        let markers = surface.markers.sheets.iter().enumerate().flat_map(of_sheet);
        let shifts = periods.iter().fold(vec![Point::zero()], |shifts, &period| {
            shifts.iter().flat_map(|&shift| [shift, shift + period, shift - period]).collect()
        });
        Self { tree: RTree::bulk_load(markers.collect()), wraps, shifts }
    }

    /// The nearest marker, unless there is none.
    pub fn nearest(&self, position: Point) -> Option<Nearest> {
        let images = self.shifts.iter().map(|&shift| position + shift);
        let found = images
            .filter_map(|image| Some(self.found(self.tree.nearest_neighbor(image.0)?, image)));
        found.min_by(|a, b| a.distance.total_cmp(&b.distance))
    }

    /// The nearest of the `wanted` markers within a `radius`.
    pub fn nearest_of(
        &self,
        position: Point,
        radius: f64,
        wanted: impl Fn(usize) -> bool,
    ) -> Option<Nearest> {
        let around = |&shift: &Point| {
            let markers = self.tree.locate_within_distance((position + shift).0, radius * radius);
            markers.map(move |marker| self.found(marker, position + shift))
        };
        let found = self.shifts.iter().flat_map(around).filter(|found| wanted(found.marker));
        found.min_by(|a, b| a.distance.total_cmp(&b.distance))
    }

    fn found(&self, entry: &GeomWithData<[f64; 3], [usize; 2]>, image: Point) -> Nearest {
        let ([marker, sheet], position) = (entry.data, Point::padded(entry.geom()));
        Nearest {
            marker,
            sheet,
            image: image + self.wraps[sheet],
            distance: (image - position).norm(),
        }
    }
}
