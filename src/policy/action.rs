//! What an action is: a type with its lines of the table.

use super::holders::actor_name;
use super::needs::{Needs, Row, Stop};
use super::object::Object;
use super::refusal::{overrides, refuse};
use super::view::{Attempt, Denial, View};
use crate::error::{Error, ErrorKind, Result};

/// Only the table can make an action, since no other layer can name [`InTable`].
pub trait Action: Copy + InTable {
    /// [`Object`] or [`WholeStore`].
    type On: Clone;

    fn check(view: &View<'_>, on: &Self::On) -> Result<()>;
}

pub trait InTable {}

/// What an action is done to that concerns no single object.
#[derive(Clone, Copy, Debug)]
pub struct WholeStore;

/// Who may do something to the store as a whole.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Who {
    /// Also store administrators who have no user.
    Users,
    Administrators,
}

/// Decides by the first of the rows that covers the object. With none, it refuses.
pub fn check_object(view: &View<'_>, rows: &[Row], object: &Object) -> Result<()> {
    let Some(Row { verb, needs, stops, .. }) = rows.iter().find(|row| row.on.covers(&object.node)) else {
        return Err(refuse(view, object, "do that to", "it is another kind of object"));
    };
    if !needs.is_met(view, object)? && (matches!(needs, Needs::TheStore) || !overrides(view)) {
        return Err(refuse(view, object, verb, &format!("that needs {}", needs.described(view, object)?)));
    }
    for stop in *stops {
        if let Some(reason) = stop.reason(view, object)? {
            let refusal = refuse(view, object, verb, &reason);
            return Err(match stop {
                Stop::CheckOut => refusal.hint("an Admin of the document can run dmsfs checkout --break"),
                Stop::Fixed | Stop::Lent => refusal,
            });
        }
    }
    Ok(())
}

/// [`Stop::Fixed`] alone, for an attempt that would fail for another reason anyway.
pub fn require_loose(view: &View<'_>, object: &Object, verb: &str) -> Result<()> {
    Stop::Fixed.reason(view, object)?.map_or(Ok(()), |reason| Err(refuse(view, object, verb, &reason)))
}

pub fn check_store(view: &View<'_>, verb: &str, who: Who) -> Result<()> {
    if view.identity.is_administrator || (who == Who::Users && view.identity.is_known()) {
        return Ok(());
    }
    view.denial.replace(Some(Denial { object: None, attempt: Attempt::Other { verb: verb.to_owned(), reason: None } }));
    let others = if who == Who::Users { "the store's users and " } else { "" };
    let (name, administrators) =
        (actor_name(view, view.identity.actor)?, "store administrators (root and the store's owner)");
    Err(Error::new(ErrorKind::Denied, format!("{name} may not {verb}: that is for {others}{administrators}")))
}

/// Makes a type of each action on objects.
macro_rules! on_objects {
    ($($(#[$doc:meta])* $action:ident $({ $on:ident $verb:literal $needs:expr $(; $($stop:ident),+)? })+)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug)]
        pub struct $action;

        impl InTable for $action {}

        impl Action for $action {
            type On = Object;

            fn check(view: &View<'_>, object: &Object) -> Result<()> {
                const ROWS: &[Row] = &[$(Row { on: On::$on, verb: $verb, needs: $needs, stops: &[$($(Stop::$stop),+)?] }),+];
                check_object(view, ROWS, object)
            }
        }
    )*};
}

/// Makes a type of each action on the store as a whole.
macro_rules! on_the_store {
    ($($action:ident $verb:literal $who:ident)*) => {$(
        #[derive(Clone, Copy, Debug)]
        pub struct $action;

        impl InTable for $action {}

        impl Action for $action {
            type On = WholeStore;

            fn check(view: &View<'_>, _: &WholeStore) -> Result<()> {
                check_store(view, $verb, Who::$who)
            }
        }
    )*};
}

pub(super) use {on_objects, on_the_store};
