//! Scalars whose sources depend on each other.
//! A scalar is solved after those that its source uses, so that it gains what they lose. In a cycle
//! one of them has to be extrapolated, and the step must resolve their exchange. It must also
//! resolve a fast fall of one that feeds another, which BDF2 would overshoot and the limiter cut
//! off.

use super::NamedHistory;
use std::collections::VecDeque;

use crate::case::NamedScalar;
use crate::fem::{BatchWriter, Cells, Element, Grid, Kernel};
use crate::formula::{Formula, Program, Variable, template};
use crate::parallel::Real;
use crate::sampling::Fields;

/// The greatest product of the step and the rate of an exchange.
const RESOLVED: f64 = 0.2;

/// One over the longest step, for a cycle of `links` whose rates have the product `gain`. If all
/// its scalars but one decay fast, with rates whose product is `damping`, they only follow that
/// one.
const DEMAND: &str = "min(gain^(1/links)/resolved, gain/max(damping, 1e-300)/resolved^links)";

pub struct Coupling {
    /// The scalars in the order in which they are solved.
    pub order: Vec<usize>,
    /// For each cycle, one over the longest step.
    cycles: Vec<Formula>,
    /// The scalars that feed others, each with its rate of decay and its rate of change by its
    /// source.
    donors: Vec<(usize, Formula, Formula)>,
}

impl Coupling {
    pub fn new(scalars: &[NamedScalar]) -> Self {
        let of_others = |(own, scalar): (usize, &NamedScalar)| {
            scalar.source.value.scalars().filter(|&other| other != own).collect()
        };
        let needs: Vec<Vec<usize>> = scalars.iter().enumerate().map(of_others).collect();
        let (mut order, mut is_met, mut cycles) =
            (Vec::new(), vec![false; needs.len()], Vec::new());
        (0..needs.len()).for_each(|first| visit(first, &needs, &mut is_met, &mut order));
        for (place, &own) in order.iter().enumerate() {
            let extrapolated = needs[own].iter().filter(|other| order[place..].contains(other));
            cycles.extend(extrapolated.map(|&other| demand(scalars, &path(other, own, &needs))));
        }
        let feeds = |own: &usize| needs.iter().flatten().any(|other| other == own);
        let donor = |own: usize| {
            (
                own,
                -rate(&scalars[own], own),
                &scalars[own].source.value / &scalars[own].capacity.value,
            )
        };
        let donors = (0..scalars.len()).filter(feeds).map(donor).filter(|donor| !donor.1.is_zero());
        Self { order, cycles, donors: donors.collect() }
    }

    /// The longest step that resolves all exchanges between scalars with these `fields` and
    /// `histories`.
    pub fn longest_step(&self, grid: &Grid, fields: Fields, histories: &[NamedHistory]) -> f64 {
        // A scalar that has been zero throughout cannot fall.
        let donors = self.donors.iter().filter(|donor| histories[donor.0].span() > 0.0);
        let of_donor = |(own, decay, change): &(usize, Formula, Formula)| {
            let change = change / histories[*own].span();
            template("min(decay, abs(change))", &[("decay", decay.clone()), ("change", change)])
                / RESOLVED
        };
        let demands = Vec::from_iter(donors.map(of_donor).chain(self.cycles.clone()));
        if demands.is_empty() {
            return f64::INFINITY;
        }
        let mut by_batch = vec![0.0; grid.batch_count()];
        grid.run(
            &Search { demands: &Program::new(&demands), fields },
            BatchWriter::new(grid, &mut by_batch),
        );
        grid.greatest_of_batches(&by_batch).recip()
    }
}

/// Appends a scalar to the `order`, after all that it needs.
fn visit(scalar: usize, needs: &[Vec<usize>], is_met: &mut [bool], order: &mut Vec<usize>) {
    if !std::mem::replace(&mut is_met[scalar], true) {
        needs[scalar].iter().for_each(|&other| visit(other, needs, is_met, order));
        order.push(scalar);
    }
}

/// The shortest chain of scalars from one to another, in which each needs the next.
fn path(from: usize, to: usize, needs: &[Vec<usize>]) -> Vec<usize> {
    let (mut paths, mut is_met) = (VecDeque::from([vec![from]]), vec![false; needs.len()]);
    loop {
        let path =
            paths.pop_front().expect("only a scalar in a cycle comes before one that it needs");
        let last = path[path.len() - 1];
        if last == to {
            return path;
        }
        let unmet = needs[last].iter().filter(|&&next| !std::mem::replace(&mut is_met[next], true));
        paths.extend(unmet.map(|&next| [&path[..], &[next]].concat()));
    }
}

/// How a scalar's rate of change depends on the scalar with the index `by`.
fn rate(NamedScalar { source, capacity, .. }: &NamedScalar, by: usize) -> Formula {
    source.value.derivative(Variable::Scalar(by)) / &capacity.value
}

fn demand(scalars: &[NamedScalar], cycle: &[usize]) -> Formula {
    let (mut gain, mut damping, mut slowest) =
        (Formula::from(1.0), Formula::from(1.0), Formula::from(f64::MAX));
    for (&own, &next) in cycle.iter().zip(cycle.iter().cycle().skip(1)) {
        let decay = template("max(-slope, 1e-30)", &[("slope", rate(&scalars[own], own))]);
        (gain, damping) = (gain * rate(&scalars[own], next), damping * &decay);
        slowest = template("min(a, b)", &[("a", slowest), ("b", decay)]);
    }
    let (gain, links) = (template("abs(gain)", &[("gain", gain)]), (cycle.len() as f64).into());
    template(
        DEMAND,
        &[
            ("gain", gain),
            ("damping", damping / slowest),
            ("links", links),
            ("resolved", RESOLVED.into()),
        ],
    )
}

struct Search<'a> {
    demands: &'a Program,
    fields: Fields<'a>,
}

impl Kernel for Search<'_> {
    type Scalar = f64;
    type Output<'a> = BatchWriter<'a, f64>;
    const HAS_VELOCITY: bool = true;

    #[inline(always)]
    fn on<E: Element, R: Real<Scalar = f64>, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
        greatest: &Self::Output<'_>,
    ) {
        let frame = self.fields.run(self.demands, cells);
        let all = (0..self.demands.outputs()).flat_map(|cycle| frame.output(cycle));
        greatest.set(
            cells,
            0,
            all.copied().filter(|demand| demand.is_finite()).fold(0.0, f64::max),
        );
    }
}
