//! Reads the material properties of a case: a single `[fluid]`, or two `[fluids.NAME]` with an
//! optional `[interface]`.

use super::key::{Key, Keyed, Mark, suggest};
use super::reader::Scope;
use super::reader::{Entry, Table};
use super::viscosity::{self, VISCOSITY_KEYS};
use super::{InputResult, every, unwrap_all};
use crate::formula::{Formula, Variable, is_name};
use crate::physics::{Mixture, Rheology};

/// The fluid or the two fluids of a case. The flow transports one scalar, the composition: the
/// density of a single fluid, or the volume fraction of the denser of two.
#[derive(Clone, Debug)]
pub struct Fluids {
    /// The names of two fluids, in the order of the case file. Empty for a single `[fluid]`.
    pub names: Vec<String>,
    /// The index of the fluid whose volume fraction is transported.
    carried: usize,
    pub mixture: Mixture,
    pub rheology: Keyed<Rheology>,
    /// The diffusivity of a single fluid's density. Zero for two fluids.
    pub diffusivity: f64,
    /// Present if the two fluids are immiscible.
    pub interface: Option<Interface>,
    pub surface_tension: Keyed<Formula>,
}

#[derive(Clone, Copy, Debug)]
pub struct Interface {
    pub has_tension: bool,
    /// Whether the interface has no thickness. A diffuse one is a few cells wide.
    pub is_sharp: bool,
}

impl Interface {
    /// The value of `interface.method`.
    pub fn method(&self) -> &'static str {
        if self.is_sharp { "sharp" } else { "diffuse" }
    }

    /// Reads it with its surface tension. Without a `method` it is diffuse, until the whole case is
    /// known.
    fn read(entry: &Entry) -> InputResult<(Self, Keyed<Formula>)> {
        let table = entry.table(&["method", "surface_tension"])?;
        let surface_tension = table
            .optional("surface_tension", |entry| entry.checked(Scope::Force, Entry::non_negative));
        let is_sharp =
            table.optional("method", |word| word.keyword(&[("sharp", true), ("diffuse", false)]));
        unwrap_all!(surface_tension, is_sharp);
        let surface_tension = surface_tension.unwrap_or_else(no_tension);
        let has_tension = !surface_tension.value.is_zero();
        Ok((Self { has_tension, is_sharp: is_sharp.unwrap_or(false) }, surface_tension))
    }
}

fn no_tension() -> Keyed<Formula> {
    Keyed { key: Key::of("interface.surface_tension"), value: 0.0.into() }
}

const NAME_TWO: &str = "name two fluids, as [fluids.water] and [fluids.oil], instead of [fluid]";

/// Reads the density and the viscosity from one `[fluids.NAME]` table.
fn read_named((name, entry): &(&str, Entry)) -> InputResult<(f64, Keyed<Rheology>)> {
    if name.is_empty() || name.contains(char::is_control) {
        return Err(entry
            .error("this cannot be a fluid's name", "use printable characters")
            .marking(Mark::Name));
    }
    let table = entry.table(&[&["density"], &VISCOSITY_KEYS[..]].concat())?;
    let density = table.required("density", "1000", Entry::positive);
    let rheology = viscosity::read(&table, density.clone().unwrap_or(1.0).into());
    unwrap_all!(density, rheology);
    Ok((density, rheology))
}

/// The name of a fluid's volume fraction in formulas. Characters that a name may not have become
/// `_`.
pub fn fraction_name(fluid: &str) -> String {
    let legal = |c: char| if is_name(&format!("_{c}")) { c } else { '_' };
    "fraction_".chars().chain(fluid.chars().map(legal)).collect()
}

impl Fluids {
    pub(super) fn read(top: &Table) -> InputResult<Self> {
        if top.get("fluids").is_none() {
            return Self::read_single(top);
        }
        let interface = top.optional("interface", Interface::read);
        let (_, both) = top.one_of(&["fluid", "fluids"])?;
        let entries = both.named()?;
        let fluids = every(entries.iter().map(read_named));
        let help = "give two, as [fluids.water] and [fluids.oil]; a single one goes under [fluid]";
        let names = match entries.len() {
            2 => Ok(Vec::from_iter(entries.iter().map(|entry| entry.0.to_string()))),
            found => Err(both.error(format!("expected 2 fluids, found {found}"), help)),
        };
        unwrap_all!(names, fluids, interface);
        // The denser fluid is carried, and names break a tie, so no result depends on the order in
        // the file.
        let carried = usize::from((fluids[1].0, &names[1]) > (fluids[0].0, &names[0]));
        let [(dense, of_dense), (light, of_light)] = [&fluids[carried], &fluids[1 - carried]];
        let fraction = Formula::from(Variable::Composition);
        let parts =
            [(&of_light.value, Formula::from(1.0) - &fraction), (&of_dense.value, fraction)];
        let key = match [of_dense, of_light].map(|fluid| fluid.value.viscosity.as_constant()) {
            [None, Some(_)] => of_dense.key.clone(),
            [Some(_), None] => of_light.key.clone(),
            _ => Key::of("fluids"),
        };
        let rheology = Keyed { key, value: Rheology::mixture(parts) };
        let mixture = Mixture { base: *light, slope: dense - light };
        let (interface, tension) = interface.unzip();
        let surface_tension = tension.unwrap_or_else(no_tension);
        Ok(Self { names, carried, mixture, rheology, diffusivity: 0.0, interface, surface_tension })
    }

    fn read_single(top: &Table) -> InputResult<Self> {
        let fluid = top.section("fluid", &[&VISCOSITY_KEYS[..], &["diffusivity"]].concat())?;
        let rheology = viscosity::read(&fluid, Variable::Density.into());
        let diffusivity = fluid.optional("diffusivity", Entry::non_negative);
        let interface = top.optional("interface", |entry| {
            Interface::read(entry)?;
            Err(entry.error("an interface lies between two fluids", NAME_TWO).marking(Mark::Name))
        });
        unwrap_all!(rheology, diffusivity, interface);
        let (mixture, diffusivity) = (Mixture::IDENTITY, diffusivity.unwrap_or(0.0));
        Ok(Self {
            names: Vec::new(),
            carried: 0,
            mixture,
            rheology,
            diffusivity,
            interface,
            surface_tension: no_tension(),
        })
    }

    /// A placeholder for fluids that have errors, so that the rest of the case can still be
    /// checked.
    pub(super) fn stand_in(top: &Table) -> Self {
        let rheology = Keyed { key: Key::default(), value: Rheology::of_formula(1.0.into()) };
        let names = top.names_under("fluids").into_iter().map(String::from).collect();
        let interface =
            top.get("interface").map(|_| Interface { has_tension: false, is_sharp: false });
        Self {
            names,
            carried: 0,
            mixture: Mixture::IDENTITY,
            rheology,
            diffusivity: 0.0,
            interface,
            surface_tension: no_tension(),
        }
    }

    pub fn are_named(&self) -> bool {
        !self.names.is_empty()
    }

    pub fn has_sharp_interface(&self) -> bool {
        self.interface.is_some_and(|interface| interface.is_sharp)
    }

    pub fn diffuse_interface(&self) -> Option<Interface> {
        self.interface.filter(|interface| !interface.is_sharp)
    }

    pub fn viscosity(&self) -> &Formula {
        &self.rheology.value.viscosity
    }

    /// The index of the fluid called `name`. An error points at `key`.
    pub(super) fn find(&self, name: &str, key: &Key) -> InputResult<usize> {
        self.names.iter().position(|other| other == name).ok_or_else(|| {
            let help = match self.are_named() {
                true => suggest(name, self.names.iter().map(String::as_str)),
                false => NAME_TWO.into(),
            };
            key.error(format!("there is no fluid `{name}`"), help)
        })
    }

    pub fn is_carried(&self, fluid: usize) -> bool {
        fluid == self.carried
    }

    /// Converts a fluid's volume fraction to the composition, or back: the map is its own inverse.
    pub fn complement(&self, fluid: usize, value: Formula) -> Formula {
        if self.is_carried(fluid) { value } else { Formula::from(1.0) - value }
    }

    pub fn fraction(&self, fluid: usize) -> Formula {
        self.complement(fluid, Variable::Composition.into())
    }

    /// The composition that has this density. Fails for two fluids of equal density.
    pub fn composition_of(&self, density: &Keyed<Formula>) -> InputResult<Keyed<Formula>> {
        if self.mixture.slope == 0.0 {
            let help = "name the fluid, or give its fraction";
            return Err(density.key.error("a density cannot tell these two fluids apart", help));
        }
        let value = (&density.value - self.mixture.base) / self.mixture.slope;
        Ok(Keyed { key: density.key.clone(), value })
    }

    /// Reads a table with one entry keyed by a fluid's name, such as `fraction.water = 1`. Returns
    /// the fluid's index and the entry.
    pub(super) fn one_entry<'a>(
        &self,
        table: &Entry<'a>,
        help: &str,
    ) -> InputResult<(usize, Entry<'a>)> {
        let entries = if table.is_table() { table.named()? } else { Vec::new() };
        let [(name, entry)] = &entries[..] else {
            return Err(table.error("expected this for exactly one fluid", help));
        };
        let fluid = self.find(name, &entry.key).map_err(|error| error.marking(Mark::Name))?;
        Ok((fluid, entry.clone()))
    }

    /// A fluid's name for the examples in error messages.
    pub(super) fn example(&self) -> &str {
        self.names.first().map_or("NAME", String::as_str)
    }

    /// Replaces `mu` and the fluids' volume fractions in a formula by their own formulas.
    pub fn resolve(&self, formula: &Formula) -> Formula {
        let with_viscosity = formula.substitute(Variable::Viscosity, self.viscosity());
        (0..self.names.len().min(2)).fold(with_viscosity, |formula, fluid| {
            formula.substitute(Variable::Fraction(fluid), &self.fraction(fluid))
        })
    }
}
