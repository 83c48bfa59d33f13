//! Reads the tables of a case that set up the flow: `[forces]`, `[pressure]`, `[initial]` and
//! `[exact]`.

use super::fluids::Fluids;
use super::key::{Key, Keyed, Mark};
use super::reader::Scope;
use super::reader::{Entry, Table};
use super::scalars::{self, NamedScalar, replace_scalars};
use super::{InputError, InputResult, unwrap_all};
use crate::formula::Formula;
use crate::formula::Variable;
use crate::linalg::Point;
use crate::mesh::Symmetry;
use crate::physics::Solution;

#[derive(Clone, Debug)]
pub struct Flow {
    pub fluids: Fluids,
    pub scalars: Vec<NamedScalar>,
    pub gravity: Keyed<Vec<Formula>>,
    pub body_force: Keyed<Vec<Formula>>,
    pub pressure_reference: Option<PressureReference>,
    pub initial_composition: InitialComposition,
    pub initial_velocity: Keyed<Vec<Formula>>,
    /// The initial pressure, known only if the whole initial state is the exact solution.
    pub initial_pressure: Option<Keyed<Formula>>,
    pub exact: Option<Exact>,
}

#[derive(Clone, Debug)]
pub enum InitialComposition {
    Formula(Keyed<Formula>),
    /// This fluid fills the region where the formula is positive, and the other fills the rest.
    Region {
        fluid: usize,
        formula: Keyed<Formula>,
    },
}

#[derive(Clone, Debug)]
pub struct PressureReference {
    pub at: Keyed<Point>,
    pub value: Keyed<Formula>,
}

#[derive(Clone, Debug)]
pub struct Exact {
    pub density: Keyed<Formula>,
    pub velocity: Keyed<Vec<Formula>>,
    pub pressure: Keyed<Formula>,
    pub manufacture: bool,
    symmetry: Symmetry,
}

impl Flow {
    /// `None` if gravity varies in place or time.
    pub fn uniform_gravity(&self) -> Option<Point> {
        let components = self.gravity.value.iter().map(Formula::as_constant);
        Some(Point::padded(&components.collect::<Option<Vec<_>>>()?))
    }

    pub fn has_gravity(&self) -> bool {
        self.uniform_gravity() != Some(Point::zero())
    }

    /// The exact solution, if forces and sources are to be made for it.
    pub fn manufactured(&self) -> Option<&Exact> {
        self.exact.as_ref().filter(|exact| exact.manufacture)
    }

    /// The source that a manufactured solution needs in the equation of the composition.
    pub fn composition_source(&self) -> Option<Formula> {
        let source = self.manufactured()?.solution().density_source(self.fluids.diffusivity);
        Some(source / self.fluids.mixture.slope).filter(|source| !source.is_zero())
    }
    /// The source of the scalar with this `index`, with what a manufactured solution needs beside
    /// it.
    pub fn scalar_source(&self, index: usize) -> InputResult<Formula> {
        let scalar = &self.scalars[index];
        let (Some(flow), Some(exact)) = (self.manufactured(), &scalar.exact) else {
            return Ok(scalar.source.value.clone());
        };
        let given = [&scalar.capacity, &scalar.conductivity, &scalar.source];
        let [capacity, conductivity, source] =
            given.map(|formula| self.at_exact(flow, &formula.value));
        let needed = flow.solution().scalar_source(&exact.value, &capacity?, &conductivity?);
        Ok(&scalar.source.value + needed - source?)
    }

    /// A formula of the fields, as one of place and time for an `exact` solution.
    pub fn at_exact(&self, exact: &Exact, formula: &Formula) -> InputResult<Formula> {
        if let Some(scalar) =
            formula.scalars().map(|k| &self.scalars[k]).find(|own| own.exact.is_none())
        {
            let cause = "the manufactured solution depends on this scalar, which has no `exact`";
            return Err(scalar.key.error(cause, "give it one"));
        }
        let of_scalars = replace_scalars(formula, &self.scalars, |own| {
            own.exact.as_ref().unwrap_or(&own.initial).value.clone()
        });
        let composition = self.fluids.composition_of(&exact.density)?.value;
        Ok(exact
            .solution()
            .insert_into(&of_scalars.substitute(Variable::Composition, &composition)))
    }

    /// Gravity as it acts on the fluid outside, in which the scalars keep their initial values.
    pub fn ambient_gravity(&self) -> Keyed<Vec<Formula>> {
        let at_start =
            |scalar: &NamedScalar| scalar.initial.value.substitute(Variable::Time, &0.0.into());
        let value =
            self.gravity.value.iter().map(|own| replace_scalars(own, &self.scalars, at_start));
        Keyed { key: self.gravity.key.clone(), value: value.collect() }
    }

    pub(super) fn read(
        top: &Table,
        components: usize,
        fluids: &Fluids,
        exact: InputResult<Option<&Exact>>,
    ) -> InputResult<Self> {
        let zero = |key| Keyed { key: Key::of(key), value: vec![Formula::from(0.0); components] };
        let forces = top.section("forces", &["gravity", "body"]);
        let [gravity, body_force] = ["gravity", "body"].map(|name| {
            forces
                .as_ref()
                .map_err(InputError::clone)?
                .optional(name, |force| force.vector(Scope::Force))
        });
        let pressure_reference = top
            .section("pressure", &["reference"])
            .and_then(|table| table.optional("reference", PressureReference::read));

        let initial = top.section("initial", &["density", "fraction", "region", "velocity"]);
        let initial = initial.as_ref().map_err(InputError::clone);
        let has_composition = COMPOSITION_KEYS
            .iter()
            .any(|key| initial.as_ref().is_ok_and(|table| table.get(key).is_some()));
        let initial_velocity =
            initial.clone().and_then(|table| table.optional("velocity", Entry::vector_field));
        let initial_composition =
            initial.and_then(|table| match if has_composition { None } else { exact.clone()? } {
                Some(exact) => {
                    fluids.composition_of(&exact.density).map(InitialComposition::Formula)
                }
                None => InitialComposition::read(table, fluids),
            });
        let scalars = scalars::read(top, fluids);
        unwrap_all!(
            scalars,
            gravity,
            body_force,
            pressure_reference,
            initial_velocity,
            initial_composition,
            exact
        );
        if fluids.interface.is_some() && exact.is_some_and(|exact| exact.manufacture) {
            return Err(Key::of("exact.manufacture").error(
                "no source term can make up for the sharpening of an interface",
                "remove this, or [interface]",
            ));
        }

        let starts_exact = !has_composition && initial_velocity.is_none();
        Ok(Self {
            gravity: gravity.unwrap_or(zero("forces.gravity")),
            body_force: body_force.unwrap_or(zero("forces.body")),
            pressure_reference,
            initial_composition,
            initial_velocity: initial_velocity
                .or(exact.map(|exact| exact.velocity.clone()))
                .unwrap_or(zero("initial.velocity")),
            initial_pressure: exact.filter(|_| starts_exact).map(|exact| exact.pressure.clone()),
            fluids: fluids.clone(),
            scalars,
            exact: exact.cloned(),
        })
    }
}

const COMPOSITION_KEYS: [&str; 3] = ["fraction", "region", "density"];

impl InitialComposition {
    fn read(initial: &Table, fluids: &Fluids) -> InputResult<Self> {
        if !fluids.are_named()
            && initial.get("fraction").is_none()
            && initial.get("region").is_none()
        {
            return initial.require("density", "1")?.scalar_field().map(Self::Formula);
        }
        let example = fluids.example();
        let help = format!(
            "say where one fluid is, as in region.{example} = \"0.5 - y\" or fraction.{example} = \
             1; the other fills the rest"
        );
        if let Some(density) = initial.get("density").filter(|_| fluids.are_named()) {
            return Err(density
                .error("named fluids have their own densities", help)
                .marking(Mark::Name));
        }
        let (kind, table) =
            initial.one_of(&COMPOSITION_KEYS[..2]).map_err(|error| error.with_help(&help))?;
        let (fluid, entry) = fluids.one_entry(table, &help)?;
        let formula = entry.scalar_field()?;
        Ok(match kind {
            "region" => Self::Region { fluid, formula },
            _ => Self::Formula(entry.keyed(fluids.complement(fluid, formula.value))),
        })
    }
}

impl PressureReference {
    fn read(entry: &Entry) -> InputResult<Self> {
        let table = entry.table(&["at", "value"])?;
        let at = table.required("at", "[0, 1]", Entry::point);
        let value = table.required("value", "0", Entry::scalar_field);
        unwrap_all!(at, value);
        Ok(Self { at, value })
    }
}

impl Exact {
    pub(super) fn read(entry: &Entry) -> InputResult<Self> {
        let table = entry.table(&["density", "velocity", "pressure", "manufacture"])?;
        let density = table.required("density", "1", Entry::scalar_field);
        let velocity = table.required("velocity", "[\"y\", 0]", Entry::vector_field);
        let pressure = table.required("pressure", "0", Entry::scalar_field);
        let manufacture = table.optional("manufacture", Entry::flag);
        unwrap_all!(density, velocity, pressure, manufacture);
        Ok(Self {
            density,
            velocity,
            pressure,
            manufacture: manufacture.unwrap_or(false),
            symmetry: entry.symmetry(),
        })
    }

    pub fn solution(&self) -> Solution {
        Solution {
            density: self.density.value.clone(),
            velocity: self.velocity.value.clone(),
            pressure: self.pressure.value.clone(),
            symmetry: self.symmetry,
        }
    }
}
