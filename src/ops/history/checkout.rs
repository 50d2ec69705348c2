//! Keeping a document for one writer.

use std::time::Duration;
use std::{iter, thread};

use serde::{Deserialize, Serialize};

use crate::catalog::{self, Stamp, Version, Writing};
use crate::error::{Error, ErrorKind, Result};
use crate::files::{Dms, ReadTx, WriteTx, finish_version, resolve_file, shown_versions};
use crate::policy::{
    BreakCheckOut, Caller, CancelCheckOut, CheckIn, CheckOut, Object, StorePath, actor_name, limits, path_of,
};
use crate::store::{Deed, FileChange, begin_checkout, current, end_checkout};

/// The kernel reports a file's last close after `close` has returned, so a writer gets this long to be gone.
const PATIENCE: [Duration; 20] = [Duration::from_millis(50); 20];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum CheckoutStep {
    Begin,
    /// End one's own.
    Cancel,
    /// End anybody's.
    Break,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct ChangeCheckout {
    pub path: StorePath,
    pub step: CheckoutStep,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct EndCheckout {
    pub path: StorePath,
    pub comment: Option<String>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct CheckedIn {
    pub version: u32,
    /// Whether the version took the comment.
    pub commented: bool,
}

pub fn change_checkout(dms: &Dms, caller: &Caller, ChangeCheckout { path, step }: ChangeCheckout) -> Result<()> {
    let attempt = || {
        dms.write(caller, |tx| {
            let document = resolve_document(tx, &path)?;
            match step {
                CheckoutStep::Begin => check_out(tx, &document),
                CheckoutStep::Cancel => cancel_checkout(tx, &document),
                CheckoutStep::Break => break_checkout(tx, &document),
            }
        })
    };
    for pause in PATIENCE {
        match attempt() {
            Err(error) if error.kind == ErrorKind::Busy => thread::sleep(pause),
            outcome => return outcome,
        }
    }
    attempt()
}

pub fn check_in(dms: &Dms, caller: &Caller, EndCheckout { path, comment }: EndCheckout) -> Result<CheckedIn> {
    if comment.as_ref().is_some_and(|comment| comment.len() > limits::COMMENT_BYTES) {
        return Err(Error::new(ErrorKind::Limit, format!("a comment has at most {} bytes", limits::COMMENT_BYTES)));
    }
    dms.write(caller, |tx| {
        let document = resolve_document(tx, &path)?;
        let change = FileChange::begin(tx.authorize(CheckIn, &document)?);
        let checkout = checkout_of(tx, &document)?;
        let node = finish_version(tx, &change)?;
        let newest = shown_versions(tx, &node)?.pop().ok_or_else(Error::stale)?;
        // A comment is never put in another author's mouth, nor over one from before the check-out.
        let takes_comment = newest.author == checkout.by && (newest.comment.is_none() || newest.time > checkout.at);
        let done = CheckedIn { version: newest.number, commented: takes_comment && comment.is_some() };
        if done.commented {
            let version = Version { comment: comment.clone(), ..newest };
            if version.number == current(&node)?.number {
                change.update(tx, |file| file.version = version)?;
            } else {
                change.put_earlier(tx, &version)?;
            }
        }
        end_checkout(tx, tx.authorize(CheckIn, &document)?, Deed::CheckedIn { comment: comment.clone() })?;
        Ok(done)
    })
}

fn resolve_document(tx: &ReadTx<'_>, path: &StorePath) -> Result<Object> {
    let file = resolve_file(tx, path)?;
    if !file.node.is_document() {
        let error = Error::new(ErrorKind::Unsupported, format!("{path} is a further original"));
        return Err(error.hint("name its document, which takes its originals along"));
    }
    Ok(file)
}

fn check_out(tx: &WriteTx<'_>, document: &Object) -> Result<()> {
    let permit = tx.authorize(CheckOut, document)?;
    if document.node.checkout.is_some() {
        return Ok(());
    }
    require_no_other_writer(tx, document)?;
    begin_checkout(tx, permit)
}

/// Whoever has lost Write meanwhile can still let go.
fn cancel_checkout(tx: &WriteTx<'_>, document: &Object) -> Result<()> {
    checkout_of(tx, document)?;
    end_checkout(tx, tx.authorize(CancelCheckOut, document)?, Deed::CancelledCheckOut)
}

fn break_checkout(tx: &WriteTx<'_>, document: &Object) -> Result<()> {
    let permit = tx.authorize(BreakCheckOut, document)?;
    end_checkout(tx, permit, Deed::BrokeCheckOut { holder: actor_name(tx, checkout_of(tx, document)?.by)? })
}

fn checkout_of(tx: &ReadTx<'_>, document: &Object) -> Result<Stamp> {
    let path = path_of(tx, document)?;
    document.node.checkout.ok_or_else(|| Error::new(ErrorKind::NotPermitted, format!("{path} is not checked out")))
}

fn require_no_other_writer(tx: &WriteTx<'_>, document: &Object) -> Result<()> {
    for node in iter::once(document.node.clone()).chain(catalog::originals_of(tx, document.node.id)?) {
        let file = finish_version(tx, &FileChange::begin(tx.authorize(CheckOut, &tx.object(node, document.route)?)?))?;
        let mut writers = tx.files.open_files.writers(file.inode);
        if writers.is_empty() && file.writing != Writing::No {
            // Only a shared mapping keeps a closed file from being finished.
            writers.push(current(&file)?.author);
        }
        if let Some(other) = writers.into_iter().find(|writer| *writer != tx.identity.actor) {
            let message = format!("{} has {} open for writing", actor_name(tx, other)?, path_of(tx, document)?);
            return Err(Error::new(ErrorKind::Busy, message).hint("check it out once they have closed it"));
        }
    }
    Ok(())
}
