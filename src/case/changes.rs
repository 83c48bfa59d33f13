//! Compares a case with an earlier one, to decide whether a run may go on with it: from a
//! checkpoint, or after a definition has been changed.

use std::fmt::Debug;
use std::path::Path;

use toml_edit::Item;

use super::{
    Case, Flow, Fluids, InputError, InputResult, Key, Mark, MeshOrigin, Source, suggest, tables,
};
use crate::Error;

/// The permitted differences between a case and the one whose run it continues.
#[derive(Clone, Copy)]
pub struct Changes {
    /// Whether the boundary conditions, the forces, the reference pressure or the data of a scalar
    /// have changed.
    pub data: bool,
    /// Whether gravity or the body force is among those.
    pub forces: bool,
    /// Whether `[numerics]` or `[adapt]` has changed.
    pub numerics: bool,
}

impl Case {
    /// This case with the interface's method of the case text `earlier`, if it leaves its own open
    /// and has another. A text that names none is from before there was a sharp one.
    pub(crate) fn with_method_of(&self, earlier: &str) -> Result<Option<Self>, Error> {
        let Ok(Source { effective, .. }) = Source::new("checkpoint", earlier) else {
            return Ok(None);
        };
        let method = effective.get("interface").and_then(|table| table.get("method")?.as_str());
        let mut case = self.with_default_method(method == Some("sharp"))?;
        // Once named, it is no longer changed to suit the mesh.
        let named = format!("interface.method={}", method.unwrap_or("diffuse"));
        case.iter_mut().try_for_each(|case| case.source.set(&named))?;
        Ok(case)
    }

    /// Checks that this case may resume a run of the case text `earlier`, and returns what differs.
    /// Tables are compared by meaning, with definitions expanded. The caller compares the meshes.
    pub(crate) fn continues(&self, earlier: &str, has_same_mesh: bool) -> InputResult<Changes> {
        let unreadable = || {
            Key::default().error(
                "this version cannot read the checkpoint's case",
                "start again with --overwrite",
            )
        };
        let source = Source::new("checkpoint", earlier).map_err(|_| unreadable())?;
        let changed = |table: &str| {
            let [old, new] = [&source, &self.source].map(|source| {
                table.split('.').try_fold(source.effective.as_item(), |item, name| item.get(name))
            });
            let key = first_difference(Key::of(table), old, new).unwrap_or(Key::of(table));
            let help = "change it back to resume, as in the results' case.toml, or start again \
                        with --overwrite";
            key.error("this has changed since the checkpoint was written", help).marking(Mark::Name)
        };
        if source.effective.contains_key("adapt") != self.adapt.is_some() {
            return Err(changed("adapt"));
        }
        if !has_same_mesh {
            return Err(changed("mesh"));
        }
        let earlier =
            tables::read(&source, Path::new(""), Some(&self.mesh)).map_err(|_| unreadable())?;
        if self.mesh.symmetry != earlier.mesh.symmetry {
            return Err(changed("mesh"));
        }
        self.changes_from(&earlier, changed)
    }

    /// This case with another `value` for one of its definitions, and what that changes. `None` if
    /// it has that value already. Fails unless a run of this case may go on with it.
    pub(crate) fn with_definition(
        &self,
        name: &str,
        value: &str,
    ) -> Result<Option<(Self, Changes)>, Error> {
        let definitions = self.source.effective.get("definitions").and_then(Item::as_table_like);
        let names = Vec::from_iter(definitions.iter().flat_map(|own| own.iter()).map(|own| own.0));
        if !names.contains(&name) {
            let help = match names.is_empty() {
                true => "give it under [definitions], and use it in formulas".into(),
                false => suggest(name, names),
            };
            return Err(Error::input(format!(
                "the case has no definition `{name}`\n  = help: {help}"
            )));
        }
        let mut source = self.source.clone();
        source.set(&format!("definitions.{}={value}", toml_edit::Key::new(name)))?;
        if source.effective.to_string() == self.source.effective.to_string() {
            return Ok(None);
        }
        let changed = |table: &str| {
            let message = format!("this would change `{table}`, which a run has to keep");
            Key::of("definitions")
                .join(name)
                .error(message, "start a new simulation for this value")
        };
        // A mesh file is read again only if a definition may have changed how.
        let is_formula = |key| source.effective["mesh"].get(key).is_some_and(Item::is_str);
        let keeps_file = matches!(self.mesh.origin, MeshOrigin::File { .. })
            && !is_formula("scale")
            && !is_formula("refine");
        let case = tables::read(&source, &self.folder, keeps_file.then_some(&self.mesh))
            .map_err(|error| source.explain(error))?;
        let case =
            case.with_default_method(self.flow.fluids.has_sharp_interface())?.unwrap_or(case);
        if !keeps_file && !case.mesh.is_same(&self.mesh) {
            return Err(case.explain(changed("mesh")));
        }
        let changes = case.changes_from(self, changed).map_err(|error| case.explain(error))?;
        Ok(Some((case, changes)))
    }

    /// What differs from an `earlier` case on the same mesh. `changed` gives the error for a table
    /// that must not.
    fn changes_from(
        &self,
        earlier: &Self,
        changed: impl Fn(&str) -> InputError,
    ) -> InputResult<Changes> {
        let differs = |part: fn(&Self) -> String| part(self) != part(earlier);
        let has_other_fluids = differs(|case| {
            let Fluids { names, mixture, rheology, diffusivity, .. } = &case.flow.fluids;
            meaning(&(names, mixture, rheology, diffusivity))
        });
        let fixed = [
            (if self.flow.fluids.are_named() { "fluids" } else { "fluid" }, has_other_fluids),
            (
                "interface",
                differs(|case| {
                    meaning(&(case.flow.fluids.interface, &case.flow.fluids.surface_tension))
                }),
            ),
            (
                "scalars",
                differs(|case| {
                    let kept = case
                        .flow
                        .scalars
                        .iter()
                        .map(|own| (&own.name, &own.initial, &own.capacity, &own.exact));
                    meaning(&Vec::from_iter(kept))
                }),
            ),
            (
                "adapt.levels",
                differs(|case| meaning(&case.adapt.as_ref().map(|own| own.levels.value))),
            ),
            ("exact", differs(|case| meaning(&case.flow.exact))),
            ("time.scheme", differs(|case| meaning(&case.time.scheme))),
            (
                "numerics.density_nodes",
                differs(|case| meaning(&case.numerics.is_density_quadratic)),
            ),
        ];
        // These tables also change with the fluids and the exact solution, so they are blamed last.
        let derived = [
            (
                "initial",
                differs(|case| {
                    meaning(&(&case.flow.initial_composition, &case.flow.initial_velocity))
                }),
            ),
            ("monitors", differs(|case| meaning(&case.monitors))),
        ];
        for compared in [&fixed[..], &derived] {
            let errors = compared.iter().filter(|table| table.1).map(|table| changed(table.0));
            InputError::of_all(errors).map_or(Ok(()), Err)?;
        }
        let data = differs(|case| {
            let Flow { gravity, body_force, pressure_reference, scalars, .. } = &case.flow;
            let conditions = case.boundaries.iter().map(|entry| {
                (&entry.name, &entry.condition, &entry.composition, entry.contact_cosine)
            });
            meaning(&(Vec::from_iter(conditions), gravity, body_force, pressure_reference, scalars))
        });
        // Switching on the hydrostatic correction changes the forces too.
        let data = data || (self.numerics.balance && !earlier.numerics.balance);
        let forces = differs(|case| meaning(&(&case.flow.gravity, &case.flow.body_force)));
        Ok(Changes {
            data,
            forces,
            numerics: differs(|case| meaning(&(&case.numerics, &case.adapt))),
        })
    }
}

fn meaning(part: &impl Debug) -> String {
    format!("{part:?}")
}

/// The first key under `key` whose text differs. The path of a mesh file is blamed only if nothing
/// else differs.
fn first_difference(key: Key, old: Option<&Item>, new: Option<&Item>) -> Option<Key> {
    let text = |item: &Item| item.to_string().split_whitespace().collect::<String>();
    match [old, new].map(|item| item.and_then(Item::as_table_like)) {
        [Some(old), Some(new)] => {
            let mut names: Vec<_> = new.iter().chain(old.iter()).map(|entry| entry.0).collect();
            names.sort_by_key(|&name| name == "file");
            names
                .into_iter()
                .find_map(|name| first_difference(key.join(name), old.get(name), new.get(name)))
        }
        _ => (old.map(text) != new.map(text)).then_some(key),
    }
}
