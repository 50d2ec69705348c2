//! Deeds as rows of the log.
//!
//! A row has the deed's variant in `action`, and its fields as JSON in `detail`. A row of store format 1 has a word in
//! lower case and prose instead.

use std::io;

use super::deed::Deed;
use crate::catalog::{AuditRow, NodeId};
use crate::error::{Error, Result};
use crate::policy::{Object, Route, StorePath, View, true_path};

pub fn row_of(view: &View<'_>, deed: &Deed, object: Option<&Object>) -> Result<AuditRow> {
    let (action, detail) = columns_of(deed)?;
    Ok(AuditRow {
        time: view.now,
        actor: view.identity.actor,
        uid: view.caller.uid,
        action,
        node: object.map(|object| object.node.id),
        path: object.map(|object| true_path(view, &object.node)).transpose()?.map(StorePath::into_bytes),
        route: object.and_then(|object| match object.route {
            Route::Direct => None,
            Route::Link(link) => Some(link.0),
            Route::Grant(shared) => Some(-shared.0),
        }),
        is_override: view.has_overridden(),
        detail,
    })
}

pub fn deed_in(row: &AuditRow) -> Result<Deed> {
    let AuditRow { action, detail, .. } = row;
    if !action.starts_with(|first: char| first.is_ascii_uppercase()) {
        return Ok(Deed::Worded { action: action.clone(), detail: detail.clone() });
    }
    let json = detail.as_ref().map_or_else(|| format!("\"{action}\""), |fields| format!("{{\"{action}\":{fields}}}"));
    serde_json::from_str(&json)
        .map_err(|error| Error::damaged(format!("a record of the audit log is garbled: {error}")))
}

/// `None` for a record that concerns no object.
pub fn route_in(row: &AuditRow) -> Option<Route> {
    row.node.map(|_| match row.route {
        None => Route::Direct,
        Some(link @ 0..) => Route::Link(NodeId(link)),
        Some(shared) => Route::Grant(NodeId(-shared)),
    })
}

/// serde writes a variant as `"Name"`, or as `{"Name":FIELDS}`.
fn columns_of(deed: &Deed) -> Result<(String, Option<String>)> {
    let json = serde_json::to_string(deed).map_err(io::Error::from)?;
    Ok(match json.strip_prefix("{\"").and_then(|rest| rest.strip_suffix('}')?.split_once("\":")) {
        Some((variant, fields)) => (variant.to_owned(), Some(fields.to_owned())),
        None => (json.trim_matches('"').to_owned(), None),
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::catalog::Actor;
    use crate::error::ErrorKind;

    fn row(action: &str, detail: Option<&str>) -> AuditRow {
        let (time, actor) = (jiff::Timestamp::UNIX_EPOCH, Actor::from_uid(0));
        let (action, detail) = (action.to_owned(), detail.map(str::to_owned));
        AuditRow { time, actor, uid: 0, action, node: None, path: None, route: None, is_override: false, detail }
    }

    #[test]
    fn a_deed_is_stored_as_its_variant_and_its_fields() {
        let moved = Deed::Moved { from: Some("/a\":\"b".into()) };
        let changed = Deed::ChangedMetadata { key: b"user.k".to_vec().into(), old: None, new: Some(vec![255].into()) };
        for (deed, action, detail) in [
            (Deed::Read, "Read", None),
            (Deed::ReadVersion(3), "ReadVersion", Some("3")),
            (moved, "Moved", Some(r#"{"from":"/a\":\"b"}"#)),
            (changed, "ChangedMetadata", Some(r#"{"key":"user.k","old":null,"new":[255]}"#)),
        ] {
            assert_eq!(columns_of(&deed).unwrap(), (action.to_owned(), detail.map(str::to_owned)));
            assert_eq!(deed_in(&row(action, detail)).unwrap(), deed);
        }
    }

    #[test]
    fn a_comment_of_format_1_is_never_taken_for_fields() {
        let deed = deed_in(&row("checkin", Some(r#"{"comment":"x"}"#))).unwrap();
        assert_eq!(deed, Deed::Worded { action: "checkin".into(), detail: Some(r#"{"comment":"x"}"#.into()) });
        assert_eq!(deed_in(&row("Moved", Some("prose"))).unwrap_err().kind, ErrorKind::Damaged);
    }
}
