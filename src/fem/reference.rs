//! Shape functions and quadrature rules on the reference cells.

use std::sync::LazyLock;

use super::Jet;
use crate::linalg::Point;
use crate::mesh::Shape;

/// The distance of the outer points of the three-point Gauss rule from the middle of `[0, 1]`.
pub const GAUSS_OFFSET: f64 = 0.387_298_334_620_741_7;

const MAX_NODES: usize = Shape::Hexahedron.node_count();
const MAX_VERTICES: usize = Shape::Hexahedron.vertices().len();

/// The shape functions at one point, with gradients in reference coordinates.
#[derive(Clone)]
pub struct Basis {
    pub linear: [Jet<f64, 3>; MAX_VERTICES],
    pub quadratic: [Jet<f64, 3>; MAX_NODES],
}

impl Basis {
    pub fn at(shape: Shape, point: Point) -> Self {
        let linear = |x: f64| [(1.0 - x, -1.0), (0.0, 0.0), (x, 1.0)];
        let quadratic = |x: f64| {
            [
                ((1.0 - x) * (1.0 - 2.0 * x), 4.0 * x - 3.0),
                (4.0 * x * (1.0 - x), 4.0 - 8.0 * x),
                (x * (2.0 * x - 1.0), 4.0 * x - 1.0),
            ]
        };
        let product = |factors: &[[(f64, f64); 3]; 3], node: usize| {
            let mut jet = Jet { value: 1.0, gradient: Point::zero() };
            for axis in 0..shape.dimension() {
                let (value, slope) = factors[axis][shape.node_steps(node)[axis]];
                jet.gradient = jet.gradient * value;
                jet.gradient[axis] = jet.value * slope;
                jet.value *= value;
            }
            jet
        };
        let (linear, quadratic) = (point.0.map(linear), point.0.map(quadratic));
        let mut basis =
            Self { linear: [Jet::zero(); MAX_VERTICES], quadratic: [Jet::zero(); MAX_NODES] };
        for (vertex, &node) in shape.vertices().iter().enumerate() {
            basis.linear[vertex] = product(&linear, node);
        }
        for node in 0..shape.node_count() {
            basis.quadratic[node] = product(&quadratic, node);
        }
        basis
    }

    pub fn at_nodes(shape: Shape) -> Vec<Self> {
        shape.nodes().map(|node| Self::at(shape, node)).collect()
    }
}

fn gauss_line(points: usize) -> Vec<(f64, f64)> {
    let pair = |offset: f64, weight: f64| [(0.5 - offset, weight), (0.5 + offset, weight)];
    match points {
        3 => {
            let [first, last] = pair(GAUSS_OFFSET, 5.0 / 18.0);
            vec![first, (0.5, 4.0 / 9.0), last]
        }
        4 => [-1.0, 1.0]
            .into_iter()
            .flat_map(|sign| {
                let offset = (3.0 / 7.0 + sign * 2.0 / 7.0 * 1.2_f64.sqrt()).sqrt() / 2.0;
                pair(offset, (18.0 - sign * 30.0_f64.sqrt()) / 72.0)
            })
            .collect(),
        _ => unreachable!("only rules of three and four points are used"),
    }
}

fn tensor_rule(dimension: usize, line: impl Fn(usize) -> Vec<(f64, f64)>) -> Vec<(Point, f64)> {
    (0..dimension).fold(vec![(Point::zero(), 1.0)], |rule, axis| {
        let extend = |(x, factor): (f64, f64)| {
            rule.iter().map(move |&(mut point, weight)| {
                point[axis] = x;
                (point, weight * factor)
            })
        };
        line(axis).into_iter().flat_map(extend).collect()
    })
}

/// Points and weights, with three or four points along each axis.
pub fn gauss_rule(shape: Shape, points: usize) -> Vec<(Point, f64)> {
    tensor_rule(shape.dimension(), |_| gauss_line(points))
}

/// Points on a side, each with the outward normal times its weight.
pub fn side_rule(shape: Shape, side: usize) -> impl Iterator<Item = (Point, Point)> {
    let (across, end) = (side / 2, (side % 2) as f64);
    let mut normal = Point::zero();
    normal[across] = 2.0 * end - 1.0;
    let line = |axis| if axis == across { vec![(end, 1.0)] } else { gauss_line(3) };
    let rule = tensor_rule(shape.dimension(), line);
    rule.into_iter().map(move |(point, weight)| (point, normal * weight))
}

/// The quadrature rule of the kernels, with the shape functions at its points.
pub struct Tabulation {
    pub weights: Vec<f64>,
    pub bases: Vec<Basis>,
    /// The squares of each quadratic shape function and of its derivatives.
    pub quadratic_squares: Vec<[[f32; 4]; MAX_NODES]>,
}

impl Tabulation {
    pub fn of(shape: Shape) -> &'static Self {
        static ALL: LazyLock<[Tabulation; Shape::ALL.len()]> = LazyLock::new(|| {
            Shape::ALL.map(|shape| {
                let rule = gauss_rule(shape, 3).into_iter();
                let (bases, weights): (Vec<_>, _) =
                    rule.map(|(point, weight)| (Basis::at(shape, point), weight)).unzip();
                let squares = |Jet { value, gradient }: Jet<f64, 3>| {
                    [value, gradient[0], gradient[1], gradient[2]].map(|x| (x * x) as f32)
                };
                let quadratic_squares = bases.iter().map(|b| b.quadratic.map(squares)).collect();
                Tabulation { weights, bases, quadratic_squares }
            })
        });
        &ALL[shape as usize]
    }
}
