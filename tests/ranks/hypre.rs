//! Which builds of hypre are linked and how, and which are refused.

#[allow(dead_code)]
#[path = "../../build/hypre.rs"]
mod build;

use std::fs;
use std::process::Command;

use crate::launcher::*;
use crate::support::*;

/// Empty `libraries`, and a header with these `lines`.
fn installation(libraries: &[&str], headers: &str, version: &str, lines: &str) -> Desk {
    let desk = Desk::with_case("");
    let header = format!(
        "/* #undef HYPRE_SINGLE */\n#define HYPRE_RELEASE_VERSION \"{version}\"\n{lines}\n"
    );
    let files = libraries.iter().map(|&library| (library.into(), String::new()));
    for (file, text) in files.chain([(format!("{headers}/HYPRE_config.h"), header)]) {
        fs::create_dir_all(desk.path(&file).parent().unwrap()).unwrap();
        desk.write(&file, &text);
    }
    desk
}

/// What the build script tells Cargo of the code and the linker. `@` stands for the desk's folder.
fn instructions(desk: &Desk, variables: &[(&str, &str)]) -> Result<String, String> {
    let folder = desk.path("").display().to_string();
    let variable = |name: &str| match name {
        "CARGO_CFG_TARGET_ARCH" => Some("x86_64".into()),
        _ => Some(variables.iter().find(|set| set.0 == name)?.1.replace("@/", &folder).into()),
    };
    let lines = build::instructions(&variable)?;
    let kept = lines.iter().filter_map(|line| line.strip_prefix("rustc-"));
    Ok(Vec::from_iter(kept).join(" ").replace(&folder, "@/"))
}

fn outcome_of(version: &str, lines: &str) -> Result<String, String> {
    let desk = installation(&["lib/libHYPRE.a"], "include", version, lines);
    instructions(&desk, &[("HYPRE_DIR", "@/")])
}

#[test]
fn the_header_decides_the_first_call_and_the_integers() {
    let builds = [
        ("2.28.0", "", ""),
        ("2.29.0", "", "cfg=hypre_initialize "),
        ("3.0.0", "#define HYPRE_MIXEDINT 1", "cfg=hypre_initialize cfg=hypre_mixedint "),
        ("2.19.0", "#define HYPRE_BIGINT", "cfg=hypre_bigint "),
    ];
    for (version, lines, expected) in builds {
        assert_eq!(outcome_of(version, lines).unwrap().split("link-").next(), Some(expected));
    }
}

#[test]
fn a_build_that_cannot_be_used_is_refused_by_name() {
    let builds = [
        ("SEQUENTIAL", "without MPI"),
        ("SINGLE", "single precision"),
        ("LONG_DOUBLE", "extended precision"),
        ("MIXED_PRECISION", "mixed precision"),
        ("COMPLEX", "complex"),
        ("USING_CUDA", "GPUs"),
        ("USING_GPU", "GPUs"),
    ];
    for (name, how) in builds {
        let cause = outcome_of("2.32.0", &format!("#define HYPRE_{name} 1")).unwrap_err();
        assert!([name, how, "HYPRE_config.h"].iter().all(|part| cause.contains(part)), "{cause}");
    }
    assert!(outcome_of("2.18.2", "").unwrap_err().contains("2.18.2 is too old"));
    assert!(outcome_of("", "").unwrap_err().contains("no HYPRE_RELEASE_VERSION"));
}

#[test]
fn a_library_is_linked_from_where_it_is_with_its_own_header() {
    let desk = installation(&["lib64/libHYPRE.so", "lib64/libHYPRE.a"], "include", "2.26.0", "");
    let shared = "link-search=native=@/lib64 link-arg=-Wl,-rpath,@/lib64 link-lib=dylib=HYPRE";
    for variable in [("HYPRE_DIR", "@/"), ("LIBRARY_PATH", "@/none:@/lib64")] {
        assert_eq!(instructions(&desk, &[variable]).unwrap(), shared);
    }
    let archive = [("HYPRE_LIBRARY", "@/lib64/libHYPRE.a"), ("HYPRE_LINK_FLAGS", "-llapack")];
    assert_eq!(
        instructions(&desk, &archive).unwrap(),
        "link-search=native=@/lib64 link-lib=static:-bundle=HYPRE flags=-llapack"
    );
    let faults = [
        (("HYPRE_DIR", "@/none"), "no libHYPRE.so"),
        (("HYPRE_LIBRARY", "@/lib64"), "no file"),
        (("HYPRE_LIBRARY", "@/flow.toml"), "a file like libHYPRE.so"),
    ];
    for (variable, part) in faults {
        assert!(instructions(&desk, &[variable]).unwrap_err().contains(part), "{part}");
    }

    let debian = "lib/x86_64-linux-gnu/libHYPRE64.so";
    let desk = installation(&[debian], "include/hypre64", "2.26.0", "#define HYPRE_BIGINT 1");
    let linked = instructions(&desk, &[("HYPRE_LIBRARY", &format!("@/{debian}"))]).unwrap();
    assert!(linked.starts_with("cfg=hypre_bigint") && linked.ends_with("dylib=HYPRE64"));

    let desk = installation(&["lib/libHYPRE.so"], "elsewhere", "2.26.0", "");
    let variables = [("HYPRE_DIR", "@/"), ("HYPRE_INCLUDE_DIR", "@/elsewhere")];
    assert!(instructions(&desk, &variables[..1]).unwrap_err().contains("HYPRE_INCLUDE_DIR"));
    assert!(instructions(&desk, &variables).is_ok());
}

/// A library that is loaded first answers for hypre with other integers. That takes a shared hypre.
#[cfg(target_os = "linux")]
#[test]
fn a_hypre_with_other_integers_than_the_linked_one_is_refused_at_the_start() {
    let desk = Desk::with_case(&test_case("every-monitor"));
    let (big, name) = match cfg!(hypre_mixedint) {
        true => ("int", "32-bit integers"),
        false => ("long long", "mixed integers"),
    };
    let source = format!(
        "int HYPRE_VersionNumber(int *major) {{ *major = 2; return 0; }}
         int HYPRE_IJVectorGetLocalRange(void *vector, {big} *first) {{ return *first = 0; }}"
    );
    desk.write("other.c", &source);
    let mut compiler = Command::new("cc");
    compiler.args(["-shared", "-fPIC", "other.c", "-o", "other.so"]).current_dir(desk.path(""));
    assert!(compiler.status().unwrap().success());

    let mut launcher = mpirun(&desk, 2, "env");
    launcher.args(["LD_PRELOAD=./other.so", env!("CARGO_BIN_EXE_atwood"), "run", "flow.toml"]);
    let Outcome { code, stderr, .. } = launcher.output().unwrap().into();
    assert_eq!((code, stderr.matches(&format!("loaded has {name}")).count()), (2, 1), "{stderr}");
    assert!(!desk.path("results").exists());
}
