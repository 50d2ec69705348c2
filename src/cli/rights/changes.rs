//! What a change of rights did, or would do, as text.

use crate::cli::output::Output;
use crate::cli::{Context, units};
use crate::error::Result;
use crate::ops::rights::AclChange;
use crate::policy::{Extent, Impact};

const USERS_SHOWN: usize = 12;

pub fn show_change(context: &Context, change: &AclChange) -> Result<()> {
    context.show(change, |out| change.impact.iter().for_each(|impact| show_impact(out, impact)))?;
    change.warnings.iter().for_each(|warning| context.out.warn(units::with_local_ends(warning)));
    Ok(())
}

pub fn show_impact(out: &Output, impact: &Impact) {
    if impact.0.is_empty() {
        out.line("Nobody would gain or lose anything.");
    }
    let mut heading = None;
    for shift in &impact.0 {
        if heading.replace((&shift.path, shift.extent)) != Some((&shift.path, shift.extent)) {
            out.line(match shift.extent {
                Extent::Here => format!("On {}:", shift.path),
                Extent::Below => format!("Below {}:", shift.path),
                Extent::Subtree => format!("On {} and below:", shift.path),
            });
        }
        for (verb, activities) in [("gain", &shift.gains), ("lose", &shift.loses)] {
            if !activities.is_empty() {
                out.line(format!("  {} would {verb} {}", users(&shift.users), activities.join(",")));
            }
        }
    }
}

fn users(names: &[String]) -> String {
    match names.split_at_checked(USERS_SHOWN) {
        Some((shown, rest @ [_, ..])) => format!("{} and {} more (--json lists all)", shown.join(", "), rest.len()),
        _ => names.join(", "),
    }
}
