//! Long commands, stopped after each of their commits.

mod commands;
mod interrupted;
mod overtaken;
mod stepping;
