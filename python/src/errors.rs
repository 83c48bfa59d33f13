//! Turns the crate's errors, and any panic, into Python's exceptions.

use std::panic::{AssertUnwindSafe, catch_unwind};

use atwood::ErrorKind;
use pyo3::create_exception;
use pyo3::exceptions::PyException;
use pyo3::prelude::*;

create_exception!(atwood, Error, PyException, "The base class of Atwood's errors.");
create_exception!(atwood, InputError, Error, "A case or an argument cannot be used.");
create_exception!(atwood, RunError, Error, "A run could not go on.");

/// An exception on its way out of the crate's code.
pub struct Raised(pub PyErr);

impl From<atwood::Error> for Raised {
    fn from(error: atwood::Error) -> Self {
        Self(match error.kind() {
            ErrorKind::Input => InputError::new_err(error.to_string()),
            _ => RunError::new_err(error.to_string()),
        })
    }
}

impl Raised {
    pub fn run(message: &'static str) -> Self {
        Self(RunError::new_err(message))
    }
}

/// Does some `work` with the GIL released.
pub fn detached<T: Send>(
    py: Python,
    work: impl FnOnce() -> Result<T, Raised> + Send,
) -> PyResult<T> {
    // What a panic leaves half changed is behind a lock, which it poisons.
    let outcome = py.detach(|| catch_unwind(AssertUnwindSafe(work)));
    let outcome = outcome.map_err(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let cause = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("a panic");
        RunError::new_err(format!("this is a bug in Atwood: {cause}"))
    });
    outcome?.map_err(|raised| raised.0)
}
