//! The names that programs give their side files.

use serde::{Deserialize, Serialize};

use super::spelling;
use crate::catalog::{self, Name};
use crate::error::Result;
use crate::files::mode::{OpenMode, Opening};
use crate::files::state::ReadTx;

/// How a file is created. For a pattern: the least that tells a side file from a document of such a name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Creation {
    Any,
    /// With `O_EXCL`.
    Exclusive,
    /// With `O_EXCL`, and no mode bits for group or others.
    Private,
}

/// How a file comes by its name.
#[derive(Clone, Copy)]
pub struct Making {
    pub creation: Creation,
    mode: OpenMode,
}

impl Making {
    /// By a rename, or as a symlink.
    pub const UNOPENED: Self = Self { creation: Creation::Any, mode: OpenMode::Read };

    pub fn of(opening: Opening, mode_bits: u32) -> Self {
        let creation = match (opening.exclusive, mode_bits & 0o077) {
            (false, _) => Creation::Any,
            (true, 0) => Creation::Private,
            (true, _) => Creation::Exclusive,
        };
        Self { creation, mode: opening.mode }
    }

    pub fn is_as_mkstemp(self) -> bool {
        self.creation == Creation::Private && self.mode == OpenMode::ReadWrite
    }
}

impl Creation {
    pub fn word(self) -> &'static str {
        match self {
            Self::Any => "any",
            Self::Exclusive => "exclusive",
            Self::Private => "private",
        }
    }

    pub fn from_word(word: &str) -> Self {
        [Self::Any, Self::Exclusive].into_iter().find(|creation| creation.word() == word).unwrap_or(Self::Private)
    }
}

/// Stands for eight digits or capitals up to F.
const HEX: &str = "{hex}";
/// `{}` is the document's name, `?` one letter or digit, and `*` anything.
pub const BUILT_IN: [(&str, Creation); 18] = [
    ("sed??????", Creation::Private),
    (".{}.??????", Creation::Private),
    ("{}.??????", Creation::Private),
    ("lu*.tmp", Creation::Exclusive),
    (".~lock.{}#", Creation::Any),
    (".goutputstream-??????", Creation::Any),
    ("{}~", Creation::Any),
    ("4913", Creation::Exclusive),
    (".{}.sw?", Creation::Any),
    ("#{}#", Creation::Any),
    (".#{}", Creation::Any),
    ("~WRD*.tmp", Creation::Any),
    ("~WRL*.tmp", Creation::Any),
    ("{}~RF*.TMP", Creation::Any),
    ("~${}", Creation::Any),
    (HEX, Creation::Any),
    ("{hex}.tmp", Creation::Any),
    ("ppt*.tmp", Creation::Any),
];

/// A pattern that a name fits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fit<'n> {
    /// The part of the name that stands for the document, if the pattern has one.
    pub document: Option<&'n [u8]>,
    pub creation: Creation,
}

pub fn patterns_fitting<'n>(tx: &ReadTx<'_>, name: &'n [u8], creation: Creation) -> Result<Vec<Fit<'n>>> {
    let added = catalog::side_patterns(tx)?;
    let added = added.iter().map(|(pattern, word)| (pattern.as_str(), Creation::from_word(word)));
    let applicable = BUILT_IN.into_iter().chain(added).filter(|(_, needed)| *needed <= creation);
    let fitting = |(pattern, creation): (&str, _)| Some(Fit { document: fit(pattern.as_bytes(), name)?, creation });
    Ok(applicable.filter_map(fitting).collect())
}

/// Whether the name is listed, or ends as those of temp files and backups do.
pub fn is_temp_name(tx: &ReadTx<'_>, name: &Name) -> Result<bool> {
    Ok(spelling::has_temp_ending(name.as_bytes())
        || !patterns_fitting(tx, name.as_bytes(), Creation::Exclusive)?.is_empty())
}

/// Whether a listed program that saves the document at `home` might rename it to `name` meanwhile.
pub fn is_listed_backup(tx: &ReadTx<'_>, name: &Name, home: &Name) -> Result<bool> {
    // No program does so with the bare digits, which a person may well mean for a date.
    let is_number = fit(HEX.as_bytes(), name.as_bytes()).is_some();
    let fits = patterns_fitting(tx, name.as_bytes(), Creation::Any)?;
    Ok(!is_number && fits.iter().any(|fit| fit.document.is_none_or(|document| document == home.as_bytes())))
}

/// `Some` if the name fits, with what `{}` stands for.
fn fit<'n>(pattern: &[u8], name: &'n [u8]) -> Option<Option<&'n [u8]>> {
    if let Some(rest) = pattern.strip_prefix(HEX.as_bytes()) {
        let (digits, more) = name.split_first_chunk::<8>()?;
        return digits.iter().all(|digit| matches!(digit, b'0'..=b'9' | b'A'..=b'F')).then(|| fit(rest, more))?;
    }
    match (pattern, name) {
        ([], []) => Some(None),
        ([b'{', b'}', rest @ ..], _) => {
            (1..=name.len()).rev().find(|end| fit(rest, &name[*end..]).is_some()).map(|end| Some(&name[..end]))
        }
        ([b'*', rest @ ..], _) => (0..=name.len()).find_map(|start| fit(rest, &name[start..])),
        ([b'?', rest @ ..], [byte, more @ ..]) if byte.is_ascii_alphanumeric() => fit(rest, more),
        ([wanted, rest @ ..], [byte, more @ ..]) if wanted == byte && *wanted != b'?' => fit(rest, more),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn a_name_that_fits_gives_its_document() {
        assert_eq!(fit(b".~lock.{}#", b".~lock.a#b.odt#"), Some(Some(b"a#b.odt".as_slice())));
        assert_eq!(fit(b"{}~RF*.TMP", b"a.docx~RF1f3.TMP"), Some(Some(b"a.docx".as_slice())));
        assert_eq!(fit(b"sed??????", b"sedAb12cD"), Some(None));
        assert_eq!(fit(b"{hex}.tmp", b"34429E5E.tmp"), Some(None));
        assert_eq!(
            (fit(b"{hex}", b"F5D4200"), fit(b"{hex}", b"f5d42000"), fit(b"{hex}", b"F5D420001")),
            (None, None, None)
        );
    }

    #[test]
    fn near_misses_do_not_fit() {
        for (pattern, name) in [("{}~", "~"), ("sed??????", "sedan.txt"), ("sed??????", "sed??????"), ("4913", "49130")]
        {
            assert_eq!(fit(pattern.as_bytes(), name.as_bytes()), None, "{pattern} {name}");
        }
    }

    proptest! {
        #[test]
        fn a_name_fits_only_with_its_document_where_the_pattern_has_it(
            pattern in r"(\{\}|[*?{}a~]){0,5}",
            name in "[a~{}]{0,8}",
        ) {
            if let Some(Some(document)) = fit(pattern.as_bytes(), name.as_bytes()) {
                prop_assert!(pattern.contains("{}") && !document.is_empty(), "{:?}", document);
                prop_assert!(name.contains(str::from_utf8(document).unwrap()));
            }
        }

        #[test]
        fn any_document_is_found_again_in_its_swap_file(document in prop::collection::vec(any::<u8>(), 1..200)) {
            let name = [b".", document.as_slice(), b".swp"].concat();
            prop_assert_eq!(fit(b".{}.sw?", &name), Some(Some(document.as_slice())));
        }
    }
}
