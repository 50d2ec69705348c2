//! Shows what a command changed in the directory.

use crate::cli::Context;
use crate::cli::output::Output;
use crate::cli::rights::show_impact;
use crate::control::directory_line;
use crate::error::Result;
use crate::ops::directory::DirectoryChange;

/// For a change by hand, which goes without saying unless it was only tried.
pub fn show_briefly(change: &DirectoryChange, context: &Context) -> Result<()> {
    show(change, context, |_| {})
}

/// For a change that a source decided.
pub fn show_in_full(change: &DirectoryChange, context: &Context) -> Result<()> {
    show(change, context, |out| print_lines(change, out))
}

fn show(change: &DirectoryChange, context: &Context, text: impl FnOnce(&Output)) -> Result<()> {
    context.show(change, |out| match &change.impact {
        Some(impact) => {
            change.deeds().iter().map(directory_line).for_each(|line| out.line(format!("would {line}")));
            show_impact(out, impact);
        }
        None => text(out),
    })?;
    change.warnings.iter().for_each(|warning| context.out.warn(warning));
    Ok(())
}

fn print_lines(change: &DirectoryChange, out: &Output) {
    let lines = Vec::from_iter(change.deeds().iter().map(directory_line));
    lines.iter().for_each(|line| out.line(line));
    if lines.is_empty() {
        out.line("Nothing to change.");
    }
}
