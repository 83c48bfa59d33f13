//! `[forces]`, `[pressure]`, `[initial]` and `[exact]`

use super::fluids::Fluids;
use super::key::{Key, Keyed, Mark};
use super::reader::{Entry, Read, Table};
use crate::formula::Formula;
use crate::linalg::Point;
use crate::physics::Solution;

#[derive(Clone, Debug)]
pub struct Flow {
    pub fluids: Fluids,
    pub gravity: Keyed<Vec<Formula>>,
    pub body_force: Keyed<Vec<Formula>>,
    pub pressure_reference: Option<PressureReference>,
    pub initial_composition: InitialComposition,
    pub initial_velocity: Keyed<Vec<Formula>>,
    /// Known only where the whole initial state is the exact solution.
    pub initial_pressure: Option<Keyed<Formula>>,
    pub exact: Option<Exact>,
}

#[derive(Clone, Debug)]
pub enum InitialComposition {
    Formula(Keyed<Formula>),
    /// The fluid fills the place where the formula is positive.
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
}

impl Flow {
    pub(super) fn read(top: &Table, dimension: usize) -> Read<Self> {
        let zero = |key| Keyed { key: Key::of(key), value: vec![Formula::from(0.0); dimension] };
        let fluids = Fluids::read(top)?;
        let forces = top.section("forces", &["gravity", "body"], &[])?;
        let pressure = top.section("pressure", &["reference"], &[])?;
        let exact = top.optional("exact", Exact::read)?;

        let initial =
            top.section("initial", &["density", "fraction", "region", "velocity"], &[])?;
        let initial_velocity = initial.optional("velocity", Entry::vector_field)?;
        let has_composition = COMPOSITION_KEYS.iter().any(|key| initial.get(key).is_some());
        let starts_exact = !has_composition && initial_velocity.is_none();
        Ok(Self {
            gravity: forces
                .optional("gravity", Entry::vector_field)?
                .unwrap_or(zero("forces.gravity")),
            body_force: forces
                .optional("body", Entry::vector_field)?
                .unwrap_or(zero("forces.body")),
            pressure_reference: pressure.optional("reference", PressureReference::read)?,
            initial_composition: match &exact {
                Some(exact) if !has_composition => {
                    InitialComposition::Formula(fluids.composition_of(&exact.density)?)
                }
                _ => InitialComposition::read(&initial, &fluids)?,
            },
            initial_velocity: initial_velocity
                .or(exact.as_ref().map(|exact| exact.velocity.clone()))
                .unwrap_or(zero("initial.velocity")),
            initial_pressure: exact.as_ref().filter(|_| starts_exact).map(|e| e.pressure.clone()),
            fluids,
            exact,
        })
    }
}

const COMPOSITION_KEYS: [&str; 3] = ["fraction", "region", "density"];

impl InitialComposition {
    fn read(initial: &Table, fluids: &Fluids) -> Read<Self> {
        if !fluids.are_named()
            && initial.get("fraction").is_none()
            && initial.get("region").is_none()
        {
            return initial.require("density", "1")?.scalar_field().map(Self::Formula);
        }
        let example = fluids.names.first().map_or("NAME", String::as_str);
        let help = format!(
            "say where one fluid is, as in region.{example} = \"0.5 - y\" or fraction.{example} = 1; \
             the other fills the rest"
        );
        if let Some(density) = initial.get("density").filter(|_| fluids.are_named()) {
            return Err(density
                .error("named fluids have their own densities", help)
                .marking(Mark::Name));
        }
        let (kind, table) =
            initial.one_of(&COMPOSITION_KEYS[..2]).map_err(|error| error.with_help(&help))?;
        let entries = if table.is_table() { table.named()? } else { Vec::new() };
        let [(name, entry)] = &entries[..] else {
            return Err(table.error("expected this for exactly one fluid", help));
        };
        let fluid = fluids.find(name, &entry.key).map_err(|error| error.marking(Mark::Name))?;
        let formula = entry.scalar_field()?;
        Ok(match kind {
            "region" => Self::Region { fluid, formula },
            _ => Self::Formula(entry.keyed(fluids.complement(fluid, formula.value))),
        })
    }
}

impl PressureReference {
    fn read(entry: &Entry) -> Read<Self> {
        let table = entry.table(&["at", "value"], &[])?;
        let at = table.require("at", "[0, 1]")?.point()?;
        Ok(Self { at, value: table.require("value", "0")?.scalar_field()? })
    }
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
