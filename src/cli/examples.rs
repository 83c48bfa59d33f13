//! `new`: the case files that are built into the command.

use std::fs::File;
use std::io::{ErrorKind, Write};

use atwood::Case;

use super::{Stop, say};

macro_rules! examples {
    ($($name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!("../../examples/", $name, ".toml")))),*]
    };
}

const EXAMPLES: &[(&str, &str)] = examples![
    "rayleigh-taylor",
    "rayleigh-taylor-paper",
    "rayleigh-taylor-3d",
    "droplet",
    "bingham-cavity",
    "granular-slope",
    "channel",
    "viscous-blob",
    "still-tank",
    "convergence",
    "swirl",
    "swirl-3d",
    "waves",
];

pub fn list() -> Result<(), Stop> {
    say("`atwood new NAME` writes one of these into the current folder:\n");
    for (name, text) in EXAMPLES {
        say(&format!("  {name:24}{}", Case::parse(text, &[])?.title()));
    }
    Ok(())
}

pub fn write(name: &str) -> Result<(), Stop> {
    let wanted = name.strip_suffix(".toml").unwrap_or(name);
    let Some((name, text)) = EXAMPLES.iter().find(|example| example.0 == wanted) else {
        let names = EXAMPLES.iter().map(|example| example.0);
        let nearest = names.min_by_key(|name| strsim::damerau_levenshtein(name, wanted));
        return Err(Stop::BadInput(format!(
            "there is no example `{name}`\n  = help: did you mean `{}`? `atwood new` lists them all",
            nearest.unwrap_or_default()
        )));
    };
    let file = format!("{name}.toml");
    match File::create_new(&file).and_then(|mut out| out.write_all(text.as_bytes())) {
        Ok(()) => say(&format!("Wrote {file}. Run it with: atwood run {file}")),
        Err(error) if error.kind() == ErrorKind::AlreadyExists => {
            return Err(Stop::BadInput(format!(
                "{file} already exists\n  = help: move or remove it first"
            )));
        }
        Err(error) => return Err(Stop::Failed(format!("cannot write {file}: {error}"))),
    }
    Ok(())
}
