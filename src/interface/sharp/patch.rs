//! A smooth surface through the markers around one sheet, by weighted least squares.
//!
//! Its height `z` over the sheet's tangent plane is a polynomial of degree four, in which `|x|²`
//! stands for the square of the first coordinate, or of both. Circles and spheres are then fitted
//! exactly (Pratt, 1987), and so have no spurious currents from the fit.

use super::markers::{Markers, REACH, Sheet, alignment};
use crate::linalg::{Point, Tensor, Vector, solve_positive_definite};

/// The powers of the two tangential coordinates in each term. A curve has the first five terms.
const POWERS: [[usize; 2]; TERMS] = [
    [0, 0],
    [1, 0],
    [2, 0],
    [3, 0],
    [4, 0],
    [0, 1],
    [1, 1],
    [0, 2],
    [2, 1],
    [1, 2],
    [0, 3],
    [3, 1],
    [2, 2],
    [1, 3],
    [0, 4],
];
const TERMS: usize = 15;
const CURVE_TERMS: usize = 5;

/// The term `|x|²`, and the term that goes with it in 3D: the difference of the two squares.
const SPHERE: usize = 2;
const SADDLE: usize = 7;

/// By degree, the penalty on a coefficient's square. It decides what the markers leave open, as
/// on a fragment that is smaller than a cell, and keeps the highest terms from fitting noise.
const PENALTIES: [f64; 5] = [0.0, 1e-10, 1e-7, 1e-3, 1e-3];

/// The cosine of the angle within which two boundary faces have one mirror.
const SAME_SIDE: f64 = 0.75;

const PROJECTIONS: usize = 4;

type Powers = [[f64; 5]; 3];

pub struct Patch {
    pub center: Point,
    /// The two tangents and the normal, as rows.
    frame: Tensor<f64, 3>,
    /// The cell's width along each tangent, which is the unit of that coordinate.
    widths: [f64; 2],
    coefficients: [f64; TERMS],
    dimension: usize,
}

/// What a patch says about a point near it.
#[derive(Clone, Copy)]
pub struct Local {
    /// The signed distance, to first order.
    pub distance: f64,
    pub normal: Point,
    /// The sum of the principal curvatures, positive where the inside is convex.
    pub curvature: f64,
}

/// A marker as one sheet sees it.
#[derive(Clone, Copy)]
struct Sample {
    offset: Point,
    normal: Point,
    area: f64,
}

impl Patch {
    /// The patch of a sheet whose markers have moved to these `positions`.
    pub fn fit(dimension: usize, markers: &Markers, sheet: &Sheet, positions: &[Point]) -> Self {
        let share = |k: usize| markers.points[k].weight / sheet.area;
        let center =
            sheet.points.clone().fold(Point::zero(), |sum, k| sum + positions[k] * share(k));
        let frame = frame(dimension, sheet.normal);
        let widths = [0, 1].map(|axis| sheet.width(frame[axis]));
        let mut patch = Self { center, frame, widths, coefficients: [0.0; TERMS], dimension };
        let samples = samples(markers, sheet, center, positions);
        match dimension {
            2 => patch.fit_terms::<CURVE_TERMS>(sheet, &samples),
            _ => patch.fit_terms::<TERMS>(sheet, &samples),
        }
        patch
    }

    /// Sets the coefficients of the first `N` terms.
    fn fit_terms<const N: usize>(&mut self, sheet: &Sheet, samples: &[Sample]) {
        let (mut matrix, mut heights) = ([[0.0; N]; N], [0.0; N]);
        for &Sample { offset, normal, area } in samples {
            let closeness = 1.0 - sheet.squared_length(offset) / REACH.powi(2);
            if closeness <= 0.0 {
                continue;
            }
            let weight = area * alignment(normal, sheet.normal) * closeness.powi(4);
            let local = self.frame.dot(offset);
            let values = self.values(local);
            for i in 0..N {
                let weighted = weight * values[i];
                (i..N).for_each(|j| matrix[i][j] += weighted * values[j]);
                heights[i] += weighted * local[2];
            }
        }
        let total = matrix[0][0].max(f64::MIN_POSITIVE);
        matrix[0][0] = total;
        (1..N).for_each(|i| matrix[i][i] += total * PENALTIES[POWERS[i][0] + POWERS[i][1]]);
        solve_positive_definite(&mut matrix, &mut heights);
        self.coefficients[..N].copy_from_slice(&heights);
    }

    /// The greater of the cell's widths along the patch.
    pub fn width(&self) -> f64 {
        self.widths[..self.dimension - 1].iter().copied().fold(0.0, f64::max)
    }

    /// The point of the patch that is closest to a `target`, searched within a cell of `start`.
    pub fn foot(&self, target: Point, start: Point) -> (Point, Local) {
        let (mut foot, mut here) = (start, self.at(start));
        for _ in 0..PROJECTIONS {
            let bend = here.curvature / (self.dimension - 1) as f64;
            let spread = (1.0 - bend * (target - foot).dot(here.normal)).max(0.5);
            let slide = (target - foot).perpendicular_to(here.normal) * spread.recip();
            let from_start = foot + slide - here.normal * here.distance - start;
            foot = start + from_start * (self.width() / from_start.norm()).min(1.0);
            here = self.at(foot);
            if slide.norm() < 1e-4 * self.width() {
                break;
            }
        }
        (foot, here)
    }

    pub fn at(&self, position: Point) -> Local {
        let (local, [first, second]) = (self.frame.dot(position - self.center), self.widths);
        let [u, v] = [powers(local[0], first), powers(local[1], second)];
        let mut coefficients = self.coefficients;
        let sphere = std::mem::take(&mut coefficients[SPHERE]) / (first * first);
        coefficients[SPHERE] = -coefficients[SADDLE] * (first / second).powi(2);
        let sums = match self.dimension {
            2 => derivatives::<CURVE_TERMS>(&coefficients, &u, &v),
            _ => derivatives::<TERMS>(&coefficients, &u, &v),
        };
        let value = local[2] - sums[0][0] - sphere * local.dot(local);
        let gradient = Vector([-sums[1][0], -sums[0][1], 1.0]) - local * (2.0 * sphere);
        let slope = gradient.norm().max(1e-3);
        let (normal, [_, _, bend]) = (gradient * slope.recip(), sums.map(|row| row[0]));
        let of_polynomial = bend * (1.0 - normal[0] * normal[0])
            + sums[0][2] * (1.0 - normal[1] * normal[1])
            - 2.0 * sums[1][1] * normal[0] * normal[1];
        Local {
            distance: value / slope,
            normal: self.frame.transpose().dot(normal),
            curvature: (of_polynomial + 2.0 * sphere * (self.dimension - 1) as f64) / slope,
        }
    }

    /// Each term at a point with these local coordinates.
    #[inline(always)]
    fn values(&self, local: Point) -> [f64; TERMS] {
        let [u, v] = [0, 1].map(|axis| {
            let x = local[axis] / self.widths[axis];
            [1.0, x, x * x, x * x * x, x * x * x * x]
        });
        let mut values = POWERS.map(|[a, b]| u[a] * v[b]);
        values[SPHERE] = local.dot(local) / self.widths[0].powi(2);
        values[SADDLE] -= (local[0] / self.widths[1]).powi(2);
        values
    }
}

/// The derivatives of the polynomial with the first `N` terms, by their orders along each tangent.
/// `u` and `v` are the [`powers`] of the two coordinates.
#[inline(always)]
fn derivatives<const N: usize>(
    coefficients: &[f64; TERMS],
    u: &Powers,
    v: &Powers,
) -> [[f64; 3]; 3] {
    let of_order = |i: usize, j: usize| -> f64 {
        let terms = (0..N).filter(|&k| POWERS[k][0] >= i && POWERS[k][1] >= j);
        terms.map(|k| coefficients[k] * u[i][POWERS[k][0]] * v[j][POWERS[k][1]]).sum()
    };
    [
        [of_order(0, 0), of_order(0, 1), of_order(0, 2)],
        [of_order(1, 0), of_order(1, 1), 0.0],
        [of_order(2, 0), 0.0, 0.0],
    ]
}

/// The powers of `x/width` up to the fourth, then their first and second derivatives by `x`.
fn powers(x: f64, width: f64) -> Powers {
    let (t, s) = (x / width, width.recip());
    [
        [1.0, t, t * t, t * t * t, t * t * t * t],
        [0.0, s, 2.0 * t * s, 3.0 * t * t * s, 4.0 * t * t * t * s],
        [0.0, 0.0, 2.0 * s * s, 6.0 * t * s * s, 12.0 * t * t * s * s],
    ]
}

/// Two tangents and the `normal`, as rows. In 2D the second tangent is the z axis.
fn frame(dimension: usize, normal: Point) -> Tensor<f64, 3> {
    let least = (0..3).rev().min_by(|&a, &b| normal[a].abs().total_cmp(&normal[b].abs()));
    let mut axis = Point::zero();
    axis[least.filter(|_| dimension == 3).unwrap_or(2)] = 1.0;
    let second = axis.perpendicular_to(normal).unit();
    Tensor([second.cross(normal), second, normal])
}

/// The markers around a sheet, with their images in the mirror of each boundary nearby.
fn samples(markers: &Markers, sheet: &Sheet, center: Point, positions: &[Point]) -> Vec<Sample> {
    let count = |&(other, _): &(usize, Point)| markers.sheets[other].points.len();
    let mut samples = Vec::with_capacity(sheet.neighbours.iter().map(count).sum());
    for &(other, shift) in &sheet.neighbours {
        samples.extend(markers.sheets[other].points.clone().map(|k| Sample {
            offset: positions[k] + shift - center,
            normal: markers.points[k].normal,
            area: markers.points[k].weight,
        }));
    }
    let place = |&(k, shift): &(usize, Point)| {
        (&markers.contacts[k], positions[markers.of_contact(k)] + shift - center)
    };
    let mut contacts = Vec::from_iter(sheet.contacts.iter().map(place));
    let distance = |offset| sheet.squared_length(offset);
    while let Some(&(nearest, origin)) =
        contacts.iter().min_by(|a, b| distance(a.1).total_cmp(&distance(b.1)))
    {
        contacts.retain(|(other, _)| other.outward.dot(nearest.outward) < SAME_SIDE);
        let mirror = nearest.mirror();
        for k in 0..samples.len() {
            let Sample { offset, normal, area } = samples[k];
            let beyond = (offset - origin).dot(mirror);
            samples.extend((beyond < 0.0).then_some(Sample {
                offset: offset - mirror * (2.0 * beyond),
                normal: normal - mirror * (2.0 * normal.dot(mirror)),
                area,
            }));
        }
    }
    samples
}
