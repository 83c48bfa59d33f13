//! The solution, and what derives from it, at every node of the mesh.

use std::ops::Range;

use crate::case::Flow;
use crate::fem::Grid;
use crate::formula::{Formula, Program, Variable};
use crate::mesh::{Basis, Shape};
use crate::parallel::map_in_order;
use crate::physics::{shear_rate, vorticity};
use crate::sampling::Fields;

/// The number of cells whose derivatives are held in memory at once.
const SLAB: usize = 4096;

/// A quantity at the nodes of the mesh, as in the VTK files.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct NodalField {
    /// The field's name: `density`, `velocity`, and so on.
    pub name: String,
    /// The number of components: 1 for a scalar, and 3 for a velocity, in two dimensions too.
    pub components: usize,
    /// The values node by node, with the components of each node side by side.
    pub values: Vec<f64>,
}

impl NodalField {
    /// The components at one node.
    pub(super) fn at(&self, node: usize) -> &[f64] {
        &self.values[node * self.components..][..self.components]
    }
}

/// The fields that every case has, but for the viscosity.
const DIRECT: [&str; 5] = ["density", "velocity", "pressure", "shear_rate", "vorticity"];

/// How a field follows from the solution at a point.
pub(super) enum Quantity {
    /// A formula for each component.
    Formulas(Vec<Formula>),
    Vorticity,
    /// The distance from a sharp interface, with this sign.
    Region(f64),
}

/// The fields that are formulas in the others: the viscosity, then those that only some cases have.
pub struct NodalOutput {
    names: Vec<String>,
    formulas: Vec<Formula>,
    /// For a sharp interface, the name of each fluid's distance and its sign.
    regions: Vec<(String, f64)>,
}

impl NodalOutput {
    pub fn new(Flow { fluids, scalars, .. }: &Flow) -> Self {
        let mut derived = vec![("viscosity".into(), fluids.viscosity().clone())];
        let fraction = |(name, fluid)| (format!("fraction_{name}"), fluids.fraction(fluid));
        derived.extend(fluids.names.iter().zip(0..).map(fraction));
        derived.extend(fluids.rheology.value.yielded().map(|yielded| ("yielded".into(), yielded)));
        let named = scalars.iter().zip(0..);
        derived.extend(
            named.map(|(scalar, index)| (scalar.name.clone(), Variable::Scalar(index).into())),
        );
        let (names, formulas): (_, Vec<_>) = derived.into_iter().unzip();
        let region = |(name, fluid)| {
            (format!("region_{name}"), if fluids.is_carried(fluid) { 1.0 } else { -1.0 })
        };
        let regions =
            fluids.names.iter().zip(0..).filter(|_| fluids.has_sharp_interface()).map(region);
        Self { names, formulas, regions: regions.collect() }
    }

    /// The names of all fields, in their order.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        let regions = self.regions.iter().map(|region| &region.0);
        DIRECT.into_iter().chain(self.names.iter().chain(regions).map(String::as_str))
    }

    pub(super) fn quantity(&self, name: &str) -> Option<Quantity> {
        let of = |variables: &[Variable]| {
            Quantity::Formulas(variables.iter().map(|&own| own.into()).collect())
        };
        let direct = [
            of(&[Variable::Density]),
            of(&[0, 1, 2].map(Variable::Velocity)),
            of(&[Variable::Pressure]),
            of(&[Variable::ShearRate]),
            Quantity::Vorticity,
        ];
        let derived = self.formulas.iter().map(|own| Quantity::Formulas(vec![own.clone()]));
        let regions = self.regions.iter().map(|region| Quantity::Region(region.1));
        let mut all = self.names().zip(direct.into_iter().chain(derived).chain(regions));
        all.find(|own| own.0 == name).map(|own| own.1)
    }

    pub fn evaluate(&self, grid: &Grid, fields: Fields) -> Vec<NodalField> {
        let nodes = 0..grid.mesh.positions.len() as u32;
        let bases = Shape::ALL.map(Basis::at_nodes);
        // These come first because they need the most memory while they are made.
        let (shear_rate, vorticity) = derivatives(grid, &bases, fields);
        let scalars = [Variable::Composition, Variable::Density, Variable::Pressure];
        let [composition, density, pressure] =
            scalars.map(|variable| scalar(grid, &bases, fields, variable));

        let velocity = |node| grid.velocity_at_node(fields.velocity, node).0;

        let mut derived = vec![vec![0.0; nodes.len()]; self.names.len()];
        let input = |node: usize, variable| match variable {
            Variable::Position(axis) => grid.mesh.positions[node][axis],
            Variable::Composition => composition[node],
            Variable::Density => density[node],
            Variable::Pressure => pressure[node],
            Variable::ShearRate => shear_rate[node],
            Variable::Scalar(index) => {
                grid.quadratic.at_node(node as u32, |i| fields.named[index][i])
            }
            _ => unreachable!("a material depends on nothing else"),
        };
        Program::new(&self.formulas)
            .evaluate(nodes.len(), fields.time, input, |node, k, value| derived[k][node] = value);

        let direct =
            [density, nodes.clone().flat_map(velocity).collect(), pressure, shear_rate, vorticity];
        let regions = self.regions.iter().filter_map(|(_, sign)| {
            let distance = &fields.interface?.distance;
            Some(nodes.clone().map(|node| sign * distance[grid.quadratic.unknown(node)]).collect())
        });
        let field = |(name, values): (&str, Vec<f64>)| NodalField {
            name: name.into(),
            components: values.len() / nodes.len(),
            values,
        };
        self.names().zip(direct.into_iter().chain(derived).chain(regions)).map(field).collect()
    }
}

/// With two components of the velocity, the vorticity has one.
pub(super) fn vorticity_axes(grid: &Grid) -> Range<usize> {
    if grid.velocity_components() == 2 { 2..3 } else { 0..3 }
}

fn scalar(grid: &Grid, bases: &[Vec<Basis>], fields: Fields, variable: Variable) -> Vec<f64> {
    let mut values = vec![f64::NAN; grid.mesh.positions.len()];
    for cell in 0..grid.mesh.cells() {
        let bases = bases[grid.mesh.shape(cell) as usize].iter().enumerate();
        for (&node, at) in grid.mesh.nodes(cell).iter().zip(bases) {
            if values[node as usize].is_nan() {
                values[node as usize] = fields.at_node(grid, cell, at, variable);
            }
        }
    }
    values
}

/// The shear rate and the vorticity, which jump between cells: the mean of the cells at each node.
fn derivatives(grid: &Grid, bases: &[Vec<Basis>], fields: Fields) -> (Vec<f64>, Vec<f64>) {
    let mesh = &grid.mesh;
    let mut sums = vec![[0.0; 5]; grid.quadratic.len()];
    for first in (0..mesh.cells()).step_by(SLAB) {
        let pieces = map_in_order(SLAB.min(mesh.cells() - first), 128, |cells| {
            let at_nodes = |cell: usize| {
                mesh.nodes(cell).iter().zip(&bases[mesh.shape(cell) as usize]).map(
                    move |(&node, basis)| {
                        let velocity = fields.of_fluid_at(grid, cell, basis).velocity;
                        let gradient = grid.evaluator(cell, basis).velocity(velocity).gradient;
                        (node, shear_rate(gradient), vorticity(gradient))
                    },
                )
            };
            cells.map(|cell| first + cell).flat_map(at_nodes).collect::<Vec<_>>()
        });
        let regular = pieces.iter().flatten().filter(|found| !grid.quadratic.hangs(found.0));
        for &(node, shear_rate, vorticity) in regular {
            let terms = [vorticity[0], vorticity[1], vorticity[2], shear_rate, 1.0];
            sums[grid.quadratic.unknown(node)]
                .iter_mut()
                .zip(terms)
                .for_each(|(sum, term)| *sum += term);
        }
    }
    grid.quadratic.update_ghosts(&mut sums);
    let nodes = 0..mesh.positions.len() as u32;
    let mean = |node, k: usize| grid.quadratic.at_node(node, |i| sums[i][k] / sums[i][4]);
    let axes = vorticity_axes(grid);
    (
        nodes.clone().map(|node| mean(node, 3).max(0.0)).collect(),
        nodes.flat_map(|node| axes.clone().map(move |axis| mean(node, axis))).collect(),
    )
}
