//! The linear system of a step, with its boundary conditions.

use crate::boundary::Boundary;
use crate::fem::{Constraints, FieldKind, FreeMotions, Grid, Selection, surface_integral};
use crate::flow::forms::{Momentum, divergence};
use crate::flow::friction::WallFriction;
use crate::flow::{Band, Linearisation};
use crate::linalg::vector::{add, fill, scale};
use crate::linalg::{Matrix, Point};
use crate::parallel::Float;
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
    pub band: Option<&'a Band>,
    pub friction: Option<&'a WallFriction>,
    /// Rigid motions that no wall resists, if viscosity so outweighs inertia that they need care.
    pub free_motions: Option<&'a FreeMotions>,
    /// Whether surface tension acts within the fluid alone, and exerts no net force or torque.
    pub is_tension_internal: bool,
    pub tolerance: Tolerance,
}

impl<'a> FlowSystem<'a> {
    /// This system with the cut cells of a sharp interface.
    pub fn with_band<'b>(self, band: Option<&'b Band>) -> FlowSystem<'b>
    where
        'a: 'b,
    {
        let Some(own) = band else { return self };
        let hydrostatic = own.hydrostatic.as_deref();
        let data = Linearisation { cut_cells: &own.is_cut, hydrostatic, ..self.data };
        FlowSystem { data, band, free_motions: None, ..self }
    }

    pub(super) fn has_lumped_band(&self) -> bool {
        self.band.is_some_and(|band| band.is_lumped)
    }

    /// This system with the two fluids mixed in the cut cells, which the preconditioners are made
    /// for.
    pub(super) fn without_band(self) -> Self {
        Self { data: Linearisation { cut_cells: &[], ..self.data }, band: None, ..self }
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
        operator.apply(self.grid, (self.boundary.open_points(), selection), x, y);
        self.band.inspect(|band| band.apply(self.grid, 1.0, x, y));
        self.add_wall_terms(1.0, x, y);
        self.boundary.constraints.project(y);
    }

    /// Applies the operator in double precision, which is much slower, and zeroes the constrained
    /// rows.
    pub(super) fn apply_exactly(&self, operator: &Momentum, x: &[f64], y: &mut [f64]) {
        self.residual(operator, 0.0, x, y);
        self.boundary.constraints.project(y);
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
        self.add_given_forces(1.0, load);
        self.grid.layout(FieldKind::Velocity).update_ghosts(load);
        if let pressure @ [_, ..] = &x[load.len()..] {
            self.boundary.slip_correction.add_pressure(-1.0, pressure, load);
        }
        self.add_given_forces(1.0, r);
        self.band.inspect(|band| band.apply(self.grid, -1.0, x, r));
        self.add_wall_terms(-1.0, x, r);
    }

    /// `r = share load − A x`, with its constrained rows.
    pub(super) fn residual(&self, operator: &Momentum, share: f64, x: &[f64], r: &mut [f64]) {
        self.data.residual(self.grid, self.boundary.open_points(), operator, share, x, r);
        self.add_given_forces(share, r);
        self.band.inspect(|band| band.apply(self.grid, -1.0, x, r));
        self.add_wall_terms(-1.0, x, r);
    }

    /// Applies the pressure's term of the momentum equation alone, and zeroes the constrained rows.
    pub(super) fn pressure_force(&self, pressure: &[f32], force: &mut [f32]) {
        Momentum::pressure_force(self.grid, pressure, force);
        self.boundary.slip_correction.add_pressure(1.0, pressure, force);
        self.boundary.constraints.project(force);
    }

    /// Adds the tractions on open boundaries and sliding walls, and the forces in cut cells.
    fn add_given_forces(&self, share: f64, load: &mut [f64]) {
        self.band.inspect(|band| band.add_load(share, load));
        self.friction.inspect(|friction| friction.add_load(share, load));
        for (point, &traction) in self.boundary.open_points().iter().zip(self.tractions) {
            point.add_traction(load, traction * share);
        }
    }

    /// Adds the terms of friction, of curved slip walls and of isolated pressures, after all
    /// others.
    fn add_wall_terms<T: Float>(&self, factor: f64, x: &[T], y: &mut [T]) {
        let (velocity, pressure) = x.split_at(self.grid.velocity_len());
        let (momentum, continuity) = y.split_at_mut(velocity.len());
        self.friction.inspect(|friction| friction.apply(factor, velocity, momentum));
        self.boundary.open.node_halo.update_ghosts(momentum, self.grid.velocity_components());
        if !pressure.is_empty() {
            self.boundary.slip_correction.add_pressure(factor, pressure, momentum);
            self.boundary.slip_correction.add_flux(factor, velocity, continuity);
            self.boundary.constraints.isolated_pressures.share_equations(continuity);
        }
    }

    /// Makes as much fluid leave as enters, by a uniform change of the `velocity` through the open
    /// boundary. The history's fluxes then add up whatever the tolerance.
    pub(super) fn balance_fluxes(&self, velocity: &mut [f64], outward: &mut [f64]) {
        let Self { grid, boundary, .. } = *self;
        fill(outward, 0.0);
        boundary.open_points().iter().for_each(|point| point.add_traction(outward, point.normal));
        boundary.open.node_halo.update_ghosts(outward, grid.velocity_components());
        boundary.constraints.project(outward);
        let flux = |field: &[f64]| {
            let points = boundary.permeable_points().iter();
            surface_integral(points.map(|point| (point, point.normal_velocity(field))))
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
        self.boundary.constraints.project(x);
        for (unknown, velocity) in self.prescribed {
            x[unknown * d..][..d].copy_from_slice(&velocity.0[..d]);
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
        self.system.without_band().apply_in(selection, self.operator, x, y);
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
