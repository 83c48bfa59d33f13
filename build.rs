//! Names the source code by a hash, since a checkpoint's solver archive is read only by the code
//! that wrote it. Tells which kernels a build may leave out. For the feature `mpi`, links hypre.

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

/// The x86-64 kernels that the machine which builds Atwood would never run. Each set of them takes
/// a quarter of the crate's time to compile. A development build does without AVX-512 too.
fn needless_kernels() -> Vec<&'static str> {
    #[cfg(target_arch = "x86_64")]
    if env::var_os("HOST") == env::var_os("TARGET")
        && env::var_os("CARGO_FEATURE_PORTABLE").is_none()
    {
        macro_rules! has {
            ($($feature:tt),*) => { $(is_x86_feature_detected!($feature))&&* };
        }
        let has_avx2 = has!("avx2", "bmi1", "bmi2", "f16c", "fma", "lzcnt", "movbe", "xsave");
        let is_release = env::var_os("PROFILE").is_some_and(|profile| profile == "release");
        let omitted =
            [("omits_sse2", has_avx2), ("omits_avx512", !(is_release && has!("avx512f")))];
        return omitted.into_iter().filter(|set| set.1).map(|set| set.0).collect();
    }
    Vec::new()
}

fn main() -> io::Result<()> {
    let mut hasher = DefaultHasher::new();
    hash(Path::new("src"), &mut hasher)?;
    println!("cargo::rerun-if-changed=src");
    println!("cargo::rustc-env=SOURCE_HASH={:016x}", hasher.finish());
    println!("cargo::rustc-check-cfg=cfg(hypre_initialize, hypre_bigint, hypre_mixedint)");
    println!("cargo::rustc-check-cfg=cfg(omits_sse2, omits_avx512)");
    needless_kernels().iter().for_each(|omits| println!("cargo::rustc-cfg={omits}"));
    if env::var_os("CARGO_FEATURE_MPI").is_some() {
        link_hypre();
    }
    Ok(())
}
