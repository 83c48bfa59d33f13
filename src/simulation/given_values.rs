//! Checks the nodal values that a program gives a field, and takes them to its unknowns.

use crate::Error;
use crate::case::{Flow, suggest};
use crate::discretisation::Discretisation;
use crate::error::{place, rounded};
use crate::fem::{Grid, ScalarField, Space};
use crate::interface::given_level_set;
use crate::output::NodalOutput;
use crate::parallel::{any_rank, max_over_ranks};
use crate::state::{GivenField, Level};

/// By how much a fraction may leave its range through rounding.
const ROUNDING: f64 = 1e-9;
/// The greatest magnitude of a value. Its square and its integrals are still finite.
const GREATEST: f64 = 1e100;

/// A field that can be set.
#[derive(Clone, Copy)]
enum Target {
    Velocity,
    Density,
    /// The fraction or the region of a fluid, which may be the carried one.
    Fraction {
        is_carried: bool,
    },
    Region {
        is_carried: bool,
    },
    Named(usize),
}

fn targets(Flow { fluids, scalars, .. }: &Flow) -> Vec<(String, Target)> {
    let mut targets = vec![("velocity".into(), Target::Velocity)];
    let is_sharp = fluids.has_sharp_interface();
    if !is_sharp && fluids.mixture.slope != 0.0 {
        targets.push(("density".into(), Target::Density));
    }
    for (fluid, name) in fluids.names.iter().enumerate() {
        let is_carried = fluids.is_carried(fluid);
        targets.push(match is_sharp {
            true => (format!("region_{name}"), Target::Region { is_carried }),
            false => (format!("fraction_{name}"), Target::Fraction { is_carried }),
        });
    }
    targets.extend(scalars.iter().zip(0..).map(|(own, k)| (own.name.clone(), Target::Named(k))));
    targets
}

/// The values that are given for the field `name`, laid out as in a `NodalField`.
pub struct NodalValues<'a> {
    pub name: &'a str,
    pub values: &'a [f64],
}

impl NodalValues<'_> {
    /// Collective: the field that these values give in place of the `present` one.
    pub fn read(
        &self,
        flow: &Flow,
        domain: &Discretisation,
        present: &Level,
    ) -> Result<GivenField, Error> {
        let (grid, mixture, target) = (&domain.grid, flow.fluids.mixture, self.target(flow)?);
        Error::agreed(self.check(flow, grid, target))?;
        let composition = |of: &dyn Fn(f64) -> f64| {
            let space = domain.scalar_space();
            GivenField::Composition(ScalarField::new(space, self.at_unknowns(space, [1, 1], of)))
        };
        let quadratic = |of: &dyn Fn(f64) -> f64| self.at_unknowns(&grid.quadratic, [1, 1], of);
        Ok(match target {
            Target::Velocity => {
                let widths = [3, grid.velocity_components()];
                GivenField::Velocity(self.at_unknowns(&grid.quadratic, widths, &|own| own))
            }
            Target::Density if !flow.fluids.are_named() => composition(&|density| density),
            Target::Density => {
                composition(&|density| ((density - mixture.base) / mixture.slope).clamp(0.0, 1.0))
            }
            Target::Fraction { is_carried } => {
                composition(&|own| (if is_carried { own } else { 1.0 - own }).clamp(0.0, 1.0))
            }
            Target::Region { is_carried } => {
                let present = present.interface.as_ref().expect("the interface is sharp");
                let (sign, at_zero) =
                    (if is_carried { 1.0 } else { -1.0 }, self.in_place_of_zero(grid));
                let values = quadratic(&|own| sign * if own == 0.0 { at_zero } else { own });
                GivenField::Interface(given_level_set(grid, present, values))
            }
            Target::Named(index) => {
                GivenField::Named(index, ScalarField::new(&grid.quadratic, quadratic(&|own| own)))
            }
        })
    }

    /// Collective: what a region's zeros stand for. If they fill a cell, as those of a mask do, they
    /// mark the other fluid and not the interface.
    fn in_place_of_zero(&self, grid: &Grid) -> f64 {
        let is_zero = |&node: &u32| self.values[node as usize] == 0.0;
        let is_mask = any_rank(grid.mesh.shapes_and_nodes().any(|cell| cell.1.iter().all(is_zero)));
        let greatest = max_over_ranks(self.values.iter().copied().fold(0.0, f64::max));
        match is_mask {
            true if greatest > 0.0 => -greatest,
            true => -1.0,
            false => 0.0,
        }
    }

    pub fn refuse(&self, cause: &str, help: &str) -> Error {
        Error::input(format!("cannot set `{}`: {cause}\n  = help: {help}", self.name))
    }

    fn target(&self, flow: &Flow) -> Result<Target, Error> {
        let targets = targets(flow);
        let found = targets.iter().find(|target| target.0 == self.name);
        found.map(|target| target.1).ok_or_else(|| {
            let is_composition = self.name == "density" || self.name.starts_with("fraction_");
            let cause = match NodalOutput::new(flow).names().any(|name| name == self.name) {
                true if flow.fluids.has_sharp_interface() && is_composition => {
                    "it follows from the sharp interface, unless interface.method is \"diffuse\""
                }
                true => "it follows from the other fields",
                false => "this case has no such field",
            };
            self.refuse(cause, &suggest(self.name, targets.iter().map(|target| &*target.0)))
        })
    }

    fn check(&self, flow: &Flow, grid: &Grid, target: Target) -> Result<(), Error> {
        let (nodes, mixture) = (&grid.mesh.positions, flow.fluids.mixture);
        let width = if matches!(target, Target::Velocity) { 3 } else { 1 };
        if self.values.len() != width * nodes.len() {
            let cause = format!(
                "expected {} values, {width} for each of {} nodes, found {}",
                width * nodes.len(),
                nodes.len(),
                self.values.len()
            );
            return Err(self.refuse(&cause, "give values at the present nodes, in their order"));
        }
        let require = |holds: &dyn Fn(usize, f64) -> bool, help: &str| {
            let wrong = self.values.iter().enumerate().find(|&(k, &value)| !holds(k, value));
            wrong.map_or(Ok(()), |(k, &value)| {
                let (node, value) = (k / width, rounded(value));
                let at = place(&nodes[node].0[..grid.dimension()]);
                Err(self.refuse(&format!("it is {value} at node {node}, {at}"), help))
            })
        };
        let is_fraction = |fraction: f64| (-ROUNDING..=1.0 + ROUNDING).contains(&fraction);
        require(&|_, value| value.abs() <= GREATEST, "give finite values, below 1e100")?;
        match target {
            Target::Velocity => require(
                &|k, value| k % 3 < grid.velocity_components() || value == 0.0,
                "this flow has no third component, so that must be zero",
            ),
            Target::Density if flow.fluids.are_named() => {
                let [light, dense] = [0.0, 1.0].map(|own| rounded(mixture.density_at(own)));
                require(
                    &|_, density| is_fraction((density - mixture.base) / mixture.slope),
                    &format!("it must lie between the fluids' densities, {light} and {dense}"),
                )
            }
            Target::Density => require(&|_, density| density > 0.0, "a density must be positive"),
            Target::Fraction { .. } => {
                require(&|_, fraction| is_fraction(fraction), "a fraction must be from 0 to 1")
            }
            Target::Region { .. } | Target::Named(_) => Ok(()),
        }
    }

    /// Collective: `convert` of the values at a space's unknowns. Of those that are `given` at each
    /// node, the first are `kept`.
    fn at_unknowns(
        &self,
        space: &Space,
        [given, kept]: [usize; 2],
        convert: &dyn Fn(f64) -> f64,
    ) -> Vec<f64> {
        let at = |unknown| &self.values[space.node(unknown) as usize * given..][..kept];
        let mut values = Vec::from_iter((0..space.len()).flat_map(at).copied().map(convert));
        space.halo().update_ghosts(&mut values, kept);
        values
    }
}
