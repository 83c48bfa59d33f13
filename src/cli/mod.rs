//! The command line: its arguments, the dispatch to commands, and exit codes. It uses only the
//! library's public API, and is compiled into the Python package too.

mod commands;
mod examples;
mod progress;
mod signals;

use std::ffi::OsString;
use std::io::Write;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};

use atwood::{Case, ErrorKind, Existing, Ranks};
use clap::{Args, CommandFactory, Parser};
use clap_complete::Shell;

/// Incompressible flow with variable density and viscosity, by finite elements.
#[derive(Parser)]
#[command(
    name = "atwood",
    version,
    after_help = "Start with `atwood new`, which lists the examples."
)]
enum Command {
    /// Run a case
    Run {
        #[command(flatten)]
        case: CaseArguments,
        /// Folder for the results [default: results/<case name>]
        #[arg(long, value_name = "DIR")]
        out: Option<PathBuf>,
        /// Number of threads on each rank [default: one per core]
        #[arg(long, value_name = "N")]
        threads: Option<usize>,
        /// Replace an earlier run's results in that folder
        #[arg(long)]
        overwrite: bool,
        /// Go on from the newest sound checkpoint in that folder, or start over if it has none
        #[arg(long, conflicts_with = "overwrite")]
        resume: bool,
        /// Print only warnings and errors
        #[arg(long)]
        quiet: bool,
    },
    /// Validate a case and print its size
    Check(CaseArguments),
    /// Measure the order of accuracy against the case's exact solution
    Converge {
        #[command(flatten)]
        case: CaseArguments,
        /// Number of meshes; each halves the mesh size and the step
        #[arg(long, value_name = "N")]
        levels: usize,
        /// Folder for convergence.csv and its plot [default: results/<case name>]
        #[arg(long, value_name = "DIR")]
        out: Option<PathBuf>,
    },
    /// Draw report.html and its frames again from the results, also during a run
    Report {
        /// The folder of the results
        #[arg(value_name = "DIR")]
        folder: PathBuf,
        /// Also write the animation to this .gif or animated .png file
        #[arg(long, value_name = "FILE")]
        movie: Option<PathBuf>,
        /// The movie's pictures by their titles, as in surface,speed [default: all]
        #[arg(long, value_name = "TITLES", value_delimiter = ',', requires = "movie")]
        show: Vec<String>,
    },
    /// List the built-in examples, or write one into this folder
    New {
        /// The example to write
        example: Option<String>,
    },
    /// Print the JSON Schema of a case file, for editors
    Schema,
    /// Print a script that completes the commands in a shell
    Completions {
        /// The shell
        shell: Shell,
    },
}

#[derive(Args)]
struct CaseArguments {
    /// The case file
    case: PathBuf,
    /// Override a key, as in time.scheme=bdf1 or 'mesh.cells=[40,320]'
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
}

impl CaseArguments {
    fn load(&self) -> Result<Case, atwood::Error> {
        Case::load(&self.case, &self.set.iter().map(String::as_str).collect::<Vec<_>>())
    }

    fn folder(&self, chosen: Option<PathBuf>) -> PathBuf {
        chosen.unwrap_or_else(|| {
            PathBuf::from("results").join(self.case.file_stem().unwrap_or_default())
        })
    }
}

/// Why a command ends without success.
enum Stop {
    BadInput(String),
    Failed(String),
    /// Stopped by a signal: the signal's number, and the message.
    Signalled(u8, String),
}

impl From<atwood::Error> for Stop {
    fn from(error: atwood::Error) -> Self {
        match error.kind() {
            ErrorKind::Input => Self::BadInput(error.to_string()),
            _ => Self::Failed(error.to_string()),
        }
    }
}

/// Set on every MPI rank but the first, so that each message is printed once.
static IS_SILENT: AtomicBool = AtomicBool::new(false);

fn is_silent() -> bool {
    IS_SILENT.load(Ordering::Relaxed)
}

/// Runs the command with these `arguments`, the first of which is its name. Returns the exit code.
pub fn main(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let request = Command::try_parse_from(arguments);
    if !is_for_all_ranks(&request) {
        return if Ranks::is_first() { answer(request) } else { 0 };
    }
    match Ranks::join() {
        Ok(ranks) => {
            IS_SILENT.store(ranks.index() > 0, Ordering::Relaxed);
            ranks.leave(answer(request))
        }
        Err(_) if request.is_err() => answer(request),
        Err(error) => conclude(Err(error.into())),
    }
}

/// Whether all MPI ranks take part in a command. Other commands run on the first process alone, and
/// so work under any launcher and without MPI.
fn is_for_all_ranks(request: &Result<Command, clap::Error>) -> bool {
    match request {
        Ok(Command::Run { .. } | Command::Converge { .. }) => true,
        Ok(Command::Check(_) | Command::Report { .. }) => cfg!(feature = "mpi"),
        Ok(Command::New { .. } | Command::Schema | Command::Completions { .. }) => false,
        // A usage error must fail on all ranks, unlike `--help`.
        Err(usage) => usage.use_stderr(),
    }
}

/// Gives a panic Rust's usual exit code. The release build does not unwind, and would abort. This
/// comes after the ranks have joined, so that their own hook runs first.
fn exit_on_panic() {
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        report(panic);
        std::process::exit(101);
    }));
}

/// Runs the command, or prints clap's help or usage error. Returns the exit code.
fn answer(request: Result<Command, clap::Error>) -> u8 {
    exit_on_panic();
    match request {
        Ok(command) => conclude(obey(command)),
        Err(usage) => {
            let _ = (!is_silent()).then(|| usage.print());
            usage.exit_code() as u8
        }
    }
}

fn obey(command: Command) -> Result<(), Stop> {
    match command {
        Command::Run { case, out, threads, overwrite, resume, quiet } => {
            let existing = match (resume, overwrite) {
                (true, _) => Existing::Resume,
                (_, true) => Existing::Overwrite,
                _ => Existing::Refuse,
            };
            commands::run(&case, &case.folder(out), threads, existing, quiet)
        }
        Command::Report { folder, movie, show } => {
            commands::report(&folder, movie.as_deref(), &show)
        }
        Command::Schema => {
            say(include_str!("../../docs/case.schema.json").trim_end());
            Ok(())
        }
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Command::command(), "atwood", &mut script);
            say(&String::from_utf8_lossy(&script));
            Ok(())
        }
        Command::Check(case) => commands::check(&case),
        Command::Converge { case, levels, out } => {
            commands::converge(&case, levels, &case.folder(out))
        }
        Command::New { example: Some(name) } => examples::write(&name),
        Command::New { example: None } => {
            examples::list();
            Ok(())
        }
    }
}

/// Prints the message of a failure or a signal, and returns the exit code.
fn conclude(outcome: Result<(), Stop>) -> u8 {
    let (code, message) = match outcome {
        Ok(()) => return 0,
        Err(Stop::Signalled(signal, message)) => (128 + signal, message),
        Err(Stop::Failed(message)) => (1, format!("error: {message}")),
        Err(Stop::BadInput(message)) => (2, format!("error: {message}")),
    };
    note(&message);
    code
}

/// Prints a line on standard output, on the first rank only. Unlike `println!`, it does not panic
/// on a closed pipe.
fn say(line: &str) {
    if !is_silent() {
        let _ = writeln!(std::io::stdout(), "{line}");
    }
}

/// Prints a line on standard error, on the first rank only, ignoring a closed pipe.
fn note(line: &str) {
    if !is_silent() {
        let _ = writeln!(std::io::stderr(), "{line}");
    }
}
