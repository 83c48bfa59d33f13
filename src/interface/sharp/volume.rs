//! Keeps each fluid's volume. Every connected part of the band is shifted along its normal by
//! itself, so that what one body has lost is not given to another.

use rustc_hash::{FxHashMap, FxHashSet};

use super::bodies::Bodies;
use super::redistance::Redistanced;
use crate::discretisation::Discretisation;
use crate::fem::{CutCell, Grid, LevelSet};
use crate::linalg::Point;
use crate::mesh::UnionFind;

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
    /// Each cell with its volume.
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
    parts.iter_mut().for_each(|part| part.target = part.content(grid, old).volume);
    parts[0].target += entered;
    let mut new = LevelSet::new(grid, distance.clone(), old.far);
    for steps in 0.. {
        let contents = Vec::from_iter(parts.iter().map(|part| part.content(grid, &new)));
        let errors =
            parts.iter().zip(&contents).map(|(part, has)| (part.target - has.volume).abs());
        let is_met = errors.zip(&parts).all(|(error, part)| error <= TOLERANCE * part.volume());
        if is_met || steps == NEWTON_STEPS || new.cut.is_empty() {
            let lacking = parts.iter().zip(&contents).map(|(part, has)| part.target - has.volume);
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
        let Content { volume, area, width } = contents[k];
        let mut excess = parts[k].target - volume;
        if area > 0.0 && (!is_late || rank + 1 == order.len()) {
            let (wanted, limit) = (parts[k].shift + excess / area, GREATEST_SHIFT * width);
            parts[k].shift = wanted.clamp(-limit, limit);
            excess = (wanted - parts[k].shift) * area;
        }
        if excess == 0.0 {
            continue;
        }
        let here = parts[k].cells.first().map_or(Point::zero(), |cell| grid.mesh.center(cell.0));
        let distance = |other: usize| {
            let distances =
                parts[other].cells.iter().map(|cell| (grid.mesh.center(cell.0) - here).norm());
            (distances.fold(f64::INFINITY, f64::min), other)
        };
        let larger = order[rank + 1..].iter().copied().filter(|&other| contents[other].area > 0.0);
        if let Some((_, heir)) = larger.map(distance).min_by(|a, b| a.0.total_cmp(&b.0)) {
            parts[k].target -= excess;
            parts[heir].target += excess;
        }
    }
}

/// Divides the `band` into its connected parts. The first, which may be empty, joins all those
/// across which the flow may have a net flux.
fn parts(domain: &Discretisation, old: &LevelSet, band: &[usize], sources: &[usize]) -> Vec<Part> {
    let grid = &domain.grid;
    let places = FxHashMap::from_iter(band.iter().copied().zip(0_u32..));
    let mut connected = UnionFind::new(band.len());
    for (&cell, place) in band.iter().zip(0..) {
        let others = grid.adjacent(cell).filter_map(|other| places.get(&other));
        others.for_each(|&other| connected.join(place, other));
    }
    let firsts = Vec::from_iter((0..band.len() as u32).map(|place| connected.first(place)));
    let label = |cell: usize| firsts[places[&cell] as usize];
    let fed = FxHashSet::from_iter(sources.iter().map(|&cell| label(cell)));
    let sealed = sealed(domain, old, label, &fed);
    let mut parts = Vec::from_iter((0..=sealed.len()).map(|_| Part::default()));
    let mut is_taken = vec![false; grid.quadratic.len()];
    for &cell in band {
        let part = &mut parts[sealed.binary_search(&label(cell)).map_or(0, |k| k + 1)];
        part.cells.push((cell, grid.cell_volume(cell)));
        part.unknowns
            .extend(grid.unknowns(cell).filter(|&i| !std::mem::replace(&mut is_taken[i], true)));
    }
    parts
}

/// The labels of the parts across which there can be no net flux, in order. That holds for a part
/// if the bodies on one side of it have no other way out: no opening, and no other part that is not
/// sealed itself.
fn sealed(
    domain: &Discretisation,
    old: &LevelSet,
    label: impl Fn(usize) -> u32,
    fed: &FxHashSet<u32>,
) -> Vec<u32> {
    let (grid, bodies) = (&domain.grid, Bodies::new(&domain.grid, old));
    let mut open = FxHashSet::default();
    for &face in domain
        .boundary
        .patches
        .iter()
        .filter(|patch| !patch.entry.is_wall)
        .flat_map(|patch| &patch.faces)
    {
        let sides = Bodies::sides_of(grid, old, face);
        open.extend(sides.map(|side| bodies.of(grid, old, face.cell, side == 1)));
    }
    // The bodies outside and inside each part that is not known to be sealed.
    let mut leaking = FxHashMap::<u32, [FxHashSet<usize>; 2]>::default();
    for cell in old.cut.iter().map(|cut| cut.cell) {
        let beside = leaking.entry(label(cell)).or_default();
        (0..2).for_each(|side| beside[side].extend([bodies.of(grid, old, cell, side == 1)]));
    }
    let mut sealed = Vec::new();
    loop {
        let mut exits = FxHashMap::<usize, usize>::default();
        leaking.values().flatten().flatten().for_each(|&body| *exits.entry(body).or_default() += 1);
        let is_dead_end = |body: &usize| exits[body] == 1 && !open.contains(body);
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

impl Part {
    fn volume(&self) -> f64 {
        self.cells.iter().map(|cell| cell.1).sum()
    }

    fn content(&self, grid: &Grid, level_set: &LevelSet) -> Content {
        let (mut volume, mut area, mut widths) = (0.0, 0.0, 0.0);
        for &(cell, whole) in &self.cells {
            let Some(index) = level_set.index_of(cell) else {
                volume += whole * f64::from(level_set.contains(grid, cell));
                continue;
            };
            let cut = &level_set.cut[index];
            volume += cut.volume_inside();
            area += cut.sweep;
            widths += cut.sweep * whole.powf((grid.dimension() as f64).recip());
        }
        Content { volume, area, width: widths / area }
    }
}
