//! Matches the entries of `[boundary]` with the faces of the mesh.

use crate::case::{BoundaryEntry, Condition, Key, Mark, Read, suggest};
use crate::mesh::{Face, Mesh};

pub struct Assignment<'a> {
    /// Each entry that is not periodic, with its faces: named ones in their order, then `default`.
    pub patches: Vec<(&'a BoundaryEntry, Vec<Face>)>,
    pub periodic: Vec<[u32; 2]>,
}

impl<'a> Assignment<'a> {
    pub fn new(mesh: &Mesh, entries: &'a [BoundaryEntry]) -> Read<Self> {
        let names = || mesh.boundaries.iter().map(|boundary| boundary.name.as_str());
        let find = |name: &str| names().position(|other| other == name);
        let mut assignment = Self { patches: Vec::new(), periodic: Vec::new() };
        let mut covered = vec![false; mesh.boundaries.len()];

        for entry in entries.iter().filter(|entry| entry.name != "default") {
            let own = find(&entry.name).ok_or_else(|| {
                let help = suggest(&entry.name, names().chain(["default"]));
                entry.key.error("the mesh has no such boundary", help).marking(Mark::Name)
            })?;
            covered[own] = true;
            let Condition::Periodic(partner) = &entry.condition else {
                assignment.patches.push((entry, mesh.boundaries[own].faces.clone()));
                continue;
            };
            let other = find(&partner.value).ok_or_else(|| {
                let message = format!("the mesh has no boundary `{}`", partner.value);
                partner.key.error(message, suggest(&partner.value, names()))
            })?;
            covered[other] = true;
            let pairs = mesh.periodic_pairs(&mesh.boundaries[own], &mesh.boundaries[other]);
            assignment.periodic.extend(pairs.ok_or_else(|| {
                let message =
                    format!("no translation takes `{}` to `{}`", entry.name, partner.value);
                partner.key.error(message, "name the opposite boundary")
            })?);
            let answers = |other: &BoundaryEntry| match &other.condition {
                Condition::Periodic(back) => back.value == entry.name,
                _ => false,
            };
            if let Some(other) = entries.iter().find(|e| e.name == partner.value && !answers(e)) {
                let message = format!("this boundary is already periodic with `{}`", entry.name);
                return Err(other.key.error(message, "remove this entry: one covers both sides"));
            }
        }

        let rest = || mesh.boundaries.iter().zip(&covered).filter(|b| !b.1).map(|b| b.0);
        match entries.iter().find(|entry| entry.name == "default") {
            Some(BoundaryEntry { condition: Condition::Periodic(partner), .. }) => {
                let help = "give it to one boundary of each pair";
                return Err(partner.key.error("the default cannot be periodic", help));
            }
            Some(default) => {
                let faces = rest().flat_map(|boundary| boundary.faces.iter().copied());
                assignment.patches.push((default, faces.collect()));
            }
            None if rest().next().is_some() => {
                let missing: Vec<_> = rest().map(|boundary| boundary.name.as_str()).collect();
                return Err(Key::of("boundary").error(
                    format!("no condition is given for `{}`", missing.join("`, `")),
                    format!(
                        "under [boundary], add {} = \"no-slip\", say, or a `default`",
                        missing[0]
                    ),
                ));
            }
            None => {}
        }
        Ok(assignment)
    }

    pub fn faces(&self, wanted: impl Fn(&Condition) -> bool) -> impl Iterator<Item = Face> {
        let patches = self.patches.iter().filter(move |patch| wanted(&patch.0.condition));
        patches.flat_map(|patch| patch.1.iter().copied())
    }
}
