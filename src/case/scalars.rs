//! Reads `[scalars.NAME]`: heat, salt, a structure, or whatever else the flow carries.

use super::fluids::{Fluids, fraction_name};
use super::key::{InputError, InputResult, Key, Keyed, Mark, every, unwrap_all};
use super::reader::{Entry, Scope, Table};
use crate::formula::{Formula, Variable, is_built_in, is_name};

/// The fields and columns of the results that a scalar's own would be confused with.
const RESULTS: [&str; 13] = [
    "density",
    "velocity",
    "velocity_x",
    "velocity_y",
    "velocity_z",
    "velocity_gradient",
    "pressure",
    "viscosity",
    "vorticity",
    "yielded",
    "time",
    "volume",
    "mass",
];

/// A scalar `s` with `capacity (∂ₜs + u·∇s) = ∇·(conductivity ∇s) + source`.
#[derive(Clone, Debug)]
pub struct NamedScalar {
    pub name: String,
    pub key: Key,
    pub initial: Keyed<Formula>,
    pub capacity: Keyed<Formula>,
    pub conductivity: Keyed<Formula>,
    pub source: Keyed<Formula>,
    pub boundaries: Vec<ScalarEntry>,
    pub exact: Option<Keyed<Formula>>,
}

/// A scalar's condition on the boundary of one name.
#[derive(Clone, Debug)]
pub struct ScalarEntry {
    pub boundary: Keyed<String>,
    pub condition: ScalarCondition,
}

#[derive(Clone, Debug)]
pub enum ScalarCondition {
    Value(Keyed<Formula>),
    /// What is conducted inward, per area and time.
    Flux(Keyed<Formula>),
    /// An inward flux of `coefficient (ambient − s)`.
    Transfer {
        coefficient: Keyed<Formula>,
        ambient: Keyed<Formula>,
    },
}

impl ScalarCondition {
    pub fn formulas(&self) -> Vec<&Keyed<Formula>> {
        match self {
            Self::Value(formula) | Self::Flux(formula) => vec![formula],
            Self::Transfer { coefficient, ambient } => vec![coefficient, ambient],
        }
    }

    fn read(entry: &Entry, exact: InputResult<Option<Keyed<Formula>>>) -> InputResult<Self> {
        if entry.as_text().is_some_and(|text| text.trim() == "exact") {
            let missing = || entry.error("this scalar has no exact solution", "give it `exact`");
            return exact?.map(Self::Value).ok_or_else(missing);
        }
        if !entry.is_table() {
            return entry.scalar_field().map(Self::Value);
        }
        let table = entry.table(&["flux", "transfer", "ambient"])?;
        match table.one_of(&["flux", "transfer"])? {
            ("flux", flux) => entry.table(&["flux"]).and(flux.scalar_field()).map(Self::Flux),
            (_, transfer) => {
                let coefficient = transfer.checked(Scope::PlaceAndTime, Entry::non_negative);
                let ambient = table.required("ambient", "293", Entry::scalar_field);
                unwrap_all!(coefficient, ambient);
                Ok(Self::Transfer { coefficient, ambient })
            }
        }
    }
}

pub fn read(top: &Table, fluids: &Fluids) -> InputResult<Vec<NamedScalar>> {
    let entries = top.optional("scalars", Entry::named)?.unwrap_or_default();
    every(entries.iter().map(|(name, entry)| {
        check_name(name, entry, top, fluids)?;
        NamedScalar::read(name, entry, fluids)
    }))
}

/// Replaces each scalar in a formula by what `by` gives for it.
pub fn replace_scalars<'a>(
    formula: &Formula,
    scalars: &'a [NamedScalar],
    by: impl Fn(&'a NamedScalar) -> Formula,
) -> Formula {
    scalars.iter().zip(0..).fold(formula.clone(), |formula, (scalar, index)| {
        formula.substitute(Variable::Scalar(index), &by(scalar))
    })
}

fn check_name(name: &str, entry: &Entry, top: &Table, fluids: &Fluids) -> InputResult<()> {
    let is_of_fluid =
        |fluid: &String| name == fraction_name(fluid) || name == format!("region_{fluid}");
    let owner = if !is_name(name) {
        let error = entry.error("this cannot be a scalar's name", "use letters, digits and `_`");
        return Err(error.marking(Mark::Name));
    } else if is_built_in(name) {
        "it has a meaning in formulas"
    } else if top.names_under("definitions").contains(&name) {
        "it stands under [definitions]"
    } else if RESULTS.contains(&name) || fluids.names.iter().any(is_of_fluid) {
        "the results have a quantity of that name"
    } else {
        return Ok(());
    };
    let error = entry.error(format!("the name `{name}` is taken: {owner}"), "rename this scalar");
    Err(error.marking(Mark::Name))
}

impl NamedScalar {
    pub fn conducts(&self) -> bool {
        !self.conductivity.value.is_zero()
    }

    fn read(name: &str, entry: &Entry, fluids: &Fluids) -> InputResult<Self> {
        let table = entry.table(&[
            "initial",
            "capacity",
            "conductivity",
            "diffusivity",
            "source",
            "boundary",
            "exact",
        ])?;
        let property = |key, scope, number, default: f64| {
            let given = table.optional(key, |entry| entry.checked(scope, number))?;
            let value = given.map_or(default.into(), |given| fluids.resolve(&given.value));
            Ok::<_, InputError>(Keyed { key: table.key.join(key), value })
        };
        let exact = table.optional("exact", Entry::scalar_field);
        let initial = match (table.get("initial"), exact.clone()) {
            (None, Ok(Some(exact))) => Ok(exact),
            (None, Err(error)) => Err(error),
            _ => table.required("initial", "0", Entry::scalar_field),
        };
        let capacity = property("capacity", Scope::Property, Entry::positive, 1.0);
        let conductivity = conductivity_key(&table)
            .and_then(|key| property(key, Scope::Property, Entry::non_negative, 0.0));
        let source = property("source", Scope::Source, Entry::number, 0.0);
        let boundaries = table.optional("boundary", Entry::named).and_then(|entries| {
            every(entries.unwrap_or_default().iter().map(|(name, entry)| {
                let condition = ScalarCondition::read(entry, exact.clone())?;
                Ok(ScalarEntry { boundary: entry.keyed(name.to_string()), condition })
            }))
        });
        unwrap_all!(initial, capacity, conductivity, source, boundaries, exact);
        let (name, key) = (name.into(), entry.key.clone());
        let scalar = Self { name, key, initial, capacity, conductivity, source, boundaries, exact };
        scalar.check_conduction().map(|()| scalar)
    }

    /// Refuses a flux into a scalar that cannot conduct it away from the boundary.
    fn check_conduction(&self) -> InputResult<()> {
        let is_conducted = |entry: &&ScalarEntry| match &entry.condition {
            ScalarCondition::Value(_) => false,
            other => !other.formulas()[0].value.is_zero(),
        };
        match self.boundaries.iter().find(is_conducted).filter(|_| !self.conducts()) {
            Some(entry) => Err(entry.boundary.key.error(
                format!("`{}` does not diffuse, so no flux can enter by conduction", self.name),
                "give it a `conductivity` or a `diffusivity`",
            )),
            None => Ok(()),
        }
    }
}

/// Which of the two keys for the conductivity a table has.
fn conductivity_key(table: &Table) -> InputResult<&'static str> {
    let Some(diffusivity) = table.get("diffusivity") else { return Ok("conductivity") };
    match ["conductivity", "capacity"].into_iter().find(|key| table.get(key).is_some()) {
        Some(other) => {
            let help = "give `conductivity` alone, which is the capacity times the diffusivity";
            Err(diffusivity
                .error(format!("this cannot go with `{other}`"), help)
                .marking(Mark::Name))
        }
        None => Ok("diffusivity"),
    }
}
