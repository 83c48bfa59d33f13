//! Typed access to the TOML values of a case, with errors that carry the value's key.

use std::cell::RefCell;

use toml_edit::{Item, Value};

use super::definitions::Definitions;
use super::key::{InputError, InputResult, Key, Keyed, Mark, every, nearest, suggest};
use super::text::{DECIMAL_COMMA, has_decimal_comma};
use crate::formula::{Formula, Variable};
use crate::linalg::Point;
use crate::mesh::Symmetry;

/// The set of variables that a formula may use.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Scope {
    Constant,
    Time,
    PlaceAndTime,
    /// A force or a surface tension.
    Force,
    Viscosity,
    /// A scalar's capacity or conductivity.
    Property,
    Source,
    Integral,
}

impl Scope {
    fn permits(self, variable: Variable) -> bool {
        match variable {
            Variable::Time => self >= Self::Time,
            Variable::Position(_) => self >= Self::PlaceAndTime,
            Variable::Scalar(_) => self >= Self::Force,
            Variable::Density => self >= Self::Viscosity,
            Variable::Pressure | Variable::ShearRate => {
                self == Self::Viscosity || self >= Self::Source
            }
            Variable::Fraction(_) | Variable::Composition => self >= Self::Property,
            Variable::Viscosity => self >= Self::Source,
            Variable::Velocity(_) => self == Self::Integral,
        }
    }
}

/// What reading a value needs from the rest of the case.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub definitions: &'a Definitions,
    /// The dimension of the mesh; `None` while it is not known.
    pub dimension: Option<usize>,
    pub symmetry: Symmetry,
    /// Collects the errors for unknown keys, which do not stop the reading.
    pub refused: &'a RefCell<Vec<InputError>>,
}

/// A TOML value of any type, with its key.
#[derive(Clone)]
pub struct Entry<'a> {
    pub key: Key,
    item: &'a Item,
    context: Context<'a>,
}

/// A TOML table whose keys have been checked against a list. An absent table reads as empty.
pub struct Table<'a> {
    pub key: Key,
    entries: Vec<(&'a str, Entry<'a>)>,
}

impl<'a> Entry<'a> {
    pub fn root(item: &'a Item, context: Context<'a>) -> Self {
        Self { key: Key::default(), item, context }
    }

    pub fn error(&self, message: impl Into<String>, help: impl Into<String>) -> InputError {
        self.key.error(message, help)
    }

    fn wrong_type(&self, expected: &str, example: &str) -> InputError {
        let message = format!("expected {expected}, found {}", self.item.type_name());
        self.error(message, format!("write {example}"))
    }

    pub fn keyed<T>(&self, value: T) -> Keyed<T> {
        Keyed { key: self.key.clone(), value }
    }

    pub fn symmetry(&self) -> Symmetry {
        self.context.symmetry
    }

    pub fn is_table(&self) -> bool {
        self.item.is_table_like()
    }

    /// The entries of a table whose keys the user chooses.
    pub fn named(&self) -> InputResult<Vec<(&'a str, Entry<'a>)>> {
        let example = format!("[{}] with its keys on the lines below", self.key);
        let table =
            self.item.as_table_like().ok_or_else(|| self.wrong_type("a table", &example))?;
        let entry =
            |(name, item)| (name, Self { key: self.key.join(name), item, context: self.context });
        Ok(table.iter().map(entry).collect())
    }

    pub fn table(&self, accepted: &[&'static str]) -> InputResult<Table<'a>> {
        let (mut entries, others): (Vec<_>, _) =
            self.named()?.into_iter().partition(|(name, _)| accepted.contains(name));
        for (name, entry) in others {
            let error = entry.error("unknown key", suggest(name, accepted.iter().copied()));
            self.context.refused.borrow_mut().push(error.marking(Mark::Name));
            // Take a misspelt key for the one meant, so that it is not also reported as missing.
            let meant = nearest(name, accepted)
                .filter(|meant| entries.iter().all(|other| other.0 != *meant));
            entries.extend(meant.map(|meant| (meant, entry)));
        }
        Ok(Table { key: self.key.clone(), entries })
    }

    pub fn as_text(&self) -> Option<&'a str> {
        self.item.as_str()
    }

    pub fn text(&self) -> InputResult<&'a str> {
        self.as_text().ok_or_else(|| self.wrong_type("a string", "it in double quotes"))
    }

    /// A boundary's name, or the number of its physical group.
    pub fn boundary_name(&self) -> InputResult<Keyed<String>> {
        match self.item.as_integer() {
            Some(number) => Ok(self.keyed(number.to_string())),
            None => Ok(self.keyed(self.text()?.into())),
        }
    }

    /// The value as written, without blanks and comments around it.
    pub fn written(&self) -> String {
        match self.item.clone().into_value() {
            Ok(value) => value.decorated("", "").to_string(),
            Err(_) => String::new(),
        }
    }

    pub fn flag(&self) -> InputResult<bool> {
        let spelt = || self.as_text()?.trim().to_lowercase().parse().ok();
        self.item
            .as_bool()
            .or_else(spelt)
            .ok_or_else(|| self.wrong_type("a boolean", "true or false"))
    }

    /// The meaning of one of the `accepted` words. Letter case is ignored, and a blank, `_` or any
    /// dash may stand for `-`.
    pub fn keyword<T: Copy>(&self, accepted: &[(&str, T)]) -> InputResult<T> {
        let word = self.text()?;
        let is_dash = |c: char| c.is_whitespace() || "_‐‑–—−".contains(c);
        let plain = word.trim().to_lowercase().replace(is_dash, "-");
        let found = accepted.iter().find(|(name, _)| *name == plain).map(|(_, meaning)| *meaning);
        let help = || suggest(word, accepted.iter().map(|(name, _)| *name));
        found.ok_or_else(|| self.error(format!("unknown choice `{word}`"), help()))
    }

    pub fn as_literal(&self) -> Option<f64> {
        match self.item.as_value()? {
            Value::Integer(number) => Some(*number.value() as f64),
            Value::Float(number) => Some(*number.value()),
            _ => None,
        }
    }

    /// Parses the value as a formula, without restricting its variables.
    pub fn parse(&self, definitions: &Definitions) -> InputResult<Formula> {
        let formula = match (self.as_literal(), self.as_text()) {
            (Some(number), _) => Formula::from(number),
            (_, Some(text)) => definitions.parse(text, &self.key)?,
            _ => return Err(self.wrong_type("a number or a formula", "1.5 or \"2*pi\", say")),
        };
        match formula.as_constant() {
            Some(value) if !value.is_finite() => {
                Err(self.error(format!("this comes to {value}"), "give a finite number"))
            }
            _ => Ok(formula),
        }
    }

    pub fn formula(&self, scope: Scope) -> InputResult<Formula> {
        let mut formula = self.parse(self.context.definitions)?;
        let scalars = self.context.definitions.scalars.iter().map(String::as_str);
        if let Some(variable) = formula.variables().find(|&variable| !scope.permits(variable)) {
            let known = Variable::NAMED.into_iter().chain(scalars.zip((0..).map(Variable::Scalar)));
            let name =
                known.clone().find(|named| named.1 == variable).map_or("fraction", |named| named.0);
            let help = match known
                .filter(|named| scope.permits(named.1))
                .map(|named| named.0)
                .collect::<Vec<_>>()
                .join(", ")
            {
                names if names.is_empty() => "give a number, or a formula of constants".into(),
                names => format!("here a formula may depend on {names}"),
            };
            return Err(self.error(format!("this cannot depend on `{name}`"), help));
        }
        if self.context.dimension == Some(2) {
            let swirl = (!self.symmetry().has_swirl()).then_some(Variable::Velocity(2));
            for variable in swirl.into_iter().chain([Variable::Position(2)]) {
                formula = formula.substitute(variable, &0.0.into());
            }
        }
        Ok(formula)
    }

    /// Reads a formula. Only a constant can be checked here, which `number` does.
    pub fn checked(
        &self,
        scope: Scope,
        number: fn(&Self) -> InputResult<f64>,
    ) -> InputResult<Keyed<Formula>> {
        let formula = self.formula(scope)?;
        formula.as_constant().map(|_| number(self)).transpose()?;
        Ok(self.keyed(formula))
    }

    pub fn number(&self) -> InputResult<f64> {
        Ok(self.formula(Scope::Constant)?.as_constant().unwrap_or(f64::NAN))
    }

    pub fn positive(&self) -> InputResult<f64> {
        match self.number()? {
            value if value > 0.0 => Ok(value),
            value => Err(self.error(format!("{value} is not positive"), "give a number above 0")),
        }
    }

    pub fn non_negative(&self) -> InputResult<f64> {
        match self.number()? {
            value if value >= 0.0 => Ok(value),
            value => Err(self.error(format!("{value} is negative"), "give 0 or more")),
        }
    }

    pub fn count(&self, least: usize, most: usize) -> InputResult<usize> {
        let value = self.number()?;
        let whole = value.round();
        // A formula such as `0.3/0.1` may miss its whole number by a rounding error.
        if (value - whole).abs() <= 1e-9 && (least as f64..=most as f64).contains(&whole) {
            return Ok(whole as usize);
        }
        let help = format!("give a whole number from {least} to {most}");
        Err(self.error(format!("{value} cannot be used"), help))
    }

    pub fn list(&self) -> InputResult<Vec<Entry<'a>>> {
        let example = "one entry per axis in square brackets, such as [0, 1]";
        let array = self.item.as_array().ok_or_else(|| self.wrong_type("a list", example))?;
        let element = |index| {
            Some(Self {
                key: self.key.index(index),
                item: self.item.get(index)?,
                context: self.context,
            })
        };
        Ok((0..array.len()).filter_map(element).collect())
    }

    /// Reads a list that must have one entry per axis of the mesh.
    pub fn per_axis<T>(&self, read: impl Fn(&Entry<'a>) -> InputResult<T>) -> InputResult<Vec<T>> {
        let entries = self.list()?;
        if let Some(dimension) =
            self.context.dimension.filter(|&dimension| entries.len() != dimension)
        {
            let message = format!("expected {dimension} entries, found {}", entries.len());
            let help = format!("the mesh has {dimension} dimensions; give one entry per axis");
            return Err(self.miscounted(message, &help));
        }
        every(entries.iter().map(read))
    }

    /// The error for a list of the wrong length, with a hint if a decimal comma may be the cause.
    pub fn miscounted(&self, message: String, help: &str) -> InputError {
        let is_long = self.item.as_array().is_some_and(|array| array.len() > 2);
        match is_long && has_decimal_comma(&self.written()) {
            true => self.error(message, format!("{help}; {DECIMAL_COMMA}")),
            false => self.error(message, help),
        }
    }

    pub fn point(&self) -> InputResult<Keyed<Point>> {
        Ok(self.keyed(Point::padded(&Vec::from_iter(
            self.per_axis(Self::number)?.into_iter().take(3),
        ))))
    }

    pub fn scalar_field(&self) -> InputResult<Keyed<Formula>> {
        Ok(self.keyed(self.formula(Scope::PlaceAndTime)?))
    }

    pub fn vector_field(&self) -> InputResult<Keyed<Vec<Formula>>> {
        self.vector(Scope::PlaceAndTime)
    }

    pub fn vector(&self, scope: Scope) -> InputResult<Keyed<Vec<Formula>>> {
        let component = |entry: &Self| entry.formula(scope);
        let (help, count) = match (self.symmetry(), self.list()?.len()) {
            (Symmetry::Swirling, 3) => {
                return Ok(self.keyed(every(self.list()?.iter().map(component))?));
            }
            (Symmetry::Swirling, _) => {
                ("give the radial, the axial and the azimuthal component", 3)
            }
            (Symmetry::Axisymmetric, 3) => ("an azimuthal component needs mesh.swirl = true", 2),
            _ => return Ok(self.keyed(self.per_axis(component)?)),
        };
        Err(self
            .miscounted(format!("expected {count} entries, found {}", self.list()?.len()), help))
    }
}

impl<'a> Table<'a> {
    pub fn get(&self, name: &str) -> Option<&Entry<'a>> {
        self.entries.iter().find(|entry| entry.0 == name).map(|entry| &entry.1)
    }

    /// The keys that the user has chosen under `name`. Empty if that is no table.
    pub fn names_under(&self, name: &str) -> Vec<&'a str> {
        let entries = self.get(name).and_then(|entry| entry.named().ok());
        entries.into_iter().flatten().map(|entry| entry.0).collect()
    }

    pub fn optional<T>(
        &self,
        name: &str,
        read: impl FnOnce(&Entry<'a>) -> InputResult<T>,
    ) -> InputResult<Option<T>> {
        self.get(name).map(read).transpose()
    }

    /// The entry of a mandatory key. If it is missing, the error shows `example` as a value.
    pub fn require(&self, name: &str, example: &str) -> InputResult<&Entry<'a>> {
        self.get(name).ok_or_else(|| {
            let help = format!("add it under [{}], for instance {name} = {example}", self.key);
            self.key.join(name).error("this key is missing", help)
        })
    }

    /// Looks up a mandatory key with [`require`](Self::require), and converts its value with
    /// `read`.
    pub fn required<T>(
        &self,
        name: &str,
        example: &str,
        read: impl FnOnce(&Entry<'a>) -> InputResult<T>,
    ) -> InputResult<T> {
        read(self.require(name, example)?)
    }

    pub fn section(&self, name: &str, accepted: &[&'static str]) -> InputResult<Table<'a>> {
        let empty = || Self { key: self.key.join(name), entries: Vec::new() };
        Ok(self.optional(name, |entry| entry.table(accepted))?.unwrap_or_else(empty))
    }

    /// The name and entry of whichever of the keys `names` is given. Exactly one must be.
    pub fn one_of(&self, names: &[&str]) -> InputResult<(&'a str, &Entry<'a>)> {
        let mut given = self.entries.iter().filter(|entry| names.contains(&entry.0));
        let help = format!("give exactly one of `{}`", names.join("`, `"));
        match (given.next(), given.next()) {
            (Some((name, entry)), None) => Ok((name, entry)),
            (Some((first, _)), Some((_, second))) => {
                Err(second.error(format!("this contradicts `{first}`"), help).marking(Mark::Name))
            }
            (None, _) => Err(self.key.error(format!("`{}` is missing", names[0]), help)),
        }
    }
}
