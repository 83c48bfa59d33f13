//! Finds islands of viscosity: connected cells that are far stiffer than all around them, and in
//! which viscosity outweighs inertia.

use std::collections::BTreeMap;

use crate::fem::{Grid, ScalarView};
use crate::linalg::Point;
use crate::linalg::vector::add;
use crate::parallel::{Layout, bounds_over_ranks, gather_on_all_ranks};

/// An island's mean viscosity is at least this many times that at its shore.
const CONTRAST: f64 = 30.0;
/// The factor between the viscosities at which shores are looked for.
const SPACING: f64 = 10.0;
/// An island's viscosity outweighs its inertia in a rotation by at least this factor.
const VISCOUS: f64 = 10.0;
/// The most islands. Each costs about half an iteration whenever the viscosity changes.
const MOST: usize = 256;

pub struct Island {
    /// Its cells on this rank.
    pub cells: Vec<usize>,
    /// The integral of the viscosity over it.
    pub stiffness: f64,
}

/// The integrals over some cells of 1, `μ`, the mass coefficient, `|x|²` and `x`.
type Moments = [f64; 7];

/// The islands of these cells' `viscosities`, with the same number and order on all ranks. The mass
/// coefficient is the `rate` times the `density`.
pub fn islands(grid: &Grid, viscosities: &[f64], rate: f64, density: ScalarView) -> Vec<Island> {
    let (least, greatest) = bounds_over_ranks(Layout::default().bounds(viscosities));
    let (mut found, mut shore) = (Vec::<Island>::new(), greatest / CONTRAST);
    while shore > least.max(f64::EPSILON * greatest) && found.len() < MOST {
        let cells =
            Vec::from_iter((0..viscosities.len()).filter(|&cell| viscosities[cell] > shore));
        let labels = grid.label_components(1, links(grid, &cells));
        let mut parts = BTreeMap::<_, (Moments, bool)>::new();
        for &cell in cells.iter().filter(|&&cell| grid.mesh.owns_cell(cell)) {
            let vertex = grid.linear.unknown(grid.mesh.nodes(cell)[0]);
            let (x, mass) =
                (grid.position(&grid.linear, vertex), rate * grid.at_vertex(density, vertex));
            let terms = [1.0, viscosities[cell], mass, x.dot(x), x[0], x[1], x[2]];
            let (sums, _) = parts.entry(labels[cell]).or_default();
            (0..terms.len()).for_each(|k| sums[k] += grid.volumes[vertex] * terms[k]);
        }
        // What grows out of a known island is the same body.
        for &cell in found.iter().flat_map(|island| island.cells.first()) {
            parts.entry(labels[cell]).or_default().1 = true;
        }
        let mut wholes = BTreeMap::<_, (Moments, bool)>::new();
        for (label, (part, is_known)) in gather_on_all_ranks(Vec::from_iter(parts)) {
            let whole = wholes.entry(label).or_default();
            add(&mut whole.0, 1.0, &part);
            whole.1 |= is_known;
        }
        let new =
            wholes.into_iter().filter(|(_, (sums, is_known))| !is_known && is_stiff(*sums, shore));
        for (label, (sums, _)) in new.take(MOST - found.len()) {
            let cells = cells.iter().copied().filter(|&cell| labels[cell] == label).collect();
            found.push(Island { cells, stiffness: sums[1] });
        }
        shore /= SPACING;
    }
    found
}

fn is_stiff([volume, viscosity, mass, square, x, y, z]: Moments, shore: f64) -> bool {
    let center = Point::padded(&[x, y, z]) * volume.recip();
    let spread = square / volume - center.dot(center);
    viscosity > CONTRAST * shore * volume && viscosity > VISCOUS * mass * spread
}

/// Pairs of these `cells` that join all those with a common vertex.
fn links(grid: &Grid, cells: &[usize]) -> impl Iterator<Item = [usize; 2]> {
    let mut firsts = vec![None; grid.linear.len()];
    let corners =
        cells.iter().flat_map(|&cell| grid.mesh.vertices(cell).map(move |node| (cell, node)));
    corners.map(move |(cell, node)| [cell, *firsts[grid.linear.unknown(node)].get_or_insert(cell)])
}
