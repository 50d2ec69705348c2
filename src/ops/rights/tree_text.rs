//! A tree's ACLs as text: for each object a `[PATH]` line, relative to the top, and then its ACL.

use std::collections::BTreeMap;

use crate::acl::AclText;
use crate::catalog::Name;

/// By the names that lead from the top to the object, so that a folder comes before its contents.
pub type TreeText = BTreeMap<Vec<Name>, AclText>;

pub fn write(tree: &TreeText) -> String {
    let sections = tree.iter().map(|(names, acl)| format!("[{}]\n{acl}", spelled(names)));
    sections.collect::<Vec<_>>().join("\n")
}

pub fn spelled(names: &[Name]) -> String {
    if names.is_empty() { ".".to_owned() } else { names.iter().map(Name::to_string).collect::<Vec<_>>().join("/") }
}

/// An error names the line.
pub fn read(text: &str) -> std::result::Result<TreeText, String> {
    let (mut tree, mut current) = (TreeText::new(), None);
    let mut read_line = |line: &str| {
        if let Some(heading) = line.strip_prefix('[') {
            let names = names(heading.strip_suffix(']').ok_or("the [PATH] has no closing bracket")?)?;
            if tree.insert(current.insert(names).clone(), AclText::default()).is_some() {
                return Err(format!("{line} appears twice"));
            }
        } else if let Some(acl) = current.as_ref().and_then(|names| tree.get_mut(names)) {
            acl.read_line(line)?;
        } else if !line.is_empty() && !line.starts_with('#') {
            return Err("a [PATH] line must come first; [.] is the top".to_owned());
        }
        Ok(())
    };
    for (index, line) in text.trim_start_matches('\u{feff}').lines().enumerate() {
        read_line(line.trim()).map_err(|cause| format!("line {}: {cause}", index + 1))?;
    }
    Ok(tree)
}

fn names(path: &str) -> std::result::Result<Vec<Name>, String> {
    let bytes = unescaped(path).ok_or(r"a backslash must begin \\, \n, \r, \t, \xHH or \u{H}")?;
    let names = bytes.split(|byte| *byte == b'/').filter(|name| !matches!(*name, b"" | b"."));
    if bytes.is_empty() || bytes.starts_with(b"/") || names.clone().any(|name| name == b"..") {
        return Err(format!("[{path}] must be a path from the top of the tree downwards"));
    }
    Ok(names.map(Name::from).collect())
}

/// Undoes what showing a [`Name`] does.
fn unescaped(mut text: &str) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    while let Some((plain, escape)) = text.split_once('\\') {
        bytes.extend(plain.bytes());
        let (letter, rest) = escape.split_at_checked(1)?;
        text = rest;
        match letter {
            "\\" => bytes.push(b'\\'),
            "n" => bytes.push(b'\n'),
            "r" => bytes.push(b'\r'),
            "t" => bytes.push(b'\t'),
            "x" => {
                let digits;
                (digits, text) = rest.split_at_checked(2)?;
                bytes.push(u8::from_str_radix(digits, 16).ok()?);
            }
            "u" => {
                let digits;
                (digits, text) = rest.strip_prefix('{')?.split_once('}')?;
                bytes.extend(char::from_u32(u32::from_str_radix(digits, 16).ok()?)?.to_string().bytes());
            }
            _ => return None,
        }
    }
    bytes.extend(text.bytes());
    Some(bytes)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn comments_blank_lines_and_windows_line_ends_change_nothing() {
        let plain = read("[.]\ninherit off\nuser:ann=Read\n[a/b]\nuser:bob=none").unwrap();
        let edited =
            "\u{feff}# top\r\n\r\n[./]\r\n inherit off\r\n# why\r\nuser:ann=Read\r\n[a//b/]\r\nuser:bob=none\r\n";
        assert_eq!(read(edited).unwrap(), plain);
        assert_eq!(write(&plain), "[.]\ninherit off\nuser:ann=Read\n\n[a/b]\nuser:bob=none\n");
    }

    #[test]
    fn an_error_names_its_line_and_cause() {
        for (text, cause) in [
            ("user:ann=Read", "line 1: a [PATH] line must come first"),
            ("[a]\n[./a]", "line 2: [./a] appears twice"),
            ("\n[a", "line 2: the [PATH] has no closing bracket"),
            ("[a/../..]", "downwards"),
            (r"[\x2e\x2e]", "downwards"),
            ("[/a]", "downwards"),
            ("[]", "downwards"),
            (r"[a\q]", "backslash"),
            ("[a]\n\nuser:ann", "line 3: \"user:ann\" is not an entry"),
        ] {
            assert!(read(text).unwrap_err().contains(cause), "{text}");
        }
    }

    proptest! {
        #[test]
        fn random_text_names_a_line_or_is_written_so_that_it_reads_the_same(
            text in concat!(
                r"(\[(\.|/|a|é|\\[nxu\\]|\{|\}|2e|2f|0|d800){0,6}\]?\r?\n",
                r"((user:a=|Read|none|,|here|inherit off|#| ){0,4}\n){0,3}){0,3}",
            ),
        ) {
            match read(&text) {
                Ok(tree) => prop_assert_eq!(read(&write(&tree)), Ok(tree)),
                Err(cause) => prop_assert!(cause.starts_with("line "), "{}", cause),
            }
        }

        #[test]
        fn any_name_comes_back(
            name in prop_oneof![
                any::<Vec<u8>>(),
                "[\\]\\[\\\\ #\n\t\u{1b}\u{202e}éxu{}]{1,9}".prop_map(String::into_bytes),
            ],
        ) {
            prop_assume!(!name.contains(&b'/') && !matches!(&name[..], b"" | b"." | b".."));
            let tree = TreeText::from([(vec![Name::from(&name[..])], AclText::default())]);
            prop_assert_eq!(read(&write(&tree)).unwrap(), tree);
        }
    }
}
