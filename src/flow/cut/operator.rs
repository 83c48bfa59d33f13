//! Applies the terms of cut cells, without a matrix. Threads find each term's share, and the shares
//! are then added in a fixed order.

use std::ops::Range;

use super::CutTerms;
use super::bulk::force;
use super::cell::{CellTerms, Side};
use super::nitsche::{InterfacePoints, Pair};
use crate::fem::{Grid, Nodal, NodalSums, PHASES, PackTask, Shapes};
use crate::linalg::{ScalarAndGradient, Vector, VectorAndGradient};
use crate::mesh::MAX_NODES;
use crate::parallel::{Float, Real, map_in_order};

/// The cells that a thread takes at a time, in two and in three dimensions. It takes the same share
/// of the penalties with them.
const TASK: [usize; 2] = [256, 64];

/// Which terms to apply.
#[derive(Clone, Copy, PartialEq)]
pub enum Terms {
    All,
    /// All but the friction of walls, which is part of the force on them.
    Frictionless,
    /// The pressure's force alone.
    Pressure,
    /// A positive definite stand-in for the velocity's block, which includes the whole cells beside
    /// the cut ones.
    Definite,
}

/// What a thread has found for some consecutive terms, at one unknown after another.
struct Image<T> {
    cells: Range<usize>,
    penalties: Range<usize>,
    values: Vec<Nodal<T>>,
}

impl CutTerms {
    /// Adds `factor` times the `terms` for `x` to `y`, and updates the ghosts of that. Each is a
    /// velocity, or a whole flow.
    pub fn apply<T: Float>(&self, grid: &Grid, terms: Terms, factor: f64, x: &[T], y: &mut [T]) {
        let (velocity, pressure) = x.split_at(self.spaces.velocity_len());
        let (momentum, continuity) = y.split_at_mut(velocity.len());
        let (d, factor) = (grid.velocity_components(), T::constant(factor));
        for image in self.images(grid, terms, velocity, pressure) {
            self.for_velocities(terms, &image, |unknown, value| {
                let sums = momentum[unknown * d..][..d].iter_mut();
                sums.zip(value).for_each(|(sum, value)| *sum += factor * value);
            });
            if !continuity.is_empty() {
                self.for_pressures(grid, terms, &image, |i, value| continuity[i] += factor * value);
            }
        }
        for penalty in self.pressure_penalties.iter().filter(|_| !pressure.is_empty()) {
            let (penalty, unknowns) = (&penalty.penalty, &penalty.penalty.unknowns);
            let first = pressure[unknowns[0]];
            for (row, &unknown) in unknowns.iter().enumerate() {
                let term =
                    |(k, &j): (usize, &usize)| penalty.entry(k, row) * (pressure[j] - first).into();
                continuity[unknown] -= factor.scaled(unknowns.iter().enumerate().map(term).sum());
            }
        }
        self.spaces.layout(self.kind_of(y)).update_ghosts(y);
    }

    /// Adds the force of a `pressure` to the `momentum`, and updates the ghosts of that.
    pub fn add_pressure<T: Float>(
        &self,
        grid: &Grid,
        factor: f64,
        pressure: &[T],
        momentum: &mut [T],
    ) {
        let d = grid.velocity_components();
        for image in self.images(grid, Terms::Pressure, &[], pressure) {
            self.for_velocities(Terms::Pressure, &image, |unknown, value| {
                let sums = momentum[unknown * d..][..d].iter_mut();
                sums.zip(value).for_each(|(sum, value)| *sum += value.scaled(factor));
            });
        }
        self.spaces.layout(self.kind_of(momentum)).update_ghosts(momentum);
    }

    /// Hands `each` the shares of the `terms` for a `velocity`, each after its unknown.
    pub fn for_momentum<T: Float>(
        &self,
        grid: &Grid,
        terms: Terms,
        velocity: &[T],
        mut each: impl FnMut(usize, Nodal<T>),
    ) {
        for image in self.images(grid, terms, velocity, &[]) {
            self.for_velocities(terms, &image, &mut each);
        }
    }

    fn images<T: Float>(
        &self,
        grid: &Grid,
        terms: Terms,
        velocity: &[T],
        pressure: &[T],
    ) -> Vec<Image<T>> {
        let has_penalties = terms != Terms::Pressure;
        let penalties = if has_penalties { self.velocity_penalties.len() } else { 0 };
        map_in_order(self.cells.len(), TASK[grid.dimension() - 2], |cells| {
            let [first, end] = [cells.start, cells.end].map(|k| k * penalties / self.cells.len());
            let values =
                Vec::with_capacity((cells.len() + end - first) * 2 * grid.mesh.nodes(0).len());
            let mut image = Image { cells, penalties: first..end, values };
            grid.run_on_packs(Application {
                grid,
                all: self,
                terms,
                velocity,
                pressure,
                image: &mut image,
            });
            image
        })
    }

    fn sides_in(&self, terms: Terms, cells: Range<usize>) -> impl Iterator<Item = (usize, &Side)> {
        let cells = self.cells[cells].iter().filter(move |cell| cell.has(terms));
        cells.flat_map(|cell| cell.sides.iter().map(|side| (cell.cell, side)))
    }

    #[inline]
    fn for_velocities<T: Float>(
        &self,
        terms: Terms,
        image: &Image<T>,
        mut each: impl FnMut(usize, Nodal<T>),
    ) {
        let of_cells =
            self.sides_in(terms, image.cells.clone()).map(|side| &side.1.velocity_unknowns);
        let of_penalties =
            self.velocity_penalties[image.penalties.clone()].iter().map(|term| &term.unknowns);
        let mut values = &image.values[..];
        for unknowns in of_cells.chain(of_penalties) {
            unknowns.iter().zip(values).for_each(|(&unknown, &value)| each(unknown, value));
            values = &values[unknowns.len()..];
        }
    }

    fn for_pressures<T: Float>(
        &self,
        grid: &Grid,
        terms: Terms,
        image: &Image<T>,
        mut each: impl FnMut(usize, T),
    ) {
        let mut values = &image.values[..];
        for (cell, side) in self.sides_in(terms, image.cells.clone()) {
            let vertices = grid.mesh.shape(cell).vertices();
            side.pressure_unknowns
                .iter()
                .zip(vertices)
                .for_each(|(&i, &node)| each(i, values[node][3]));
            values = &values[side.velocity_unknowns.len()..];
        }
    }
}

impl CellTerms {
    /// Whether the cell has any of these `terms`.
    fn has(&self, terms: Terms) -> bool {
        self.is_cut() || terms == Terms::Definite || self.sides[0].faces.has_boundary
    }
}

impl InterfacePoints {
    /// The factors of each phase's test function, for the velocities `u`.
    #[inline(always)]
    pub(super) fn momentum<R: Real, const D: usize>(
        &self,
        pack: usize,
        terms: Terms,
        u: &Pair<R, D>,
    ) -> Pair<R, D> {
        let coupling = self.coupling::<R, D>(pack);
        let response =
            self.stiffness(pack).terms(coupling.normal, coupling.mean(u), terms == Terms::Definite);
        let joining = coupling.terms(u, terms == Terms::Definite);
        [joining[0] + response * coupling.shares[0], joining[1] + response * coupling.shares[1]]
    }
}

struct Application<'a, T> {
    grid: &'a Grid,
    all: &'a CutTerms,
    terms: Terms,
    /// Either may be empty.
    velocity: &'a [T],
    pressure: &'a [T],
    image: &'a mut Image<T>,
}

/// One cell's unknowns and its sums, by side.
struct InCell<R: Real, const D: usize, const A: usize> {
    terms: Terms,
    has_velocity: bool,
    has_pressure: bool,
    shapes: Shapes<R, D, A>,
    nodal: [[Nodal<R::Scalar>; MAX_NODES]; PHASES],
    sums: [NodalSums<R>; PHASES],
}

impl<T: Float> PackTask for Application<'_, T> {
    type Scalar = T;

    #[inline(always)]
    fn run<R: Real<Scalar = T>, const D: usize, const A: usize>(self) {
        let Self { grid, all, terms, velocity, pressure, image } = self;
        let d = grid.velocity_components();
        let mut here = InCell::<R, D, A> {
            terms,
            has_velocity: !velocity.is_empty(),
            has_pressure: !pressure.is_empty(),
            shapes: Shapes::blank(),
            nodal: [[[T::zero(); 4]; MAX_NODES]; PHASES],
            sums: [NodalSums::zero(), NodalSums::zero()],
        };
        for cell in all.cells[image.cells.clone()].iter().filter(|cell| cell.has(terms)) {
            let shape = grid.mesh.shape(cell.cell);
            for (k, side) in cell.sides.iter().enumerate() {
                if here.has_velocity {
                    for (nodal, unknown) in here.nodal[k].iter_mut().zip(&side.velocity_unknowns) {
                        (nodal[0], nodal[1]) = (velocity[unknown * d], velocity[unknown * d + 1]);
                        nodal[2] =
                            if D == 3 && d == 3 { velocity[unknown * d + 2] } else { T::zero() };
                    }
                }
                if here.has_pressure {
                    for (&node, &unknown) in shape.vertices().iter().zip(&side.pressure_unknowns) {
                        here.nodal[k][node][3] = pressure[unknown];
                    }
                }
                if terms == Terms::Definite || cell.is_cut() {
                    here.in_bulk(k, side);
                }
                if here.has_pressure || side.faces.has_boundary {
                    here.on_faces(k, side);
                }
            }
            if let Some(interface) = &cell.interface {
                here.on_interface(interface, shape.node_count());
            }
            for sums in &mut here.sums[..cell.sides.len()] {
                for node in 0..shape.node_count() {
                    image.values.push(sums.take(node, [true, true, D == 3, here.has_pressure]));
                }
            }
        }
        for penalty in &all.velocity_penalties[image.penalties.clone()] {
            penalty.apply::<R, D>(velocity, d, &mut image.values);
        }
    }
}

impl<R: Real, const D: usize, const A: usize> InCell<R, D, A> {
    #[inline(always)]
    fn velocity(&self, side: usize) -> VectorAndGradient<R, D> {
        if self.has_velocity {
            self.shapes.velocity(&self.nodal[side])
        } else {
            VectorAndGradient::zero()
        }
    }

    #[inline(always)]
    fn in_bulk(&mut self, k: usize, Side { bulk, velocity_unknowns, .. }: &Side) {
        for pack in 0..bulk.0.packs() {
            self.shapes.load(&bulk.0, pack);
            let u = self.velocity(k);
            let mut factors = match self.terms {
                Terms::Definite => bulk.definite_momentum(pack, u),
                _ => bulk.momentum::<R, D, A>(pack, u),
            };
            if self.has_pressure {
                factors.value += self.shapes.pressure(&self.nodal[k]).gradient;
                let continuity = ScalarAndGradient { value: R::zero(), gradient: u.value };
                self.shapes.test_pressure(continuity, &mut self.sums[k]);
            }
            self.shapes.test_velocity(factors, velocity_unknowns.len(), &mut self.sums[k]);
        }
    }

    #[inline(always)]
    fn on_faces(&mut self, k: usize, Side { faces, velocity_unknowns, .. }: &Side) {
        let has_friction = self.terms != Terms::Frictionless;
        for pack in 0..faces.points.packs() {
            self.shapes.load(&faces.points, pack);
            let (u, mut traction) = (self.velocity(k), Vector::zero());
            if faces.has_boundary && has_friction {
                traction += u.value * faces.wall_friction(pack);
            }
            if faces.has_boundary && self.terms != Terms::Definite {
                traction += faces.open_terms(pack, u);
            }
            if self.has_pressure {
                let flux = faces.flux::<R, D>(pack, has_friction);
                traction += flux * self.shapes.pressure(&self.nodal[k]).value;
                let continuity =
                    ScalarAndGradient { value: flux.dot(u.value), gradient: Vector::zero() };
                self.shapes.test_pressure(continuity, &mut self.sums[k]);
            }
            self.shapes.test_velocity(force(traction), velocity_unknowns.len(), &mut self.sums[k]);
        }
    }

    #[inline(always)]
    fn on_interface(&mut self, interface: &InterfacePoints, nodes: usize) {
        for pack in 0..interface.0.packs() {
            self.shapes.load(&interface.0, pack);
            let u = [self.velocity(0), self.velocity(1)];
            let mut factors = interface.momentum(pack, self.terms, &u);
            if self.has_pressure {
                let coupling = interface.coupling::<R, D>(pack);
                let n = coupling.normal * coupling.area;
                let jump = self.shapes.pressure(&self.nodal[0]).value
                    - self.shapes.pressure(&self.nodal[1]).value;
                let mut flux = ScalarAndGradient {
                    value: coupling.mean(&u).value.dot(n),
                    gradient: Vector::zero(),
                };
                for k in 0..PHASES {
                    factors[k].value -= n * (jump * coupling.shares[k]);
                    flux.value = -flux.value;
                    self.shapes.test_pressure(flux, &mut self.sums[k]);
                }
            }
            for k in 0..PHASES {
                self.shapes.test_velocity(factors[k], nodes, &mut self.sums[k]);
            }
        }
    }
}
