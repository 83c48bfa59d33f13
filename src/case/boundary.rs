//! `[boundary]`

use super::flow::Exact;
use super::fluids::Fluids;
use super::key::{InputError, Key, Keyed, Mark, suggest};
use super::mesh::{MeshOrigin, MeshRequest};
use super::reader::{Entry, Table};
use super::{Read, every, unwrap_all};
use crate::formula::Formula;
use crate::mesh::BOX_BOUNDARIES;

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

pub fn read(top: &Table, fluids: &Fluids, exact: Read<Option<&Exact>>) -> Read<Vec<BoundaryEntry>> {
    let entries = top.optional("boundary", Entry::named)?.unwrap_or_default();
    let read_one = |(name, entry): &(&str, Entry)| {
        let (condition, composition) = if entry.is_table() {
            from_table(entry, fluids)?
        } else {
            from_word(entry, fluids, exact.clone())?
        };
        let (name, key, text) = (name.to_string(), entry.key.clone(), entry.written());
        Ok(BoundaryEntry { name, key, text, condition, composition })
    };
    every(entries.iter().map(read_one))
}

type Meaning = (Condition, Option<Keyed<Formula>>);

const WALLS: [(&str, &Condition); 2] =
    [("no-slip", &Condition::NoSlip), ("slip", &Condition::Slip)];

fn from_word(entry: &Entry, fluids: &Fluids, exact: Read<Option<&Exact>>) -> Read<Meaning> {
    let [no_slip, slip] = WALLS.map(|(word, wall)| (word, Some(wall)));
    let outflow = Condition::Open(Traction::Hydrostatic);
    let words = [no_slip, slip, ("outflow", Some(&outflow)), ("exact", None)];
    let condition = entry.keyword(&words).map_err(|mut error| {
        error.help += ", or a table such as { velocity = [1, 0] }";
        error
    })?;
    if let Some(condition) = condition {
        return Ok((condition.clone(), None));
    }
    match exact? {
        Some(exact) => {
            let composition = fluids.composition_of(&exact.density).ok();
            Ok((Condition::Velocity(exact.velocity.clone()), composition))
        }
        None => Err(entry.error(
            "there is no exact solution",
            "add an [exact] table with density, velocity and pressure",
        )),
    }
}

fn from_table(entry: &Entry, fluids: &Fluids) -> Read<Meaning> {
    let accepted = ["velocity", "pressure", "traction", "periodic", "wall", "density", "fluid"];
    let table = entry.table(&accepted, &["contact_angle"])?;
    let condition = table.one_of(&accepted[..5]).and_then(|given| match given {
        ("velocity", value) => value.vector_field().map(Condition::Velocity),
        ("pressure", value) => value.scalar_field().map(Traction::Pressure).map(Condition::Open),
        ("traction", value) => value.vector_field().map(Traction::Vector).map(Condition::Open),
        ("periodic", value) => value.boundary_name().map(Condition::Periodic),
        (_, value) => value.keyword(&WALLS).cloned(),
    });
    if table.get("density").or(table.get("fluid")).is_none() {
        return Ok((condition?, None));
    }
    let is_closed = !matches!(condition, Ok(Condition::Velocity(_) | Condition::Open(_)) | Err(_));
    let composition = table.one_of(&accepted[5..]).and_then(|(kind, entering)| match kind {
        _ if is_closed => {
            Err(entering.error("nothing flows in here", "remove it").marking(Mark::Name))
        }
        "density" => fluids.composition_of(&entering.scalar_field()?),
        _ => Ok(entering
            .keyed(fluids.complement(fluids.find(entering.text()?, &entering.key)?, 1.0.into()))),
    });
    unwrap_all!(condition, composition);
    Ok((condition, Some(composition)))
}

pub const DEFAULT: &str = "default";

/// `known` are the mesh's own.
pub fn unknown_boundary(name: &str, key: &Key, known: Vec<&str>) -> InputError {
    key.error(
        format!("the mesh has no boundary `{name}`"),
        suggest(name, known.into_iter().chain([DEFAULT])),
    )
}

pub fn check_names(top: &Table, mesh: &MeshRequest) -> Read<()> {
    let known = match &mesh.origin {
        MeshOrigin::Box { axes, .. } => BOX_BOUNDARIES[..2 * axes.len()].to_vec(),
        MeshOrigin::File { mesh, .. } => mesh.boundary_names(),
    };
    let is_group = |name: &str| match &mesh.origin {
        MeshOrigin::File { mesh, .. } => mesh.faces_of(name).is_some(),
        MeshOrigin::Box { .. } => false,
    };
    let entries = top.optional("boundary", Entry::named)?.unwrap_or_default();
    let unknown = entries
        .iter()
        .filter(|(name, _)| *name != DEFAULT && !known.contains(name) && !is_group(name));
    let errors = unknown
        .map(|(name, entry)| unknown_boundary(name, &entry.key, known.clone()).marking(Mark::Name));
    InputError::of_all(errors).map_or(Ok(()), Err)
}
