//! What all transactions of one catalog share.

use parking_lot::{Mutex, RwLock};

use super::cache::Cache;
use super::local::Local;
use super::shared::Server;

/// Locks are taken in the order of the fields.
pub struct Backend {
    /// Short reads share it, and a write has it alone: the write lock.
    pub lock: RwLock<()>,
    pub engine: Engine,
    pub cache: Mutex<Cache>,
}

pub enum Engine {
    Local(Box<Local>),
    Shared(Box<Server>),
}

impl Backend {
    pub fn on(engine: Engine) -> Self {
        Self { lock: RwLock::new(()), engine, cache: Mutex::default() }
    }

    pub fn server(&self) -> Option<&Server> {
        if let Engine::Shared(server) = &self.engine { Some(server) } else { None }
    }

    pub fn local(&self) -> Option<&Local> {
        if let Engine::Local(local) = &self.engine { Some(local) } else { None }
    }
}
