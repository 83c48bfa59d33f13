//! The normals of slip walls at their nodes: the consistent normals of Engelman, Sani and Gresho
//! (1982), with which no net volume crosses the wall.

use std::collections::{BTreeMap, BTreeSet};

use crate::fem::element::side_rule;
use crate::fem::{Grid, SurfacePoint};
use crate::linalg::{Point, Vector};
use crate::mesh::{Basis, Face, Shape};

/// The cosine of the angle, 40°, beyond which two faces meet in an edge instead of a smooth wall.
const SMOOTH: f64 = 0.766;

/// For each quadratic unknown, one normal per smooth part of the wall that meets there, weighted by
/// area. At an edge there are two, and at a corner more. A node on the axis of an axisymmetric mesh
/// first has the directions across that.
pub struct WallNormals(pub(in crate::fem) BTreeMap<usize, Vec<Point>>);

impl WallNormals {
    pub fn new(grid: &Grid, faces: &[Face]) -> Self {
        let mut parts = BTreeMap::<usize, Vec<Point>>::new();
        let bases = Bases::new();
        for &face in faces {
            let shares = grid.mesh.face_nodes(face).zip(bases.shares(grid, face));
            for (node, share) in shares.filter(|share| !grid.quadratic.hangs(share.0)) {
                let normals = parts.entry(grid.quadratic.unknown(node)).or_default();
                match normals.iter_mut().find(|sum| sum.unit().dot(share.unit()) > SMOOTH) {
                    Some(sum) => *sum += share,
                    None => normals.push(share),
                }
            }
        }
        grid.quadratic.halo().update_ghosts_of_map(&mut parts);
        let across = [[1.0, 0.0, 0.0], [0.0, 0.0, 1.0]].map(Vector);
        for unknown in grid.axis_unknowns() {
            let held = &across[..grid.velocity_components() - 1];
            parts.entry(unknown).or_default().splice(..0, held.iter().copied());
        }
        Self(parts)
    }

    /// Frees the normals of all but these `unknowns`. Whole walls take much memory.
    pub fn only_at(mut self, unknowns: &BTreeSet<usize>) -> Self {
        self.0.retain(|unknown, _| unknowns.contains(unknown));
        self
    }

    /// How fast the normal of a face's smooth part turns, per length. It sees a bend between flat
    /// faces too.
    pub fn curvature(&self, grid: &Grid, face: Face) -> f64 {
        let mean = grid.surface_points(face).fold(Point::zero(), |sum, point| sum + point.normal);
        let at_node = |(unknown, node)| (grid.mesh.position(node), self.nearest(unknown, mean));
        let nodes: Vec<_> =
            grid.quadratic.regular(grid.mesh.face_nodes(face)).map(at_node).collect();
        let turning =
            |(a, b): (&(Point, Point), &(Point, Point))| (a.1 - b.1).norm() / (a.0 - b.0).norm();
        let pairs = (0..nodes.len()).flat_map(|i| (0..i).map(move |j| (i, j)));
        pairs.map(|(i, j)| turning((&nodes[i], &nodes[j]))).fold(0.0, f64::max)
    }

    /// How far a face's own normals are from those that its nodes interpolate. The true wall's
    /// normal is known no better than this.
    pub fn roughness(&self, grid: &Grid, face: Face) -> f64 {
        let gap = |point: SurfacePoint| {
            let terms =
                point.quadratic.iter().map(|&(i, shape)| self.nearest(i, point.normal) * shape);
            (terms.fold(Point::zero(), |a, b| a + b).unit() - point.normal).norm()
        };
        grid.surface_points(face).map(gap).fold(0.0, f64::max)
    }

    /// The part of a vector that runs along any slip walls at a quadratic unknown.
    pub fn along_walls(&self, unknown: usize, vector: Point) -> Point {
        let normals = self.0.get(&unknown).map_or(&[][..], Vec::as_slice);
        match *normals {
            [] => vector,
            [only] => vector.perpendicular_to(only.unit()),
            [first, second, ..] => {
                let edge = first.cross(second).unit();
                edge * edge.dot(vector)
            }
        }
    }

    /// The unit normal at a quadratic unknown that is most like `wanted`.
    fn nearest(&self, unknown: usize, wanted: Point) -> Point {
        let normals = self.0[&unknown].iter().map(|sum| sum.unit());
        normals.max_by(|a, b| a.dot(wanted).total_cmp(&b.dot(wanted))).unwrap_or(wanted)
    }
}

/// The shape functions at the nodes of each shape.
struct Bases([Vec<Basis>; Shape::ALL.len()]);

impl Bases {
    fn new() -> Self {
        Self(Shape::ALL.map(Basis::at_nodes))
    }

    /// `∫ w n` for each node of a face. A velocity that is perpendicular to the sums of these has
    /// no flux through the wall.
    ///
    /// On a triangle that integral is about zero at the vertices, and so has no direction. The area
    /// normal at each node stands in for it, which on a flat face lets nothing through either.
    fn shares(&self, grid: &Grid, Face { cell, side }: Face) -> Vec<Point> {
        let shape = grid.mesh.shape(cell);
        let area = |basis: &Basis, reference: Point| grid.evaluator(cell, basis).area(reference);
        if shape == Shape::Tetrahedron {
            let [_, first, second] = shape.side_frame(side);
            let at_node = |node: usize| area(&self.0[shape as usize][node], first.cross(second));
            return shape.side_nodes(side).map(at_node).collect();
        }
        let mut shares = vec![Point::zero(); shape.side_nodes(side).count()];
        for (point, normal) in side_rule(shape, side) {
            let basis = Basis::at(shape, point);
            let area = area(&basis, normal);
            for (share, node) in shares.iter_mut().zip(shape.side_nodes(side)) {
                *share += area * basis.quadratic[node].value;
            }
        }
        shares
    }
}
