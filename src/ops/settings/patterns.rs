//! Listing, adding and removing the patterns of side files' names.

use serde::{Deserialize, Serialize};

use crate::catalog;
use crate::error::{Error, ErrorKind, Result};
use crate::files::{BUILT_IN, Creation, Dms};
use crate::policy::{Caller, ChangePatterns, WholeStore, limits};
use crate::store::put_pattern;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SidePattern {
    pub pattern: String,
    pub created: Creation,
    pub built_in: bool,
}

pub fn side_patterns(dms: &Dms, caller: &Caller, (): ()) -> Result<Vec<SidePattern>> {
    let added = dms.read(caller, |tx| Ok(catalog::side_patterns(tx)?))?;
    let built_in = BUILT_IN.map(|(pattern, created)| (pattern, created, true));
    let added = added.iter().map(|(pattern, word)| (pattern.as_str(), Creation::from_word(word), false));
    let all = built_in.into_iter().chain(added);
    Ok(all.map(|(pattern, created, built_in)| SidePattern { pattern: pattern.to_owned(), created, built_in }).collect())
}

pub fn add_side_pattern(dms: &Dms, caller: &Caller, (pattern, created): (String, Creation)) -> Result<()> {
    dms.write(caller, |tx| {
        let permit = tx.authorize(ChangePatterns, &WholeStore)?;
        validate(&pattern)?;
        put_pattern(tx, permit, &pattern, Some(created.word()))
    })
}

pub fn remove_side_pattern(dms: &Dms, caller: &Caller, pattern: String) -> Result<()> {
    dms.write(caller, |tx| {
        let permit = tx.authorize(ChangePatterns, &WholeStore)?;
        if !catalog::side_patterns(tx)?.iter().any(|(added, _)| *added == pattern) {
            let error = Error::new(ErrorKind::NotFound, format!("{pattern:?} is no pattern that was added"));
            return Err(error.hint("dmsfs side-file list; the built-in ones stay"));
        }
        put_pattern(tx, permit, &pattern, None)
    })
}

fn validate(pattern: &str) -> Result<()> {
    let fault = if pattern.contains(|c: char| c == '/' || c.is_control()) || pattern.len() > limits::NAME_BYTES {
        "no name could fit it"
    } else if pattern.matches("{}").count() > 1 || pattern.matches('*').count() > 1 {
        "it may have one {} and one * at most"
    } else if pattern.replace("{}", "").chars().all(|c| "*?".contains(c)) {
        "ordinary names would fit it"
    } else if BUILT_IN.iter().any(|(built_in, _)| *built_in == pattern) {
        "it is built in"
    } else {
        return Ok(());
    };
    let error = Error::new(ErrorKind::Invalid, format!("cannot add the pattern {pattern:?}: {fault}"));
    Err(error.hint("{} is the document's name, ? one letter or digit, * anything: '{}.bak'"))
}
