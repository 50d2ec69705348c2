//! Changes that are made as they should be, each beside a mistake that must not build.
//!
//! `tests/forbidden.rs` builds this file with `--cfg forbidden`, and expects the errors that the comments name and no
//! others. This module can reach just what one in `ops` can.

use super::door::{User, example_store};
use crate::catalog;
use crate::error::Result;
use crate::files::{WriteTx, find_object};
use crate::policy::{ChangeMetadata, Object};
use crate::store::put_metadata;

const KEY: &[u8] = b"user.status";
const VALUE: Option<&[u8]> = Some(b"draft");

fn with_a_permit(tx: &WriteTx<'_>, object: &Object) -> Result<()> {
    #[cfg(forbidden)]
    put_metadata(tx, object, KEY, VALUE)?; // error E0308
    #[cfg(forbidden)]
    put_metadata(tx, tx.require(ChangeMetadata, object)?, KEY, VALUE)?; // error E0308
    put_metadata(tx, tx.authorize(ChangeMetadata, object)?, KEY, VALUE)
}

fn with_the_permit_of_this_action(tx: &WriteTx<'_>, object: &Object) -> Result<()> {
    #[cfg(forbidden)]
    put_metadata(tx, tx.authorize(crate::policy::ReadContent, object)?, KEY, VALUE)?; // error E0308
    put_metadata(tx, tx.authorize(ChangeMetadata, object)?, KEY, VALUE)
}

fn with_a_permit_that_is_not_forged(tx: &WriteTx<'_>, object: &Object) -> Result<()> {
    #[cfg(forbidden)]
    put_metadata(tx, Default::default(), KEY, VALUE)?; // error E0277
    #[cfg(forbidden)]
    {
        let mut permit = tx.authorize(ChangeMetadata, object)?;
        permit.on = find_object(tx, &"/public".into())?; // error E0616
    }
    put_metadata(tx, tx.authorize(ChangeMetadata, object)?, KEY, VALUE)
}

fn with_a_permit_for_each_change(tx: &WriteTx<'_>, object: &Object) -> Result<()> {
    let permit = tx.authorize(ChangeMetadata, object)?;
    put_metadata(tx, permit, KEY, None)?;
    #[cfg(not(forbidden))]
    let permit = tx.authorize(ChangeMetadata, object)?;
    put_metadata(tx, permit, KEY, VALUE) // error E0382
}

fn with_a_permit_that_is_no_copy(tx: &WriteTx<'_>, object: &Object) -> Result<()> {
    let permit = tx.authorize(ChangeMetadata, object)?;
    #[cfg(forbidden)]
    put_metadata(tx, permit.clone(), KEY, None)?; // error E0599
    put_metadata(tx, permit, KEY, VALUE)
}

fn by_way_of_the_store(tx: &WriteTx<'_>, object: &Object) -> Result<()> {
    #[cfg(forbidden)]
    catalog::put_metadata(&tx.catalog, object.node.id, KEY, VALUE)?; // error E0616
    #[cfg(forbidden)]
    catalog::put_metadata(tx, object.node.id, KEY, VALUE)?; // error E0308
    put_metadata(tx, tx.authorize(ChangeMetadata, object)?, KEY, VALUE)
}

fn in_a_write_transaction(User { dms, caller }: &User<'_>, object: &Object) -> Result<()> {
    #[cfg(forbidden)]
    dms.read(caller, |tx| put_metadata(tx, tx.authorize(ChangeMetadata, object)?, KEY, VALUE))?; // error E0308
    #[cfg(forbidden)]
    dms.catalog.write()?; // error E0616
    dms.write(caller, |tx| put_metadata(tx, tx.authorize(ChangeMetadata, object)?, KEY, VALUE))
}

#[test]
fn each_change_is_made_when_its_mistake_is_left_out() {
    let store = example_store();
    let ann = User::named(&store, "ann");
    let new_folder = |path: &str| {
        ann.make_folder(path).unwrap();
        ann.dms.read(&ann.caller, |tx| find_object(tx, &path.into())).unwrap()
    };
    let value = |object: &Object| {
        ann.dms.read(&ann.caller, |tx| Ok(catalog::metadata_value(tx, &*tx.node(object.node.id)?, KEY)?)).unwrap()
    };
    let changes = [
        with_a_permit,
        with_the_permit_of_this_action,
        with_a_permit_that_is_not_forged,
        with_a_permit_for_each_change,
        with_a_permit_that_is_no_copy,
        by_way_of_the_store,
    ];
    for (number, change) in changes.into_iter().enumerate() {
        let object = new_folder(&format!("/specs/{number}"));
        ann.dms.write(&ann.caller, |tx| change(tx, &object)).unwrap();
        assert_eq!(value(&object).as_deref(), VALUE);
    }
    let object = new_folder("/specs/last");
    in_a_write_transaction(&ann, &object).unwrap();
    assert_eq!(value(&object).as_deref(), VALUE);
}
