//! An open store with what this host knows of its files.

use std::sync::Arc;

use super::backend::Backend;
use super::memory::asides::Asides;
use super::memory::desktops::Desktops;
use super::memory::handles::OpenFiles;
use super::memory::meter::Meter;
use super::memory::new_files::NewFiles;
use super::memory::shortcuts::Shortcuts;
use super::memory::uses::Uses;
use super::memory::vacancies::Vacancies;
use crate::catalog::Node;
use crate::store::{self, Memory, Store};

pub type Dms = Store<Files>;

pub type ReadTx<'a> = store::ReadTx<'a, Files>;

pub type WriteTx<'a> = store::WriteTx<'a, Files>;

pub struct Files {
    pub backend: Box<dyn Backend<Files>>,
    pub open_files: OpenFiles,
    pub uses: Uses,
    pub asides: Asides,
    pub vacancies: Vacancies,
    pub new_files: NewFiles,
    pub shortcuts: Shortcuts,
    pub desktops: Desktops,
    pub meter: Arc<Meter>,
}

impl Files {
    pub fn new(backend: impl Backend<Self> + 'static) -> Self {
        let (open_files, uses, asides, vacancies, new_files, shortcuts, desktops, meter) = Default::default();
        Self { backend: Box::new(backend), open_files, uses, asides, vacancies, new_files, shortcuts, desktops, meter }
    }
}

impl Memory for Files {
    fn retire(&self, file: Arc<Node>, is_as_requested: bool) {
        if file.is_live() || self.open_files.is_open(file.inode) {
            self.open_files.retire(file, is_as_requested);
        }
    }
}
