//! Estimates the error in each cell: how far a field is from linear within it, over the field's
//! range. A quadratic field is compared with its linear interpolant, and a linear one with its
//! recovered gradient (Zienkiewicz and Zhu, 1987).

use std::ops::{Add, Mul, Sub};

use crate::discretisation::Discretisation;
use crate::fem::{Degree, Grid, ScalarView};
use crate::linalg::Point;
use crate::mesh::{Basis, MAX_NODES, Shape, extent, extent_over_ranks};
use crate::parallel::{any_rank, for_chunks, map_in_order};
use crate::physics::{contrast, magnitude};
use crate::state::{COMPOSITION, State};

/// The cells that a thread takes at a time.
const TASK: usize = 1024;
/// The least range of the velocity, over its greatest value. Below it is the solvers' noise.
const UNIFORM_FLOW: f64 = 0.01;
/// The least range of the velocity, in finest cells per step. A fluid at rest has nothing but
/// noise.
const AT_REST: f64 = 1e-3;

/// Collective: the error in each cell, of whichever field has the greatest, before a `step`.
pub fn errors(domain: &Discretisation, state: &State, step: f64) -> Vec<f64> {
    let (grid, level) = (&domain.grid, state.newest());
    let mut errors = vec![0.0; grid.mesh.cells()];
    let range = velocity_range(grid, level.velocity());
    raise(&mut errors, |cell| {
        let (mesh, nodes) = (&grid.mesh, grid.mesh.nodes(cell));
        let edge = mesh.position(nodes[mesh.shape(cell).axis_end(0)]) - mesh.position(nodes[0]);
        let least = AT_REST * edge.norm() * mesh.shrinkage(cell) / step;
        surplus(grid, cell, |node| grid.velocity_at_node(level.velocity(), node), Point::norm)
            / range.max(least)
    });

    let span = |bounds| contrast(bounds) * magnitude(bounds);
    let bounds = state.auxiliary.scalars[COMPOSITION].bounds;
    if level.interface.is_none() && bounds.0 < bounds.1 {
        add_scalar(grid, (level.composition().view(), span(bounds)), &mut errors);
    }
    for (values, history) in
        level.named.iter().zip(&state.auxiliary.named).filter(|own| own.1.span() > 0.0)
    {
        add_scalar(grid, (values.view(), history.span()), &mut errors);
    }
    // Openings in different fluids bear the weight of the ambient layers between them.
    if let Some(ambient) = state.ambient.as_ref().filter(|ambient| ambient.interface.is_none()) {
        let (density, open) = (ambient.density.view(), &domain.boundary.open.vertices);
        let (least, greatest) = grid.bounds(density);
        let differs =
            |from: f64| {
                any_rank(open.iter().any(|&i| {
                    (grid.at_vertex(density, i) - from).abs() > 1e-3 * (greatest - least)
                }))
            };
        if differs(least) && differs(greatest) {
            add_scalar(grid, (density, span((least, greatest))), &mut errors);
        }
    }
    errors
}

fn raise(errors: &mut [f64], error: impl Fn(usize) -> f64 + Sync) {
    for_chunks(errors, TASK, |cells, errors| {
        cells.zip(errors).for_each(|(cell, own)| *own = own.max(error(cell)))
    });
}

/// The diagonal of the box that holds all velocities, which a uniform flow does not change.
fn velocity_range(grid: &Grid, velocity: &[f64]) -> f64 {
    let values = (0..grid.quadratic.len()).map(|i| grid.nodal_velocity(velocity, i));
    let [lower, upper] = extent_over_ranks(extent(values));
    (upper - lower).norm().max(UNIFORM_FLOW * lower.norm().max(upper.norm()))
}

fn add_scalar(grid: &Grid, (field, range): (ScalarView, f64), errors: &mut [f64]) {
    let value = |node| grid.space(field.degree).at_node(node, |i| field[i]);
    if field.degree == Degree::Quadratic {
        return raise(errors, |cell| surplus(grid, cell, value, f64::abs) / range);
    }
    let gradients = recovered_gradients(grid, field);
    raise(errors, |cell| {
        let mut corners = [(Point::zero(), 0.0, Point::zero()); 8];
        for (corner, node) in corners.iter_mut().zip(grid.mesh.vertices(cell)) {
            *corner = (
                grid.mesh.position(node),
                value(node),
                grid.linear.at_node(node, |i| gradients[i]),
            );
        }
        // A parabola leaves its tangent by four times as much as it leaves its chord.
        let along = |ends: [usize; 2]| {
            let [a, b] = ends.map(|k| corners[k]);
            let miss = |slope: Point| (b.1 - a.1 - slope.dot(b.0 - a.0)).abs() / 4.0;
            miss(a.2).max(miss(b.2))
        };
        grid.mesh.shape(cell).edges().map(along).fold(0.0, f64::max) / range
    });
}

/// The most by which a quadratic field differs from its linear interpolant at a cell's nodes.
fn surplus<T>(grid: &Grid, cell: usize, at_node: impl Fn(u32) -> T, size: fn(T) -> f64) -> f64
where
    T: Copy + Add<Output = T> + Sub<Output = T> + Mul<f64, Output = T>,
{
    let nodes = grid.mesh.nodes(cell);
    let mut values = [at_node(nodes[0]); MAX_NODES];
    values.iter_mut().zip(nodes).for_each(|(value, &node)| *value = at_node(node));
    let beyond = |(&value, parents): (&T, &Vec<usize>)| {
        let sum = parents[1..].iter().fold(values[parents[0]], |sum, &k| sum + values[k]);
        size(value - sum * (parents.len() as f64).recip())
    };
    let all = values.iter().zip(grid.mesh.shape(cell).parents());
    all.filter(|own| own.1.len() > 1).map(beyond).fold(0.0, f64::max)
}

/// At each vertex, the mean of a linear field's gradients in the middles of the cells around it.
fn recovered_gradients(grid: &Grid, field: ScalarView) -> Vec<Point> {
    let (mesh, middles) = (&grid.mesh, Shape::ALL.map(|shape| Basis::at(shape, shape.middle())));
    let in_cell = |cell: usize| {
        grid.evaluator(cell, &middles[mesh.shape(cell) as usize]).scalar_gradient(field)
    };
    let of_cells = map_in_order(mesh.cells(), TASK, |cells| Vec::from_iter(cells.map(in_cell)));
    let mut sums = vec![(Point::zero(), 0.0_f64); grid.linear.len()];
    for (cell, &gradient) in of_cells.iter().flatten().enumerate() {
        for (vertex, _) in grid.linear.regular(mesh.vertices(cell)) {
            sums[vertex] = (sums[vertex].0 + gradient, sums[vertex].1 + 1.0);
        }
    }
    let mut gradients = Vec::from_iter(sums.into_iter().map(|(sum, count)| sum * count.recip()));
    grid.linear.update_ghosts(&mut gradients);
    gradients
}
