//! The initial fraction of a fluid that fills the region where a formula is positive.

use std::f64::consts::PI;

use super::Thickness;
use super::profile::fraction_on_profile;
use crate::case::{InputResult, Keyed};
use crate::fem::{Degree, Grid, Space};
use crate::formula::{Formula, Program, Variable};
use crate::linalg::Point;
use crate::mesh::{Basis, Mesh, SIMPLEX_EDGES, Shape};
use crate::sampling::{Data, ValidRange};

/// The cells over which a region's edge goes from 0 to 1. With a whole number, a flat edge along
/// the grid encloses the exact volume; with two, it is also found at its exact place.
const EDGE_WIDTH: f64 = 2.0;

/// The greatest `εκ` that the volume correction takes, where an edge is too curved for the mesh.
const MAX_BEND: f64 = 0.25;

/// The gradient of the `region` formula at the nodes, with zero for any component that is not
/// finite.
pub(super) fn gradients(grid: &Grid, space: &Space, region: &Formula) -> Vec<Point> {
    let slopes = [0, 1, 2].map(|axis| region.derivative(Variable::Position(axis)));
    let mut gradients = vec![Point::zero(); space.len()];
    let position = |unknown| grid.position(space, unknown).0;
    Program::new(&slopes).evaluate_at(space.len(), position, 0.0, |i, axis, slope| {
        gradients[i][axis] = if slope.is_finite() { slope } else { 0.0 };
    });
    space.update_ghosts(&mut gradients);
    gradients
}

/// A region's fraction, with the logistic profile that sharpening keeps. Around a curved edge that
/// would hold more than the region's volume, so it is moved inward by `π²ε²κ/6`.
pub fn region_with_profile(
    grid: &Grid,
    space: &Space,
    thickness: &Thickness,
    region: &Keyed<Formula>,
) -> InputResult<Vec<f64>> {
    let values = Data::scalar(region, ValidRange::Finite).interpolate(grid, space)?;
    let gradients = gradients(grid, space, &region.value);
    let normals = [0, 1, 2].map(|axis| {
        Vec::from_iter(
            gradients.iter().map(|slope| slope[axis] / slope.norm().max(f64::MIN_POSITIVE)),
        )
    });
    let curvature = |i: usize| {
        let slopes = [0, 1, 2].map(|axis| thickness.edges.gradient(i, &normals[axis])[axis]);
        let position = grid.position(space, i);
        let around_axis = match grid.symmetry.is_on_axis(position) {
            true => slopes[0],
            false => normals[0][i] * grid.symmetry.inverse_radius(position),
        };
        -(slopes.iter().sum::<f64>() + around_axis)
    };
    let fraction = |i: usize| {
        let change = thickness.change_across(i, gradients[i]);
        if change == 0.0 {
            return f64::from(values[i] > 0.0);
        }
        let bend = (curvature(i) * change / gradients[i].norm()).clamp(-MAX_BEND, MAX_BEND);
        fraction_on_profile(values[i] / change - PI * PI / 6.0 * bend)
    };
    let mut fractions = Vec::from_iter((0..values.len()).map(fraction));
    space.update_ghosts(&mut fractions);
    Ok(fractions)
}

/// A region's fraction, with a linear ramp across its edge. A formula over its change per cell is
/// the distance to its zero, counted in cells of the finest level.
pub fn region_with_ramp(
    grid: &Grid,
    space: &Space,
    region: &Keyed<Formula>,
) -> InputResult<Vec<f64>> {
    let values = Data::scalar(region, ValidRange::Finite).interpolate(grid, space)?;
    let gradients = gradients(grid, space, &region.value);

    let bases = Shape::ALL.map(Basis::at_nodes);
    let mut changes = vec![(0.0, 0.0); values.len()];
    for cell in 0..grid.mesh.cells() {
        let shape = grid.mesh.shape(cell);
        let is_own = |(local, _): &(usize, _)| {
            space.degree == Degree::Quadratic || shape.vertices().contains(local)
        };

        for (local, &node) in grid.mesh.nodes(cell).iter().enumerate().filter(is_own) {
            let unknown = space.unknown(node);
            changes[unknown].0 += grid.mesh.shrinkage(cell)
                * change_across(
                    &grid.mesh,
                    cell,
                    &bases[shape as usize][local],
                    gradients[unknown],
                );
            changes[unknown].1 += 1.0;
        }
    }
    let fraction = |(value, (change, cells)): (f64, (f64, f64))| match change > 0.0 {
        true => (0.5 + value * cells / change / EDGE_WIDTH).clamp(0.0, 1.0),
        false => f64::from(value > 0.0),
    };
    let mut fractions = Vec::from_iter(values.into_iter().zip(changes).map(fraction));
    space.update_ghosts(&mut fractions);
    Ok(fractions)
}

/// The change of a function with this gradient over one width of a cell, at a place in it.
fn change_across(mesh: &Mesh, cell: usize, at: &Basis, gradient: Point) -> f64 {
    let (shape, along_axes) = (mesh.shape(cell), mesh.map(cell, at).1.transpose().dot(gradient));
    if !shape.is_simplex() {
        return along_axes.norm();
    }
    // All edges count alike, and a regular simplex is as wide as they are long.
    let vertices = shape.vertices().len();
    let edges = SIMPLEX_EDGES[..shape.node_count() - vertices].iter();
    let squares = edges.map(|&[a, b]| along_axes.dot(shape.place(a) - shape.place(b)).powi(2));
    (2.0 * squares.sum::<f64>() / vertices as f64).sqrt()
}
