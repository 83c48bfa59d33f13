//! Reads `[definitions]`: the user's named numbers and formulas, which may refer to each other in
//! any order.

use std::cell::Cell;
use std::collections::{BTreeMap, HashMap};

use super::fluids::fraction_name;
use super::key::{InputError, InputResult, Key, Mark, suggest};
use super::reader::{Entry, Table};
use super::text::{DECIMAL_COMMA, has_decimal_comma};
use crate::formula::{self, Fault, Formula, SyntaxError, Variable};

/// The most operations that expanding definitions may add to all formulas of a case together.
const MAX_EXPANSION: usize = 2_000_000;

#[derive(Default)]
pub struct Definitions {
    /// The formula of each name; `None` if its definition has an error.
    formulas: BTreeMap<String, Option<Formula>>,
    expansion: Cell<usize>,
    /// The names of the case's scalars.
    pub scalars: Vec<String>,
}

impl Definitions {
    /// Returns the valid definitions, along with the errors of the others.
    pub fn read(top: &Table, fluids: &[&str], scalars: &[&str]) -> (Self, InputResult<()>) {
        let (entries, mut errors) = match top.optional("definitions", Entry::named) {
            Ok(entries) => (entries.unwrap_or_default(), Vec::new()),
            Err(error) => (Vec::new(), vec![error]),
        };
        let is_legal = |name: &str| formula::is_name(name) && !["x", "y", "z", "t"].contains(&name);
        let (entries, illegal): (Vec<_>, _) =
            entries.into_iter().partition(|entry| is_legal(entry.0));
        let help = "use letters, digits and `_`, and none of the names x, y, z and t";
        errors.extend(illegal.iter().map(|(_, entry)| {
            entry.error("this cannot be a definition's name", help).marking(Mark::Name)
        }));

        let indices: HashMap<_, _> =
            entries.iter().zip(0..).map(|(entry, i)| (entry.0, i)).collect();
        let fraction = |(fluid, index): (&&str, _)| {
            (fraction_name(fluid), Some(Variable::Fraction(index).into()))
        };
        let fractions = fluids.iter().zip(0..).map(fraction);
        let scalar =
            |(name, index): (&&str, _)| (name.to_string(), Some(Variable::Scalar(index).into()));
        // A name that is taken is refused with its scalar, and must not lead to other errors.
        let named =
            scalars.iter().zip(0..).map(scalar).filter(|(name, _)| !formula::is_built_in(name));
        let formulas = named
            .chain(fractions)
            .filter(|(name, _)| !indices.contains_key(name.as_str()))
            .collect();
        let scalars = scalars.iter().map(|name| name.to_string()).collect();
        let (mut definitions, mut is_met) =
            (Self { formulas, scalars, ..Self::default() }, vec![false; entries.len()]);
        let needs = |index: usize| {
            let names = formula::names_in(entries[index].1.as_text().unwrap_or_default());
            (index, names.into_iter().filter_map(|name| indices.get(name).copied()))
        };
        for first in 0..entries.len() {
            // A depth-first search: each definition on this stack depends on the one after it.
            let mut waiting = Vec::from_iter(
                (!std::mem::replace(&mut is_met[first], true)).then(|| needs(first)),
            );
            while let Some((current, needed)) = waiting.last_mut() {
                let (name, entry) = &entries[*current];
                match needed.find(|&index| !definitions.formulas.contains_key(entries[index].0)) {
                    Some(next) if !std::mem::replace(&mut is_met[next], true) => {
                        waiting.push(needs(next))
                    }
                    Some(next) => {
                        let circle =
                            waiting.iter().map(|link| link.0).skip_while(|&index| index != next);
                        let names: Vec<_> =
                            circle.take(20).chain([next]).map(|index| entries[index].0).collect();
                        let message = format!("circular definition: {}", names.join(" -> "));
                        errors.push(
                            entries[next]
                                .1
                                .error(message, "define one of these without the others"),
                        );
                        definitions.formulas.insert(entries[next].0.into(), None);
                    }
                    None => {
                        let formula = entry.parse(&definitions).map_err(|error| errors.push(error));
                        definitions.formulas.insert(name.to_string(), formula.ok());
                        waiting.pop();
                    }
                }
            }
        }
        (definitions, InputError::of_all(errors).map_or(Ok(()), Err))
    }

    pub fn parse(&self, text: &str, key: &Key) -> InputResult<Formula> {
        let (before, uses_faulty) = (self.expansion.get(), Cell::new(false));
        let defined = |name: &str| {
            let formula =
                self.formulas.get(name)?.as_ref().filter(|_| self.expansion.get() <= MAX_EXPANSION);
            uses_faulty.set(uses_faulty.get() || formula.is_none());
            self.expansion.set(self.expansion.get() + formula.map_or(0, Formula::operations));
            Some(formula.cloned().unwrap_or(1.0.into()))
        };
        let formula =
            formula::parse(text, &defined).map_err(|error| self.explain(error, text, key))?;
        if (before..self.expansion.get()).contains(&MAX_EXPANSION) {
            let message = format!(
                "with this, the definitions expand to more than {MAX_EXPANSION} operations"
            );
            return Err(key.error(message, "use large definitions in fewer places"));
        }
        if uses_faulty.get() { Err(InputError::consequence()) } else { Ok(formula) }
    }

    fn explain(&self, error: SyntaxError, text: &str, key: &Key) -> InputError {
        match error.fault {
            Fault::UnknownName { name, built_in } => {
                let known = self.formulas.keys().map(String::as_str).chain(built_in);
                let help = format!("{}; others go under [definitions]", suggest(&name, known));
                key.error(format!("unknown name `{name}`"), help)
            }
            Fault::UnknownFunction { name, built_in } => {
                key.error(format!("unknown function `{name}`"), suggest(&name, built_in))
            }
            Fault::Malformed(message) if has_decimal_comma(text) => {
                key.error(message, DECIMAL_COMMA)
            }
            Fault::Malformed(message) => {
                key.error(message, "a formula looks like \"2 + tanh(100*y) - x^2/2\"")
            }
        }
        .marking(Mark::Within(error.span))
    }
}
