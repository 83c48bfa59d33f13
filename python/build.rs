//! Copies the example cases and their meshes to where maturin takes them into the wheel.

use std::path::PathBuf;
use std::{env, fs, io};

fn main() -> io::Result<()> {
    let folder = PathBuf::from(env::var_os("OUT_DIR").unwrap_or_default()).join("examples");
    let _ = fs::remove_dir_all(&folder);
    fs::create_dir_all(&folder)?;
    for entry in fs::read_dir("../examples")? {
        let entry = entry?;
        if entry.path().extension().is_some_and(|ending| ending == "toml" || ending == "msh") {
            fs::copy(entry.path(), folder.join(entry.file_name()))?;
        }
    }
    println!("cargo::rerun-if-changed=../examples");
    // The command asks for this feature, which a wheel never has.
    println!("cargo::rustc-check-cfg=cfg(feature, values(\"mpi\"))");
    Ok(())
}
