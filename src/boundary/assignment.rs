//! Matches the entries of `[boundary]` with the faces of the mesh.

use std::collections::{BTreeMap, BTreeSet};

use super::axis::{PERIODIC_RADIUS, refuse_entry_on_axis, refuse_periodic_radius};
use crate::case::{
    BoundaryEntry, Condition, DEFAULT, InputError, InputResult, Key, Keyed, Mark, Traction, every,
    unknown_boundary,
};
use crate::error::place;
use crate::mesh::{Face, Mesh, PeriodicPair, Symmetry};
use crate::parallel::agreed;

const ROTATED: &str =
    "the mesh file pairs nodes by a rotation, which is not supported; mesh the whole ring";

pub struct Assignment<'a> {
    /// Each entry that is not periodic, with its faces: named ones in their order, then `default`.
    pub patches: Vec<(&'a BoundaryEntry, Vec<Face>)>,
    pub periodic: Vec<PeriodicPair>,
    /// The faces on the axis of an axisymmetric mesh, which no entry covers.
    pub axis: Vec<Face>,
    /// The other faces that no named entry covers.
    pub rest: Vec<Face>,
    /// The named entries, in the order in which they take the faces that are left.
    pub precedence: Vec<usize>,
}

/// An entry with the faces that it names, in order. Those of a periodic one include its partner's.
type Claim<'a> = (&'a BoundaryEntry, Vec<Face>);

impl<'a> Assignment<'a> {
    /// Assigns the entries to the faces of a whole mesh, and refuses conflicts and gaps.
    pub fn new(
        section @ (mesh, _): (&Mesh, Symmetry),
        entries: &'a [BoundaryEntry],
    ) -> InputResult<Self> {
        let (claims, periodic) = claims(section, entries, |entry, faces, partner| {
            refuse_entry_on_axis(section, entry, faces)?;
            partner.map_or(Ok(()), |partner| refuse_second_entry(mesh, entries, entry, partner))
        })?;
        let mut precedence = Vec::from_iter(0..claims.len());
        precedence.sort_by_key(|&index| claims[index].1.len());
        let owners = owners(&claims, &precedence);
        refuse_conflicts(mesh, &claims, &precedence, &owners)?;
        let assignment = Self::settled(section, entries, (claims, periodic), precedence)?;
        match entries.iter().find(|entry| entry.name == DEFAULT) {
            Some(BoundaryEntry { condition: Condition::Periodic(Some(partner)), .. }) => {
                let help = "give it to one boundary of each pair, or write default = \"periodic\"";
                Err(partner.key.error("the default cannot have a partner", help))
            }
            None if !assignment.rest.is_empty() => Err(uncovered(mesh, &assignment.rest)),
            _ => Ok(assignment),
        }
    }

    /// Assigns the entries on one rank's part of a mesh, with the `precedence` found for the whole.
    pub fn of_part(
        section: (&Mesh, Symmetry),
        entries: &'a [BoundaryEntry],
        precedence: Vec<usize>,
    ) -> InputResult<Self> {
        Self::settled(
            section,
            entries,
            agreed(claims(section, entries, |_, _, _| Ok(())))?,
            precedence,
        )
    }

    fn settled(
        section @ (mesh, symmetry): (&Mesh, Symmetry),
        entries: &'a [BoundaryEntry],
        (claims, mut periodic): (Vec<Claim<'a>>, Vec<PeriodicPair>),
        precedence: Vec<usize>,
    ) -> InputResult<Self> {
        let (owners, mut patches) = (owners(&claims, &precedence), Vec::new());
        for (index, (entry, mut faces)) in claims.into_iter().enumerate() {
            faces.retain(|face| owners[face] == index);
            patches.push((entry, faces));
        }
        let unclaimed = mesh.exterior.iter().copied().filter(|face| !owners.contains_key(face));
        let (axis, rest): (Vec<_>, Vec<_>) =
            unclaimed.partition(|&face| symmetry.is_axis(mesh, face));
        let default = entries.iter().find(|entry| entry.name == DEFAULT);
        patches.extend(default.map(|default| (default, rest.clone())));
        periodic.extend(pairs_without_partner(section, &patches)?);
        patches.retain(|patch| !matches!(patch.0.condition, Condition::Periodic(_)));
        Ok(Self { patches, periodic, axis, rest, precedence })
    }

    pub fn faces(&self, wanted: impl Fn(&Condition) -> bool) -> impl Iterator<Item = Face> {
        let patches = self.patches.iter().filter(move |patch| wanted(&patch.0.condition));
        patches.flat_map(|patch| patch.1.iter().copied())
    }
}

/// The faces that each named entry claims, and the periodic twins. `check` is given each entry with
/// the faces that it names, and those of any periodic partner.
fn claims<'a>(
    section @ (mesh, symmetry): (&Mesh, Symmetry),
    entries: &'a [BoundaryEntry],
    check: impl Fn(&BoundaryEntry, &[Face], Option<&[Face]>) -> InputResult<()>,
) -> InputResult<(Vec<Claim<'a>>, Vec<PeriodicPair>)> {
    let (mut claims, mut periodic) = (Vec::new(), Vec::new());
    let named = entries.iter().filter(|entry| entry.name != DEFAULT);
    let faces = named
        .clone()
        .map(|entry| faces_of(mesh, &entry.name, &entry.key).map_err(|e| e.marking(Mark::Name)));
    for (entry, mut faces) in named.zip(every(faces)?) {
        if let Condition::Periodic(Some(partner)) = &entry.condition {
            let others = faces_of(mesh, &partner.value, &partner.key)?;
            let pairs = mesh.periodic_pairs(&faces, &others);
            let pairs = pairs.ok_or_else(|| unmatched(mesh, entry, partner))?;
            refuse_periodic_radius(section, entry, &pairs)?;
            check(entry, &faces, Some(&others))?;
            periodic.extend(pairs);
            faces.extend(others);
            faces.sort_unstable();
            faces.dedup();
        } else {
            check(entry, &faces, None)?;
        }
        faces.retain(|&face| !symmetry.is_axis(mesh, face));
        claims.push((entry, faces));
    }
    Ok((claims, periodic))
}

/// Joins the faces of all entries that are `"periodic"` with each other.
fn pairs_without_partner(
    section @ (mesh, symmetry): (&Mesh, Symmetry),
    patches: &[Claim],
) -> InputResult<Vec<PeriodicPair>> {
    let pooled =
        patches.iter().filter(|patch| matches!(patch.0.condition, Condition::Periodic(None)));
    let Some((first, _)) = pooled.clone().next() else { return Ok(Vec::new()) };
    let faces = Vec::from_iter(pooled.clone().flat_map(|patch| &patch.1).copied());
    let pairs = mesh.pairs_among(&faces).map_err(|face| {
        let entry =
            pooled.clone().find(|patch| patch.1.contains(&face)).map_or(*first, |patch| patch.0);
        let at = place(&mesh.face_center(face).0[..mesh.dimension]);
        let help = match (mesh.is_exact, mesh.periods.has_rotations) {
            (true, _) if symmetry.is_axisymmetric() && is_cylindrical(mesh, face) => {
                PERIODIC_RADIUS
            }
            (true, _) => {
                "give that boundary an entry of its own, or make the opposite one periodic too"
            }
            (_, true) => ROTATED,
            (_, false) => {
                "put such faces into a physical group with an entry of its own, or pair them with \
                 Gmsh's `Periodic Curve` or `Periodic Surface`"
            }
        };
        entry.key.error(format!("the face at {at} has no periodic twin"), help)
    })?;
    refuse_periodic_radius(section, first, &pairs).map(|()| pairs)
}

/// Whether a face has the same x throughout.
fn is_cylindrical(mesh: &Mesh, face: Face) -> bool {
    let [lower, upper] = mesh.extent(mesh.face_vertices(face));
    lower[0] == upper[0]
}

/// The claim that gets each face.
fn owners(claims: &[Claim], precedence: &[usize]) -> BTreeMap<Face, usize> {
    let of_claim = |&index: &usize| claims[index].1.iter().map(move |&face| (face, index));
    let mut owners = BTreeMap::new();
    owners.extend(precedence.iter().rev().flat_map(of_claim));
    owners
}

/// The faces of a named boundary. `key` is where the case names it, for errors.
pub fn faces_of(mesh: &Mesh, name: &str, key: &Key) -> InputResult<Vec<Face>> {
    match mesh.faces_of(name) {
        Some(_) if mesh.is_inner(name) => Err(key.error(
            format!("the group `{name}` lies inside the mesh, and is no boundary"),
            "leave it out; for a baffle, cut a thin slot out of the geometry",
        )),
        Some(faces) => Ok(faces),
        None => Err(unknown_boundary(name, key, mesh.boundary_names())),
    }
}

fn unmatched(mesh: &Mesh, entry: &BoundaryEntry, partner: &Keyed<String>) -> InputError {
    let help = match (mesh.is_exact, mesh.periods.has_rotations) {
        (true, _) => "name the opposite boundary",
        (_, true) => ROTATED,
        (_, false) => {
            "name the opposite boundary, and give both the same faces with Gmsh's `Periodic Curve` \
             or `Periodic Surface`"
        }
    };
    partner.key.error(format!("no translation takes `{}` to `{}`", entry.name, partner.value), help)
}

/// Refuses an entry for the partner of a periodic boundary, unless it states the same pairing.
fn refuse_second_entry(
    mesh: &Mesh,
    entries: &[BoundaryEntry],
    entry: &BoundaryEntry,
    partner: &[Face],
) -> InputResult<()> {
    let answers = |other: &BoundaryEntry| match &other.condition {
        Condition::Periodic(Some(back)) => mesh.faces_of(&back.value) == mesh.faces_of(&entry.name),
        _ => false,
    };
    let of_partner =
        |other: &&BoundaryEntry| mesh.faces_of(&other.name).as_deref() == Some(partner);
    match entries.iter().filter(of_partner).find(|other| other.name != DEFAULT && !answers(other)) {
        Some(other) => Err(other.key.error(
            format!("this boundary is already periodic with `{}`", entry.name),
            "remove this entry: one covers both sides",
        )),
        None => Ok(()),
    }
}

/// Refuses overlapping entries that disagree. A group within a larger one is an exception to it,
/// and no conflict.
fn refuse_conflicts(
    mesh: &Mesh,
    claims: &[Claim],
    precedence: &[usize],
    owners: &BTreeMap<Face, usize>,
) -> InputResult<()> {
    for &index in precedence {
        let (entry, faces) = &claims[index];
        let mut rivals = BTreeMap::new();
        for &face in faces {
            rivals.entry(owners[&face]).or_insert(face);
        }
        for (rival, face) in rivals.into_iter().filter(|&(rival, _)| rival != index) {
            let (other, its_faces) = &claims[rival];
            let is_exception = its_faces.len() < faces.len()
                && its_faces.iter().all(|face| faces.binary_search(face).is_ok())
                && !matches!(entry.condition, Condition::Periodic(_));
            if !is_exception && !agree(entry, other) {
                let at = place(&mesh.face_center(face).0[..mesh.dimension]);
                let message =
                    format!("`{}` gives another condition to the face at {at}", other.name);
                let help = "remove one entry, or make groups that do not overlap";
                return Err(entry.key.error(message, help).marking(Mark::Name));
            }
        }
    }
    Ok(())
}

fn agree(a: &BoundaryEntry, b: &BoundaryEntry) -> bool {
    a.text == b.text
        || matches!(
            (&a.condition, &b.condition),
            (Condition::NoSlip, Condition::NoSlip)
                | (Condition::Slip, Condition::Slip)
                | (Condition::Open(Traction::Hydrostatic), Condition::Open(Traction::Hydrostatic))
                | (Condition::Periodic(_), Condition::Periodic(_))
        )
}

fn uncovered(mesh: &Mesh, rest: &[Face]) -> InputError {
    let bare = BTreeSet::from_iter(rest);
    let is_missing =
        |name: &&str| mesh.faces_of(name).iter().flatten().any(|face| bare.contains(face));
    let missing: Vec<_> = mesh.boundary_names().into_iter().filter(is_missing).collect();
    let key = Key::of("boundary");
    match missing.first() {
        Some(first) => key.error(
            format!("no condition is given for `{}`", missing.join("`, `")),
            format!(
                "under [boundary], add {} = \"no-slip\", say, or a `default`",
                Key::default().join(first)
            ),
        ),
        None => key.error(
            format!(
                "no condition is given for {} faces that are in no physical group, as that at {}",
                rest.len(),
                place(&mesh.face_center(rest[0]).0[..mesh.dimension])
            ),
            "under [boundary], add default = \"no-slip\", say",
        ),
    }
}
