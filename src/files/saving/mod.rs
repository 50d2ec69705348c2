//! The ways in which programs save: side files, sequences of several calls that together are one save, and the
//! protection that a document passes on to the files that are made from it.

pub mod asides;
pub mod completing;
pub mod guessing;
pub mod new_files;
pub mod outputs;
pub mod owners;
pub mod patterns;
pub mod protection;
pub mod side_files;
pub mod spelling;
pub mod vacancies;
