//! Answers about access, as text.

use crate::acl::{Cause, Effect, EntryText};
use crate::cli::output::{Output, Tone};
use crate::cli::units;
use crate::ops::rights::{Access, Answer, Explanation, Means, PlacedEntry, ShownAcl, ShownLimit};
use crate::policy::Reached;

pub fn show_acl(out: &Output, acl: &ShownAcl) {
    out.line(match (acl.link, acl.own_acl, acl.inherits) {
        (true, true, _) => format!("{} is a link with an own ACL", acl.path),
        (true, false, _) => format!("{} is a link with its origin's ACL", acl.path),
        (false, true, _) => format!("{} is reached through a link with an own ACL", acl.path),
        (false, false, true) => format!("{} inherits", acl.path),
        (false, false, false) => format!("{} does not inherit", acl.path),
    });
    if acl.entries.is_empty() {
        out.line("No entry counts for it.");
    }
    let entries = acl.entries.iter().filter(|placed| !placed.limit);
    out.table(["ENTRY", "STANDS ON"], entries.map(|placed| [described(placed), place(placed)]));
    acl.limits.iter().for_each(|limit| show_limit(out, limit));
    if !acl.limits.is_empty() && !acl.link {
        out.line(format!("An Admin lifts that with: dmsfs acl inherit {} on", acl.path.as_argument()));
    }
}

fn show_limit(out: &Output, limit: &ShownLimit) {
    let mut parts: Vec<String> = limit.entries.iter().map(entry).collect();
    parts.extend((!limit.inherits).then(|| "inherit off".to_owned()));
    let effect = match limit.cause {
        Cause::MadeBeside => "It is hidden from all whom this ACL does not let read",
        Cause::NamedAfter | Cause::Successor => "Nobody has more than this ACL leaves them",
    };
    out.line(format!("It keeps {}. {effect}: {}", limit.origin(), parts.join("; ")));
}

pub fn show_answer(out: &Output, answer: &Answer) {
    let Answer { user, activity, path, .. } = answer;
    match answer.allowed {
        true => out.line_in(Tone::Good, format!("yes: {user} holds {activity} on {path}")),
        false => out.line_in(Tone::Bad, format!("no: {user} does not hold {activity} on {path}")),
    }
    show_notes(out, &answer.notes);
}

pub fn show_explanation(out: &Output, explanation: &Explanation) {
    let Explanation { user, path, rights, steps, notes } = explanation;
    match rights.is_empty() {
        true => out.line_in(Tone::Bad, format!("{user} holds nothing on {path}, and does not see it")),
        false => out.line_in(Tone::Good, format!("{user} holds {} on {path}", rights.join(","))),
    }
    if steps.is_empty() {
        out.line(format!("No entry concerns {user}."));
    }
    let rows = steps.iter().map(|step| {
        let effect = if step.entry.limit && step.effect == Effect::Granted {
            "counts for the limit only"
        } else {
            effect(step.effect)
        };
        [described(&step.entry), place(&step.entry), effect.to_owned()]
    });
    out.table(["ENTRY", "STANDS ON", "EFFECT"], rows);
    show_notes(out, notes);
}

pub fn show_access(out: &Output, all: &[Access]) {
    if all.is_empty() {
        out.line("No user has access.");
    }
    let ways = all.iter().flat_map(|access| access.ways.iter().map(|way| (&access.user, way)));
    let rows = ways.map(|(user, way)| {
        let listed = |text: fn(&PlacedEntry) -> String| way.entries.iter().map(text).collect::<Vec<_>>().join("; ");
        let by = match (way.by, &way.link) {
            (Means::Entry, _) => listed(|placed| format!("{} on {}", described(placed), place(placed))),
            (Means::Link, Some(link)) => format!("the link {link}: {}", listed(described)),
            (Means::Link, None) => format!("a link to a folder above: {}", listed(described)),
            (Means::Origin, _) => "Admin on the link's origin".to_owned(),
            (Means::Administrator, _) => "being a store administrator".to_owned(),
        };
        let is_admin = way.rights.iter().any(|right| right == "Admin");
        [user.clone(), if is_admin { "Admin".to_owned() } else { way.rights.join(",") }, by]
    });
    out.table(["USER", "RIGHTS", "BY"], rows);
}

pub fn show_reach(out: &Output, reach: &[Reached]) {
    let row = |reached: &Reached| {
        let entries = reached.entries.iter().map(entry).collect::<Vec<_>>().join("; ");
        let (link, creator) = (remark(reached.link, "link"), remark(reached.creator, "creator"));
        [reached.path.to_string(), format!("{entries}{link}{creator}")]
    };
    out.table(["REACHES", "BY"], reach.iter().map(row));
}

fn show_notes(out: &Output, notes: &[String]) {
    notes.iter().for_each(|note| out.line(format!("note: {note}")));
}

fn described(placed: &PlacedEntry) -> String {
    format!("{}{}{}", entry(&placed.entry), remark(placed.creator, "creator"), remark(placed.limit, "limit"))
}

/// With its end in local time.
fn entry(entry: &EntryText) -> String {
    let standing = EntryText { until: None, ..entry.clone() };
    entry.until.map_or_else(|| standing.to_string(), |until| format!("{standing} until {}", units::time(until)))
}

fn remark(applies: bool, word: &str) -> String {
    if applies { format!(" ({word})") } else { String::new() }
}

fn place(placed: &PlacedEntry) -> String {
    match &placed.on {
        Some(path) => path.to_string(),
        None if placed.limit => "(another document)".to_owned(),
        None if placed.inherited => "(further up)".to_owned(),
        None => "(behind the link)".to_owned(),
    }
}

fn effect(effect: Effect) -> &'static str {
    match effect {
        Effect::Granted => "grants",
        Effect::Stopped => "ends the search",
        Effect::Overwritten => "none: the holder has a nearer entry",
        Effect::Covered => "none: the holder's timed entry lies over it",
        Effect::Expired => "none: it has expired",
        Effect::OutOfScope => "none: it holds for its own folder only",
        Effect::CutOff => "none: a NoAuth came first",
    }
}
