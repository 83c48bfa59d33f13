//! A simulation that Python's threads may share, and that a run lends to its callback.

use std::path::PathBuf;
use std::process;
use std::sync::{Mutex, MutexGuard, TryLockError};
use std::time::{Duration, Instant};

use atwood::Existing;
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use scoped_tls_hkt::scoped_thread_local;

use crate::_core::Case;
use crate::arrays::{self, CellArrays, Field, Nodes};
use crate::errors::{Raised, detached};

/// The least time between two calls of Python from a run that has no callback of the user's. Taking
/// the GIL can take longer than a small step.
const CALL_INTERVAL: Duration = Duration::from_millis(100);

/// The Python object whose run has called back on this thread, and its simulation.
type Loan<'a> = (&'a Simulation, &'a mut atwood::Simulation);

scoped_thread_local!(static mut LOAN: for<'a> (&'a Simulation, &'a mut atwood::Simulation));

#[pyclass(frozen, module = "atwood._core")]
pub struct Simulation {
    inner: Mutex<atwood::Simulation>,
    /// The process in which the simulation's threads live.
    process: u32,
}

impl Simulation {
    fn lock(&self) -> Result<MutexGuard<'_, atwood::Simulation>, Raised> {
        if process::id() != self.process {
            return Err(Raised::run(
                "this simulation belongs to another process\n  = help: pass the case to this one, \
                 and make a new simulation from it",
            ));
        }
        self.inner.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => Raised::run(
                "this simulation is already stepping\n  = help: use it from one thread at a time, \
                 and leave the steps of a run to that run",
            ),
            TryLockError::Poisoned(_) => Raised::run("this simulation has met a bug in Atwood"),
        })
    }

    /// Does some `work` on the simulation, which may be on loan from its run.
    fn with<T: Send>(
        &self,
        py: Python,
        work: impl FnOnce(&mut atwood::Simulation) -> Result<T, atwood::Error> + Send,
    ) -> PyResult<T> {
        detached(py, || {
            let is_lent = LOAN.is_set() && LOAN.with(|(owner, _): Loan| std::ptr::eq(owner, self));
            Ok(if is_lent {
                LOAN.with(|(_, own): Loan| work(own))
            } else {
                work(&mut *self.lock()?)
            }?)
        })
    }
}

#[pymethods]
impl Simulation {
    #[new]
    fn new(py: Python, case: &Case, threads: Option<usize>) -> PyResult<Self> {
        let inner = detached(py, || match threads {
            Some(threads) => Ok(atwood::Simulation::with_threads(&case.0, threads)?),
            None => Ok(atwood::Simulation::new(&case.0)?),
        })?;
        Ok(Self { inner: inner.into(), process: process::id() })
    }

    fn step(&self, py: Python) -> PyResult<()> {
        detached(py, || Ok(self.lock()?.step()?))
    }

    /// Runs to the end. `after_step` is called after each step if it `is_eager`, and otherwise a
    /// few times a second. Its exception, or that of a signal, stops the run with a checkpoint.
    fn run(
        &self,
        py: Python,
        folder: PathBuf,
        overwrite: bool,
        resume: bool,
        after_step: Py<PyAny>,
        is_eager: bool,
    ) -> PyResult<()> {
        let existing = match (overwrite, resume) {
            (_, true) => Existing::Resume,
            (true, _) => Existing::Overwrite,
            _ => Existing::Refuse,
        };
        let mut called: Option<Instant> = None;
        let call = |simulation: &mut atwood::Simulation| {
            if !is_eager && called.is_some_and(|at| at.elapsed() < CALL_INTERVAL) {
                return Ok(());
            }
            let outcome = LOAN.set((self, simulation), || {
                Python::attach(|py| {
                    py.check_signals().and_then(|()| after_step.call0(py).map(drop))
                })
            });
            called = Some(Instant::now());
            outcome.map_err(Raised)
        };
        detached(py, || self.lock()?.run_with(folder, existing, call).map(drop))
    }

    /// The time, the end time, the steps, the latest iterations, and whether it has finished.
    fn progress(&self, py: Python) -> PyResult<(f64, f64, usize, usize, bool)> {
        self.with(py, |own| {
            Ok((own.time(), own.end_time(), own.steps(), own.iterations(), own.is_finished()))
        })
    }

    /// The number of space dimensions.
    fn dimension(&self, py: Python) -> PyResult<usize> {
        self.with(py, |own| Ok(own.dimension()))
    }

    fn warnings(&self, py: Python) -> PyResult<Vec<String>> {
        self.with(py, |own| Ok(own.warnings().into()))
    }

    fn measure(&self, py: Python) -> PyResult<Vec<(String, f64)>> {
        let row = self.with(py, |own| Ok(own.measure()))?;
        Ok(row.iter().map(|(name, value)| (name.into(), value.unwrap_or(f64::NAN))).collect())
    }

    fn nodes<'py>(&self, py: Python<'py>) -> PyResult<Nodes<'py>> {
        arrays::nodes(py, self.with(py, |own| Ok(own.nodes()))?)
    }

    fn cells<'py>(&self, py: Python<'py>) -> PyResult<CellArrays<'py>> {
        Ok(arrays::cells(py, self.with(py, |own| Ok(own.cells()))?))
    }

    fn fields<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        arrays::fields(py, self.with(py, |own| Ok(own.fields()))?)
    }

    /// A field at points, whose three coordinates follow one another.
    fn sample<'py>(
        &self,
        py: Python<'py>,
        name: &str,
        coordinates: PyReadonlyArray1<f64>,
    ) -> PyResult<Field<'py>> {
        let coordinates = coordinates.as_array().to_vec();
        arrays::field(py, self.with(py, |own| own.sample(name, coordinates.as_chunks().0))?)
    }

    fn set_field(&self, py: Python, name: &str, values: PyReadonlyArray1<f64>) -> PyResult<()> {
        // A copy, since other threads may change the array once the GIL is released.
        let values = values.as_array().to_vec();
        self.with(py, |own| own.set_field(name, &values))
    }

    fn define(&self, py: Python, name: &str, value: &str) -> PyResult<()> {
        self.with(py, |own| own.define(name, value))
    }
}
