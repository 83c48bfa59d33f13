//! Quadrature on a reference cell or side that the zero of a quadratic function divides, after Saye
//! (2015). The integral is taken one axis at a time, and each line is split where the integrand
//! has a kink or a jump. All weights are positive.

use crate::fem::element::GAUSS_3;
use crate::linalg::Point;
use crate::mesh::Shape;

/// The least slope, over the function's range, by which the weight of a point on the zero set is
/// divided. A line that only grazes that set would otherwise give its point any weight.
const LEAST_SLOPE: f64 = 0.1;

/// Gauss's rule with four points, from 0 to 1.
const GAUSS_4: [(f64, f64); 4] = [
    (0.069_431_844_202_973_71, 0.173_927_422_568_726_93),
    (0.330_009_478_207_571_87, 0.326_072_577_431_273_07),
    (0.669_990_521_792_428_1, 0.326_072_577_431_273_07),
    (0.930_568_155_797_026_3, 0.173_927_422_568_726_93),
];

#[derive(Default)]
pub struct CutRule {
    /// Each point with its weight, and whether the function is positive there.
    pub bulk: Vec<(Point, f64, bool)>,
    /// Points on the zero set, with the weights that integrate the function's Dirac delta.
    pub zero: Vec<(Point, f64)>,
}

/// A box or a simplex in reference coordinates, spanned by `edges` from an `origin`. The innermost
/// integral runs along the last edge.
pub struct Span {
    origin: Point,
    edges: Vec<Point>,
    is_simplex: bool,
}

/// How far the nested integrals have come.
#[derive(Clone, Copy)]
struct Progress {
    axis: usize,
    point: Point,
    weight: f64,
    /// The share of the next edge that lies within the span. It shrinks in a simplex.
    length: f64,
}

impl Span {
    pub fn of_cell(shape: Shape) -> Self {
        let edges = (0..shape.dimension()).map(|axis| shape.place(shape.axis_end(axis)));
        Self { origin: Point::zero(), edges: edges.collect(), is_simplex: shape.is_simplex() }
    }

    pub fn of_side(shape: Shape, side: usize) -> Self {
        let [origin, edges @ ..] = shape.side_frame(side);
        Self {
            origin,
            edges: edges[..shape.dimension() - 1].into(),
            is_simplex: shape.is_simplex(),
        }
    }

    /// The rule for a `function` that is of second degree along each edge.
    pub fn rule(mut self, function: impl Fn(Point) -> f64) -> CutRule {
        self.put_steepest_last(&function);
        let lattice = self.lattice(&function);
        let (least, greatest) = extremes(&lattice);
        let start = Progress { axis: 0, point: self.origin, weight: 1.0, length: 1.0 };
        let mut rule = CutRule::default();
        let least_slope = LEAST_SLOPE * (greatest - least);
        self.integrate(&lattice, start, &GAUSS_3, &mut |line, at| {
            self.along_last(line, at, &mut rule.bulk)
        });
        // Askew to the axes of a box, a quadratic field has a higher degree. Three points would miss
        // the slope of its shortest ripples.
        let gauss: &[_] = if self.is_simplex { &GAUSS_3 } else { &GAUSS_4 };
        self.integrate(&lattice, start, gauss, &mut |line, at| {
            let edge = self.edges[at.axis] * at.length;
            rule.zero.extend(roots(line).map(|root| {
                let slope = (slope(line, root).abs() / at.length).max(least_slope);
                (at.point + edge * root, at.weight / slope)
            }));
        });
        rule
    }

    /// Whether the function may vanish within the span, by its coefficients in Bernstein's basis.
    pub fn may_vanish(&self, function: impl Fn(Point) -> f64) -> bool {
        let mut values = self.lattice(&function);
        for stride in (0..self.edges.len()).map(|axis| 3_usize.pow(axis as u32)) {
            for middle in (0..values.len()).filter(|index| index / stride % 3 == 1) {
                let ends = values[middle - stride] + values[middle + stride];
                values[middle] = 2.0 * values[middle] - ends / 2.0;
            }
        }
        let (least, greatest) = extremes(&values);
        least <= 0.0 && greatest > 0.0
    }

    /// Orders the edges so that the inner integrals cross the zero set as squarely as they can.
    fn put_steepest_last(&mut self, function: &impl Fn(Point) -> f64) {
        let Self { origin, edges, .. } = self;
        if !self.is_simplex {
            let middle = edges.iter().fold(*origin, |sum, &edge| sum + edge * 0.5);
            let here = function(middle);
            let change = |edge: Point| {
                [0.5, -0.5].map(|half| (function(middle + edge * half) - here).abs()).iter().sum()
            };
            let mut changes = Vec::<(f64, _)>::from_iter(edges.iter().map(|&e| (change(e), e)));
            changes.sort_by(|a, b| a.0.total_cmp(&b.0));
            return *edges = changes.into_iter().map(|pair| pair.1).collect();
        }
        let corners = edges.iter().map(|&edge| *origin + edge).chain([*origin]);
        let mut corners = Vec::from_iter(corners.map(|corner| (function(corner), corner)));
        corners.sort_by(|a, b| a.0.total_cmp(&b.0));
        // The second integral runs from the least and from the greatest corner to a third.
        if let [least, second, third, greatest] = corners[..]
            && second.0 - least.0 > greatest.0 - third.0
        {
            corners.swap(1, 2);
        }
        *origin = corners[0].1;
        *edges = corners[1..].iter().map(|corner| corner.1 - *origin).collect();
    }

    /// The function at 0, ½ and 1 along each axis, counting along the first axis first. A simplex
    /// is a box whose later edges collapse.
    fn lattice(&self, function: &impl Fn(Point) -> f64) -> Vec<f64> {
        let value = |mut index: usize| {
            let (mut point, mut length) = (self.origin, 1.0);
            for &edge in &self.edges {
                let share = (index % 3) as f64 / 2.0;
                point += edge * (share * length);
                length *= if self.is_simplex { 1.0 - share } else { 1.0 };
                index /= 3;
            }
            function(point)
        };
        (0..3_usize.pow(self.edges.len() as u32)).map(value).collect()
    }

    /// Integrates along all axes but the last by a `gauss` rule, and hands `each` the lines along
    /// that. The `lattice` covers the next axis and the later ones.
    fn integrate(
        &self,
        lattice: &[f64],
        at: Progress,
        gauss: &[(f64, f64)],
        each: &mut impl FnMut([f64; 3], Progress),
    ) {
        let lines = lattice.as_chunks::<3>().0;
        let outer: &[usize] = match lines.len() {
            1 => return each(lines[0], at),
            3 => &[0, 2],
            _ => &[0, 2, 6, 8],
        };
        let edge = self.edges[at.axis] * at.length;
        for [start, end] in pieces(outer.iter().map(|&line| lines[line])) {
            for &(place, weight) in gauss {
                let share = start + place * (end - start);
                let next = Progress {
                    axis: at.axis + 1,
                    point: at.point + edge * share,
                    weight: at.weight * weight * (end - start) * at.length,
                    length: if self.is_simplex { at.length * (1.0 - share) } else { 1.0 },
                };
                let mut rest = [0.0; 9];
                rest.iter_mut().zip(lines).for_each(|(rest, &line)| *rest = value(line, share));
                self.integrate(&rest[..lines.len()], next, gauss, each);
            }
        }
    }

    /// Adds the points of a `line` along the last axis to the `bulk`.
    fn along_last(&self, line: [f64; 3], at: Progress, bulk: &mut Vec<(Point, f64, bool)>) {
        let edge = self.edges[at.axis] * at.length;
        for [start, end] in pieces([line].into_iter()) {
            let is_positive = value(line, (start + end) / 2.0) > 0.0;
            bulk.extend(GAUSS_3.map(|(place, weight)| {
                let point = at.point + edge * (start + place * (end - start));
                (point, at.weight * weight * (end - start) * at.length, is_positive)
            }));
        }
    }
}

/// The intervals from 0 to 1 between the roots of up to four `lines`.
fn pieces(lines: impl Iterator<Item = [f64; 3]>) -> impl Iterator<Item = [f64; 2]> {
    let (mut breaks, mut count) = ([0.0; 10], 1);
    for root in lines.flat_map(roots).chain([1.0]) {
        (breaks[count], count) = (root, count + 1);
    }
    breaks[..count].sort_unstable_by(f64::total_cmp);
    (1..count).map(move |k| [breaks[k - 1], breaks[k]]).filter(|[start, end]| end > start)
}

fn extremes(values: &[f64]) -> (f64, f64) {
    values.iter().fold((f64::MAX, f64::MIN), |(low, high), &x| (low.min(x), high.max(x)))
}

/// The coefficients of `1`, `t` and `t²` in the parabola with these values at 0, ½ and 1.
fn parabola([first, middle, last]: [f64; 3]) -> [f64; 3] {
    [first, 4.0 * middle - 3.0 * first - last, 2.0 * (first + last) - 4.0 * middle]
}

fn value(line: [f64; 3], t: f64) -> f64 {
    let [c, b, a] = parabola(line);
    c + t * (b + t * a)
}

fn slope(line: [f64; 3], t: f64) -> f64 {
    let [_, b, a] = parabola(line);
    b + 2.0 * a * t
}

/// The roots between 0 and 1, by the formula that loses no digits on a straight line.
fn roots(line: [f64; 3]) -> impl Iterator<Item = f64> {
    let [c, b, a] = parabola(line);
    let q = -(b + (b * b - 4.0 * a * c).sqrt().copysign(b)) / 2.0;
    [q / a, c / q].into_iter().filter(|&root| root > 0.0 && root < 1.0)
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;

    fn positive_part(rule: &CutRule) -> f64 {
        rule.bulk.iter().filter(|point| point.2).map(|point| point.1).sum()
    }

    #[test]
    fn a_plane_cuts_an_exact_corner_off_every_shape() {
        for shape in Shape::ALL {
            let (d, reach) = (shape.dimension(), [0.3, 0.8, 0.5]);
            let rule = Span::of_cell(shape)
                .rule(|at| 1.0 - (0..d).map(|axis| at[axis] / reach[axis]).sum::<f64>());
            let corner = reach[..d].iter().product::<f64>() / [2.0, 6.0][d - 2];
            assert!((positive_part(&rule) - corner).abs() < 1e-14, "{shape:?}");
            // The delta's integral is the volume's derivative with respect to the function.
            let delta: f64 = rule.zero.iter().map(|point| point.1).sum();
            assert!((delta - d as f64 * corner).abs() < 1e-14, "{shape:?}");
        }
    }

    #[test]
    fn a_sphere_of_four_cells_has_its_volume() {
        for (shape, exact) in [(Shape::Quadrilateral, PI / 4.0), (Shape::Hexahedron, PI / 6.0)] {
            let (d, radius) = (shape.dimension() as u32, 3.9_f64);
            let in_cell = |cell: usize| {
                let corner = Point::padded(&[cell % 4, cell / 4 % 4, cell / 16].map(|k| k as f64));
                let inside = |at: Point| radius * radius - (at + corner).dot(at + corner);
                positive_part(&Span::of_cell(shape).rule(inside))
            };
            let volume: f64 = (0..4_usize.pow(d)).map(in_cell).sum();
            assert!((volume / radius.powi(d as i32) / exact - 1.0).abs() < 1e-5, "{shape:?}");
        }
    }
}
