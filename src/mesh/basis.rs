//! The linear and quadratic Lagrange shape functions, and the isoparametric map from the reference
//! cell that the quadratic ones define.

use super::{Mesh, SIMPLEX_EDGES, Shape};
use crate::linalg::{Point, ScalarAndGradient, Tensor, Vector};
use crate::parallel::Number;

pub const MAX_NODES: usize = Shape::Hexahedron.node_count();
const MAX_VERTICES: usize = Shape::Hexahedron.vertices().len();

/// The tolerance, in cell widths, within which a cell's nodes count as lying on a straight or
/// affine cell. Rounding in the node positions of a fine mesh must stay below it.
pub const STRAIGHT: f64 = 1e-10;

/// The shape functions at one point of the reference cell, with gradients in reference coordinates.
#[derive(Clone)]
pub struct Basis<R = f64, const D: usize = 3> {
    pub linear: [ScalarAndGradient<R, D>; MAX_VERTICES],
    pub quadratic: [ScalarAndGradient<R, D>; MAX_NODES],
}

impl Basis {
    pub fn at(shape: Shape, point: Point) -> Self {
        let mut basis = Self::zero();
        basis.fill(shape, point);
        basis
    }

    pub fn at_nodes(shape: Shape) -> Vec<Self> {
        shape.nodes().map(|node| Self::at(shape, node)).collect()
    }
}

impl<R: Number, const D: usize> Basis<R, D> {
    #[inline(always)]
    pub fn zero() -> Self {
        Self {
            linear: [ScalarAndGradient::zero(); MAX_VERTICES],
            quadratic: [ScalarAndGradient::zero(); MAX_NODES],
        }
    }

    /// Sets the functions that a `shape` has.
    #[inline(always)]
    pub fn fill(&mut self, shape: Shape, point: Vector<R, D>) {
        if shape.is_simplex() {
            return self.fill_barycentric(shape, point);
        }
        let Self { linear, quadratic } = self;
        let [x, y, z] = [point[0], point[1], point[D - 1]];
        for_products(
            shape,
            [lines(x), lines(y), lines(z)],
            #[inline(always)]
            |vertex, function| linear[vertex] = function,
        );
        for_products(
            shape,
            [parabolas(x), parabolas(y), parabolas(z)],
            #[inline(always)]
            |node, function| quadratic[node] = function,
        );
    }

    #[inline(always)]
    fn fill_barycentric(&mut self, shape: Shape, point: Vector<R, D>) {
        let (Self { linear, quadratic }, vertices) = (self, shape.vertices().len());
        let one = R::constant(1.0);
        linear[..vertices].fill(ScalarAndGradient::zero());
        linear[0].value = one;
        for axis in 0..shape.dimension() {
            (linear[axis + 1].value, linear[axis + 1].gradient[axis]) = (point[axis], one);
            (linear[0].value, linear[0].gradient[axis]) = (linear[0].value - point[axis], -one);
        }
        for vertex in 0..vertices {
            let ScalarAndGradient { value, gradient } = linear[vertex];
            quadratic[vertex].value = value * (value.scaled(2.0) - one);
            quadratic[vertex].gradient = gradient * (value.scaled(4.0) - one);
        }
        for node in vertices..shape.node_count() {
            let [first, second] = SIMPLEX_EDGES[node - vertices];
            let (a, b) = (linear[first], linear[second]);
            quadratic[node].value = a.value.scaled(4.0) * b.value;
            quadratic[node].gradient =
                (a.gradient * b.value + b.gradient * a.value) * R::constant(4.0);
        }
    }
}

impl Shape {
    /// Hands `each` every node with its quadratic shape function at a point.
    #[inline]
    pub fn for_quadratic_shapes(
        self,
        point: Point,
        mut each: impl FnMut(usize, ScalarAndGradient<f64, 3>),
    ) {
        if self.is_simplex() {
            let basis = Basis::at(self, point);
            return (0..self.node_count()).for_each(|node| each(node, basis.quadratic[node]));
        }
        for_products(self, point.0.map(parabolas), each);
    }
}

/// Hands `each` every product of one function along each axis, counting along x first. The
/// functions come with their slopes.
#[inline(always)]
fn for_products<R: Number, const D: usize, const N: usize>(
    shape: Shape,
    [along_x, along_y, along_z]: [[(R, R); N]; 3],
    mut each: impl FnMut(usize, ScalarAndGradient<R, D>),
) {
    let flat = [(R::constant(1.0), R::zero())];
    let along_z: &[_] = if D == 2 || shape.dimension() == 2 { &flat } else { &along_z };
    for (k, &(z, dz)) in along_z.iter().enumerate() {
        for (j, &(y, dy)) in along_y.iter().enumerate() {
            for (i, &(x, dx)) in along_x.iter().enumerate() {
                let mut gradient = Vector::zero();
                gradient[D - 1] = x * y * dz;
                (gradient[0], gradient[1]) = (dx * y * z, x * dy * z);
                each(i + N * (j + N * k), ScalarAndGradient { value: x * y * z, gradient });
            }
        }
    }
}

/// The two linear shape functions of a line, each with its slope.
#[inline(always)]
fn lines<R: Number>(x: R) -> [(R, R); 2] {
    let one = R::constant(1.0);
    [(one - x, -one), (x, one)]
}

/// The three quadratic shape functions of a line, each with its slope.
#[inline(always)]
fn parabolas<R: Number>(x: R) -> [(R, R); 3] {
    let (one, twice, four_times) = (R::constant(1.0), x.scaled(2.0), x.scaled(4.0));
    [
        ((one - x) * (one - twice), four_times - R::constant(3.0)),
        (four_times * (one - x), R::constant(4.0) - x.scaled(8.0)),
        (x * (twice - one), four_times - one),
    ]
}

impl Mesh {
    /// Maps the reference point of `basis` into a cell: returns its position and the Jacobian
    /// there. A 2D cell gets unit thickness.
    pub fn map(&self, cell: usize, basis: &Basis) -> (Point, Tensor<f64, 3>) {
        // Offsets from one node lose no digits when the mesh lies far from the origin.
        let origin = self.position(self.nodes(cell)[0]);
        let (mut offset, mut jacobian) = (Point::zero(), Tensor::zero());
        for (&node, shape) in self.nodes(cell).iter().zip(&basis.quadratic) {
            let node = self.position(node) - origin;
            offset += node * shape.value;
            jacobian += node.outer(shape.gradient);
        }
        if self.dimension == 2 {
            jacobian[2][2] = 1.0;
        }
        (origin + offset, jacobian)
    }

    /// The Jacobian of the affine map that matches the cell's edges at its first vertex.
    pub fn corner_jacobian(&self, cell: usize) -> Tensor<f64, 3> {
        let position = |local: usize| self.position(self.nodes(cell)[local]);
        let mut edges = Tensor::zero().plus_diagonal(1.0);
        for axis in 0..self.dimension {
            edges[axis] = position(self.shape(cell).axis_end(axis)) - position(0);
        }
        edges.transpose()
    }

    /// An estimate of a cell's aspect ratio: its length over its thickness.
    pub fn aspect_ratio(&self, cell: usize) -> f64 {
        let jacobian = self.corner_jacobian(cell);
        let longest = |rows: Tensor<f64, 3>| {
            rows.0[..self.dimension].iter().map(|row| row.norm()).fold(0.0, f64::max)
        };
        longest(jacobian.transpose()) * longest(jacobian.invert().0)
    }

    /// Whether any node of a cell lies off the straight-edged cell that its vertices span.
    pub fn is_curved(&self, cell: usize) -> bool {
        let ((inverse, _), nodes) = (self.corner_jacobian(cell).invert(), self.nodes(cell));
        nodes.iter().zip(self.shape(cell).parents()).any(|(&node, parents)| {
            let between = self.mean(parents.iter().map(|&parent| nodes[parent]));
            inverse.dot(self.position(node) - between).norm() > STRAIGHT
        })
    }

    pub fn is_affine(&self, cell: usize) -> bool {
        let (inverse, _) = self.corner_jacobian(cell).invert();
        let origin = self.position(self.nodes(cell)[0]);
        self.nodes(cell).iter().zip(self.shape(cell).nodes()).all(|(&node, place)| {
            let stray = inverse.dot(self.position(node) - origin) - place;
            stray.dot(stray) <= STRAIGHT * STRAIGHT
        })
    }
}
