//! The command `new`, and the example cases that are built into the executable for it.

use std::fs::{self, File};
use std::io::Write;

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
    "rising-bubble",
    "merging-bubbles",
    "dam-break",
    "dripping-tap",
    "splash",
    "slump-test",
    "lock-exchange",
    "bingham-cavity",
    "granular-slope",
    "heated-cavity",
    "lava-flow",
    "thixotropy",
    "channel",
    "cylinder",
    "pipe",
    "viscous-blob",
    "still-tank",
    "convergence",
    "swirl",
    "swirl-3d",
    "waves",
];

macro_rules! meshes {
    ($($name:literal),*) => {
        &[$(($name, [
            include_bytes!(concat!("../../examples/", $name, ".msh")),
            include_bytes!(concat!("../../examples/", $name, ".geo")),
        ])),*]
    };
}

/// For each example with a mesh file: the `.msh` file, and the `.geo` script that generates it.
const MESHES: &[(&str, [&[u8]; 2])] = meshes!["cylinder", "pipe"];

pub fn list() {
    say("`atwood new NAME` writes one of these into the current folder:\n");
    for (name, text) in EXAMPLES {
        let title = text.lines().find_map(|line| line.strip_prefix("title = "));
        say(&format!("  {name:24}{}", title.unwrap_or_default().trim_matches('"')));
    }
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
    let mesh = MESHES
        .iter()
        .filter(|mesh| mesh.0 == *name)
        .flat_map(|mesh| ["msh", "geo"].into_iter().zip(mesh.1));
    let files = [("toml", text.as_bytes())].into_iter().chain(mesh);
    let files: Vec<_> = files.map(|(ending, bytes)| (format!("{name}.{ending}"), bytes)).collect();
    if let Some((file, _)) = files.iter().find(|file| fs::symlink_metadata(&file.0).is_ok()) {
        return Err(Stop::BadInput(format!(
            "{file} already exists\n  = help: move or remove it first"
        )));
    }
    for (file, bytes) in &files {
        let written = File::create_new(file).and_then(|mut out| out.write_all(bytes));
        written.map_err(|error| Stop::Failed(format!("cannot write {file}: {error}")))?;
    }
    let names: Vec<_> = files.iter().map(|file| file.0.as_str()).collect();
    say(&format!("Wrote {}. Run it with: atwood run {}", names.join(", "), names[0]));
    Ok(())
}
