//! `[fluid]`, `[forces]`, `[initial]` and `[exact]`

use super::key::{Key, Keyed};
use super::reader::{Entry, Read, Scope, Table};
use crate::formula::{Formula, Variable};
use crate::physics::Solution;

#[derive(Clone, Debug)]
pub struct Flow {
    /// Dynamic.
    pub viscosity: Keyed<Formula>,
    pub gravity: Keyed<Vec<Formula>>,
    pub body_force: Keyed<Vec<Formula>>,
    pub initial_density: Keyed<Formula>,
    pub initial_velocity: Keyed<Vec<Formula>>,
    /// Known only where the whole initial state is the exact solution.
    pub initial_pressure: Option<Keyed<Formula>>,
    pub exact: Option<Exact>,
}

#[derive(Clone, Debug)]
pub struct Exact {
    pub density: Keyed<Formula>,
    pub velocity: Keyed<Vec<Formula>>,
    pub pressure: Keyed<Formula>,
    pub manufacture: bool,
}

impl Flow {
    pub(super) fn read(top: &Table, dimension: usize) -> Read<Self> {
        let zero = |key| Keyed { key: Key::of(key), value: vec![Formula::from(0.0); dimension] };
        let viscosity = viscosity(top)?;
        let forces = top.section("forces", &["gravity", "body"], &[])?;
        let exact = top.optional("exact", Exact::read)?;

        let initial = top.section("initial", &["density", "velocity"], &["fraction", "region"])?;
        let initial_density = match (initial.get("density"), &exact) {
            (None, Some(exact)) => exact.density.clone(),
            _ => initial.require("density", "1")?.scalar_field()?,
        };
        let initial_velocity = initial.optional("velocity", Entry::vector_field)?;
        let starts_exact = initial.get("density").is_none() && initial_velocity.is_none();
        Ok(Self {
            viscosity,
            gravity: forces
                .optional("gravity", Entry::vector_field)?
                .unwrap_or(zero("forces.gravity")),
            body_force: forces
                .optional("body", Entry::vector_field)?
                .unwrap_or(zero("forces.body")),
            initial_density,
            initial_velocity: initial_velocity
                .or(exact.as_ref().map(|exact| exact.velocity.clone()))
                .unwrap_or(zero("initial.velocity")),
            initial_pressure: exact.as_ref().filter(|_| starts_exact).map(|e| e.pressure.clone()),
            exact,
        })
    }
}

fn viscosity(top: &Table) -> Read<Keyed<Formula>> {
    let names = ["viscosity", "kinematic_viscosity"];
    let fluid = top.section("fluid", &names, &["diffusivity"])?;
    let (name, entry) = fluid.one_of(&names)?;
    if entry.is_table() {
        return Err(entry.not_available("give a number or a formula instead of a model"));
    }
    let formula = entry.formula(Scope::Viscosity)?;
    if formula.uses(Variable::Pressure) || formula.uses(Variable::ShearRate) {
        return Err(entry.not_available("a viscosity may depend on x, y, z, t and rho"));
    }
    if formula.as_constant().is_some() {
        entry.positive()?;
    }
    Ok(entry.keyed(if name == "viscosity" { formula } else { formula * Variable::Density }))
}

impl Exact {
    fn read(entry: &Entry) -> Read<Self> {
        let table = entry.table(&["density", "velocity", "pressure", "manufacture"], &[])?;
        Ok(Self {
            density: table.require("density", "1")?.scalar_field()?,
            velocity: table.require("velocity", "[\"y\", 0]")?.vector_field()?,
            pressure: table.require("pressure", "0")?.scalar_field()?,
            manufacture: table.optional("manufacture", Entry::flag)?.unwrap_or(false),
        })
    }

    pub fn solution(&self) -> Solution {
        Solution {
            density: self.density.value.clone(),
            velocity: self.velocity.value.clone(),
            pressure: self.pressure.value.clone(),
        }
    }
}
