//! Reads the `[boundary]` table of a case: the condition on each named boundary, the fluid that
//! flows in there, and the contact angle of a wall.

use super::flow::Exact;
use super::fluids::Fluids;
use super::key::{InputError, Key, Keyed, Mark, suggest};
use super::mesh::{MeshOrigin, MeshRequest};
use super::reader::{Entry, Scope, Table};
use super::{InputResult, every, unwrap_all};
use crate::formula::Formula;
use crate::mesh::BOX_BOUNDARIES;

#[derive(Clone, Debug)]
pub struct BoundaryEntry {
    pub name: String,
    pub key: Key,
    /// The entry's value as written in the case. Entries with equal text count as one condition.
    pub text: String,
    pub condition: Condition,
    /// The composition (density or volume fraction) of the fluid that flows in here.
    pub composition: Option<Keyed<Formula>>,
    /// The cosine of the contact angle, measured through the fluid whose fraction is transported.
    pub contact_cosine: f64,
    /// Whether the velocity and the composition are taken from the `[exact]` solution.
    pub is_exact: bool,
    /// Whether this is a wall, at rest or sliding along itself.
    pub is_wall: bool,
}

#[derive(Clone, Debug)]
pub enum Condition {
    NoSlip,
    Slip,
    /// A wall on which the fluid slips by this `length` times its shear rate. It is at rest unless
    /// it has a `velocity`.
    Navier {
        length: f64,
        velocity: Option<Keyed<Vec<Formula>>>,
    },
    Velocity(Keyed<Vec<Formula>>),
    /// An inlet given by the volume that enters per unit time.
    FlowRate(Keyed<Formula>, Profile),
    Open(Traction),
    /// Periodic with the boundary of this name. Without a name, its faces pair up with the other
    /// periodic faces that name no partner.
    Periodic(Option<Keyed<String>>),
}

impl Condition {
    pub fn is_open(&self) -> bool {
        matches!(self, Self::Open(_))
    }

    /// Whether the condition holds the normal velocity only.
    pub fn slips(&self) -> bool {
        matches!(self, Self::Slip | Self::Navier { .. })
    }

    /// Whether the condition is that of a wall, whatever else its table has.
    fn is_of_wall(&self) -> bool {
        matches!(self, Self::NoSlip) || self.slips()
    }

    /// Whether the condition prescribes a velocity that need not be zero.
    pub fn is_moving(&self) -> bool {
        matches!(self, Self::Velocity(_) | Self::FlowRate(..))
    }

    /// The formulas of the condition's data: its velocity, flow rate, pressure or traction.
    pub fn formulas(&self) -> &[Formula] {
        match self {
            Self::Velocity(vector)
            | Self::Navier { velocity: Some(vector), .. }
            | Self::Open(Traction::Vector(vector)) => &vector.value,
            Self::FlowRate(scalar, _)
            | Self::Open(Traction::Pressure(scalar) | Traction::TotalPressure(scalar)) => {
                std::slice::from_ref(&scalar.value)
            }
            _ => &[],
        }
    }
}

/// The shape of the velocity profile on a boundary with a given flow rate.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Profile {
    Developed,
    Uniform,
}

/// The data that set the traction `(μ∇u)n − pn` on an open boundary.
#[derive(Clone, Debug)]
pub enum Traction {
    /// The hydrostatic pressure, under which the initial fluid would be at rest.
    Hydrostatic,
    Pressure(Keyed<Formula>),
    /// The data are the total pressure `p + ½ρ|u|²` where fluid enters, and `p` where it leaves.
    TotalPressure(Keyed<Formula>),
    Vector(Keyed<Vec<Formula>>),
}

pub fn read(
    top: &Table,
    fluids: &Fluids,
    exact: InputResult<Option<&Exact>>,
) -> InputResult<Vec<BoundaryEntry>> {
    let entries = top.optional("boundary", Entry::named)?.unwrap_or_default();
    let read_one = |(name, entry): &(&str, Entry)| {
        let meaning = match entry.is_table() {
            true => from_table(entry, fluids)?,
            false => from_word(entry, fluids, exact.clone())?,
        };
        let (name, key, text) = (name.to_string(), entry.key.clone(), entry.written());
        Ok(BoundaryEntry { name, key, text, ..meaning })
    };
    every(entries.iter().map(read_one))
}

impl From<Condition> for BoundaryEntry {
    fn from(condition: Condition) -> Self {
        let (name, key, text, composition) = Default::default();
        let is_wall = condition.is_of_wall();
        Self {
            name,
            key,
            text,
            condition,
            composition,
            contact_cosine: 0.0,
            is_exact: false,
            is_wall,
        }
    }
}

const KINDS: [&str; 7] =
    ["velocity", "flow_rate", "pressure", "total_pressure", "traction", "periodic", "wall"];
const ENTERING: [&str; 3] = ["density", "fluid", "fraction"];
const OF_WALLS: [&str; 2] = ["contact_angle", "slip_length"];
const WALLS: [(&str, &Condition); 2] =
    [("no-slip", &Condition::NoSlip), ("slip", &Condition::Slip)];

fn from_word(
    entry: &Entry,
    fluids: &Fluids,
    exact: InputResult<Option<&Exact>>,
) -> InputResult<BoundaryEntry> {
    let [no_slip, slip] = WALLS.map(|(word, wall)| (word, Some(wall)));
    let (outflow, periodic) = (Condition::Open(Traction::Hydrostatic), Condition::Periodic(None));
    let words = [
        no_slip,
        slip,
        ("outflow", Some(&outflow)),
        ("periodic", Some(&periodic)),
        ("exact", None),
    ];
    let condition = entry.keyword(&words).map_err(|mut error| {
        error.help += ", or a table such as { velocity = [1, 0] }";
        error
    })?;
    if let Some(condition) = condition {
        return Ok(condition.clone().into());
    }
    match exact? {
        Some(exact) => {
            let composition = fluids.composition_of(&exact.density).ok();
            let condition = Condition::Velocity(exact.velocity.clone());
            Ok(BoundaryEntry { composition, is_exact: true, ..condition.into() })
        }
        None => Err(entry.error(
            "there is no exact solution",
            "add an [exact] table with density, velocity and pressure",
        )),
    }
}

fn from_table(entry: &Entry, fluids: &Fluids) -> InputResult<BoundaryEntry> {
    let table = entry.table(&[&KINDS[..], &ENTERING, &["profile"], &OF_WALLS].concat())?;
    let profiles = [("developed", Profile::Developed), ("uniform", Profile::Uniform)];
    let profile = table.optional("profile", |word| word.keyword(&profiles));
    let condition = table.one_of(&KINDS).and_then(|given| match given {
        ("velocity", value) => value.vector_field().map(Condition::Velocity),
        ("pressure", value) => value.scalar_field().map(Traction::Pressure).map(Condition::Open),
        ("flow_rate", value) => read_flow_rate(value, profile.clone().ok().flatten()),
        ("total_pressure", value) => {
            value.scalar_field().map(Traction::TotalPressure).map(Condition::Open)
        }
        ("traction", value) => value.vector_field().map(Traction::Vector).map(Condition::Open),
        ("periodic", value) => value.boundary_name().map(Some).map(Condition::Periodic),
        (_, value) => value.keyword(&WALLS).cloned(),
    });
    let condition = condition.and_then(|condition| match (&condition, table.get("profile")) {
        (Condition::FlowRate(..), _) | (_, None) => Ok(condition),
        (_, Some(profile)) => Err(profile
            .error("only a flow rate has a profile", "remove it, or give `flow_rate` here")
            .marking(Mark::Name)),
    });
    let condition = condition.and_then(|condition| with_slip_length(&table, condition));
    let is_wall = condition.as_ref().ok().map(|given| match given {
        Condition::Velocity(_) => OF_WALLS.iter().any(|key| table.get(key).is_some()),
        other => other.is_of_wall(),
    });
    let is_closed = is_wall == Some(true) || matches!(condition, Ok(Condition::Periodic(_)));
    let composition = read_entering(&table, fluids, is_closed);
    let is_wall = is_wall.unwrap_or(true);
    let contact_cosine =
        table.optional("contact_angle", |angles| read_contact_cosine(angles, fluids, is_wall));
    let condition = profile.and(condition);
    unwrap_all!(condition, composition, contact_cosine);
    let contact_cosine = contact_cosine.unwrap_or(0.0);
    Ok(BoundaryEntry { composition, contact_cosine, is_wall, ..condition.into() })
}

/// Turns a `condition` into Navier's if the table has a slip length.
fn with_slip_length(table: &Table, condition: Condition) -> InputResult<Condition> {
    let Some(entry) = table.get("slip_length") else { return Ok(condition) };
    match (condition, entry.non_negative()?) {
        (held @ (Condition::NoSlip | Condition::Velocity(_)), 0.0) => Ok(held),
        (Condition::NoSlip, length) => Ok(Condition::Navier { length, velocity: None }),
        (Condition::Velocity(own), length) => Ok(Condition::Navier { length, velocity: Some(own) }),
        _ => {
            let help = "remove it, or give wall = \"no-slip\" or a `velocity` here";
            Err(entry
                .error("only a wall with friction has a slip length", help)
                .marking(Mark::Name))
        }
    }
}

fn read_flow_rate(rate: &Entry, profile: Option<Profile>) -> InputResult<Condition> {
    let rate = rate.keyed(rate.formula(Scope::Time)?);
    Ok(Condition::FlowRate(rate, profile.unwrap_or(Profile::Developed)))
}

fn read_entering(
    table: &Table,
    fluids: &Fluids,
    is_closed: bool,
) -> InputResult<Option<Keyed<Formula>>> {
    if ENTERING.iter().all(|name| table.get(name).is_none()) {
        return Ok(None);
    }
    let (kind, entering) = table.one_of(&ENTERING)?;
    if is_closed {
        return Err(entering.error("nothing flows in here", "remove it").marking(Mark::Name));
    }
    if kind == "density" {
        return fluids.composition_of(&entering.scalar_field()?).map(Some);
    }
    if kind == "fraction" {
        let help = format!(
            "name one fluid, as in fraction.{} = 0.5; the other fills the rest",
            fluids.example()
        );
        let (fluid, share) = fluids.one_entry(entering, &help)?;
        return Ok(Some(share.keyed(fluids.complement(fluid, share.scalar_field()?.value))));
    }
    let fluid = fluids.find(entering.text()?, &entering.key)?;
    Ok(Some(entering.keyed(fluids.complement(fluid, 1.0.into()))))
}

fn read_contact_cosine(angles: &Entry, fluids: &Fluids, is_wall: bool) -> InputResult<f64> {
    let refuse = |cause, help| Err(angles.error(cause, help).marking(Mark::Name));
    if !is_wall {
        return refuse("only a wall has a contact angle", "remove it, or give `wall` here");
    }
    if fluids.interface.is_none() {
        let help = "add [interface] with the surface_tension between two named fluids";
        return refuse("only fluids that do not mix have a contact angle", help);
    }
    let help = format!(
        "name the fluid through which it is measured, as in contact_angle.{} = 60",
        fluids.example()
    );
    let (fluid, angle) = fluids.one_entry(angles, &help)?;
    let degrees = angle.number()?;
    if !(0.0..=180.0).contains(&degrees) {
        return Err(angle.error(format!("{degrees} is no contact angle"), "give 0 to 180 degrees"));
    }
    // Computed as a sine, the cosine is exactly zero at 90 degrees, and exactly opposite for the
    // other fluid.
    let cosine = (90.0 - degrees).to_radians().sin();
    Ok(if fluids.is_carried(fluid) { cosine } else { -cosine })
}

pub const DEFAULT: &str = "default";

/// The error for a boundary name that is not among the mesh's `known` ones, with a suggestion.
pub fn unknown_boundary(name: &str, key: &Key, known: Vec<&str>) -> InputError {
    key.error(
        format!("the mesh has no boundary `{name}`"),
        suggest(name, known.into_iter().chain([DEFAULT])),
    )
}

pub fn check_names(top: &Table, mesh: &MeshRequest) -> InputResult<()> {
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
