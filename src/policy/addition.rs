//! The permit for one new name, whichever of the actions that add something has given it.

use std::sync::Arc;

use super::action::Action;
use super::actions::{AddFileBeside, AddOriginal, AddSideFile, AddTempFile, CreateIn, WriteContent};
use super::location::Route;
use super::object::{Object, Rights};
use super::permit::Permit;
use crate::catalog::{Name, Node, NodeId, Role};
use crate::error::{Error, Result};

#[derive(Debug)]
#[must_use]
pub struct Addition {
    parent: NodeId,
    name: Name,
    role: Role,
    route: Route,
}

/// The actions that let a program make its side files.
pub trait AddsSideFiles: Action<On = Object> {}

impl AddsSideFiles for AddSideFile {}

impl AddsSideFiles for AddTempFile {}

impl AddsSideFiles for AddFileBeside {}

impl Addition {
    pub fn in_folder(permit: Permit<CreateIn>, name: Name) -> Self {
        Self { parent: permit.on.node.id, name, role: Role::Ordinary, route: permit.on.route }
    }

    pub fn of_original(permit: Permit<AddOriginal>, name: Name) -> Self {
        Self { parent: permit.on.node.id, name, role: Role::Original, route: permit.on.route }
    }

    /// A side file has the rights of `document`, or else is its maker's alone. So it gives nobody anything, wherever
    /// it lies.
    pub fn of_side_file(
        permit: Permit<impl AddsSideFiles>,
        (parent, name): (NodeId, Name),
        document: Option<NodeId>,
    ) -> Self {
        Self { parent, name, role: Role::Side(document), route: permit.on.route }
    }

    pub fn parent(&self) -> NodeId {
        self.parent
    }

    pub fn name(&self) -> &Name {
        &self.name
    }

    pub fn role(&self) -> Role {
        self.role
    }

    pub fn route(&self) -> Route {
        self.route
    }

    /// Whoever may create a file may write it through the handle that creates it, whatever rights it gets.
    pub fn permit_to_write(&self, file: &Arc<Node>) -> Result<Permit<WriteContent>> {
        let object = Object { node: Arc::clone(file), route: self.route, rights: Rights::default() };
        (file.parent == self.parent && file.name == self.name).then_some(Permit { on: object }).ok_or_else(Error::stale)
    }
}
