//! The extension module `atwood._core`: the crate's public API and its command, for the Python
//! package around it. All work is done with the GIL released.

mod arrays;
#[path = "../../src/cli/mod.rs"]
mod cli;
mod errors;
mod results;
mod simulation;

use pyo3::prelude::*;

#[pymodule]
mod _core {
    use std::ffi::OsString;
    use std::path::PathBuf;

    use pyo3::prelude::*;

    use crate::errors::detached;
    #[pymodule_export]
    use crate::errors::{Error, InputError, RunError};
    #[pymodule_export]
    use crate::results::Results;
    #[pymodule_export]
    use crate::simulation::Simulation;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pyclass(frozen, module = "atwood._core")]
    pub struct Case(pub atwood::Case);

    #[pymethods]
    impl Case {
        #[staticmethod]
        fn load(py: Python, path: PathBuf, overrides: Vec<String>) -> PyResult<Self> {
            detached(py, || Ok(Self(atwood::Case::load(path, &crate::borrowed(&overrides))?)))
        }

        #[staticmethod]
        fn parse(py: Python, text: &str, overrides: Vec<String>) -> PyResult<Self> {
            detached(py, || Ok(Self(atwood::Case::parse(text, &crate::borrowed(&overrides))?)))
        }

        fn title(&self) -> &str {
            self.0.title()
        }

        fn text(&self) -> String {
            self.0.to_string()
        }
    }

    /// Runs the `atwood` command, and returns its exit code. It takes over signals and panics.
    #[pyfunction]
    fn command(py: Python, arguments: Vec<OsString>) -> u8 {
        py.detach(|| crate::cli::main(arguments))
    }
}

fn borrowed(texts: &[String]) -> Vec<&str> {
    texts.iter().map(String::as_str).collect()
}
