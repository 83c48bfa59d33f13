//! The carried scalar at the start: a density, or the fraction of one of two fluids.

use super::data::{Data, Range};
use crate::case::{Flow, Fluids, InitialComposition, Keyed, Read};
use crate::fem::{Basis, Bernstein, Grid, Space};
use crate::formula::{Formula, Program, Variable};
use crate::linalg::Point;
use crate::linalg::vector::{apply, bounds};
use crate::mesh::{Mesh, SIMPLEX_EDGES, Shape};

/// The cells over which a region's edge goes from 0 to 1. With a whole number, a flat edge along
/// the grid encloses the exact volume; with two, it is also found at its exact place.
const EDGE_WIDTH: f64 = 2.0;

/// Composition data, with the values that they may take.
pub fn data(fluids: &Fluids, composition: &Keyed<Formula>) -> Data {
    Data::scalar(composition, if fluids.are_named() { Range::Fraction } else { Range::Positive })
}

/// With the range of its data at the nodes. With `bernstein` it keeps that between them too.
pub fn initial(
    grid: &Grid,
    space: &Space,
    flow: &Flow,
    bernstein: Option<&Bernstein>,
) -> Read<(Vec<f64>, (f64, f64))> {
    let mut values = at_nodes(grid, space, flow)?;
    let (least, greatest) = bounds(&values);
    let Some(bernstein) = bernstein else { return Ok((values, (least, greatest))) };
    let mut coefficients = values.clone();
    bernstein.to_coefficients.apply(&values, &mut coefficients);
    apply(&mut coefficients, |coefficient| coefficient.clamp(least, greatest));
    bernstein.to_values.apply(&coefficients, &mut values);
    apply(&mut values, |value| value.clamp(least, greatest));
    Ok((values, (least, greatest)))
}

fn at_nodes(grid: &Grid, space: &Space, flow: &Flow) -> Read<Vec<f64>> {
    match &flow.initial_composition {
        InitialComposition::Formula(formula) => {
            data(&flow.fluids, formula).interpolate(grid, space)
        }
        InitialComposition::Region { fluid, formula } => {
            let inside = smoothed(grid, space, formula)?.into_iter();
            let carried = flow.fluids.is_carried(*fluid);
            Ok(inside.map(|fraction| if carried { fraction } else { 1.0 - fraction }).collect())
        }
    }
}

/// A formula over its change per cell is the distance to its zero, counted in cells.
fn smoothed(grid: &Grid, space: &Space, region: &Keyed<Formula>) -> Read<Vec<f64>> {
    let values = Data::scalar(region, Range::Finite).interpolate(grid, space)?;
    let slopes = [0, 1, 2].map(|axis| region.value.derivative(Variable::Position(axis)));
    let mut gradients = vec![Point::zero(); values.len()];
    let position = |unknown| grid.position(space, unknown).0;
    Program::new(&slopes).evaluate_at(values.len(), position, 0.0, |i, axis, slope| {
        gradients[i][axis] = if slope.is_finite() { slope } else { 0.0 };
    });

    let bases = Shape::ALL.map(Basis::at_nodes);
    let mut changes = vec![(0.0, 0.0); values.len()];
    for cell in 0..grid.mesh.cells() {
        let shape = grid.mesh.shape(cell);
        let is_own =
            |(local, _): &(usize, _)| !grid.is_linear(&values) || shape.vertices().contains(local);
        for (local, &node) in grid.mesh.nodes(cell).iter().enumerate().filter(is_own) {
            let unknown = space.unknown(node);
            changes[unknown].0 +=
                change_across(&grid.mesh, cell, &bases[shape as usize][local], gradients[unknown]);
            changes[unknown].1 += 1.0;
        }
    }
    let fraction = |(value, (change, cells)): (f64, (f64, f64))| match change > 0.0 {
        true => (0.5 + value * cells / change / EDGE_WIDTH).clamp(0.0, 1.0),
        false => f64::from(value > 0.0),
    };
    Ok(values.into_iter().zip(changes).map(fraction).collect())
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
