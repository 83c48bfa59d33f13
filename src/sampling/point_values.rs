//! All that a formula may depend on, at the quadrature points of a cut cell.

use super::Fields;
use crate::fem::PHASES;
use crate::fem::{Grid, SidePoint};
use crate::formula::{Program, Variable};
use crate::linalg::{Point, VectorAndGradient};
use crate::mesh::Basis;
use crate::physics::shear_rate;

pub struct PointValues {
    position: Point,
    composition: f64,
    density: f64,
    pressure: f64,
    velocity: VectorAndGradient<f64, 3>,
    named: Vec<f64>,
}

impl PointValues {
    /// Hands `each` the index of one of a cell's `points`, an output of a `program`, and its value
    /// there.
    pub fn evaluate(
        grid: &Grid,
        fields: Fields,
        program: &Program,
        cell: usize,
        points: &[SidePoint],
        mut each: impl FnMut(usize, usize, f64),
    ) {
        if program.uses(|used| {
            !matches!(used, Variable::Composition | Variable::Density | Variable::Time)
        }) {
            let values = Self::of_points(grid, fields, program, cell, points);
            return program.evaluate(
                points.len(),
                fields.time,
                |q, variable| values[q].get(variable),
                each,
            );
        }
        // The values are the same throughout a phase.
        let input = |phase, variable| match variable {
            Variable::Density => fields.mixture.density_at(phase as f64),
            _ => phase as f64,
        };
        program.evaluate(PHASES, fields.time, input, |phase, output, value| {
            let in_phase = (0..points.len()).filter(|&q| points[q].phase == phase);
            in_phase.for_each(|q| each(q, output, value));
        });
    }

    /// The values at the `points` of a cell. What the `program` does not use is left at zero.
    fn of_points(
        grid: &Grid,
        fields: Fields,
        program: &Program,
        cell: usize,
        points: &[SidePoint],
    ) -> Vec<Self> {
        let (shape, map) = (grid.mesh.shape(cell), grid.cell_map(cell));
        let uses_velocity =
            program.uses(|used| matches!(used, Variable::Velocity(_) | Variable::ShearRate));
        let uses_pressure = program.uses(|used| used == Variable::Pressure);
        let uses_named = program.uses(|used| matches!(used, Variable::Scalar(_)));
        let nodes = grid.mesh.nodes(cell).iter().filter(|_| uses_velocity);
        let nodal = fields.velocities.map(|velocity| {
            Vec::from_iter(nodes.clone().map(|&node| grid.velocity_at_node(velocity, node)))
        });
        let at_point = |&SidePoint { reference, phase, .. }: &SidePoint| {
            let nodal = &nodal[phase];
            let (mapped, mut velocity) = (map.at(reference), VectorAndGradient::zero());
            if uses_velocity {
                shape.for_quadratic_shapes(reference, |node, shape| {
                    velocity.value += nodal[node] * shape.value;
                    velocity.gradient += nodal[node].outer(shape.gradient);
                });
                velocity.gradient.0 = velocity.gradient.0.map(|row| mapped.gradient(row));
                velocity =
                    grid.symmetry.revolve(velocity, mapped.position, &mapped.inverse_jacobian);
            }
            let pressure = match uses_pressure {
                true => grid.scalar_at(
                    cell,
                    &Basis::at(shape, reference),
                    fields.of_phase(phase).pressure,
                ),
                false => 0.0,
            };
            let composition = phase as f64;
            let density = fields.mixture.density_at(composition);
            let named =
                uses_named.then(|| Basis::at(shape, reference)).map_or(Vec::new(), |basis| {
                    fields
                        .named
                        .iter()
                        .map(|field| grid.scalar_at(cell, &basis, field.view()))
                        .collect()
                });
            Self { position: mapped.position, composition, density, pressure, velocity, named }
        };
        points.iter().map(at_point).collect()
    }

    fn get(&self, variable: Variable) -> f64 {
        match variable {
            Variable::Position(axis) => self.position[axis],
            Variable::Density => self.density,
            Variable::Pressure => self.pressure,
            Variable::Velocity(axis) => self.velocity.value[axis],
            Variable::ShearRate => shear_rate(self.velocity.gradient),
            Variable::Composition => self.composition,
            Variable::Scalar(index) => self.named[index],
            _ => unreachable!("a program supplies the time, and has the others' formulas"),
        }
    }
}
