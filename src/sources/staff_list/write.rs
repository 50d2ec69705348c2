//! From a roster to a staff list that reads back as the same.

use std::io::{self, Write};

use super::cells;
use crate::acl::HolderKind;
use crate::ops::directory::Roster;

/// Writes one row for each holder, in the roster's order.
pub fn write(roster: &Roster, output: impl Write) -> io::Result<()> {
    let mut table = csv::Writer::from_writer(Vec::new());
    table.write_record(["user", "uid", "groups", "orgs", "roles"])?;
    for (holder, containers) in roster.holders.iter().zip(roster.containers()) {
        let names = |kind| {
            let of_kind = containers.iter().filter(|container| container.kind == kind);
            cells::join(&of_kind.map(|container| container.name.as_str()).collect::<Vec<_>>())
        };
        let row = [
            if holder.kind == HolderKind::User { holder.name.clone() } else { holder.to_string() },
            holder.uid.map(|uid| uid.to_string()).unwrap_or_default(),
            names(HolderKind::Group),
            names(HolderKind::Org),
            names(HolderKind::Role),
        ];
        table.write_record(row.map(cells::protect))?;
    }
    // Written in one piece, since the csv crate would hide the kind of an error such as a closed pipe.
    { output }.write_all(&table.into_inner().map_err(csv::IntoInnerError::into_error)?)
}
