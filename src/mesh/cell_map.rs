//! The map from the reference cell, for work that visits many points of one cell.

use super::{Basis, Mesh, Shape};
use crate::linalg::{Point, Tensor};

const NEWTON_STEPS: usize = 8;

pub struct CellMap<'a> {
    mesh: &'a Mesh,
    cell: usize,
    /// The Jacobian and the map at the first vertex, if the cell is affine.
    affine: Option<(Tensor<f64, 3>, Mapped)>,
}

/// The map at one point.
#[derive(Clone, Copy)]
pub struct Mapped {
    pub position: Point,
    pub inverse_jacobian: Tensor<f64, 3>,
    /// The cell's volume per unit of the reference cell's.
    pub determinant: f64,
}

impl Mesh {
    /// The map of a cell. Whether that `is_affine` takes long to find, and so is given.
    pub fn cell_map(&self, cell: usize, is_affine: bool) -> CellMap<'_> {
        let affine = is_affine.then(|| {
            let jacobian = self.corner_jacobian(cell);
            (jacobian, Mapped::new(self.position(self.nodes(cell)[0]), jacobian))
        });
        CellMap { mesh: self, cell, affine }
    }

    /// The second moments of a cell, scaled so that those of a cube are the square of its width.
    pub fn moments(&self, cell: usize) -> Tensor<f64, 3> {
        let (shape, center) = (self.shape(cell), self.center(cell));
        // A triangle counts as about as wide as the square that it splits. A tetrahedron counts as
        // wider than its edges, since the interface in it is so irregular.
        let factor = match shape {
            Shape::Triangle => 1.5,
            Shape::Tetrahedron => 3.0,
            _ => 4.0 / shape.vertices().len() as f64,
        };
        let mut moments = Tensor::zero();
        for offset in self.vertices(cell).map(|node| self.position(node) - center) {
            moments += offset.outer(offset) * factor;
        }
        if self.dimension == 2 {
            moments[2][2] = moments.trace() / 2.0;
        }
        moments
    }
}

impl CellMap<'_> {
    pub fn at(&self, reference: Point) -> Mapped {
        if let Some((jacobian, first)) = self.affine {
            return Mapped { position: first.position + jacobian.dot(reference), ..first };
        }
        let basis = Basis::at(self.mesh.shape(self.cell), reference);
        let (position, jacobian) = self.mesh.map(self.cell, &basis);
        Mapped::new(position, jacobian)
    }

    /// The reference coordinates of a point. They are only a guide if it lies well outside the
    /// cell, where the map may have no inverse.
    pub fn invert(&self, position: Point) -> Point {
        let shape = self.mesh.shape(self.cell);
        let mut reference = shape.middle();
        for _ in 0..NEWTON_STEPS {
            let mapped = self.at(reference);
            let step = mapped.inverse_jacobian.dot(position - mapped.position);
            reference += step;
            if self.affine.is_some()
                || step.norm() < 1e-7
                || shape.distance_outside(reference) > 0.3
            {
                break;
            }
        }
        reference
    }
}

impl Mapped {
    pub fn new(position: Point, jacobian: Tensor<f64, 3>) -> Self {
        let (inverse_jacobian, determinant) = jacobian.invert();
        Self { position, inverse_jacobian, determinant }
    }

    /// The gradient of a function with these derivatives along the reference axes.
    pub fn gradient(&self, derivatives: Point) -> Point {
        let [x, y, z] = self.inverse_jacobian.0;
        x * derivatives[0] + y * derivatives[1] + z * derivatives[2]
    }

    /// Maps an area vector of the reference cell to physical space.
    pub fn area(&self, reference: Point) -> Point {
        self.gradient(reference) * self.determinant
    }
}

impl Shape {
    /// The middle of the reference cell.
    pub fn middle(self) -> Point {
        let coordinate = if self.is_simplex() { 1.0 / (self.dimension() + 1) as f64 } else { 0.5 };
        Point::padded(&[coordinate; 3][..self.dimension()])
    }

    /// A point of the reference cell that is near to any other.
    pub fn clamp(self, point: Point) -> Point {
        let point = Point::padded(&point.0.map(|coordinate| coordinate.clamp(0.0, 1.0)));
        let sum = if self.is_simplex() { point.0.iter().sum() } else { 1.0_f64 };
        point * sum.max(1.0).recip()
    }
}
