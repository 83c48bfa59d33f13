//! The linear system of a step, with its boundary conditions.

use crate::boundary::Boundary;
use crate::boundary::SlipWallCorrection;
use crate::fem::{Constraints, FieldKind, FreeMotions, Grid, Selection, surface_integral};
use crate::flow::cut::Terms;
use crate::flow::forms::{LeftOut, Momentum, divergence};
use crate::flow::friction::WallFriction;
use crate::flow::{CutTerms, Linearisation};
use crate::linalg::Norm;
use crate::linalg::vector::{add, fill, scale};
use crate::linalg::{Matrix, Point};
use crate::parallel::Float;
use crate::parallel::Layout;
use crate::solvers::{CellInverse, QuadraticOperator, Tolerance};

/// One step's linear problem.
#[derive(Clone, Copy)]
pub struct FlowSystem<'a> {
    pub grid: &'a Grid,
    pub boundary: &'a Boundary,
    /// The velocities of the fixed nodes that are not at rest.
    pub prescribed: &'a [(usize, Point)],
    /// The traction at each open point, or empty for none.
    pub tractions: &'a [Point],
    pub data: Linearisation<'a>,
    /// The terms of the cells that the `data` leave out, since a sharp interface cuts them.
    pub cut: Option<&'a CutTerms>,
    pub friction: Option<&'a WallFriction>,
    /// Rigid motions that no wall resists, if viscosity so outweighs inertia that they need care.
    pub free_motions: Option<&'a FreeMotions>,
    /// Whether surface tension acts within the fluid alone, and exerts no net force or torque.
    pub is_tension_internal: bool,
    pub tolerance: Tolerance,
}

impl<'a> FlowSystem<'a> {
    /// This system with the cut cells of a sharp interface.
    pub fn with_cut_cells<'b>(self, cut: &'b CutTerms) -> FlowSystem<'b>
    where
        'a: 'b,
    {
        let velocities = cut.spaces.velocity_len() - self.grid.velocity_len();
        let left_out = LeftOut { is_cut: &cut.is_cut, velocities };
        let data = Linearisation { left_out, hydrostatic: cut.hydrostatic.as_deref(), ..self.data };
        FlowSystem { data, cut: Some(cut), prescribed: &cut.prescribed, free_motions: None, ..self }
    }

    /// This system with one velocity, and the phases mixed in the cut cells. The velocity's usual
    /// preconditioner is made for that.
    pub(super) fn mixed(self) -> Self {
        Self {
            data: Linearisation { left_out: LeftOut::default(), ..self.data },
            cut: None,
            ..self
        }
    }

    /// The length of a velocity, after which a flow has its pressure.
    pub(super) fn velocity_len(&self) -> usize {
        self.grid.velocity_len() + self.data.left_out.velocities
    }

    pub(super) fn layout(&self, kind: FieldKind) -> Layout<'a> {
        self.cut.map_or_else(|| self.grid.layout(kind), |cut| cut.spaces.layout(kind))
    }

    pub(super) fn norm(&self, kind: FieldKind, weights: &'a [f32]) -> Norm<'a> {
        Norm { layout: self.layout(kind), weights }
    }

    pub(super) fn constraints(&self) -> &'a Constraints {
        self.cut.map_or(&self.boundary.constraints, |cut| &cut.constraints)
    }

    fn slip_correction(&self) -> &'a SlipWallCorrection {
        let of_whole_cells = self.cut.and_then(|cut| cut.slip_correction.as_ref());
        of_whole_cells.unwrap_or(&self.boundary.slip_correction)
    }

    /// Whether each cell has its friction among the terms of cut cells, or empty if none has.
    fn near_cells(&self) -> &'a [bool] {
        self.cut.map_or(&[], |cut| &cut.is_near)
    }

    /// Applies the operator in single precision, and zeroes the constrained rows.
    pub(super) fn apply(&self, operator: &Momentum, x: &[f32], y: &mut [f32]) {
        self.apply_in(None, operator, x, y);
    }

    /// Applies the operator in the cells of a `selection`. It is right in the rows of unknowns that
    /// have no other cells, and in all rows if `x` is zero at all other unknowns.
    pub(super) fn apply_in(
        &self,
        selection: Selection,
        operator: &Momentum,
        x: &[f32],
        y: &mut [f32],
    ) {
        let open = self.boundary.open_points();
        operator.apply(self.grid, (open, selection), self.data.left_out, x, y);
        self.add_other_terms(Terms::All, 1.0, x, y);
        self.constraints().project(y);
    }

    /// Applies the operator in double precision, which is much slower, and zeroes the constrained
    /// rows.
    pub(super) fn apply_exactly(&self, operator: &Momentum, x: &[f64], y: &mut [f64]) {
        self.residual(operator, 0.0, x, y);
        self.constraints().project(y);
        scale(y, -1.0);
    }

    /// Sets the operator, the residual at `x`, and the part of the load that any pressure in `x`
    /// does not balance, all with their constrained rows.
    pub(super) fn evaluate(
        &self,
        operator: &mut Momentum,
        x: &[f64],
        load: &mut [f64],
        r: &mut [f64],
    ) {
        self.data.evaluate(self.grid, self.boundary.open_points(), operator, x, [load, r]);
        self.add_given_forces(Terms::All, 1.0, load);
        self.layout(FieldKind::Velocity).update_ghosts(load);
        if let pressure @ [_, ..] = &x[load.len()..] {
            self.add_other_pressure_terms(-1.0, pressure, load);
        }
        self.add_given_forces(Terms::All, 1.0, r);
        self.add_other_terms(Terms::All, -1.0, x, r);
    }

    /// `r = share load − A x`, with its constrained rows.
    pub(super) fn residual(&self, operator: &Momentum, share: f64, x: &[f64], r: &mut [f64]) {
        self.residual_of(Terms::All, operator, share, x, r);
    }

    /// The same with or without the friction of walls, by the `terms`.
    pub(super) fn residual_of(
        &self,
        terms: Terms,
        operator: &Momentum,
        share: f64,
        x: &[f64],
        r: &mut [f64],
    ) {
        self.data.residual(self.grid, self.boundary.open_points(), operator, share, x, r);
        self.add_given_forces(terms, share, r);
        self.add_other_terms(terms, -1.0, x, r);
    }

    /// Applies the pressure's term of the momentum equation alone, and zeroes the constrained rows.
    pub(super) fn pressure_force(&self, pressure: &[f32], force: &mut [f32]) {
        Momentum::pressure_force(self.grid, self.data.left_out, pressure, force);
        self.add_other_pressure_terms(1.0, pressure, force);
        self.constraints().project(force);
    }

    /// Adds the pressure's terms in cut cells and on curved slip walls.
    fn add_other_pressure_terms<T: Float>(&self, factor: f64, pressure: &[T], momentum: &mut [T]) {
        self.cut.inspect(|cut| cut.add_pressure(self.grid, factor, pressure, momentum));
        self.slip_correction().add_pressure(factor, pressure, momentum);
    }

    /// Adds the tractions on open boundaries and sliding walls, and the forces in cut cells.
    fn add_given_forces(&self, terms: Terms, share: f64, load: &mut [f64]) {
        self.cut.inspect(|cut| cut.add_load(self.grid, terms, share, load));
        let friction = self.friction.filter(|_| terms == Terms::All);
        friction.inspect(|friction| friction.add_load(self.near_cells(), share, load));
        for (point, &traction) in self.boundary.open_points().iter().zip(self.tractions) {
            if self.data.left_out.keeps(point) {
                point.add_traction(load, traction * share);
            }
        }
    }

    /// Adds to those of the cell loop the terms of cut cells, of friction, of curved slip walls and
    /// of isolated pressures.
    fn add_other_terms<T: Float>(&self, terms: Terms, factor: f64, x: &[T], y: &mut [T]) {
        self.cut.inspect(|cut| cut.apply(self.grid, terms, factor, x, y));
        let (velocity, pressure) = x.split_at(self.velocity_len());
        let (momentum, continuity) = y.split_at_mut(velocity.len());
        let friction = self.friction.filter(|_| terms == Terms::All);
        friction.inspect(|friction| friction.apply(self.near_cells(), factor, velocity, momentum));
        self.boundary.open.node_halo.update_ghosts(momentum, self.grid.velocity_components());
        if !pressure.is_empty() {
            self.slip_correction().add_pressure(factor, pressure, momentum);
            self.slip_correction().add_flux(factor, velocity, continuity);
            self.constraints().isolated_pressures.share_equations(continuity);
        }
    }

    /// Makes as much fluid leave as enters, by a uniform change of the `velocity` through the open
    /// boundary. The history's fluxes then add up whatever the tolerance.
    pub(super) fn balance_fluxes(&self, velocity: &mut [f64], outward: &mut [f64]) {
        let (Self { grid, boundary, .. }, d) = (*self, self.grid.velocity_components());
        fill(outward, 0.0);
        boundary.open_points().iter().for_each(|point| point.add_traction(outward, point.normal));
        boundary.open.node_halo.update_ghosts(outward, d);
        for (usual, second) in self.cut.iter().flat_map(|cut| cut.spaces.quadratic.pairs()) {
            outward.copy_within(usual * d..(usual + 1) * d, second * d);
        }
        self.constraints().project(outward);
        let flux = |field: &[f64]| {
            let points =
                boundary.permeable_points().iter().filter(|at| self.data.left_out.keeps(at));
            surface_integral(points.map(|point| (point, point.normal_velocity(field))))
                + self.cut.map_or(0.0, |cut| cut.outflow(grid, field))
        };
        let factor = -flux(velocity) / flux(outward);
        if factor.is_finite() {
            add(velocity, factor, outward);
        }
    }

    /// Gives `x` its boundary values. Corrections in single precision follow a slanted wall to
    /// seven digits only, so this comes after them too.
    pub(super) fn impose_constraints(&self, x: &mut [f64]) {
        let d = self.grid.velocity_components();
        self.constraints().project(x);
        for &(unknown, velocity) in self.prescribed {
            let held = self.constraints().blocked(unknown).dot(velocity);
            (0..d).for_each(|axis| x[unknown * d + axis] += held[axis]);
        }
    }
}

/// `(∇·u, q)` as the continuity equation has it, with the terms of curved slip walls and of
/// isolated pressures.
pub fn constrained_divergence<T: Float>(
    grid: &Grid,
    boundary: &Boundary,
    velocity: &[T],
    sums: &mut [T],
) {
    divergence(grid, velocity, sums);
    boundary.slip_correction.add_flux(-1.0, velocity, sums);
    boundary.constraints.isolated_pressures.share_equations(sums);
}

pub(super) struct VelocityBlock<'a> {
    pub system: &'a FlowSystem<'a>,
    pub operator: &'a Momentum,
}

impl QuadraticOperator for VelocityBlock<'_> {
    fn grid(&self) -> &Grid {
        self.system.grid
    }

    fn kind(&self) -> FieldKind {
        FieldKind::Velocity
    }

    fn apply(&self, x: &[f32], y: &mut [f32]) {
        self.apply_in(None, x, y);
    }

    fn apply_in(&self, selection: Selection, x: &[f32], y: &mut [f32]) {
        self.system.mixed().apply_in(selection, self.operator, x, y);
    }

    fn cell_inverse(&self) -> CellInverse {
        CellInverse::new(self.system.grid, self.operator)
    }

    fn on_linear_elements(&self) -> Option<Matrix> {
        let grid = self.grid();
        let mut matrix = match grid.is_stretched {
            true => self.operator.on_subcells(grid),
            false => self.operator.coarsened(grid),
        };
        self.system.friction.inspect(|friction| friction.add_lumped(grid, &mut matrix));
        // With a free translation it is all but singular, and would blow rounding errors up.
        if self.system.free_motions.is_some() {
            (0..matrix.height())
                .for_each(|i| *matrix.entry_mut(i, i) *= 1.0 + f64::from(f32::EPSILON));
        }
        Some(matrix)
    }

    fn hoop_term(&self) -> Vec<f64> {
        self.operator.hoop_term(self.grid())
    }

    fn constraints(&self) -> Option<&Constraints> {
        Some(&self.system.boundary.constraints)
    }
}
