//! Everything that a command prints. Text is stripped of its power over the terminal here, whatever its source.

use std::cell::RefCell;
use std::fmt::Display;
use std::io::{self, BufWriter, IsTerminal, Stdout, Write};
use std::rc::Rc;

use serde::Serialize;

use super::escaping::harmless_lines;
use super::table;
use super::waiting::Waiting;
use crate::control::ProgressDisplay;
use crate::error::{Error, ErrorKind, Result};

pub use super::escaping::harmless;

#[derive(Clone, Copy)]
pub enum Tone {
    Strong,
    Good,
    Bad,
    Caution,
}

/// Standard output. A failed write ends the printing but not the command, and is dealt with in `finish`.
pub struct Output {
    stdout: RefCell<io::Result<BufWriter<Stdout>>>,
    colour: bool,
    waiting: Rc<Waiting>,
}

impl Output {
    pub(super) fn new(waiting: Rc<Waiting>) -> Output {
        Output { stdout: RefCell::new(Ok(BufWriter::new(io::stdout()))), colour: takes_colour(&io::stdout()), waiting }
    }

    pub fn line(&self, text: impl Display) {
        self.bytes(format!("{}\n", harmless_lines(&text.to_string())).as_bytes());
    }

    /// A line that is coloured on a terminal.
    pub fn line_in(&self, tone: Tone, text: impl Display) {
        self.bytes(format!("{}\n", paint(tone, &harmless_lines(&text.to_string()), self.colour)).as_bytes());
    }

    /// Aligned columns under a header. With no rows it prints nothing.
    pub fn table<const N: usize>(&self, header: [&str; N], rows: impl IntoIterator<Item = [String; N]>) {
        let rows = std::iter::once(header.map(String::from)).chain(rows);
        if let [header, rows @ ..] = &table::align(rows)[..]
            && !rows.is_empty()
        {
            self.line_in(Tone::Strong, header);
            rows.iter().for_each(|row| self.line(row));
        }
    }

    /// Labelled values, one to a line.
    pub fn fields<'a>(&self, fields: impl IntoIterator<Item = (&'a str, String)>) {
        let rows = fields.into_iter().map(|(label, value)| [format!("{label}:"), value]);
        table::align(rows).iter().for_each(|row| self.line(row));
    }

    /// One JSON value on one line.
    pub fn json(&self, data: &impl Serialize) -> Result<()> {
        let mut line = serde_json::to_vec(data).map_err(io::Error::other)?;
        line.push(b'\n');
        self.bytes(&line);
        Ok(())
    }

    /// Bytes as they are, for a file's content.
    pub fn bytes(&self, bytes: &[u8]) {
        self.attempt(|stdout| stdout.write_all(bytes));
    }

    /// Prints `warning: ...` on standard error.
    pub fn warn(&self, text: impl Display) {
        self.attempt(Write::flush);
        remark(Tone::Caution, "warning", &text.to_string());
    }

    /// Prints `hint: ...` on standard error.
    pub fn hint(&self, text: impl Display) {
        self.attempt(Write::flush);
        remark(Tone::Strong, "hint", &text.to_string());
    }

    /// A reader that has left, as `head` does, is no failure. A full disk is.
    pub(super) fn finish(&self) -> Result<()> {
        self.attempt(Write::flush);
        match &*self.stdout.borrow() {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
                Err(Error::new(ErrorKind::Io, format!("cannot write the output: {error}")))
            }
            _ => Ok(()),
        }
    }

    fn attempt(&self, step: impl FnOnce(&mut BufWriter<Stdout>) -> io::Result<()>) {
        // A command that prints as it goes needs no other sign of life, and a bar would overwrite its lines.
        self.waiting.end();
        let mut stdout = self.stdout.borrow_mut();
        if let Ok(Err(error)) = stdout.as_mut().map(step) {
            *stdout = Err(error);
        }
    }
}

/// Lets a download or a CSV writer go to standard output.
impl Write for &Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        Output::bytes(self, bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.attempt(Write::flush);
        Ok(())
    }
}

pub(super) fn report(error: &Error) {
    remark(Tone::Bad, "error", &error.message);
    if let Some(hint) = &error.hint {
        remark(Tone::Strong, "hint", hint);
    }
}

fn remark(tone: Tone, label: &str, text: &str) {
    let label = paint(tone, &format!("{label}:"), takes_colour(&io::stderr()));
    // Later lines are indented, so that a name with a newline cannot pass for a message of its own.
    let text = harmless_lines(text).replace('\n', "\n  ");
    // If standard error is closed there is nowhere left to complain.
    let _ = io::stderr().write_all(format!("{label} {text}\n").as_bytes());
}

fn takes_colour(stream: &impl IsTerminal) -> bool {
    let unwanted = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
    stream.is_terminal() && !unwanted && std::env::var_os("TERM").is_some_and(|term| term != "dumb")
}

fn paint(tone: Tone, text: &str, colour: bool) -> String {
    let code = match tone {
        Tone::Strong => "1",
        Tone::Good => "1;32",
        Tone::Bad => "1;31",
        Tone::Caution => "1;33",
    };
    if colour { format!("\x1b[{code}m{text}\x1b[0m") } else { text.to_owned() }
}
