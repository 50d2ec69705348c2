//! `audit`.

use std::io::{self, Write};
use std::path::PathBuf;

use clap::Args;
use jiff::Timestamp;

use crate::cli::output::{Output, harmless};
use crate::cli::{Context, units, when};
use crate::control::AuditRecord;
use crate::error::Result;
use crate::ops::audit::AuditQuery;
use crate::policy::{ByteText, Name};
use crate::store::AUDITED_ACTIONS;

#[derive(Args)]
pub struct Arguments {
    /// Only this object and what lies below it; needs Admin [default: the whole store, for store administrators]
    path: Option<PathBuf>,
    /// Only what this user or uid did, as themselves or with --as
    #[arg(long)]
    user: Option<String>,
    /// Only from this date, time or duration ago
    #[arg(long, value_name = "WHEN", value_parser = when::past)]
    since: Option<Timestamp>,
    /// Only up to the end of this date, the last occurrence of this time, or this duration ago
    #[arg(long, value_name = "WHEN", value_parser = when::past_end)]
    until: Option<Timestamp>,
    /// Only these actions
    #[arg(long, value_delimiter = ',', value_parser = action)]
    action: Vec<String>,
}

fn action(word: &str) -> std::result::Result<String, String> {
    let (word, known) = (word.to_lowercase(), AUDITED_ACTIONS);
    if known.contains(&word.as_str()) { Ok(word) } else { Err(format!("the actions are {}", known.join(", "))) }
}

pub fn run(arguments: Arguments, context: &Context) -> Result<()> {
    let Arguments { path, user, since, until, action } = arguments;
    let path = path.map(|path| context.locate(&path)).transpose()?;
    let query = AuditQuery { path, user, since, until, actions: action };
    if context.json {
        return context.client.audit(query, &mut &context.out).map(drop);
    }
    if context.client.audit(query, &mut Lines { out: &context.out, pending: Vec::new() })? == 0 {
        context.out.hint("no record matches");
    }
    Ok(())
}

/// Prints each record as it arrives, since the log can be of any length.
struct Lines<'a> {
    out: &'a Output,
    pending: Vec<u8>,
}

impl Write for Lines<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        for part in bytes.split_inclusive(|byte| *byte == b'\n') {
            self.pending.extend_from_slice(part);
            if part.ends_with(b"\n") {
                self.out.line(harmless(&line(serde_json::from_slice(&self.pending)?)));
                self.pending.clear();
            }
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// What the store vouches for comes first, so that no name can pass for it.
fn line(record: AuditRecord) -> String {
    let route = record.route.filter(|route| route != "direct");
    let marks = [record.by.map(|by| format!("by {by}")), route, record.is_override.then(|| "override".to_owned())];
    // Two spaces end the path.
    let path = record.path.map(|path| path.to_string().replace("  ", r" \x20"));
    let marks = marks.into_iter().flatten().map(|mark| format!("[{mark}]"));
    let values = record.metadata.map(|change| format!("{} -> {}", value(change.old), value(change.new)));
    let subject: Vec<_> = marks.chain(path).chain(record.detail).chain(values).collect();
    format!("{}  {:<10}  {:<10}  {}", units::time(record.time), record.user, record.action, subject.join("  "))
}

/// A value of metadata, cut to what fits on a line. `--json` has all of it.
fn value(value: Option<ByteText>) -> String {
    const LONGEST: usize = 60;
    let Some(bytes) = value.as_ref().map(ByteText::as_bytes) else { return "not set".to_owned() };
    let rest = if bytes.len() > LONGEST { "..." } else { "" };
    format!("\"{}\"{rest}", Name::from(&bytes[..bytes.len().min(LONGEST)]))
}
