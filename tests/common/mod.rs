//! What several test programs share.
#![allow(dead_code, reason = "each test program uses its own part")]

pub mod lattice;
pub mod transcript;

use std::path::Path;
use std::process::{Command, Output};

/// The `phdb` binary, started in the project's root.
pub fn command() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_phdb"));
    command.current_dir(env!("CARGO_MANIFEST_DIR"));
    command
}

/// The exit status, standard output and standard error of `phdb` run in a directory.
pub fn phdb(directory: impl AsRef<Path>, args: &[&str]) -> (i32, String, String) {
    let Output { status, stdout, stderr } = command().current_dir(directory).args(args).output().unwrap();
    (status.code().unwrap_or(-1), String::from_utf8_lossy(&stdout).into(), String::from_utf8_lossy(&stderr).into())
}

/// The answers to a goal, as they are printed.
pub fn answers(view: &phdb::View, goal: &str) -> Vec<String> {
    view.query(goal).all().unwrap_or_else(|error| panic!("{goal}: {error}")).iter().map(ToString::to_string).collect()
}
