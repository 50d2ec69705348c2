//! Man pages and shell completions, made from the same definitions as `--help`.

use std::path::{Path, PathBuf};

use clap::Subcommand;

use super::Context;
use super::local_file::cannot;
use crate::error::Result;

#[derive(Subcommand)]
pub enum Command {
    /// Write a man page for each command into a folder, or print the main page
    Man {
        /// Where the pages go, such as /usr/local/share/man/man1
        folder: Option<PathBuf>,
    },
    /// Print a shell's completion script
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

pub fn run(command: Command, program: clap::Command, context: &Context) -> Result<()> {
    match command {
        Command::Man { folder: Some(folder) } => write_pages(program, &folder).map_err(cannot("write to", &folder)),
        Command::Man { folder: None } => Ok(clap_mangen::Man::new(program).render(&mut &context.out)?),
        Command::Completions { shell } => {
            clap_complete::generate(shell, &mut { program }, "dmsfs", &mut &context.out);
            Ok(())
        }
    }
}

fn write_pages(program: clap::Command, folder: &Path) -> std::io::Result<()> {
    std::fs::create_dir_all(folder)?;
    clap_mangen::generate_to(program, folder)
}
