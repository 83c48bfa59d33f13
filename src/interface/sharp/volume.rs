//! Keeps each fluid's volume. Every connected part of the band is shifted along its normal by
//! itself, so that what one body has lost is not given to another.

use rustc_hash::{FxHashMap, FxHashSet};

use super::bodies::Bodies;
use super::redistance::Redistanced;
use crate::discretisation::Discretisation;
use crate::fem::{CutCell, Grid, INSIDE, LevelSet, OUTSIDE};
use crate::linalg::Point;
use crate::parallel::{
    any_rank, greatest_of_ranks, minima_over_ranks, sums_over_ranks, union_over_ranks,
};

/// The greatest shift in a step, in cells.
const GREATEST_SHIFT: f64 = 0.25;

/// The error in a part's volume at which Newton's method stops, over the volume of its cells.
const TOLERANCE: f64 = 4e-12;
const NEWTON_STEPS: usize = 30;

/// The steps after which a part that has not found its volume hands the rest on.
const PATIENCE: usize = 5;

/// The length of a cut cell's mean normal below which the interface is rough there.
const SMOOTH: f64 = 0.97;

/// Cells of the band whose interface is shifted as one.
#[derive(Default)]
struct Part {
    /// Each cell that this rank owns, with its volume.
    cells: Vec<(usize, f64)>,
    unknowns: Vec<usize>,
    /// The volume that is to lie inside the interface within these cells.
    target: f64,
    shift: f64,
}

/// What a level set has within a part.
#[derive(Clone, Copy)]
struct Content {
    volume: f64,
    /// The volume's derivative by the shift, which is about the interface's area.
    area: f64,
    /// The mean width of the cut cells.
    width: f64,
    /// The volume of the part's cells.
    room: f64,
}

/// The level set whose fluids have their `old` volumes, but for what has `entered` of the fluid
/// inside. `sources` are the cells in which a fluid has newly entered. Also returns the volume that
/// no interface was left to take up.
pub fn conserve(
    domain: &Discretisation,
    old: &LevelSet,
    Redistanced { mut distance, band, .. }: Redistanced,
    (entered, sources): (f64, &[usize]),
) -> (LevelSet, f64) {
    let grid = &domain.grid;
    let mut parts = parts(domain, old, &band, sources);
    for (had, part) in contents(grid, &parts, old).into_iter().zip(&mut parts) {
        part.target = had.volume;
    }
    parts[0].target += entered;
    let mut new = LevelSet::new(grid, distance.clone(), old.far);
    for steps in 0.. {
        let contents = contents(grid, &parts, &new);
        let lacking = parts.iter().zip(&contents).map(|(part, has)| part.target - has.volume);
        let is_met =
            lacking.clone().zip(&contents).all(|(error, has)| error.abs() <= TOLERANCE * has.room);
        if is_met || steps == NEWTON_STEPS || !any_rank(!new.cut.is_empty()) {
            return (new, lacking.sum());
        }
        if steps == PATIENCE {
            distance.clone_from(&new.distance);
            hold_rough_cells(grid, &new, &mut parts);
        }
        newton_step(grid, &mut parts, &contents, steps >= PATIENCE);
        let mut shifted = distance.clone();
        for Part { unknowns, shift, .. } in &parts {
            for &unknown in unknowns.iter().filter(|&&i| distance[i].abs() < old.far) {
                shifted[unknown] += shift;
            }
        }
        new = LevelSet::new(grid, shifted, old.far);
    }
    unreachable!("the last step returns")
}

/// Starts the shifts anew from a `level_set`, without the nodes of cells in which it is rough. The
/// quadrature of those may change in jumps, which Newton's method cannot cross.
fn hold_rough_cells(grid: &Grid, level_set: &LevelSet, parts: &mut [Part]) {
    let is_rough = |cut: &&CutCell| {
        let normal = cut.surface.iter().fold(Point::zero(), |sum, at| sum + at.normal * at.weight);
        normal.norm() < SMOOTH * cut.area()
    };
    let held = FxHashSet::from_iter(
        level_set.cut.iter().filter(is_rough).flat_map(|cut| grid.unknowns(cut.cell)),
    );
    for part in parts {
        part.unknowns.retain(|unknown| !held.contains(unknown));
        part.shift = 0.0;
    }
}

/// Improves each part's shift. What a part cannot hold, as a drop that has become smaller than the
/// spacing of the nodes, goes to the nearest part with more interface. So does all that it lacks
/// once it `is_late`.
fn newton_step(grid: &Grid, parts: &mut [Part], contents: &[Content], is_late: bool) {
    let mut order = Vec::from_iter(0..parts.len());
    order.sort_by(|&a, &b| contents[a].area.total_cmp(&contents[b].area));
    for (rank, &k) in order.iter().enumerate() {
        let Content { volume, area, width, .. } = contents[k];
        let mut excess = parts[k].target - volume;
        if area > 0.0 && (!is_late || rank + 1 == order.len()) {
            let (wanted, limit) = (parts[k].shift + excess / area, GREATEST_SHIFT * width);
            parts[k].shift = wanted.clamp(-limit, limit);
            excess = (wanted - parts[k].shift) * area;
        }
        if excess == 0.0 {
            continue;
        }
        let larger = order[rank + 1..].iter().copied().filter(|&other| contents[other].area > 0.0);
        if let Some(heir) = nearest(grid, parts, k, &Vec::from_iter(larger)) {
            parts[k].target -= excess;
            parts[heir].target += excess;
        }
    }
}

/// The one of the `others` among the `parts` that comes nearest to the first cell of part `k`.
fn nearest(grid: &Grid, parts: &[Part], k: usize, others: &[usize]) -> Option<usize> {
    let place =
        |&(cell, _): &(usize, f64)| (grid.mesh.cell_number(cell) as f64, grid.mesh.center(cell));
    let (number, center) = parts[k].cells.first().map_or((f64::INFINITY, Point::zero()), place);
    let here = greatest_of_ranks(-number, center);
    let distance = |&other: &usize| {
        let distances =
            parts[other].cells.iter().map(|cell| (grid.mesh.center(cell.0) - here).norm());
        distances.fold(f64::INFINITY, f64::min)
    };
    let mut distances = Vec::from_iter(others.iter().map(distance));
    minima_over_ranks(&mut distances);
    others.iter().zip(distances).min_by(|a, b| a.1.total_cmp(&b.1)).map(|(&other, _)| other)
}

/// Divides the `band` into its connected parts. The first, which may be empty, joins all those
/// across which the flow may have a net flux.
fn parts(domain: &Discretisation, old: &LevelSet, band: &[usize], sources: &[usize]) -> Vec<Part> {
    let grid = &domain.grid;
    let links = band.iter().flat_map(|&cell| grid.adjacent(cell).map(move |other| [cell, other]));
    let labels =
        grid.label_components(1, links.filter(|[_, other]| band.binary_search(other).is_ok()));
    let sealed = sealed(domain, old, &labels, sources);
    let mut parts = Vec::from_iter((0..=sealed.len()).map(|_| Part::default()));
    let mut is_taken = vec![false; grid.quadratic.len()];
    for &cell in band {
        let part = &mut parts[sealed.binary_search(&labels[cell]).map_or(0, |k| k + 1)];
        part.cells.extend(grid.mesh.owns_cell(cell).then(|| (cell, grid.cell_volume(cell))));
        part.unknowns
            .extend(grid.unknowns(cell).filter(|&i| !std::mem::replace(&mut is_taken[i], true)));
    }
    parts
}

/// The labels of the parts across which there can be no net flux, in order. That holds for a part
/// if the bodies on one side of it have no other way out: no opening, and no other part that is not
/// sealed itself.
fn sealed(domain: &Discretisation, old: &LevelSet, labels: &[u64], sources: &[usize]) -> Vec<u64> {
    let (grid, bodies) = (&domain.grid, &Bodies::new(&domain.grid, old));
    let own_sources = sources.iter().filter(|&&cell| grid.mesh.owns_cell(cell));
    let fed = union_over_ranks(own_sources.map(|&cell| labels[cell]));
    let openings = domain.boundary.patches.iter().filter(|patch| !patch.entry.is_wall);
    let faces =
        openings.flat_map(|patch| &patch.faces).filter(|face| grid.mesh.owns_cell(face.cell));
    let open = union_over_ranks(faces.flat_map(|&face| {
        Bodies::sides_of(grid, old, face).map(move |side| bodies.of(grid, old, face.cell, side))
    }));
    let sides = |cut: &CutCell| {
        (labels[cut.cell], [OUTSIDE, INSIDE].map(|side| bodies.of(grid, old, cut.cell, side)))
    };
    // The bodies outside and inside each part that is not known to be sealed.
    let mut leaking = FxHashMap::<u64, [FxHashSet<u64>; 2]>::default();
    for (label, bodies) in union_over_ranks(old.own_cut_cells(grid).map(sides)) {
        let beside = leaking.entry(label).or_default();
        (0..2).for_each(|side| beside[side].extend([bodies[side]]));
    }
    let mut sealed = Vec::new();
    loop {
        let mut exits = FxHashMap::<u64, usize>::default();
        leaking.values().flatten().flatten().for_each(|&body| *exits.entry(body).or_default() += 1);
        let is_dead_end = |body: &u64| exits[body] == 1 && !open.contains(body);
        let known = sealed.len();
        leaking.retain(|label, beside| {
            let is_sealed =
                !fed.contains(label) && beside.iter().any(|side| side.iter().all(is_dead_end));
            sealed.extend(is_sealed.then_some(*label));
            !is_sealed
        });
        if sealed.len() == known {
            sealed.sort_unstable();
            return sealed;
        }
    }
}

/// Collective: what a level set has within each of the `parts`.
fn contents(grid: &Grid, parts: &[Part], level_set: &LevelSet) -> Vec<Content> {
    let mut sums = vec![[0.0; 4]; parts.len()];
    for (part, [volume, area, widths, room]) in parts.iter().zip(&mut sums) {
        for &(cell, whole) in &part.cells {
            *room += whole;
            let Some(index) = level_set.index_of(cell) else {
                *volume += whole * f64::from(level_set.phase_of(grid, cell) == INSIDE);
                continue;
            };
            let cut = &level_set.cut[index];
            *volume += cut.volume(INSIDE);
            *area += cut.sweep;
            *widths += cut.sweep * grid.cell_width(cell);
        }
    }
    sums_over_ranks(sums.as_flattened_mut());
    let content = |[volume, area, widths, room]: [f64; 4]| Content {
        volume,
        area,
        width: widths / area,
        room,
    };
    sums.into_iter().map(content).collect()
}
