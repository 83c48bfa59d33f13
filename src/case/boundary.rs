//! `[boundary]`

use super::flow::Flow;
use super::fluids::Fluids;
use super::key::{Key, Keyed, Mark};
use super::reader::{Entry, Read, Table};
use crate::formula::Formula;

#[derive(Clone, Debug)]
pub struct BoundaryEntry {
    pub name: String,
    pub key: Key,
    /// The value as written, by which two entries are known to say the same.
    pub text: String,
    pub condition: Condition,
    /// Of what flows in.
    pub composition: Option<Keyed<Formula>>,
}

#[derive(Clone, Debug)]
pub enum Condition {
    NoSlip,
    Slip,
    Velocity(Keyed<Vec<Formula>>),
    Open(Traction),
    /// With the boundary of this name.
    Periodic(Keyed<String>),
}

/// `(μ∇u)n − pn` on an open boundary.
#[derive(Clone, Debug)]
pub enum Traction {
    /// That of the initial hydrostatic pressure.
    Hydrostatic,
    Pressure(Keyed<Formula>),
    Vector(Keyed<Vec<Formula>>),
}

pub fn read(top: &Table, flow: &Flow) -> Read<Vec<BoundaryEntry>> {
    let entries = top.optional("boundary", Entry::named)?.unwrap_or_default();
    let read_one = |(name, entry): &(&str, Entry)| {
        let (condition, composition) = if entry.is_table() {
            from_table(entry, &flow.fluids)?
        } else {
            from_word(entry, flow)?
        };
        let (name, key, text) = (name.to_string(), entry.key.clone(), entry.written());
        Ok(BoundaryEntry { name, key, text, condition, composition })
    };
    entries.iter().map(read_one).collect()
}

type Meaning = (Condition, Option<Keyed<Formula>>);

const WALLS: [(&str, &Condition); 2] =
    [("no-slip", &Condition::NoSlip), ("slip", &Condition::Slip)];

fn from_word(entry: &Entry, flow: &Flow) -> Read<Meaning> {
    let [no_slip, slip] = WALLS.map(|(word, wall)| (word, Some(wall)));
    let outflow = Condition::Open(Traction::Hydrostatic);
    let words = [no_slip, slip, ("outflow", Some(&outflow)), ("exact", None)];
    let condition = entry.keyword(&words, &[]).map_err(|mut error| {
        error.help += ", or a table such as { velocity = [1, 0] }";
        error
    })?;
    match (condition, &flow.exact) {
        (Some(condition), _) => Ok((condition.clone(), None)),
        (None, Some(exact)) => {
            let composition = flow.fluids.composition_of(&exact.density).ok();
            Ok((Condition::Velocity(exact.velocity.clone()), composition))
        }
        (None, None) => Err(entry.error(
            "there is no exact solution",
            "add an [exact] table with density, velocity and pressure",
        )),
    }
}

fn from_table(entry: &Entry, fluids: &Fluids) -> Read<Meaning> {
    let accepted = ["velocity", "pressure", "traction", "periodic", "wall", "density", "fluid"];
    let table = entry.table(&accepted, &["contact_angle"])?;
    let condition = match table.one_of(&accepted[..5])? {
        ("velocity", value) => Condition::Velocity(value.vector_field()?),
        ("pressure", value) => Condition::Open(Traction::Pressure(value.scalar_field()?)),
        ("traction", value) => Condition::Open(Traction::Vector(value.vector_field()?)),
        ("periodic", value) => Condition::Periodic(value.boundary_name()?),
        (_, value) => value.keyword(&WALLS, &[])?.clone(),
    };
    if table.get("density").or(table.get("fluid")).is_none() {
        return Ok((condition, None));
    }
    let (kind, entering) = table.one_of(&accepted[5..])?;
    if !matches!(condition, Condition::Velocity(_) | Condition::Open(_)) {
        return Err(entering.error("nothing flows in here", "remove it").marking(Mark::Name));
    }
    let composition = match kind {
        "density" => fluids.composition_of(&entering.scalar_field()?)?,
        _ => entering
            .keyed(fluids.complement(fluids.find(entering.text()?, &entering.key)?, 1.0.into())),
    };
    Ok((condition, Some(composition)))
}
