//! Tests that go through the operations as a door would, on a real store and with no mount.

mod importing;
mod new_store;
mod rights;
