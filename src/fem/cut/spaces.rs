//! The unknowns of a flow with a sharp interface. Each phase has its own on all cells that it
//! touches (Hansbo and Hansbo, 2002).
//!
//! A node's usual unknown belongs to the phase that is there, so whole cells need to know of no
//! other. The nodes of cut cells have a second one, for the other phase. Those follow all the usual
//! ones: a vector holds the velocities, their second unknowns, the pressures, and theirs.

use std::sync::Arc;

use super::{LevelSet, PHASES, Phase};
use crate::fem::{Degree, FieldKind, FlowField, Grid, Space};
use crate::parallel::{Layout, Ownership};

const NONE: u32 = u32::MAX;

/// A space with a second unknown at each node of a cut cell.
pub struct CutSpace {
    /// The phase at each usual unknown.
    phases: Vec<u8>,
    /// The index of each usual unknown's second one, or `NONE`.
    seconds: Vec<u32>,
    /// The usual unknowns that have a second one, ascending.
    doubled: Vec<usize>,
    /// That of the usual unknowns, and that of the second ones.
    ownerships: [Arc<Ownership>; 2],
}

pub struct CutSpaces {
    pub quadratic: CutSpace,
    pub linear: CutSpace,
    components: usize,
}

impl CutSpace {
    fn new(grid: &Grid, space: &Space, level_set: &LevelSet) -> Self {
        let mut is_doubled = vec![0_u8; space.len()];
        for cut in &level_set.cut {
            grid.unknowns_in(space, cut.cell).for_each(|unknown| is_doubled[unknown] = 1);
        }
        space.update_ghosts(&mut is_doubled);
        let doubled = Vec::from_iter((0..space.len()).filter(|&i| is_doubled[i] == 1));
        let mut seconds = vec![NONE; space.len()];
        doubled.iter().zip(space.len() as u32..).for_each(|(&i, index)| seconds[i] = index);
        let halo = space.halo().mapped(|unknown| doubled.binary_search(&unknown).ok());
        let owned = doubled.partition_point(|&unknown| space.owns(unknown));
        let of_seconds = Arc::new(Ownership::new(owned, doubled.len(), halo));
        let phase = |unknown| level_set.phase_in(grid, space, unknown) as u8;
        Self {
            phases: (0..space.len()).map(phase).collect(),
            seconds,
            doubled,
            ownerships: [space.ownership.clone(), of_seconds],
        }
    }

    /// The length of a scalar field.
    pub fn len(&self) -> usize {
        self.phases.len() + self.doubled.len()
    }

    /// The phase of a usual unknown.
    pub fn phase(&self, unknown: usize) -> Phase {
        self.phases[unknown].into()
    }

    /// Whether a phase has an unknown where this usual one lies.
    fn has(&self, unknown: usize, phase: Phase) -> bool {
        usize::from(self.phases[unknown]) == phase || self.is_doubled(unknown)
    }

    pub fn is_doubled(&self, unknown: usize) -> bool {
        self.seconds[unknown] != NONE
    }

    /// A phase's unknown where this usual one lies.
    #[inline]
    pub fn index(&self, unknown: usize, phase: Phase) -> usize {
        match usize::from(self.phases[unknown]) == phase {
            true => unknown,
            false => self.seconds[unknown] as usize,
        }
    }

    /// The usual unknown that lies where this one does.
    pub fn usual(&self, index: usize) -> usize {
        index.checked_sub(self.phases.len()).map_or(index, |second| self.doubled[second])
    }

    /// Each usual unknown that has a second one, with that.
    pub fn pairs(&self) -> impl Iterator<Item = (usize, usize)> {
        self.doubled.iter().copied().zip(self.phases.len()..)
    }

    /// The layout of a field with `width` components.
    pub fn layout(&self, width: usize) -> Layout<'_> {
        Layout::new(self.fields(width))
    }

    fn fields(&self, width: usize) -> impl Iterator<Item = (&Ownership, usize)> {
        self.ownerships.iter().map(move |ownership| (&**ownership, width))
    }

    /// The row of an unknown in a matrix, where all that this rank owns come before the ghosts.
    pub fn row(&self, index: usize) -> usize {
        let [usual, second] = &self.ownerships;
        match index {
            _ if index < usual.owned || index >= usual.len + second.owned => index,
            _ if index < usual.len => index + second.owned,
            _ => index - usual.len + usual.owned,
        }
    }

    /// The unknown that has this [`row`](Self::row).
    pub fn of_row(&self, row: usize) -> usize {
        let [usual, second] = &self.ownerships;
        match row {
            _ if row < usual.owned || row >= usual.len + second.owned => row,
            _ if row < usual.owned + second.owned => row - usual.owned + usual.len,
            _ => row - second.owned,
        }
    }

    /// Sorts a field by its [rows](Self::row).
    pub fn sort_by_rows<T>(&self, field: &mut [T]) {
        let [usual, second] = &self.ownerships;
        field[usual.owned..usual.len + second.owned].rotate_right(second.owned);
    }

    /// Undoes [`sort_by_rows`](Self::sort_by_rows).
    pub fn sort_by_unknowns<T>(&self, field: &mut [T]) {
        let [usual, second] = &self.ownerships;
        field[usual.owned..usual.len + second.owned].rotate_left(second.owned);
    }

    /// Collective: the ownership of those [rows](Self::row).
    pub fn ownership_of_rows(&self) -> Arc<Ownership> {
        let [usual, second] = &self.ownerships;
        let halo = usual.halo.mapped(|index| Some(self.row(index)));
        let halo = halo.joined(second.halo.mapped(|index| Some(self.row(usual.len + index))));
        Arc::new(Ownership::new(usual.owned + second.owned, self.len(), halo))
    }

    /// Appends to `x` the unknowns of a field that each phase has, with `width` components.
    fn gather(&self, of_phases: [&[f64]; PHASES], width: usize, x: &mut Vec<f64>) {
        let at = |unknown: usize, phase: Phase| &of_phases[phase][unknown * width..][..width];
        for (unknown, &phase) in self.phases.iter().enumerate() {
            x.extend(at(unknown, phase.into()));
        }
        for &unknown in &self.doubled {
            x.extend(at(unknown, 1 - usize::from(self.phases[unknown])));
        }
    }

    /// Sets a phase's `field` from `x`. Where it has no unknown, it takes the other's value.
    fn scatter(&self, x: &[f64], width: usize, phase: Phase, field: &mut [f64]) {
        field.copy_from_slice(&x[..field.len()]);
        for &unknown in &self.doubled {
            let values = &x[self.index(unknown, phase) * width..][..width];
            field[unknown * width..][..width].copy_from_slice(values);
        }
    }
}

impl CutSpaces {
    /// Collective.
    pub fn new(grid: &Grid, level_set: &LevelSet) -> Self {
        Self {
            quadratic: CutSpace::new(grid, &grid.quadratic, level_set),
            linear: CutSpace::new(grid, &grid.linear, level_set),
            components: grid.velocity_components(),
        }
    }

    pub fn space(&self, degree: Degree) -> &CutSpace {
        match degree {
            Degree::Linear => &self.linear,
            Degree::Quadratic => &self.quadratic,
        }
    }

    /// The usual entries of a flow or a velocity `x`, each plus any second one at its place.
    pub fn folded(&self, x: &[f64]) -> Vec<f64> {
        let (velocities, pressures) = x.split_at(self.velocity_len());
        let mut folded = Vec::new();
        for (space, x) in [(&self.quadratic, velocities), (&self.linear, pressures)] {
            let (width, first) = (x.len() / space.len(), folded.len());
            folded.extend(&x[..space.phases.len() * width]);
            for (usual, second) in space.pairs() {
                (0..width).for_each(|k| folded[first + usual * width + k] += x[second * width + k]);
            }
        }
        folded
    }

    pub fn velocity_len(&self) -> usize {
        self.components * self.quadratic.len()
    }

    pub fn layout(&self, kind: FieldKind) -> Layout<'_> {
        let velocity = self.quadratic.fields(self.components);
        match kind {
            FieldKind::Scalar(degree) => self.space(degree).layout(1),
            FieldKind::Velocity => Layout::new(velocity),
            FieldKind::Flow => Layout::new(velocity.chain(self.linear.fields(1))),
        }
    }

    /// The velocities of the phases, as one vector.
    pub fn gather_velocity(&self, of_phases: [&[f64]; PHASES]) -> Vec<f64> {
        let mut x = Vec::with_capacity(self.velocity_len() + self.linear.len());
        self.quadratic.gather(of_phases, self.components, &mut x);
        x
    }

    /// The velocities and the pressures of a flow's phases, as one vector.
    pub fn gather(&self, flow: &FlowField) -> Vec<f64> {
        let mut x = self.gather_velocity(flow.per_phase(FlowField::velocity));
        self.linear.gather(flow.per_phase(FlowField::pressure), 1, &mut x);
        x
    }

    /// Collective: sets a `flow` from such a vector, and continues each phase's over more `layers`
    /// of cells.
    pub fn scatter(
        &self,
        grid: &Grid,
        level_set: &LevelSet,
        x: &[f64],
        layers: usize,
        flow: &mut FlowField,
    ) {
        let (velocities, pressures) = x.split_at(self.velocity_len());
        for (phase, of_phase) in flow.of_phases.iter_mut().enumerate() {
            let (velocity, pressure) = of_phase.split_mut();
            let fields =
                [(Degree::Quadratic, velocities, velocity), (Degree::Linear, pressures, pressure)];
            for (degree, x, field) in fields {
                let space = self.space(degree);
                space.scatter(x, x.len() / space.len(), phase, field);
                let is_known = |unknown| space.has(unknown, phase);
                level_set.extend(grid, degree, phase, is_known, layers, field);
            }
        }
        flow.compose(grid, level_set);
    }
}
