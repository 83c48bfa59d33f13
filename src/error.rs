//! The error type of the public API, and the formatting of numbers in messages.

use std::fmt;
use std::path::Path;

use crate::parallel::{agreed, rank};

/// What went wrong, in a message for the user that says where and what to do about it.
#[derive(Clone, PartialEq)]
pub struct Error {
    kind: ErrorKind,
    message: String,
}

/// The category of an [`Error`]: bad input, a failed run, or a requested stop.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The case or an argument cannot be used. Nothing has been written.
    Input,
    /// A run could not go on. The results that it had written remain readable.
    Run,
    /// A run was asked to stop, and has written a checkpoint to resume from.
    Stopped,
}

impl Error {
    pub(crate) fn input(message: impl Into<String>) -> Self {
        Self { kind: ErrorKind::Input, message: message.into() }
    }

    pub(crate) fn run(message: impl Into<String>) -> Self {
        Self { kind: ErrorKind::Run, message: message.into() }
    }

    pub(crate) fn stopped(message: String) -> Self {
        Self { kind: ErrorKind::Stopped, message }
    }

    pub(crate) fn threads(cause: String) -> Self {
        Self::run(format!("cannot start the threads: {cause}"))
    }

    pub(crate) fn reading(path: &Path, cause: impl fmt::Display) -> Self {
        Self::input(format!("cannot read {}: {cause}", path.display()))
    }

    pub(crate) fn writing(path: &Path, cause: impl fmt::Display) -> Self {
        Self::run(format!(
            "cannot write {}: {cause}\n  = help: make room or mend the permissions; then --resume \
             goes on from the latest checkpoint",
            path.display()
        ))
    }

    /// Collective: if any rank has failed, all return the error of the lowest rank that has.
    pub(crate) fn agreed<T>(result: Result<T, Self>) -> Result<T, Self> {
        const KINDS: [ErrorKind; 3] = [ErrorKind::Input, ErrorKind::Run, ErrorKind::Stopped];
        agreed(result.map_err(|error| (error.kind as usize, error.message)))
            .map_err(|(kind, message)| Self { kind: KINDS[kind], message })
    }

    /// Collective: runs `work` on the first rank only, which alone gets the value. All ranks get
    /// its error.
    pub(crate) fn on_first_rank<T>(
        work: impl FnOnce() -> Result<T, Self>,
    ) -> Result<Option<T>, Self> {
        Self::agreed((rank() == 0).then(work).transpose())
    }

    /// Whether the input was bad, the run failed, or it was asked to stop.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.message)
    }
}

// `unwrap` and `main` print errors with `Debug`, so it must keep the message's line breaks.
impl fmt::Debug for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

impl std::error::Error for Error {}

/// Formats a number for a message, to four significant digits.
pub(crate) fn rounded(value: f64) -> String {
    to_digits(value, 4)
}

/// Formats a number to at most `digits` significant digits, with an exponent only if its magnitude
/// is below 0.001 or at least a million.
pub(crate) fn to_digits(value: f64, digits: usize) -> String {
    let value: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    if value == 0.0 || (1e-3..1e6).contains(&value.abs()) {
        format!("{}", value + 0.0)
    } else {
        format!("{value:e}")
    }
}

/// Formats a position for a message, as `(x, y)` or `(x, y, z)`.
pub(crate) fn place(coordinates: &[f64]) -> String {
    let coordinates: Vec<_> = coordinates.iter().map(|&x| rounded(x)).collect();
    format!("({})", coordinates.join(", "))
}
