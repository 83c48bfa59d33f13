//! Reads the case file's `[time]`, `[numerics]` and `[output]` tables.

use super::reader::{Entry, Table};
use super::{Fluids, InputResult, unwrap_all};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scheme {
    Bdf1,
    Bdf2,
    FractionalStep,
}

#[derive(Clone, Copy, Debug)]
pub struct Time {
    pub end: f64,
    /// The step, or with `cfl` the largest step.
    pub step: f64,
    /// The Courant number to aim at, if the step adapts.
    pub cfl: Option<f64>,
    pub scheme: Scheme,
    /// The relative change per unit time below which the run ends.
    pub steady: Option<f64>,
}

impl Time {
    /// The share of a step within which two times count as the same.
    pub const SLACK: f64 = 1e-6;
    pub const MAX_STEPS: f64 = 1e9;

    pub(super) fn read(top: &Table) -> InputResult<Self> {
        let table = top.section("time", &["end", "step", "scheme", "steady", "cfl"])?;
        let schemes = [
            ("bdf2", Scheme::Bdf2),
            ("bdf1", Scheme::Bdf1),
            ("fractional-step", Scheme::FractionalStep),
        ];
        let end = table.required("end", "1", Entry::positive);
        let step =
            table.required("step", "0.01", |step| Self::division(end.as_ref().ok().copied(), step));
        let scheme = table.optional("scheme", |scheme| scheme.keyword(&schemes));
        let [steady, cfl] = ["steady", "cfl"].map(|name| table.optional(name, Entry::positive));
        unwrap_all!(end, step, scheme, steady, cfl);
        Ok(Self { end, step, cfl, scheme: scheme.unwrap_or(Scheme::Bdf2), steady })
    }

    /// Reads a step or an output interval, which must not divide the run into too many parts.
    fn division(end: Option<f64>, entry: &Entry) -> InputResult<f64> {
        let division = entry.positive()?;
        match end.is_some_and(|end| end / division > Self::MAX_STEPS) {
            true => {
                Err(entry.error("this takes more than a billion steps", "give a larger number"))
            }
            false => Ok(division),
        }
    }

    /// The number of steps from a time to the end, if they have the full size.
    pub fn steps_from(&self, time: f64) -> usize {
        (((self.end - time) / self.step - Self::SLACK).ceil() as usize).max(1)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TransportMethod {
    Bounded,
    LeastSquares,
    Galerkin,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Viscous {
    Auto,
    Imex,
    Implicit,
}

/// How the momentum equation writes inertia.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Inertia {
    /// `√ρ ∂ₜ(√ρ u)` with skew convection, which has the paper's energy laws.
    Paper,
    /// `ρ ∂ₜu + (∇u)m` with the mass flux `m`, which leaves a uniform flow alone.
    Consistent,
}

#[derive(Clone, Copy, Debug)]
pub struct Numerics {
    pub transport: TransportMethod,
    pub momentum: Inertia,
    /// Whether the case names the form of inertia. If not, the boundary conditions may change it.
    pub is_momentum_given: bool,
    pub viscous: Viscous,
    pub balance: bool,
    /// Whether the density has the velocity's nodes instead of the pressure's.
    pub is_density_quadratic: bool,
    /// `None` lets the tolerance follow the error of the steps.
    pub tolerance: Option<f64>,
}

impl Numerics {
    pub(super) fn read(top: &Table, fluids: &Fluids, has_swirl: bool) -> InputResult<Self> {
        let has_interface = fluids.interface.is_some();
        let is_only_carried = !has_interface && fluids.diffusivity == 0.0;
        let accepted =
            ["transport", "momentum", "viscous", "balance", "density_nodes", "tolerance"];
        let table = top.section("numerics", &accepted)?;
        let methods = [
            ("bounded", TransportMethod::Bounded),
            ("least-squares", TransportMethod::LeastSquares),
            ("galerkin", TransportMethod::Galerkin),
        ];
        let transport = table.optional("transport", |word| match word.keyword(&methods)? {
            method if has_interface && method != TransportMethod::Bounded => Err(word.error(
                "an interface needs fractions that stay from 0 to 1",
                "use \"bounded\", or remove [interface]",
            )),
            method => Ok(method),
        });
        let forms = [("consistent", Inertia::Consistent), ("paper", Inertia::Paper)];
        let momentum = table.optional("momentum", |word| word.keyword(&forms));
        let terms =
            [("auto", Viscous::Auto), ("imex", Viscous::Imex), ("implicit", Viscous::Implicit)];
        let viscous = table.optional("viscous", |word| word.keyword(&terms));
        let nodes = [("pressure", false), ("velocity", true)];
        let is_density_quadratic = table.optional("density_nodes", |word| word.keyword(&nodes));

        let tolerance = table.optional("tolerance", |entry| match entry.positive()? {
            tolerance if tolerance < 1.0 => Ok(tolerance),
            _ => Err(entry.error("this would accept any answer", "give a number such as 1e-8")),
        });
        let balance = table.optional("balance", Entry::flag);
        unwrap_all!(transport, momentum, viscous, is_density_quadratic, tolerance, balance);
        // The paper's form makes fast swirl unstable, so it is left to those who ask for the
        // paper's viscous term too.
        let suits_paper = is_only_carried && (!has_swirl || viscous == Some(Viscous::Imex));
        Ok(Self {
            transport: transport.unwrap_or(TransportMethod::Bounded),
            is_momentum_given: momentum.is_some(),
            momentum: momentum.unwrap_or(if suits_paper {
                Inertia::Paper
            } else {
                Inertia::Consistent
            }),
            viscous: match viscous.unwrap_or(Viscous::Auto) {
                // Across a jump of the viscosity the explicit term is never harmless.
                Viscous::Auto if fluids.has_sharp_interface() => Viscous::Implicit,
                other => other,
            },
            balance: balance.unwrap_or(true),
            is_density_quadratic: is_density_quadratic.unwrap_or(false),
            tolerance,
        })
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Output {
    pub interval: f64,
    pub fields: bool,
    pub report: bool,
    pub checkpoint_minutes: f64,
}

impl Output {
    /// Reads the `[output]` table. `time` is `None` if the `[time]` table has an error.
    pub(super) fn read(top: &Table, time: Option<&Time>) -> InputResult<Self> {
        let table =
            top.section("output", &["interval", "fields", "report", "checkpoint_minutes"])?;
        // Steps that adapt meet every output time.
        let end = time.filter(|time| time.cfl.is_some()).map(|time| time.end);
        let interval = table.optional("interval", |interval| Time::division(end, interval));
        let [fields, report] = ["fields", "report"].map(|name| table.optional(name, Entry::flag));
        let minutes = table.optional("checkpoint_minutes", Entry::positive);
        unwrap_all!(interval, fields, report, minutes);
        Ok(Self {
            interval: interval.or(time.map(|time| time.end / 20.0)).unwrap_or_default(),
            fields: fields.unwrap_or(true),
            report: report.unwrap_or(true),
            checkpoint_minutes: minutes.unwrap_or(10.0),
        })
    }
}
