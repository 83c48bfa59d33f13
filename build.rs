//! Names the source code by a hash, since a checkpoint's solver memory is read only by the code
//! that wrote it. For the feature `mpi`, links hypre.

#[path = "build/hypre.rs"]
mod hypre;

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;
use std::{env, fs, io};

fn hash(path: &Path, hasher: &mut DefaultHasher) -> io::Result<()> {
    if !path.is_dir() {
        return fs::read(path).map(|bytes| bytes.hash(hasher));
    }
    let mut entries =
        fs::read_dir(path)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
    entries
        .retain(|entry| entry.is_dir() || entry.extension().is_some_and(|ending| ending == "rs"));
    entries.sort();
    entries.iter().try_for_each(|entry| hash(entry, hasher))
}

fn link_hypre() {
    hypre::VARIABLES.iter().for_each(|name| println!("cargo::rerun-if-env-changed={name}"));
    match hypre::instructions(&|name| env::var_os(name).filter(|value| !value.is_empty())) {
        Ok(lines) => lines.iter().for_each(|line| println!("cargo::{line}")),
        Err(cause) => println!("cargo::error={cause}. See docs/clusters.md"),
    }
}

fn main() -> io::Result<()> {
    let mut hasher = DefaultHasher::new();
    hash(Path::new("src"), &mut hasher)?;
    println!("cargo::rerun-if-changed=src");
    println!("cargo::rustc-env=SOURCE_HASH={:016x}", hasher.finish());
    println!("cargo::rustc-check-cfg=cfg(hypre_initialize, hypre_bigint, hypre_mixedint)");
    if env::var_os("CARGO_FEATURE_MPI").is_some() {
        link_hypre();
    }
    Ok(())
}
