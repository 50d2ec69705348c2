//! The folders that are no nodes: `/.dms` with its routes, and each document's companion.

use super::past::{listed_moments, past_child, top_at};
use super::shortcuts;
use crate::acl::Activity;
use crate::catalog::{self, Name, NodeId};
use crate::error::Result;
use crate::files::state::ReadTx;
use crate::files::written::shown_versions;
use crate::policy::{Found, Object, Rights, Route, Target, route_root, shown_name};

pub const DMS: &[u8] = b".dms";

/// `/.dms` or one of its folders. Every user sees them.
pub fn dms_folder(tx: &ReadTx<'_>, target: Target) -> Result<Found> {
    let held = tx.identity.is_known().then_some(Activity::READ).into_iter().collect();
    let rights = Rights { held, unlimited: tx.identity.is_administrator, ..Rights::default() };
    Ok(Found { target, object: Object { node: tx.node(NodeId::ROOT)?, route: Route::Direct, rights } })
}

pub fn virtual_child(tx: &ReadTx<'_>, folder: &Found, name: &[u8]) -> Result<Option<Found>> {
    let id = || parse_number(name).map(NodeId);
    match folder.target {
        Target::Links => id().map_or(Ok(None), |link| route_root(tx, Route::Link(link))),
        Target::Granted => id().map_or(Ok(None), |shared| route_root(tx, Route::Grant(shared))),
        Target::Shared => shortcuts::find(tx, &name.into()),
        // It is not listed, or a program that walks `/.dms` would read the whole drive many times.
        Target::Dms if name == b"at" => Ok(Some(folder.at(Target::At))),
        Target::At => Ok(top_at(tx, folder, name)),
        Target::Past(past) => past_child(tx, past, &name.into()),
        Target::Versions(id) => {
            let number =
                name.split(|byte| *byte == b'.').next().and_then(parse_number).and_then(|it| it.try_into().ok());
            let Some(number) = number else { return Ok(None) };
            let is_shown = version_name(&shown_name(tx, &folder.object)?, number).as_bytes() == name
                && (catalog::earlier_version(tx, id, number)?.is_some()
                    || shown_versions(tx, &folder.object.node)?.last().is_some_and(|it| it.number == number));
            Ok(is_shown.then(|| folder.at(Target::Version(id, number))))
        }
        target => {
            Ok(fixed_children(target).into_iter().find(|child| child.0.as_bytes() == name).map(|c| folder.at(c.1)))
        }
    }
}

/// What a folder without a container lists, but for those that can be large. Routes are not listed: links lead to them.
pub fn virtual_names(tx: &ReadTx<'_>, folder: &Found) -> Result<Vec<Name>> {
    if folder.target == Target::At {
        return Ok(listed_moments(tx.now));
    }
    let Target::Versions(_) = folder.target else {
        return Ok(fixed_children(folder.target).into_iter().map(|(name, _)| name.into()).collect());
    };
    let (name, versions) = (shown_name(tx, &folder.object)?, shown_versions(tx, &folder.object.node)?);
    Ok(versions.iter().map(|version| version_name(&name, version.number)).collect())
}

fn fixed_children(folder: Target) -> Vec<(&'static str, Target)> {
    match folder {
        Target::Dms => vec![("granted", Target::Granted), ("links", Target::Links), ("shared", Target::Shared)],
        Target::Companion(id) => vec![("originals", Target::Originals(id)), ("versions", Target::Versions(id))],
        _ => Vec::new(),
    }
}

/// Each number has one spelling, since the kernel allows a folder only one name.
pub fn parse_number(name: &[u8]) -> Option<i64> {
    str::from_utf8(name).ok()?.parse().ok().filter(|number: &i64| number.to_string().as_bytes() == name)
}

fn version_name(document: &Name, number: u32) -> Name {
    let name = document.as_bytes();
    let dot = name.iter().rposition(|byte| *byte == b'.').filter(|dot| *dot > 0 && name.len() - dot < 200);
    [number.to_string().as_bytes(), &name[dot.unwrap_or(name.len())..]].concat().as_slice().into()
}
