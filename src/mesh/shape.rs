//! The kinds of cell, and how their nodes and sides are numbered.

use crate::linalg::Point;

/// Reference cells are `[0, 1]ᵈ`. Their nodes count along x first, then y, then z, and their sides
/// are x = 0, x = 1, y = 0 and so on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Quadrilateral,
    Hexahedron,
}

impl Shape {
    pub const ALL: [Self; 2] = [Self::Quadrilateral, Self::Hexahedron];

    pub const fn dimension(self) -> usize {
        match self {
            Self::Quadrilateral => 2,
            Self::Hexahedron => 3,
        }
    }

    pub const fn node_count(self) -> usize {
        3_usize.pow(self.dimension() as u32)
    }

    /// How many half cells a node lies from the origin along each axis.
    pub const fn node_steps(self, node: usize) -> [usize; 3] {
        [node % 3, node / 3 % 3, node / 9]
    }

    /// The nodes' places in the reference cell.
    pub fn nodes(self) -> impl Iterator<Item = Point> {
        let place = move |node| Point::padded(&self.node_steps(node).map(|step| step as f64 / 2.0));
        (0..self.node_count()).map(place)
    }

    /// The nodes that are corners.
    pub const fn vertices(self) -> &'static [usize] {
        match self {
            Self::Quadrilateral => &[0, 2, 6, 8],
            Self::Hexahedron => &[0, 2, 6, 8, 18, 20, 24, 26],
        }
    }

    pub fn side_nodes(self, side: usize) -> impl Iterator<Item = usize> {
        (0..self.node_count()).filter(move |&node| self.node_steps(node)[side / 2] == side % 2 * 2)
    }

    /// Triangles or tetrahedra between the nodes that fill the cell: in each half cell, the paths
    /// along the axes from its lowest corner to its highest.
    pub fn simplices(self) -> Vec<Vec<usize>> {
        let paths: &[&[usize]] = match self {
            Self::Quadrilateral => &[&[0, 1, 4], &[0, 3, 4]],
            Self::Hexahedron => &[
                &[0, 1, 4, 13],
                &[0, 1, 10, 13],
                &[0, 3, 4, 13],
                &[0, 3, 12, 13],
                &[0, 9, 10, 13],
                &[0, 9, 12, 13],
            ],
        };
        let lowest = self.vertices().iter().map(|vertex| vertex / 2);
        let from =
            |corner| paths.iter().map(move |path| path.iter().map(|step| corner + step).collect());
        lowest.flat_map(from).collect()
    }

    /// How far a point lies outside the reference cell; at most zero inside.
    pub fn distance_outside(self, point: Point) -> f64 {
        point.0[..self.dimension()].iter().map(|x| (x - 0.5).abs() - 0.5).fold(-1.0, f64::max)
    }
}
