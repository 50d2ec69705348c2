//! A crate's modules, and which of them defines what a path names.

use std::collections::{BTreeMap, BTreeSet};

use super::module::{Module, Path};

/// A chain of imports that is longer leads in a circle, as `use log::log` seems to.
const LONGEST_CHAIN: usize = 12;

pub struct Tree {
    pub modules: BTreeMap<Path, Module>,
    /// The file that each module stands in.
    pub files: BTreeMap<Path, String>,
}

/// A module, or one of its items.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Target {
    pub module: Path,
    pub item: Option<String>,
}

impl Tree {
    /// `read` gives the text of a file below `src`, if there is one.
    pub fn load(read: impl Fn(&str) -> Option<String>) -> Tree {
        let mut tree = Tree { modules: BTreeMap::new(), files: BTreeMap::new() };
        let parse = |file: String| read(&file).map(|text| (text.parse().expect(&file), file));
        let mut pending = vec![(Path::new(), parse("lib.rs".to_owned()).expect("lib.rs is missing"))];
        while let Some((path, (tokens, file))) = pending.pop() {
            let module = Module::read(&tokens);
            for (name, inline) in &module.children {
                let child = [&path[..], std::slice::from_ref(name)].concat();
                let stem = child.join("/");
                let source = inline.clone().map(|tokens| (tokens, file.clone()));
                let source = source.or_else(|| parse(format!("{stem}.rs"))).or_else(|| parse(format!("{stem}/mod.rs")));
                pending.push((child, source.unwrap_or_else(|| panic!("the module {stem} has no file"))));
            }
            tree.files.insert(path.clone(), file);
            tree.modules.insert(path, module);
        }
        tree
    }

    /// The modules that define what a module uses. To pass on a child's item by `pub use` is not to use it.
    pub fn used_by(&self, user: &Path) -> BTreeSet<Path> {
        let module = &self.modules[user];
        let imported = module.imports.iter().filter(|import| import.name != "*").filter_map(|import| {
            self.resolve(user, &import.path).filter(|target| !(import.is_public && target.module.starts_with(user)))
        });
        // A single word that names a module is a variable.
        let mentioned = (module.mentions.iter())
            .filter_map(|path| self.resolve(user, path).filter(|target| path.len() > 1 || target.item.is_some()));
        let above = (0..user.len()).map(|depth| user[..depth].to_vec());
        let with_macros = above.filter(|above| !self.modules[above].macros.is_disjoint(&module.macro_calls));
        imported.chain(mentioned).map(|target| target.module).chain(with_macros).collect()
    }

    /// `None` for what is not this crate's.
    pub fn resolve(&self, from: &[String], path: &[String]) -> Option<Target> {
        self.follow(from, path, LONGEST_CHAIN)
    }

    fn follow(&self, from: &[String], path: &[String], steps: usize) -> Option<Target> {
        let mut target = Target { module: from.to_vec(), item: None };
        for (index, segment) in path.iter().enumerate() {
            match segment.as_str() {
                _ if target.item.is_some() => break,
                "crate" => target.module.clear(),
                "super" => drop(target.module.pop()?),
                "self" => {}
                name => target = self.look_up(&target.module, name, index + 1 == path.len(), steps.checked_sub(1)?)?,
            }
        }
        Some(target)
    }

    fn look_up(&self, within: &Path, name: &str, is_last: bool, steps: usize) -> Option<Target> {
        let module = &self.modules[within];
        let is_child = module.children.contains_key(name);
        // A function may have the name of a module.
        if module.items.contains(name) && (is_last || !is_child) {
            return Some(Target { module: within.clone(), item: Some(name.to_owned()) });
        }
        if is_child {
            return Some(Target { module: [&within[..], &[name.to_owned()]].concat(), item: None });
        }
        if let Some(import) = module.imports.iter().find(|import| import.name == name) {
            return self.follow(within, &import.path, steps);
        }
        // The path of a glob is looked up with few steps, or each glob would be tried for the others without end.
        let globs = module.imports.iter().filter(|import| import.name == "*" && import.path[0] != name);
        globs
            .filter_map(|glob| self.follow(within, &glob.path, steps.min(3)).filter(|source| source.item.is_none()))
            .find_map(|source| self.look_up(&source.module, name, is_last, steps.checked_sub(1)?))
    }
}
