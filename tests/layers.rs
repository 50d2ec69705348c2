//! The shape of `src`: its layers are in order, no folder's modules form a cycle, and no type is extended from all over.

#[cfg(test)]
#[path = "layers/module.rs"]
mod module;
#[cfg(test)]
#[path = "layers/tree.rs"]
mod tree;

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use tree::Tree;

/// Each may use only those in the rows after its own.
const LAYERS: &[&[&str]] = &[
    &["tests"],
    &["cli"],
    &["fuse", "control", "sources"],
    &["upkeep"],
    &["ops"],
    &["files"],
    &["store"],
    &["policy"],
    &["catalog"],
    &["content"],
    &["acl"],
    &["error"],
];

/// These reach rows and bytes only by way of an operation.
const DOORS: [&str; 4] = ["cli", "fuse", "control", "sources"];
const STORAGE: [&str; 2] = ["catalog", "content"];

const MOST_FILES_WITH_IMPLS: usize = 3;

fn src() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("src")
}

fn row_of(layer: &str) -> Option<usize> {
    LAYERS.iter().position(|row| row.contains(&layer))
}

fn may_use(layer: &str, other: &str) -> bool {
    layer == other || (row_of(layer) < row_of(other) && !(DOORS.contains(&layer) && STORAGE.contains(&other)))
}

/// The top-level modules that a file names by `crate::`, or by enough `super::` to climb its `depth` modules.
fn modules_named(source: &str, depth: usize) -> BTreeSet<String> {
    let code: String = source.lines().filter(|line| !line.trim_start().starts_with("//")).collect();
    let mut named = BTreeSet::new();
    for top in ["crate::".to_owned(), "super::".repeat(depth)] {
        for path in code.split(&top).skip(1) {
            named.extend(first_segments(path).into_iter().filter(|name| row_of(name).is_some()));
        }
    }
    named
}

/// `a` of `a::b`; `a` and `d` of `{a::{b, c}, d}`.
fn first_segments(path: &str) -> Vec<String> {
    let word = |text: &str| text.trim_start().chars().take_while(|c| c.is_alphanumeric() || *c == '_').collect();
    let (mut segments, mut nesting) = (vec![word(path)], 0);
    for (at, character) in path.char_indices() {
        nesting += i32::from(character == '{') - i32::from(character == '}');
        match (nesting, character) {
            (..=0, _) => break,
            (1, '{' | ',') => segments.push(word(&path[at + 1..])),
            _ => {}
        }
    }
    segments
}

/// The uses that go against the order, by the file at `path` below `src`. Unlike the other checks it covers tests.
fn forbidden_uses(path: &str, source: &str) -> Vec<String> {
    let modules: Vec<_> = path.trim_end_matches(".rs").trim_end_matches("/mod").split('/').collect();
    if row_of(modules[0]).is_none() {
        return vec![format!("{path} is in no layer: add its folder to LAYERS")];
    }
    let forbidden = modules_named(source, modules.len()).into_iter().filter(|other| !may_use(modules[0], other));
    forbidden.map(|other| format!("{path} uses {other}")).collect()
}

/// Within each folder, the shortest cycle through each module that is on one. A subfolder counts as one module.
fn cycles(tree: &Tree) -> BTreeSet<String> {
    let mut folders: BTreeMap<String, BTreeMap<String, BTreeSet<String>>> = BTreeMap::new();
    for user in tree.modules.keys() {
        for used in tree.used_by(user).iter().filter(|used| tree.files[*used] != tree.files[user]) {
            let depth = user.iter().zip(used).take_while(|(one, other)| one == other).count();
            let [from, to] = [user, used].map(|path| path.get(depth).map_or("mod.rs", String::as_str).to_owned());
            folders.entry(user[..depth].join("/")).or_default().entry(from).or_default().insert(to);
        }
    }
    let mut found = BTreeSet::new();
    for (folder, uses) in &folders {
        for mut cycle in uses.keys().filter_map(|start| shortest_cycle(uses, start)) {
            let first = (0..cycle.len()).min_by_key(|at| cycle[*at]).unwrap_or_default();
            cycle.rotate_left(first);
            found.insert(format!("src/{folder}: {} -> {}", cycle.join(" -> "), cycle[0]));
        }
    }
    found
}

fn shortest_cycle<'a>(uses: &'a BTreeMap<String, BTreeSet<String>>, start: &'a str) -> Option<Vec<&'a str>> {
    let (mut ways, mut seen) = (std::collections::VecDeque::from([vec![start]]), BTreeSet::new());
    while let Some(way) = ways.pop_front() {
        for next in uses.get(*way.last()?).into_iter().flatten() {
            if next == start {
                return Some(way);
            }
            ways.extend(seen.insert(next).then(|| [&way[..], &[next.as_str()]].concat()));
        }
    }
    None
}

/// The types whose inherent `impl` blocks stand in too many files, or in more than one layer.
fn scattered_types(tree: &Tree) -> BTreeSet<String> {
    let mut places: BTreeMap<_, BTreeSet<_>> = BTreeMap::new();
    for (path, module) in &tree.modules {
        for target in module.extended.iter().filter_map(|extended| tree.resolve(path, extended)) {
            places.entry(target).or_default().insert(path);
        }
    }
    let mut found = BTreeSet::new();
    for (target, modules) in places {
        let files: BTreeSet<_> = modules.iter().map(|module| tree.files[*module].as_str()).collect();
        if files.len() > MOST_FILES_WITH_IMPLS || modules.iter().any(|module| module.first() != target.module.first()) {
            let (home, name) = (target.module.join("::"), target.item.unwrap_or_default());
            found.insert(format!("{home}::{name} is extended in {}", Vec::from_iter(files).join(", ")));
        }
    }
    found
}

fn assert_none(faults: impl IntoIterator<Item = String>) {
    let faults = Vec::from_iter(faults);
    assert!(faults.is_empty(), "\n{}", faults.join("\n"));
}

fn the_crate() -> Tree {
    let tree = Tree::load(|file| std::fs::read_to_string(src().join(file)).ok());
    assert!(tree.modules.keys().any(|module| !tree.used_by(module).is_empty()), "no import was understood");
    tree
}

/// A crate of these files, with the layers `a` and `b`.
fn crate_of(files: &[(&str, &str)]) -> Tree {
    let rest = [("lib.rs", "mod a; mod b;"), ("b/mod.rs", "")];
    Tree::load(|name| files.iter().chain(&rest).find(|(file, _)| *file == name).map(|(_, text)| (*text).to_owned()))
}

#[test]
fn no_layer_uses_one_that_is_not_below_it() {
    let (mut faults, mut files) = (Vec::new(), 0);
    for file in walkdir::WalkDir::new(src()).into_iter().map(Result::unwrap) {
        let path = file.path().strip_prefix(src()).unwrap().to_str().unwrap();
        if path.ends_with(".rs") && !["lib.rs", "main.rs"].contains(&path) {
            files += 1;
            faults.extend(forbidden_uses(path, &std::fs::read_to_string(file.path()).unwrap()));
        }
    }
    assert!(files > 0, "no source file was read");
    assert_none(faults);
}

#[test]
fn no_folders_modules_form_a_cycle() {
    assert_none(cycles(&the_crate()));
}

#[test]
fn no_type_is_extended_from_all_over() {
    assert_none(scattered_types(&the_crate()));
}

#[test]
fn every_way_to_name_a_layer_is_noticed() {
    let source =
        "use crate::{\n acl::{cli, Rule},\n ops,\n};\n// crate::fuse\nuse super::super::catalog;\nsuper::content";
    assert_eq!(Vec::from_iter(modules_named(source, 2)), ["acl", "catalog", "ops"]);
}

#[test]
fn a_use_upward_sideways_or_from_a_door_into_storage_is_noticed() {
    assert_eq!(forbidden_uses("store/mod.rs", "use super::{ops, policy, error};"), ["store/mod.rs uses ops"]);
    assert_eq!(forbidden_uses("fuse/a.rs", "use crate::{control, files};"), ["fuse/a.rs uses control"]);
    assert_eq!(forbidden_uses("cli/a.rs", "use crate::{acl, content};"), ["cli/a.rs uses content"]);
    assert_eq!(forbidden_uses("error.rs", "use super::acl;"), ["error.rs uses acl"]);
    assert_eq!(forbidden_uses("new/a.rs", "").len(), 1);
}

#[test]
fn a_cycle_is_noticed_however_it_is_spelled() {
    let with = |y| {
        let top = "mod x; mod y; pub use x::{X, X as Other}; pub use y::*;";
        let x = "use super::Y; pub struct X;";
        cycles(&crate_of(&[("a/mod.rs", top), ("a/x.rs", x), ("a/y.rs", &format!("pub struct Y; {y}"))]))
    };
    for y in [
        "use super::X;",
        "use super::x::{self};",
        "use crate::{a::{Other as Third}};",
        "use super::*; fn f(_: X) {}",
        "fn f() { crate::a::X::new(); }",
        "fn f() -> Y { Y { ..super::X::new() } }",
        "#[cfg(test)] mod tests; use super::X;",
    ] {
        assert_eq!(Vec::from_iter(with(y.to_owned())), ["src/a: x -> y -> x"], "{y}");
    }
    for y in ["/// [`super::X`]\nconst A: &str = \"super::X\";", "#[cfg(test)] mod tests { use crate::a::X; }"] {
        assert_none(with(y.to_owned()));
    }
}

#[test]
fn a_cycle_through_a_subfolder_is_noticed() {
    let tree = crate_of(&[
        ("a/mod.rs", "mod x; mod y; mod z;"),
        ("a/x.rs", "use super::y::Y; pub struct X;"),
        ("a/y/mod.rs", "mod deep; pub use deep::Y;"),
        ("a/y/deep.rs", "use super::super::z; pub struct Y;"),
        ("a/z.rs", "use super::x::X;"),
    ]);
    assert_eq!(Vec::from_iter(cycles(&tree)), ["src/a: x -> y -> z -> x"]);
}

#[test]
fn a_mod_rs_may_define_for_its_children_or_use_them_but_not_both() {
    let with = |top: &str, x: &str| {
        let top = format!("macro_rules! m {{ () => {{}} }} mod x; pub use x::X; pub struct Top; {top}");
        Vec::from_iter(cycles(&crate_of(&[("a/mod.rs", &top), ("a/x.rs", &format!("pub struct X; {x}"))])))
    };
    assert_none(with("fn f(x: u8) { x; }", "use super::Top;"));
    assert_none(with("fn f(_: X) {}", ""));
    assert_eq!(with("fn f(_: X) {}", "use super::Top;"), ["src/a: mod.rs -> x -> mod.rs"]);
    assert_eq!(with("fn f() { x::X; }", "m! {}"), ["src/a: mod.rs -> x -> mod.rs"]);
}

#[test]
fn a_fourth_file_or_a_second_layer_that_extends_a_type_is_noticed() {
    let with = |z, b| {
        Vec::from_iter(scattered_types(&crate_of(&[
            ("a/mod.rs", "mod x; mod y; mod z; pub use x::T; macro_rules! m { () => { impl $crate::a::T {} } }"),
            ("a/x.rs", "pub struct T; impl T {} impl T {}"),
            ("a/y.rs", "use super::T; m! {} impl<F: Fn() -> u8> T<F> where F: Copy {}"),
            ("a/z.rs", z),
            ("b/mod.rs", b),
        ])))
    };
    assert_none(with("use super::T; m! {} impl Drop for T {} fn f() -> impl T {}", "struct T; impl T {}"));
    assert_eq!(with("impl super::T {}", ""), ["a::x::T is extended in a/mod.rs, a/x.rs, a/y.rs, a/z.rs"]);
    let apart = crate_of(&[("a/mod.rs", "pub struct T;"), ("b/mod.rs", "use crate::a::T; impl T {}")]);
    assert_eq!(Vec::from_iter(scattered_types(&apart)), ["a::T is extended in b/mod.rs"]);
}
