//! The solution at one time, as the formulas of a case see it.

use crate::fem::FlowField;
use crate::fem::ScalarField;
use crate::fem::SidePoint;
use crate::fem::{Cells, Degree, Element, Grid, LevelSet, Location, ScalarView, Slots};
use crate::fem::{PHASES, Phase};
use crate::formula::{Frame, Program, Variable};
use crate::linalg::Point;
use crate::mesh::Basis;
use crate::mesh::Face;
use crate::parallel::{LANES, Real};
use crate::physics::{Mixture, shear_rate};

/// The state on which formulas are evaluated.
#[derive(Clone, Copy)]
pub struct Fields<'a> {
    pub time: f64,
    pub composition: ScalarView<'a>,
    pub density: ScalarView<'a>,
    pub velocity: &'a [f64],
    pub pressure: ScalarView<'a>,
    /// The scalars that the case names.
    pub named: &'a [ScalarField],
    /// A sharp interface. In the cells that it cuts, the composition and the density follow from
    /// its sides, and not from their nodal values.
    pub interface: Option<&'a LevelSet>,
    /// The velocity and the pressure that each phase has in those cells.
    pub velocities: [&'a [f64]; PHASES],
    pub pressures: [&'a [f64]; PHASES],
    pub mixture: Mixture,
}

impl<'a> Fields<'a> {
    /// These fields with another `flow`, and with the phases of `in_cut_cells`.
    pub fn with_flow(self, flow: &'a FlowField, in_cut_cells: &'a FlowField) -> Self {
        Self {
            velocity: flow.velocity(),
            pressure: ScalarView::linear(flow.pressure()),
            velocities: in_cut_cells.per_phase(FlowField::velocity),
            pressures: in_cut_cells.per_phase(FlowField::pressure),
            ..self
        }
    }

    /// Fields without values, for formulas that depend on place and time alone.
    pub fn empty(time: f64) -> Self {
        let none = ScalarView::linear(&[]);
        let (composition, density, pressure) = (none, none, none);
        Self {
            time,
            composition,
            density,
            velocity: &[],
            pressure,
            named: &[],
            interface: None,
            velocities: [&[]; PHASES],
            pressures: [&[]; PHASES],
            mixture: Mixture::IDENTITY,
        }
    }

    /// These fields with the flow of one phase, if there is a sharp interface.
    pub fn of_phase(&self, phase: Phase) -> Self {
        if self.interface.is_none() {
            return *self;
        }
        Self {
            velocity: self.velocities[phase],
            pressure: ScalarView::linear(self.pressures[phase]),
            ..*self
        }
    }

    /// The phase at the point of a cell where the shape functions are `basis`, if the cell is cut.
    fn phase_in_cut_cell(&self, grid: &Grid, cell: usize, basis: &Basis) -> Option<Phase> {
        let level_set = self.interface.filter(|level_set| level_set.is_cut[cell])?;
        Some((grid.scalar_at(cell, basis, ScalarView::quadratic(&level_set.distance)) > 0.0).into())
    }

    /// These fields with the flow of the fluid that is at such a point.
    pub fn of_fluid_at(&self, grid: &Grid, cell: usize, basis: &Basis) -> Self {
        self.phase_in_cut_cell(grid, cell, basis).map_or(*self, |phase| self.of_phase(phase))
    }

    /// The quadrature of a face of a cut cell, or `None` for any other face.
    pub fn cut_face(&self, grid: &Grid, face: Face) -> Option<Vec<(SidePoint, Point)>> {
        Some(
            self.interface
                .filter(|level_set| level_set.is_cut[face.cell])?
                .cut_face(grid, face)
                .points,
        )
    }

    /// The value of a variable at a location in the mesh.
    pub fn at(&self, grid: &Grid, location: Location, variable: Variable) -> f64 {
        self.with_basis(grid, location.cell, &location.basis(grid), variable)
    }

    /// The value of a variable at the point of a cell where the shape functions are `basis`.
    pub fn with_basis(&self, grid: &Grid, cell: usize, basis: &Basis, variable: Variable) -> f64 {
        self.in_phase(grid, cell, basis, self.phase_in_cut_cell(grid, cell, basis), variable)
    }

    /// The same for a given `phase` of a cut cell, or for `None` in a whole one.
    pub fn in_phase(
        &self,
        grid: &Grid,
        cell: usize,
        basis: &Basis,
        phase: Option<Phase>,
        variable: Variable,
    ) -> f64 {
        match (phase, variable) {
            (Some(phase), Variable::Composition) => return phase as f64,
            (Some(phase), Variable::Density) => return self.mixture.density_at(phase as f64),
            (Some(phase), _) => {
                return self.of_phase(phase).in_phase(grid, cell, basis, None, variable);
            }
            (None, _) => {}
        }
        let evaluator = || grid.evaluator(cell, basis);
        match variable {
            Variable::Position(axis) => evaluator().position[axis],
            Variable::Time => self.time,
            Variable::Density => grid.scalar_at(cell, basis, self.density),
            Variable::Pressure => grid.scalar_at(cell, basis, self.pressure),
            Variable::Velocity(axis) => evaluator().velocity(self.velocity).value[axis],
            Variable::ShearRate => shear_rate(evaluator().velocity(self.velocity).gradient),
            Variable::Composition => grid.scalar_at(cell, basis, self.composition),
            Variable::Scalar(index) => grid.scalar_at(cell, basis, self.named[index].view()),
            Variable::Viscosity | Variable::Fraction(_) => unreachable!("replaced by its formula"),
        }
    }

    /// [`with_basis`](Self::with_basis) at one of a cell's nodes, where a scalar needs no shape
    /// functions.
    pub fn at_node(
        &self,
        grid: &Grid,
        cell: usize,
        (node, basis): (usize, &Basis),
        variable: Variable,
    ) -> f64 {
        let is_cut = self.interface.is_some_and(|level_set| level_set.is_cut[cell]);
        let field = match variable {
            Variable::Composition if !is_cut => self.composition,
            Variable::Density if !is_cut => self.density,
            Variable::Pressure if !is_cut => self.pressure,
            _ => return self.with_basis(grid, cell, basis, variable),
        };
        let nodes = grid.mesh.nodes(cell);
        if field.degree == Degree::Quadratic {
            return grid.quadratic.at_node(nodes[node], |i| field[i]);
        }
        let parents = &grid.mesh.shape(cell).parents()[node];
        parents.iter().map(|&parent| grid.linear.at_node(nodes[parent], |i| field[i])).sum::<f64>()
            / parents.len() as f64
    }

    /// Whether each cell is cut by a sharp interface. Empty without one.
    pub fn cut_cells(&self) -> &[bool] {
        self.interface.map_or(&[], |level_set| &level_set.is_cut)
    }

    /// Runs `program` on a batch, evaluating only the fields that it uses.
    #[inline(always)]
    pub fn run<'p, E: Element, R: Real<Scalar = f64>, const D: usize>(
        &self,
        program: &'p Program,
        cells: &Cells<E, R, D>,
    ) -> Frame<'p> {
        let mut frame = program.frame(E::POINTS * LANES);

        if program.uses(|variable| matches!(variable, Variable::Position(_))) {
            let positions = cells.positions();
            for axis in 0..E::AXES {
                put::<E, R>(&mut frame, Variable::Position(axis), &positions.0[axis]);
            }
        }
        let scalars = [
            (Variable::Composition, self.composition),
            (Variable::Density, self.density),
            (Variable::Pressure, self.pressure),
        ];
        let named = self
            .named
            .iter()
            .zip(0..)
            .map(|(field, index)| (Variable::Scalar(index), field.view()));
        for (variable, field) in scalars.into_iter().chain(named) {
            if program.uses(|used| used == variable) {
                put::<E, R>(&mut frame, variable, &cells.scalar_values(field));
            }
        }
        if program.uses(|variable| matches!(variable, Variable::Velocity(_) | Variable::ShearRate))
        {
            let (velocity, mut values) =
                (cells.velocity(self.velocity), E::Points::filled(R::zero()));
            for point in cells.points() {
                values[point.index] = shear_rate(velocity.at(&point).gradient);
            }
            put::<E, R>(&mut frame, Variable::ShearRate, &values);
            for axis in 0..E::COMPONENTS {
                put::<E, R>(&mut frame, Variable::Velocity(axis), velocity.component_values(axis));
            }
        }
        frame.run(self.time);
        frame
    }
}

#[inline(always)]
fn put<E: Element, R: Real<Scalar = f64>>(
    frame: &mut Frame,
    variable: Variable,
    values: &E::Points<R>,
) {
    if let Some(slot) = frame.input(variable) {
        let packs = &mut slot.as_chunks_mut::<LANES>().0[..E::POINTS];
        for q in 0..E::POINTS {
            packs[q] = values[q].pack().0;
        }
    }
}
