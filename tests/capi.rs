//! The C interface, from real C and Fortran programs that link the shared library.

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

#[test]
fn the_c_example_runs() {
    assert_eq!(
        build_and_run("cc", "-std=c99", &["examples/from_c.c"]),
        "one row: 9\n\
         batch: 15.4 20.75 10.6\n\
         division_by_zero: division by zero\n  at `12 / x`\n  in row 1\n"
    );
}

#[test]
fn every_function_keeps_the_contract_of_the_header() {
    assert_eq!(build_and_run("cc", "-std=c11", &["tests/capi/checks.c"]), "0 faults\n");
}

#[test]
fn the_fortran_example_runs_where_gfortran_is_installed() {
    if Command::new("gfortran").arg("--version").output().is_err() {
        return eprintln!("gfortran is not installed");
    }
    let sources = ["examples/exprlift.f90", "examples/from_fortran.f90"];
    assert_eq!(
        build_and_run("gfortran", "-std=f2018", &sources),
        "one row: 11.00\n\
         batch:  2.25   NaN  3.25\n\
         1 failed: division_by_zero at `12 / N` in element 2\n"
    );
}

/// What a program prints.
fn build_and_run(compiler: &str, standard: &str, sources: &[&str]) -> String {
    static LIBRARY: LazyLock<PathBuf> = LazyLock::new(build_library);
    let (folder, libraries) = (tempfile::tempdir().unwrap(), LIBRARY.parent().unwrap().display());
    let program = folder.path().join("program");
    output_of(
        Command::new(compiler)
            .current_dir(&folder)
            .args([standard, "-Wall", "-Wextra", "-Werror", "-pedantic", "-pthread"])
            .arg(format!("-I{ROOT}/src/capi"))
            .args(sources.iter().map(|source| Path::new(ROOT).join(source)))
            .args([format!("-L{libraries}"), format!("-Wl,-rpath,{libraries}")])
            .args(["-lexprlift", "-o"])
            .arg(&program),
    );
    // Cargo's search path could lead to another build of the library.
    output_of(Command::new(program).env_remove("LD_LIBRARY_PATH"))
}

/// Cargo holds no lock while tests run. With this test's own features and profile, it finds the
/// dependencies built.
fn build_library() -> PathBuf {
    let features = [
        ("arrow", cfg!(feature = "arrow")),
        ("cli", cfg!(feature = "cli")),
        ("python", cfg!(feature = "python")),
    ];
    // Under its usual name, a build of the Python module could take its place unnoticed.
    let name = format!("{DLL_PREFIX}exprlift{DLL_SUFFIX}");
    let library = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    output_of(
        Command::new(env!("CARGO"))
            .current_dir(ROOT)
            .args(["rustc", "--lib", "--crate-type=cdylib", "--offline"])
            .args(["--no-default-features", "--features=capi"])
            .args(features.iter().filter(|(_, is_on)| *is_on).flat_map(|(name, _)| ["-F", name]))
            .args((!cfg!(debug_assertions)).then_some("--release"))
            .args(["--", &format!("--emit=link={}", library.display())]),
    );
    library
}

#[track_caller]
fn output_of(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    let [out, err] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    assert!(output.status.success(), "{command:?}: {}\n{out}\n{err}", output.status);
    out.into_owned()
}
