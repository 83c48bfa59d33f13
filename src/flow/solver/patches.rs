//! Solves for the velocities of cut cells, with all others held at zero.
//!
//! A thinly cut cell has soft motions, and the interface's terms are stiff, so no smoother of single
//! nodes does. The cut cells are grouped into small patches instead, and each is solved exactly for
//! both phases. The sum of those solutions preconditions conjugate gradients: that is an additive
//! Schwarz method. On several ranks, each solves on its overlap too and keeps the unknowns that it
//! owns (Cai and Sarkis, 1999).

use crate::fem::{FieldKind, Grid};
use crate::flow::cut::{CellMatrix, CutTerms, Terms};
use crate::linalg::{Envelope, Point, Tensor};
use crate::parallel::{LANES, LaneTask, Pack, Real, for_chunks, map_in_order};

/// The most unknown velocities of a patch, in two and in three dimensions. In a plane a patch is a
/// narrow strip, whose factors cost the same per cell however long it is. In space it has the nodes
/// of one hexahedron.
const PATCH: [usize; 2] = [2000, 54];

/// The cells whose matrices are in memory at a time.
const ROUND: usize = 256;

/// On several ranks, the layers of the overlap that are solved for.
const SOLVED_LAYERS: u8 = 3;

/// The share of its residual that a solve may leave, and the most iterations that it may take.
const REDUCTION: f64 = 0.1;
const MOST_ITERATIONS: usize = 100;

const NONE: u32 = u32::MAX;

pub struct PatchSolver {
    components: usize,
    /// The quadratic unknowns that are solved for. A node is a place in this list.
    unknowns: Vec<usize>,
    /// The node of each unknown, or `NONE`.
    nodes: Vec<u32>,
    /// The nodes that the boundary holds, ascending, with the projection onto their free directions.
    held: Vec<(usize, Tensor<f64, 3>)>,
    /// The mean of the diagonal entries at each node.
    diagonal: Vec<f32>,
    patches: Vec<Patch>,
    /// A whole velocity that is zero at all other unknowns.
    direction: Vec<f32>,
}

struct Patch {
    nodes: Vec<u32>,
    /// The nodes of each term that lie in the patch, by ascending term. Only the assembly needs them.
    members: Vec<Member>,
    factors: Envelope,
    diagonal: Vec<f32>,
}

/// A node of a term. The terms are the cells, and then the penalties.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Member {
    term: u32,
    /// The node's place in the patch, and in the term.
    in_patch: u16,
    in_term: u8,
}

impl PatchSolver {
    pub fn new(grid: &Grid, cut: &CutTerms) -> Self {
        let space = &cut.spaces.quadratic;
        let mut solver = Self {
            components: grid.velocity_components(),
            unknowns: Vec::new(),
            nodes: vec![NONE; space.len()],
            held: Vec::new(),
            diagonal: Vec::new(),
            patches: Vec::new(),
            direction: vec![0.0; cut.spaces.velocity_len()],
        };
        let groups = solver.group(grid, cut);
        for &unknown in cut.constraints.unknowns() {
            if solver.nodes[unknown] != NONE {
                let free = (-cut.constraints.blocked(unknown)).plus_diagonal(1.0);
                solver.held.push((solver.nodes[unknown] as usize, free));
            }
        }
        solver.held.sort_by_key(|held| held.0);
        let mut patches = solver.outline(cut, groups);
        solver.assemble(grid, cut, &mut patches);
        solver.diagonal = vec![0.0; solver.unknowns.len()];
        for Patch { nodes, diagonal, .. } in &patches {
            nodes.iter().zip(diagonal).for_each(|(&node, &d)| solver.diagonal[node as usize] = d);
        }
        Self { patches, ..solver }
    }

    /// Numbers the nodes, and returns those of each patch. A patch grows from cell to cell, so that
    /// its matrix has a narrow envelope.
    fn group(&mut self, grid: &Grid, cut: &CutTerms) -> Vec<Vec<u32>> {
        let (cells, mut groups) = (&cut.cells, Vec::new());
        let mut is_taken = Vec::from_iter(cells.iter().map(|terms| !terms.is_cut()));
        let mut latest_group = vec![NONE; self.nodes.len()];
        let is_solved = |&i: &usize| grid.layer(cut.spaces.quadratic.usual(i)) < SOLVED_LAYERS;
        for seed in 0..cells.len() {
            let (mut queue, mut next, mut nodes) = (vec![seed], 0, Vec::new());
            while let Some(&place) = queue.get(next) {
                next += 1;
                let (group, unknowns) =
                    (groups.len() as u32, cells[place].velocity_unknowns().filter(is_solved));
                let new = || unknowns.clone().filter(|&i| latest_group[i] != group).count();
                if is_taken[place] || nodes.len() + new() > PATCH[grid.dimension() - 2] {
                    continue;
                }
                is_taken[place] = true;
                for unknown in unknowns {
                    if self.nodes[unknown] == NONE {
                        self.nodes[unknown] = self.unknowns.len() as u32;
                        self.unknowns.push(unknown);
                    }
                    if std::mem::replace(&mut latest_group[unknown], group) != group {
                        nodes.push(self.nodes[unknown]);
                    }
                }
                let place_of = |cell| cells.binary_search_by_key(&cell, |terms| terms.cell).ok();
                queue.extend(grid.adjacent(cells[place].cell).filter_map(place_of));
            }
            groups.extend((!nodes.is_empty()).then_some(nodes));
        }
        groups
    }

    /// The patches with these nodes, and with zero matrices.
    fn outline(&self, cut: &CutTerms, groups: Vec<Vec<u32>>) -> Vec<Patch> {
        let mut terms_at = vec![Vec::new(); self.unknowns.len()];
        let mut add = |term: usize, unknowns: &mut dyn Iterator<Item = usize>| {
            for (unknown, in_term) in unknowns.zip(0_u8..).filter(|at| self.nodes[at.0] != NONE) {
                terms_at[self.nodes[unknown] as usize].push((term as u32, in_term));
            }
        };
        cut.cells.iter().zip(0..).for_each(|(cell, term)| add(term, &mut cell.velocity_unknowns()));
        for (penalty, term) in cut.velocity_penalties.iter().zip(cut.cells.len()..) {
            add(term, &mut penalty.unknowns.iter().copied());
        }
        let d = self.components;
        let outline = |nodes: &Vec<u32>| {
            let mut members =
                Vec::from_iter(nodes.iter().zip(0..).flat_map(|(&node, in_patch)| {
                    let terms = terms_at[node as usize].iter();
                    terms.map(move |&(term, in_term)| Member { term, in_patch, in_term })
                }));
            members.sort_unstable();
            let mut last = vec![0; nodes.len()];
            for term in members.chunk_by(|a, b| a.term == b.term) {
                let first = usize::from(term[0].in_patch);
                last[first] = last[first].max(usize::from(term[term.len() - 1].in_patch));
            }
            let factors = Envelope::zero((0..nodes.len() * d).map(|k| last[k / d] * d + d - 1));
            Patch { nodes: nodes.clone(), members, factors, diagonal: vec![0.0; nodes.len()] }
        };
        let pieces = map_in_order(groups.len(), 16, |range| {
            Vec::from_iter(groups[range].iter().map(outline))
        });
        pieces.into_iter().flatten().collect()
    }

    fn assemble(&self, grid: &Grid, cut: &CutTerms, patches: &mut [Patch]) {
        let task = self.patches_per_task(grid);
        for (round, cells) in cut.cells.chunks(ROUND).enumerate() {
            let matrices = map_in_order(cells.len(), 8, |range| {
                Vec::from_iter(cells[range].iter().map(|cell| CellMatrix::<f32>::new(grid, cell)))
            });
            let (matrices, first) = (Vec::from_iter(matrices.into_iter().flatten()), round * ROUND);
            for_chunks(&mut *patches, task, |_, patches| {
                for patch in patches {
                    self.add(patch, first..first + cells.len(), |term, i, j| {
                        matrices[term].block(i, j)
                    });
                }
            });
        }
        let penalties = cut.cells.len()..cut.cells.len() + cut.velocity_penalties.len();
        for_chunks(patches, task, |_, patches| {
            for patch in patches {
                self.add(patch, penalties.clone(), |term, i, j| {
                    let entry = cut.velocity_penalties[term].entry(i, j) as f32;
                    [[entry, 0.0, 0.0], [0.0, entry, 0.0], [0.0, 0.0, entry]]
                });
                self.hold(patch);
                patch.members = Vec::new();
                grid.instructions.run(Factorising(&mut patch.factors));
            }
        });
    }

    fn patches_per_task(&self, grid: &Grid) -> usize {
        if grid.dimension() == 2 { 1 } else { 16 }
    }

    /// Adds these `terms` to a patch's matrix. `block` gives the entries between two nodes of a term,
    /// which it counts from the first.
    #[inline]
    fn add(
        &self,
        Patch { members, factors, diagonal, .. }: &mut Patch,
        terms: std::ops::Range<usize>,
        block: impl Fn(usize, usize, usize) -> [[f32; 3]; 3],
    ) {
        let [start, end] = [terms.start, terms.end]
            .map(|k| members.partition_point(|member| (member.term as usize) < k));
        let d = self.components;
        for members in members[start..end].chunk_by(|a, b| a.term == b.term) {
            let term = members[0].term as usize - terms.start;
            for column in members {
                let j = usize::from(column.in_patch);
                for row in members.iter().rev().take_while(|row| row.in_patch >= column.in_patch) {
                    let (i, block) = (
                        usize::from(row.in_patch),
                        block(term, row.in_term.into(), column.in_term.into()),
                    );
                    for b in 0..d {
                        for a in if i == j { b..d } else { 0..d } {
                            *factors.entry(i * d + a, j * d + b) += block[a][b];
                        }
                    }
                    if i == j {
                        diagonal[i] += (0..d).map(|a| block[a][a]).sum::<f32>() / d as f32;
                    }
                }
            }
        }
    }

    /// Takes the directions that the boundary holds out of a patch's matrix, but for a diagonal.
    fn hold(&self, Patch { nodes, members, factors, diagonal }: &mut Patch) {
        let (d, identity) = (self.components, Tensor::zero().plus_diagonal(1.0));
        let free = |&node: &u32| {
            let found = self.held.binary_search_by_key(&(node as usize), |held| held.0);
            found.ok().map(|k| self.held[k].1)
        };
        let free = Vec::from_iter(nodes.iter().map(free));
        let mut pairs = Vec::new();
        for term in members.chunk_by(|a, b| a.term == b.term) {
            for held in term.iter().filter(|member| free[usize::from(member.in_patch)].is_some()) {
                let pair = |other: &Member| {
                    [other.in_patch.max(held.in_patch), other.in_patch.min(held.in_patch)]
                };
                pairs.extend(term.iter().map(pair));
            }
        }
        pairs.sort_unstable();
        pairs.dedup();
        for [i, j] in pairs.into_iter().map(|pair| pair.map(usize::from)) {
            let (entries, mut block) =
                ((0..d).flat_map(|a| (0..d).map(move |b| (a, b))), Tensor::zero());
            for (a, b) in entries.clone() {
                let (row, column) = (i * d + a, j * d + b);
                block[a][b] = f64::from(*factors.entry(row.max(column), row.min(column)));
            }
            let [left, right] = [i, j].map(|k| free[k].unwrap_or(identity));
            let block = Tensor(block.0.map(|row| right.dot(row))).transpose();
            let mut block = Tensor(block.0.map(|column| left.dot(column))).transpose();
            if i == j {
                block += (identity - left) * f64::from(diagonal[i]);
            }
            for (a, b) in entries.filter(|&(a, b)| i > j || a >= b) {
                *factors.entry(i * d + a, j * d + b) = block[a][b] as f32;
            }
        }
    }

    /// Each unknown that is solved for, with the mean of its diagonal entries.
    pub fn diagonal(&self) -> impl Iterator<Item = (usize, f32)> {
        self.unknowns.iter().copied().zip(self.diagonal.iter().copied())
    }

    /// Adds to a `velocity` the solution for a `residual`, and updates its ghosts.
    pub fn correct(&mut self, grid: &Grid, cut: &CutTerms, residual: &[f32], velocity: &mut [f32]) {
        let d = self.components;
        let mut r =
            Vec::from_iter(self.unknowns.iter().flat_map(|i| &residual[i * d..][..d]).copied());
        let goal = REDUCTION.powi(2) * self.square(&r);
        let (mut direction, mut image, mut former) =
            (vec![0.0; r.len()], vec![0.0; r.len()], f64::INFINITY);
        for _ in 0..MOST_ITERATIONS {
            let z = self.solve_patches(grid, &r);
            let product = dot(&r, &z);
            let kept = (product / std::mem::replace(&mut former, product)) as f32;
            direction
                .iter_mut()
                .zip(z)
                .for_each(|(direction, z)| *direction = z + kept * *direction);
            // A single patch is solved exactly.
            let mut step = 1.0;
            if self.patches.len() > 1 {
                self.apply(grid, cut, &direction, &mut image);
                step = (product / dot(&direction, &image)) as f32;
            }
            if !(step > 0.0 && step.is_finite()) {
                break;
            }
            for (unknown, direction) in self.unknowns.iter().zip(direction.chunks_exact(d)) {
                (0..d).for_each(|k| velocity[unknown * d + k] += step * direction[k]);
            }
            r.iter_mut().zip(&image).for_each(|(r, image)| *r -= step * image);
            if self.patches.len() == 1 || self.square(&r) <= goal {
                break;
            }
        }
        cut.spaces.layout(FieldKind::Velocity).update_ghosts(velocity);
    }

    /// The square of a residual's norm.
    fn square(&self, residual: &[f32]) -> f64 {
        let nodes = residual.chunks_exact(self.components).zip(&self.diagonal);
        nodes.map(|(r, &diagonal)| dot(r, r) / f64::from(diagonal)).sum()
    }

    fn apply(&mut self, grid: &Grid, cut: &CutTerms, x: &[f32], image: &mut [f32]) {
        let d = self.components;
        for (unknown, x) in self.unknowns.iter().zip(x.chunks_exact(d)) {
            (0..d).for_each(|k| self.direction[unknown * d + k] = x[k]);
        }
        image.fill(0.0);
        cut.for_momentum(grid, Terms::Definite, &self.direction, |unknown, value| {
            if self.nodes[unknown] != NONE {
                let sums = image[self.nodes[unknown] as usize * d..][..d].iter_mut();
                sums.zip(value).for_each(|(sum, value)| *sum += value);
            }
        });
        self.project(image);
    }

    fn project(&self, x: &mut [f32]) {
        let d = self.components;
        for (node, free) in &self.held {
            let values = &mut x[node * d..][..d];
            let mut whole = Point::zero();
            (0..d).for_each(|k| whole[k] = values[k].into());
            (0..d).for_each(|k| values[k] = free[k].dot(whole) as f32);
        }
    }

    /// The sum of the patches' solutions for a `residual`.
    fn solve_patches(&self, grid: &Grid, residual: &[f32]) -> Vec<f32> {
        let d = self.components;
        let solve = |patch: &Patch| {
            let mut x = vec![Pack::default(); patch.factors.size().div_ceil(LANES)];
            let entries = patch.nodes.iter().flat_map(|&node| &residual[node as usize * d..][..d]);
            entries.enumerate().for_each(|(k, &r)| x[k / LANES].0[k % LANES] = r);
            grid.instructions.run(Solving(&patch.factors, &mut x));
            x
        };
        let solutions = map_in_order(self.patches.len(), self.patches_per_task(grid), |range| {
            Vec::from_iter(self.patches[range].iter().map(solve))
        });
        let mut sums = vec![0.0; residual.len()];
        for (patch, x) in self.patches.iter().zip(solutions.iter().flatten()) {
            let places =
                patch.nodes.iter().flat_map(|&node| node as usize * d..(node as usize + 1) * d);
            places.enumerate().for_each(|(k, place)| sums[place] += x[k / LANES].0[k % LANES]);
        }
        self.project(&mut sums);
        sums
    }
}

fn dot(a: &[f32], b: &[f32]) -> f64 {
    a.iter().zip(b).map(|(&a, &b)| f64::from(a) * f64::from(b)).sum()
}

struct Factorising<'a>(&'a mut Envelope);

impl LaneTask for Factorising<'_> {
    type Scalar = f32;

    #[inline(always)]
    fn run<R: Real<Scalar = f32>>(self) {
        self.0.factorise::<R>();
    }
}

struct Solving<'a>(&'a Envelope, &'a mut [Pack<f32>]);

impl LaneTask for Solving<'_> {
    type Scalar = f32;

    #[inline(always)]
    fn run<R: Real<Scalar = f32>>(self) {
        self.0.solve::<R>(self.1);
    }
}
