//! An operation that forgets its check does not build, and none takes a way round that the compiler cannot see.

#![cfg(test)]

use std::collections::BTreeSet;
use std::path::Path;
use std::process::Command;
use std::{env, fs};

use serde_json::Value;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
const MISTAKES: &str = "src/tests/permits.rs";

/// What the layers beside `ops` need, and so is within its reach too.
const WAYS_ROUND: [(&str, &str); 14] = [
    (".itself()", "acts as the store"),
    ("the_store(", "acts as the store"),
    (".caller(", "makes up a caller"),
    ("Caller::new", "makes up a caller"),
    (" Rights {", "makes up rights"),
    (".rights = ", "makes up rights"),
    ("Action for", "makes up an action"),
    ("AddsSideFiles for", "makes up an action"),
    ("for_repair", "takes the catalog with no rule in between"),
    ("Catalog::", "opens the catalog for itself"),
    (".server()", "reaches the database server"),
    ("catalog::log", "writes an audit row of its own"),
    (".discard(", "removes content"),
    ("delete_on_commit", "removes content"),
];

/// As `FILE:LINE CODE`. The summary at the end has no place, and is left out.
fn error_in(line: &str) -> Option<String> {
    let message = &serde_json::from_str::<Value>(line).ok()?["message"];
    let span = message["spans"].as_array()?.iter().find(|span| span["is_primary"] == true)?;
    let (file, code) = (span["file_name"].as_str()?, message["code"]["code"].as_str().unwrap_or("without a code"));
    (message["level"] == "error").then(|| format!("{file}:{} {code}", span["line_start"]))
}

#[test]
fn each_mistake_with_a_permit_is_an_error_at_its_line() {
    let source = fs::read_to_string(Path::new(ROOT).join(MISTAKES)).unwrap();
    let marked = |(line, number): (&str, u32)| Some(format!("{MISTAKES}:{number} {}", line.split_once("// error ")?.1));
    let expected: BTreeSet<_> = source.lines().zip(1..).filter_map(marked).collect();
    // The profile of the unit tests, so that no dependency is built again. The errors end the run before code is made.
    let arguments = "rustc --locked --lib --profile test --message-format json -- --cfg forbidden";
    let mut cargo = Command::new(env!("CARGO"));
    // Cargo has set these for this test. A dependency's build script watches them, and would run again.
    for (name, _) in env::vars_os() {
        if ["CARGO_PKG_", "CARGO_MANIFEST_"].iter().any(|start| name.to_string_lossy().starts_with(start)) {
            cargo.env_remove(name);
        }
    }
    let build = cargo.args(arguments.split(' ')).current_dir(ROOT).output().unwrap();
    assert!(!build.status.success(), "every mistake in {MISTAKES} builds");
    let errors: BTreeSet<_> = String::from_utf8_lossy(&build.stdout).lines().filter_map(error_in).collect();
    assert!(!errors.is_empty(), "{}", String::from_utf8_lossy(&build.stderr));
    assert_eq!(errors, expected);
}

#[test]
fn no_operation_takes_a_way_round_the_permits() {
    let files = walkdir::WalkDir::new(Path::new(ROOT).join("src/ops")).into_iter().map(Result::unwrap);
    let mut faults = Vec::new();
    for file in files.filter(|entry| entry.file_type().is_file()) {
        let source = fs::read_to_string(file.path()).unwrap();
        for (line, number) in source.lines().zip(1..).take_while(|(line, _)| *line != "mod tests {") {
            let taken = WAYS_ROUND.iter().filter(|(text, _)| line.contains(text));
            faults.extend(taken.map(|(_, fault)| format!("{}:{number} {fault}", file.path().display())));
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}
