//! Tests that go through the operations as a door would, on a real store and with no mount.

mod audit;
mod door;
mod importing;
mod jobs;
mod naming;
mod new_store;
mod opening;
mod permits;
mod rights;
mod saving;
mod trash;
mod versions;
