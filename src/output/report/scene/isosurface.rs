//! The triangles on which a field is zero, by marching tetrahedra, with smooth normals.

use super::Solid;
use crate::linalg::Point;
use crate::mesh::{MAX_NODES, Shape};
use crate::parallel::map_in_order;

/// The cells that a thread takes at a time.
const TASK: usize = 1024;
/// How often the normals are averaged again, so that the shading hides the cells.
const SMOOTHINGS: usize = 2;
/// The least cosine between a smooth normal and its triangle's. Where it would be less, as in a
/// thin sheet whose sides cancel, the triangle's own is taken.
const LEAST_AGREEMENT: f64 = 0.2;

/// A field that is positive in the denser fluid.
pub struct Excess<'a> {
    pub at_node: &'a (dyn Fn(u32) -> f64 + Sync),
    /// Whether the field has values at the cells' vertices only.
    pub is_linear: bool,
}

impl Excess<'_> {
    /// Whether the field changes sign in a cell. If so, the `values` are those at its nodes.
    fn crosses(&self, shape: Shape, nodes: &[u32], values: &mut [f64; MAX_NODES]) -> bool {
        let given =
            (0..nodes.len()).filter(|local| !self.is_linear || shape.vertices().contains(local));
        given.clone().for_each(|local| values[local] = (self.at_node)(nodes[local]));
        let is_crossed = given.clone().any(|local| (values[local] > 0.0) != (values[0] > 0.0));
        if is_crossed && self.is_linear {
            for (local, parents) in shape.parents().iter().enumerate() {
                values[local] = parents.iter().map(|&parent| values[parent]).sum::<f64>()
                    / parents.len() as f64;
            }
        }
        is_crossed
    }
}

/// A point on the edge from a node where the field is positive to one where it is not.
#[derive(Clone, Copy)]
struct Crossing {
    nodes: [u32; 2],
    share: f32,
}

pub struct Isosurface<'a> {
    positions: &'a [Point],
    /// The triangles in this rank's own cells. Their normals point to where the field is negative.
    triangles: Vec<[Crossing; 3]>,
    /// At each node near the surface, the mean normal of the triangles around it.
    normals: Vec<Point>,
}

impl<'a> Isosurface<'a> {
    pub fn new(solid: &Solid<'a>, excess: &Excess) -> Self {
        let positions = solid.positions;
        let tilings = Shape::ALL.map(Shape::simplices);
        let pieces = map_in_order(solid.cells.len(), TASK, |cells| {
            let (mut triangles, mut values) = (Vec::new(), [0.0; MAX_NODES]);
            for cell in cells {
                let (shape, nodes) = solid.cells[cell];
                if !excess.crosses(shape, nodes, &mut values) {
                    continue;
                }
                for corners in &tilings[shape as usize] {
                    let corners = [0, 1, 2, 3].map(|k| (nodes[corners[k]], values[corners[k]]));
                    triangles
                        .extend(section(corners, positions).map(|own| (own, solid.is_own[cell])));
                }
            }
            triangles
        });
        let all = || pieces.iter().flatten();
        let mut normals = Vec::new();
        for round in 0..=SMOOTHINGS {
            let mut sums = vec![Point::zero(); positions.len()];
            for (triangle, _) in all() {
                let area = area(triangle.map(|corner| corner.at(positions)));
                let mean =
                    || triangle.iter().fold(Point::zero(), |sum, corner| sum + corner.at(&normals));
                let term = if round == 0 { area } else { mean() * area.norm() };
                triangle
                    .iter()
                    .flat_map(|corner| corner.nodes)
                    .for_each(|node| sums[node as usize] += term);
            }
            sums.iter_mut().filter(|sum| sum.norm() > 0.0).for_each(|sum| *sum = sum.unit());
            normals = sums;
        }
        let triangles = all().filter(|own| own.1).map(|own| own.0).collect();
        Self { positions, triangles, normals }
    }

    pub fn len(&self) -> usize {
        self.triangles.len()
    }

    /// The corners of a triangle, and the unit normals there.
    pub fn triangle(&self, index: usize) -> ([Point; 3], [Point; 3]) {
        let corners = self.triangles[index].map(|corner| corner.at(self.positions));
        let flat = area(corners).unit();
        let normal = |corner: Crossing| {
            Some(corner.at(&self.normals).unit()).filter(|own| own.dot(flat) > LEAST_AGREEMENT)
        };
        (corners, self.triangles[index].map(|corner| normal(corner).unwrap_or(flat)))
    }
}

impl Crossing {
    /// Interpolates vectors that are given at the nodes.
    fn at(self, vectors: &[Point]) -> Point {
        let [from, to] = self.nodes.map(|node| vectors[node as usize]);
        from + (to - from) * f64::from(self.share)
    }
}

fn area([a, b, c]: [Point; 3]) -> Point {
    (b - a).cross(c - a)
}

/// The triangles in a tetrahedron, whose corners are given as nodes with their values.
fn section(
    mut corners: [(u32, f64); 4],
    positions: &[Point],
) -> impl Iterator<Item = [Crossing; 3]> {
    corners.sort_by_key(|corner| corner.1 <= 0.0);
    let edges: &[[[usize; 2]; 3]] = match corners.iter().filter(|corner| corner.1 > 0.0).count() {
        1 => &[[[0, 1], [0, 2], [0, 3]]],
        2 => &[[[0, 2], [0, 3], [1, 3]], [[0, 2], [1, 3], [1, 2]]],
        3 => &[[[0, 3], [1, 3], [2, 3]]],
        _ => &[],
    };
    edges.iter().map(move |edges| {
        let [a, b, c] = edges.map(|ends| {
            let [from, to] = ends.map(|end| corners[end]);
            Crossing { nodes: [from.0, to.0], share: (from.1 / (from.1 - to.1)) as f32 }
        });
        let [from, to] = a.nodes.map(|node| positions[node as usize]);
        let is_outward = area([a, b, c].map(|corner| corner.at(positions))).dot(to - from) > 0.0;
        if is_outward { [a, b, c] } else { [a, c, b] }
    })
}
