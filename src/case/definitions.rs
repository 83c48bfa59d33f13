//! The user's named numbers and formulas, which may come in any order.

use std::collections::{BTreeMap, HashMap};

use super::fluids::fraction_name;
use super::key::{Key, Mark, suggest};
use super::reader::{Entry, Read, Table};
use crate::formula::{self, Fault, Formula, Variable};

#[derive(Default)]
pub struct Definitions(BTreeMap<String, Formula>);

impl Definitions {
    pub fn read(top: &Table, fluids: &[String]) -> Read<Self> {
        let entries = top.optional("definitions", Entry::named)?.unwrap_or_default();
        let indices: HashMap<_, _> =
            entries.iter().zip(0..).map(|(entry, i)| (entry.0, i)).collect();
        let fraction =
            |(fluid, index): (&String, _)| (fraction_name(fluid), Variable::Fraction(index).into());
        let fractions = fluids.iter().zip(0..).map(fraction);
        let mut definitions =
            Self(fractions.filter(|(name, _)| !indices.contains_key(name.as_str())).collect());
        for (first, (name, entry)) in entries.iter().enumerate() {
            if !formula::is_name(name) || ["x", "y", "z", "t"].contains(name) {
                let help = "use letters, digits and `_`, and none of the names x, y, z and t";
                return Err(entry
                    .error("this cannot be a definition's name", help)
                    .marking(Mark::Name));
            }
            // Each of these waits for the next one to be defined.
            let mut waiting: Vec<usize> = vec![first];
            while let Some(&current) = waiting.last() {
                let (name, entry) = &entries[current];
                let used = formula::names_in(entry.as_text().unwrap_or_default());
                let open = used.into_iter().filter(|name| !definitions.0.contains_key(*name));
                match open.filter_map(|name| indices.get(name)).next() {
                    Some(needed) => match waiting.iter().position(|other| other == needed) {
                        Some(start) => {
                            let circle = waiting[start..].iter().chain([needed]);
                            let names: Vec<_> = circle.map(|&index| entries[index].0).collect();
                            let message = format!("circular definition: {}", names.join(" -> "));
                            let help = "define one of these without the others";
                            return Err(entries[*needed].1.error(message, help));
                        }
                        None => waiting.push(*needed),
                    },
                    None => {
                        let formula = entry.parse(&definitions)?;
                        definitions.0.insert(name.to_string(), formula);
                        waiting.pop();
                    }
                }
            }
        }
        Ok(definitions)
    }

    pub fn parse(&self, text: &str, key: &Key) -> Read<Formula> {
        formula::parse(text, &|name| self.0.get(name).cloned()).map_err(|error| {
            match error.fault {
                Fault::UnknownName { name, built_in } => {
                    let known = self.0.keys().map(String::as_str).chain(built_in);
                    let help = format!("{}; others go under [definitions]", suggest(&name, known));
                    key.error(format!("unknown name `{name}`"), help)
                }
                Fault::UnknownFunction { name, built_in } => {
                    key.error(format!("unknown function `{name}`"), suggest(&name, built_in))
                }
                Fault::Malformed(message) => {
                    key.error(message, "a formula looks like \"2 + tanh(100*y) - x^2/2\"")
                }
            }
            .marking(Mark::Within(error.span))
        })
    }
}
