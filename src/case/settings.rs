//! `[time]`, `[numerics]` and `[output]`

use super::reader::{Entry, Read, Table};

const MAX_STEPS: f64 = 1e9;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scheme {
    Bdf1,
    Bdf2,
    FractionalStep,
}

#[derive(Clone, Copy, Debug)]
pub struct Time {
    pub end: f64,
    pub step: f64,
    pub scheme: Scheme,
    /// The relative change per unit time below which the run ends.
    pub steady: Option<f64>,
}

impl Time {
    /// The share of a step within which two times count as the same.
    pub const SLACK: f64 = 1e-6;

    pub(super) fn read(top: &Table) -> Read<Self> {
        let table = top.section("time", &["end", "step", "scheme", "steady"], &["cfl"])?;
        let schemes = [
            ("bdf2", Scheme::Bdf2),
            ("bdf1", Scheme::Bdf1),
            ("fractional-step", Scheme::FractionalStep),
        ];
        let end = table.require("end", "1")?.positive()?;
        let step = table.require("step", "0.01")?;
        if end / step.positive()? > MAX_STEPS {
            return Err(step.error("this takes more than a billion steps", "give a larger step"));
        }
        let scheme = table.optional("scheme", |scheme| scheme.keyword(&schemes, &[]))?;
        let steady = table.optional("steady", Entry::positive)?;
        Ok(Self { end, step: step.positive()?, scheme: scheme.unwrap_or(Scheme::Bdf2), steady })
    }

    pub fn steps(&self) -> usize {
        ((self.end / self.step - Self::SLACK).ceil() as usize).max(1)
    }

    /// The time after a number of steps. Only the last may be shorter than the others.
    pub fn after(&self, steps: usize) -> f64 {
        if steps >= self.steps() { self.end } else { steps as f64 * self.step }
    }

    /// The size of a step, counted from 1.
    pub fn size_of(&self, step: usize) -> f64 {
        let remaining = self.end - self.after(step - 1);
        if remaining < self.step * (1.0 - Self::SLACK) { remaining } else { self.step }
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

#[derive(Clone, Copy, Debug)]
pub struct Numerics {
    pub transport: TransportMethod,
    pub viscous: Viscous,
    pub balance: bool,
    /// Whether the density has the velocity's nodes instead of the pressure's.
    pub is_density_quadratic: bool,
    pub tolerance: f64,
}

impl Numerics {
    pub(super) fn read(top: &Table) -> Read<Self> {
        let accepted = ["transport", "viscous", "balance", "density_nodes", "tolerance"];
        let table = top.section("numerics", &accepted, &[])?;
        let methods = [
            ("bounded", TransportMethod::Bounded),
            ("least-squares", TransportMethod::LeastSquares),
            ("galerkin", TransportMethod::Galerkin),
        ];
        let transport = table.optional("transport", |word| word.keyword(&methods, &[]))?;
        let terms =
            [("auto", Viscous::Auto), ("imex", Viscous::Imex), ("implicit", Viscous::Implicit)];
        let viscous = table.optional("viscous", |word| word.keyword(&terms, &[]))?;
        let nodes = [("pressure", false), ("velocity", true)];
        let is_density_quadratic =
            table.optional("density_nodes", |word| word.keyword(&nodes, &[]))?;

        let tolerance = table.optional("tolerance", |entry| match entry.positive()? {
            tolerance if tolerance < 1.0 => Ok(tolerance),
            _ => Err(entry.error("this would accept any answer", "give a number such as 1e-8")),
        })?;
        Ok(Self {
            transport: transport.unwrap_or(TransportMethod::Bounded),
            viscous: viscous.unwrap_or(Viscous::Auto),
            balance: table.optional("balance", Entry::flag)?.unwrap_or(true),
            is_density_quadratic: is_density_quadratic.unwrap_or(false),
            tolerance: tolerance.unwrap_or(1e-8),
        })
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Output {
    pub interval: f64,
    pub fields: bool,
}

impl Output {
    pub(super) fn read(top: &Table, time: &Time) -> Read<Self> {
        let table =
            top.section("output", &["interval", "fields", "report"], &["checkpoint_minutes"])?;
        if let Some(report) = table.get("report")
            && report.flag()?
        {
            return Err(report.not_available("set it to false, or remove it"));
        }
        Ok(Self {
            interval: table.optional("interval", Entry::positive)?.unwrap_or(time.end / 20.0),
            fields: table.optional("fields", Entry::flag)?.unwrap_or(true),
        })
    }
}
