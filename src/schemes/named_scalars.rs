//! The stage that carries the scalars that a case names. It follows the density's and precedes the
//! flow's, so that viscosities and forces see the new values.

use std::io;

use crate::case::{Case, InputResult};
use crate::discretisation::Discretisation;
use crate::failure::Failure;
use crate::fem::{FlowField, ScalarField};
use crate::solvers::SolverArchive;
use crate::state::{State, Step, Trial};
use crate::transport::{Advection, Coupling, CutShares, NamedStep, NamedTransport};

pub struct NamedScalars {
    transports: Vec<NamedTransport>,
    /// Where each scalar is solved for, while the level holds what its coefficients see of it.
    unknowns: Vec<ScalarField>,
    cuts: CutShares,
    coupling: Coupling,
}

impl NamedScalars {
    pub fn new(case: &Case, domain: &Discretisation) -> InputResult<Self> {
        let indices = 0..case.flow.scalars.len();
        Ok(Self {
            unknowns: indices.clone().map(|_| ScalarField::zeros(&domain.grid.quadratic)).collect(),
            transports: indices
                .map(|index| NamedTransport::new(case, domain, index))
                .collect::<InputResult<_>>()?,
            cuts: CutShares::default(),
            coupling: Coupling::new(&case.flow.scalars),
        })
    }

    pub fn is_empty(&self) -> bool {
        self.transports.is_empty()
    }

    /// The longest step that resolves the exchange between the scalars of a `state`.
    pub fn exchange_step(&self, domain: &Discretisation, state: &State) -> f64 {
        self.coupling.longest_step(&domain.grid, state.fields(), &state.auxiliary.named)
    }

    pub fn check_boundaries(&mut self, domain: &Discretisation, time: f64) -> InputResult<()> {
        self.transports.iter_mut().try_for_each(|transport| transport.check_boundary(domain, time))
    }

    /// Gives the `first` level its ledgers.
    pub fn open_ledgers(
        &mut self,
        domain: &Discretisation,
        Trial { level, auxiliary }: &mut Trial,
    ) -> InputResult<()> {
        for (k, transport) in self.transports.iter_mut().enumerate() {
            self.cuts.update(level.interface.as_ref());
            level.ledgers[k] = transport.open_ledger(
                domain,
                (level.fields(), &self.cuts),
                &level.named[k],
                &auxiliary.named[k],
            )?;
        }
        Ok(())
    }

    /// Solves for one scalar after another. Each sees the new values of those before it, the
    /// extrapolated ones of itself and the rest, and this `flow`.
    pub fn carry(
        &mut self,
        domain: &Discretisation,
        step: &Step,
        (advection, flow): (Advection, &FlowField),
        Trial { level, auxiliary }: &mut Trial,
    ) -> Result<usize, Failure> {
        self.cuts.update(level.interface.as_ref());
        let order = &self.coupling.order;
        for (place, &k) in order.iter().enumerate() {
            std::mem::swap(&mut self.unknowns[k], &mut level.named[k]);
            if order[..=place].iter().any(|&earlier| self.transports[earlier].uses(k)) {
                step.bdf.extrapolate(step.old.map(|old| &old.named[k][..]), &mut level.named[k]);
                domain
                    .quadratic_scalars()
                    .clamp(&mut level.named[k], auxiliary.named[k].transport.bounds);
            }
        }
        let mut iterations = 0;
        for &k in order {
            let (transport, unknown) = (&mut self.transports[k], &mut self.unknowns[k]);
            let step = NamedStep {
                bdf: step.bdf,
                old: step.old.map(|old| &old.named[k][..]),
                ledgers: step.old.map(|old| &old.ledgers[k]),
                advection,
                fields: level.fields_with(flow),
                cuts: &self.cuts,
            };
            let (ledger, taken) =
                transport.advance(domain, step, unknown, &mut auxiliary.named[k])?;
            std::mem::swap(unknown, &mut level.named[k]);
            (level.ledgers[k], iterations) = (ledger, iterations + taken);
        }
        Ok(iterations)
    }

    /// Keeps the scalars' contents when a sharp interface has been corrected.
    pub fn follow_interface(
        &mut self,
        domain: &Discretisation,
        Trial { level, auxiliary }: &mut Trial,
    ) {
        if self.is_empty() || level.interface.is_none() {
            return;
        }
        self.cuts.update(level.interface.as_ref());
        for (k, transport) in self.transports.iter_mut().enumerate() {
            if transport.follows_interface() {
                transport.weigh(domain, (level.fields(), &self.cuts));
                transport.restore_content(
                    domain,
                    level.step,
                    &mut level.named[k],
                    &mut level.ledgers[k],
                    &mut auxiliary.named[k],
                );
            }
        }
    }

    pub fn archive(&mut self, archive: &mut SolverArchive) -> io::Result<()> {
        self.transports.iter_mut().try_for_each(|transport| transport.archive(archive))
    }
}
