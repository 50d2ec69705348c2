//! Statements that are committed to the journal, and that the database has yet to run.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use crate::catalog::node::NodeId;
use crate::catalog::statement::Statement;

#[derive(Default)]
pub struct Backlog {
    waiting: VecDeque<Statement>,
    /// How many statements have left the queue.
    taken: usize,
    /// Where each node's statement waits, counted from the first that ever did.
    rows: FxHashMap<NodeId, usize>,
}

impl Backlog {
    pub fn len(&self) -> usize {
        self.waiting.len()
    }

    pub fn push(&mut self, statement: Statement) {
        let end = self.taken + self.waiting.len();
        let position = statement.row.map_or(end, |row| *self.rows.entry(row).or_insert(end));
        match self.waiting.get_mut(position - self.taken) {
            Some(outdated) => *outdated = statement,
            None => self.waiting.push_back(statement),
        }
    }

    pub fn take(&mut self, most: usize) -> Vec<Statement> {
        let statements: Vec<Statement> = self.waiting.drain(..most.min(self.waiting.len())).collect();
        self.taken += statements.len();
        for row in statements.iter().filter_map(|statement| statement.row) {
            self.rows.remove(&row);
        }
        statements
    }
}
