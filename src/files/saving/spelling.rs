//! What a file's name says about it. Nothing here looks at the store.

use std::ops::Range;

const TEMP_EXTENSIONS: [&[u8]; 5] = [b"tmp", b"temp", b"old", b"orig", b"backup"];
/// Each is short for `.tar` and the extension of a packer.
const PACKED_TAR: [&[u8]; 8] = [b"tgz", b"taz", b"tbz", b"tbz2", b"txz", b"tlz", b"tzo", b"tzst"];
/// `mkstemp` fills in this many characters.
const RANDOM_LENGTH: usize = 6;

/// What follows the last dot, unless the name begins with that.
fn extension(name: &[u8]) -> Option<&[u8]> {
    name.iter().rposition(|byte| *byte == b'.').filter(|dot| *dot > 0).map(|dot| &name[dot + 1..])
}

/// Whether the name ends as those of temp files and backups do.
pub fn has_temp_ending(name: &[u8]) -> bool {
    let is_temp = |extension: Vec<u8>| TEMP_EXTENSIONS.contains(&&*extension) || extension.ends_with(b"bak");
    name.ends_with(b"~") || extension(name).map(<[u8]>::to_ascii_lowercase).is_some_and(is_temp)
}

/// Whether `new` is a name that a person might give the document `old`: an ordinary one with the same extension.
pub fn keeps_kind(old: &[u8], new: &[u8]) -> bool {
    let is_marked = |name: &[u8]| matches!(name.first(), Some(b'.' | b'~' | b'#')) || has_temp_ending(name);
    extension(old).unwrap_or_default().eq_ignore_ascii_case(extension(new).unwrap_or_default())
        && (!is_marked(new) || (is_marked(old) && !is_named_after(new, old)))
}

/// Whether `old` has no extension and `new` has one of letters, as with `data` and `data.csv`.
pub fn gains_extension(old: &[u8], new: &[u8]) -> bool {
    extension(old).is_none() && extension(new).is_some_and(|extension| extension.iter().all(u8::is_ascii_alphabetic))
}

/// Whether a program may have drawn the name by lot, as in `tmpk3_x9zq1` or `ziX4bQ9c`.
pub fn looks_random(name: &[u8]) -> bool {
    let is_random = |word: &[u8]| {
        let is_mixed = word.iter().any(u8::is_ascii_digit) || word.iter().skip(1).any(u8::is_ascii_uppercase);
        word.len() >= RANDOM_LENGTH && is_mixed && word.iter().any(u8::is_ascii_alphabetic)
    };
    let mut words = name.split(|byte| !byte.is_ascii_alphanumeric() && *byte != b'_');
    match extension(name) {
        Some(extension) if !has_temp_ending(name) => is_random(extension),
        _ => words.any(is_random),
    }
}

/// Whether the name ends in an extension such as `.txt`.
pub fn has_ordinary_extension(name: &[u8]) -> bool {
    extension(name).is_some() && !has_temp_ending(name) && !looks_random(name)
}

/// Whether `name` holds the whole name `document`, set off from the rest: `F.gz`, `F-wal`, `._F`, `Copy of F`.
pub fn is_named_after(name: &[u8], document: &[u8]) -> bool {
    let starts = 0..(name.len() + 1).saturating_sub(document.len());
    let mut parts = starts.map(|start| start..start + document.len());
    parts.any(|part| name[part.clone()] == *document && is_set_off(name, part))
}

/// Whether unpacking `archive` gives a file of this name: `F` of `F.gz`, `F.tar` of `F.tgz`.
pub fn is_unpacked_from(name: &[u8], archive: &[u8]) -> bool {
    let packed = name.strip_suffix(b"tar").and_then(|stem| archive.strip_prefix(stem));
    is_named_after(archive, name) || packed.is_some_and(|it| PACKED_TAR.contains(&&*it.to_ascii_lowercase()))
}

/// Every name that `name` is named after, the earliest and then the longest first.
pub fn namesakes(name: &[u8]) -> impl Iterator<Item = &[u8]> {
    let starts = (0..name.len()).filter(|start| begins_word(name, *start));
    let parts = starts.flat_map(|start| (start + 1..=name.len()).rev().map(move |end| start..end));
    parts.filter(|part| is_set_off(name, part.clone())).map(|part| &name[part])
}

fn is_set_off(name: &[u8], part: Range<usize>) -> bool {
    // Blender's backup of `a.blend` is `a.blend1`, but `page10` has nothing to do with `page1`.
    let takes_number = || name[part.end - 1].is_ascii_alphabetic() && extension(&name[part.clone()]).is_some();
    (1..name.len()).contains(&part.len())
        && begins_word(name, part.start)
        && name.get(part.end).is_none_or(|next| !is_in_word(*next) || (next.is_ascii_digit() && takes_number()))
}

fn begins_word(name: &[u8], at: usize) -> bool {
    at == 0 || !is_in_word(name[at - 1])
}

/// All that is not ASCII counts as letters.
fn is_in_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || !byte.is_ascii()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn a_file_is_named_after_a_document_whose_whole_name_it_holds() {
        let after = |name: &str, document: &str| is_named_after(name.as_bytes(), document.as_bytes());
        for name in ["a.txt.gz", "a.txt-wal", "._a.txt", "a.txt~", "Copy of a.txt", ".unison.a.txt.5f.tmp", "a.txt1"] {
            assert!(after(name, "a.txt"), "{name}");
        }
        for name in ["a.txt", "a.pdf", "data.txt", "äa.txt", "a.txtx", "a"] {
            assert!(!after(name, "a.txt"), "{name}");
        }
        assert!(!after("page10", "page1") && !after("notes2", "notes") && !after("a.mp34", "a.mp3"));
    }

    #[test]
    fn a_rename_keeps_the_kind_with_an_ordinary_name_of_the_same_extension() {
        let keeps = |(old, new): (&str, &str)| keeps_kind(old.as_bytes(), new.as_bytes());
        for pair in [("a.txt", "a-2025.txt"), ("a.txt", "A.TXT"), ("notes", "plans"), (".a", ".b"), ("a.tmp", "b.tmp")]
        {
            assert!(keeps(pair), "{pair:?}");
        }
        for pair in [("a.txt", "a.md"), ("a.txt", "~a.txt"), ("notes", "notes~"), ("a", "a.bak"), (".a", ".a~")] {
            assert!(!keeps(pair), "{pair:?}");
        }
    }

    #[test]
    fn temp_files_are_told_from_documents() {
        for name in ["a~", "a.TMP", "a.20310331-120000.FCBak", "a.txt.~1~", "a.c.orig"] {
            assert!(has_temp_ending(name.as_bytes()), "{name}");
        }
        for name in ["tmpk3_x9zq1", "ziX4bQ9c", ".a.Xy12ab", "job-Ab12Cd.tmp"] {
            assert!(looks_random(name.as_bytes()), "{name}");
        }
        for name in ["new.txt", "Report2024.txt", "minutes", "Minutes", "20310331", ".tmp", "gold"] {
            assert!(!looks_random(name.as_bytes()) && !has_temp_ending(name.as_bytes()), "{name}");
        }
    }

    proptest! {
        #[test]
        fn the_namesakes_are_just_what_a_name_is_named_after(name in "[ab1.é-]{0,7}", document in "[ab1.é-]{0,4}") {
            let (name, document) = (name.as_bytes(), document.as_bytes());
            prop_assert_eq!(namesakes(name).any(|part| part == document), is_named_after(name, document));
        }
    }
}
