//! The columns of the table of actions, and how each is decided.

use super::access::{document_of, is_origin_of};
use super::holders::actor_name;
use super::location::Route;
use super::object::Object;
use super::paths::path_of;
use super::view::View;
use crate::acl::Activity;
use crate::catalog::{Node, NodeId, Role};
use crate::error::Result;

/// One line of the table.
pub struct Row {
    pub on: On,
    /// Completes "ann may not … /specs/pump.pdf".
    pub verb: &'static str,
    pub needs: Needs,
    pub stops: &'static [Stop],
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum On {
    Any,
    Folder,
    Link,
    /// A further original.
    Original,
    SideFile,
}

/// What the caller must have. A store administrator needs none of it, and the audit log shows that.
#[derive(Clone, Copy)]
pub enum Needs {
    Nothing,
    Has(Activity),
    /// Not from a link's own ACL.
    HasOwn(Activity),
    /// Admin, and not through a link. On a link: Admin on its origin.
    Control,
    /// The caller has created the object.
    Maker,
    /// On the object's folder.
    OnFolder(Activity),
    AnyOf(&'static [Needs]),
    /// Only a store administrator.
    Administrator,
    /// Only the store itself, and no administrator either.
    TheStore,
}

/// What stops a caller who has the rights.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stop {
    /// Somebody else's. It is no ACL, so it stops store administrators too, until they break it.
    CheckOut,
    /// Something stands on the object: a link's route, or the users' folders. It stops everybody.
    Fixed,
    /// The caller has come by a link's own ACL, and what they did would outlast that.
    Lent,
}

impl On {
    pub fn covers(self, node: &Node) -> bool {
        match self {
            Self::Any => true,
            Self::Folder => node.is_folder(),
            Self::Link => node.origin().is_some(),
            Self::Original => node.role == Role::Original,
            Self::SideFile => node.is_side_file(),
        }
    }
}

impl Needs {
    pub fn is_met(self, view: &View<'_>, object: &Object) -> Result<bool> {
        let rights = object.rights;
        Ok(match self {
            Self::Nothing => true,
            Self::Has(activity) => rights.held.contains(activity),
            Self::HasOwn(activity) => rights.held.contains(activity) && !rights.lent,
            Self::Control => rights.controls,
            Self::Maker => object.node.creator == view.identity.actor,
            Self::OnFolder(activity) => folder_of(view, object)?.is_some_and(|it| it.rights.held.contains(activity)),
            Self::AnyOf(ways) => {
                for way in ways {
                    if way.is_met(view, object)? {
                        return Ok(true);
                    }
                }
                false
            }
            Self::Administrator => view.identity.is_administrator,
            Self::TheStore => view.caller.is_the_store(),
        })
    }

    /// Completes "that needs …". It is empty for a way that this object does not offer.
    pub fn described(self, view: &View<'_>, object: &Object) -> Result<String> {
        let name = |activity: Activity| view.activities.names(activity.into()).concat();
        Ok(match self {
            Self::Nothing => String::new(),
            Self::Has(activity) => format!("{} on it", name(activity)),
            Self::HasOwn(activity) => format!("{} on it, and not from a link's own ACL", name(activity)),
            Self::Control if object.node.origin().is_some() => "Admin on the link's origin".to_owned(),
            Self::Control if matches!(object.route, Route::Link(_)) && object.rights.has(Activity::ADMIN) => {
                "Admin on it, and not through a link".to_owned()
            }
            Self::Control => "Admin on it".to_owned(),
            Self::Maker => "its maker".to_owned(),
            Self::OnFolder(activity) => match folder_of(view, object)? {
                Some(folder) => format!("{} on {}", name(activity), path_of(view, &folder)?),
                None => String::new(),
            },
            Self::AnyOf(ways) => {
                let mut ways = ways.iter().map(|way| way.described(view, object)).collect::<Result<Vec<_>>>()?;
                ways.retain(|way| !way.is_empty());
                ways.join(", or ")
            }
            Self::Administrator => "a store administrator".to_owned(),
            Self::TheStore => "the store itself".to_owned(),
        })
    }
}

impl Stop {
    /// Why it stops the caller here, if it does.
    pub fn reason(self, view: &View<'_>, object: &Object) -> Result<Option<String>> {
        let node = &object.node;
        Ok(match self {
            Self::CheckOut => {
                let checkout = document_of(view, node)?.and_then(|document| document.checkout);
                let other = checkout.filter(|checkout| checkout.by != view.identity.actor);
                other.map(|other| actor_name(view, other.by)).transpose()?.map(|by| format!("{by} has checked it out"))
            }
            Self::Fixed if is_origin_of(view, node, object.route)? => Some("that cannot be done through a link".into()),
            Self::Fixed => (node.id == NodeId::PERSONAL).then(|| "the users' folders belong there".to_owned()),
            Self::Lent => (object.rights.lent && !view.identity.is_administrator)
                .then(|| "what is reached by a link's own ACL cannot be passed on".to_owned()),
        })
    }
}

/// The object's folder, if that lies on the object's route. Where a route begins, the folder is hidden.
fn folder_of(view: &View<'_>, object: &Object) -> Result<Option<Object>> {
    let Some(folder) = view.find_node(object.node.parent)?.filter(|folder| folder.is_folder()) else { return Ok(None) };
    if let Some(anchor) = object.route.anchor() {
        let start = view.node(anchor)?.origin().unwrap_or(anchor);
        if !view.ancestry(&folder)?.iter().any(|above| above.id == start) {
            return Ok(None);
        }
    }
    view.object(folder, object.route).map(Some)
}
