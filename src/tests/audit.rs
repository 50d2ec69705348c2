//! What the audit log records of metadata and of dry runs, and how its queries find their rows.

use jiff::Timestamp;
use rusqlite::Connection;

use super::door::{User, assert_fails, everything_at, example_store};
use crate::catalog::DATABASE_FILE;
use crate::error::ErrorKind::{Denied, NotFound};
use crate::ops::attributes::{Expecting, set_metadata};
use crate::ops::audit::AuditQuery;
use crate::ops::rights::Manner;
use crate::policy::ByteText;
use crate::store::Deed;

const PUMP: &str = "/specs/pump.txt";
const DRY: Manner = Manner { dry_run: true, force: false };

fn set_status(user: &User<'_>, value: Option<&[u8]>) {
    set_metadata(user.dms, &user.caller, user.locate(PUMP).unwrap(), b"user.status", value, Expecting::Anything)
        .unwrap();
}

/// Each change's old and new value.
fn values_told(reader: &User<'_>, path: &str) -> Vec<[Option<ByteText>; 2]> {
    let values = |deed| if let Deed::ChangedMetadata { old, new, .. } = deed { Some([old, new]) } else { None };
    reader.log(everything_at(Some(path))).unwrap().into_iter().filter_map(|entry| values(entry.deed)).collect()
}

#[test]
fn a_change_of_metadata_is_recorded_with_the_old_value_and_the_new() {
    let store = example_store();
    let ann = User::named(&store, "ann");
    ann.create(PUMP, "one").unwrap();
    let values: [Option<&[u8]>; 5] = [None, Some(b"draft"), Some(b"\xff\0"), Some(b""), None];
    values[1..].iter().for_each(|value| set_status(&ann, *value));
    let text = |value: Option<&[u8]>| value.map(|bytes| ByteText::from(bytes.to_vec()));
    let expected: Vec<_> = values.windows(2).map(|pair| [text(pair[0]), text(pair[1])]).collect();
    assert_eq!(values_told(&ann, PUMP), expected);
}

#[test]
fn the_values_are_told_only_to_an_admin_of_the_document() {
    let store = example_store();
    let [ann, bob, _] = User::all(&store);
    ann.create(PUMP, "one").unwrap();
    set_status(&ann, Some(b"to be sold"));
    ann.grant("/specs", "user:bob=Admin");
    assert_eq!(values_told(&bob, "/specs").len(), 1);
    for (entry, refusal) in [("user:bob=Write", Denied), ("user:bob=NoAuth", NotFound)] {
        ann.grant(PUMP, entry);
        assert_eq!(values_told(&bob, "/specs").len(), 0, "{entry}");
        assert_fails(bob.log(everything_at(Some(PUMP))).map(drop), refusal);
    }
    assert_fails(bob.log(everything_at(None)).map(drop), Denied);
}

#[test]
fn a_refused_dry_run_is_recorded_and_an_allowed_one_leaves_no_trace() {
    let store = example_store();
    let ([ann, bob, cay], root) = (User::all(&store), User::named(&store, "root"));
    ann.grant("/specs", "user:bob=Write");
    let newest_change = || root.dms.read(&root.caller, |tx| Ok(tx.newest_change()?)).unwrap();
    let (records, change) = (root.log(everything_at(None)).unwrap().len(), newest_change());

    ann.set_entry("/specs", "user:cay=Read", DRY).unwrap();
    assert_fails(bob.set_entry("/specs", "user:cay=Read", DRY), Denied);

    let log = root.log(everything_at(None)).unwrap();
    let [refusal] = &log[records..] else { panic!("{} new records", log.len() - records) };
    assert!(matches!(refusal.deed, Deed::DeniedDryRun(_)));
    assert_eq!((&refusal.user[..], &refusal.path), ("bob", &Some("/specs".into())));
    assert_eq!(newest_change(), change);
    assert_fails(cay.locate("/specs"), NotFound);
}

#[test]
fn a_query_by_object_user_or_time_reads_no_other_row() {
    let store = example_store();
    let since = Some(Timestamp::now());
    User::named(&store, "ann").create(PUMP, "one").unwrap();
    // A query that comes to one of the earlier rows fails, since this is no uid.
    let store = store.reopened(|folder| {
        let database = Connection::open(folder.join(DATABASE_FILE)).unwrap();
        assert!(database.execute("UPDATE audit SET uid = -1 WHERE uid = 0", []).unwrap() > 0);
    });
    let (ann, root) = (User::named(&store, "ann"), User::named(&store, "root"));
    assert!(root.log(everything_at(None)).is_err());
    for (reader, query) in [
        (&ann, everything_at(Some(PUMP))),
        (&root, AuditQuery { user: Some("ann".to_owned()), ..everything_at(None) }),
        (&root, AuditQuery { since, ..everything_at(None) }),
    ] {
        assert!(reader.log(query).unwrap().iter().any(|entry| matches!(entry.deed, Deed::Created)));
    }
}

#[test]
fn sqlite_answers_each_of_these_queries_from_its_index() {
    example_store().reopened(|folder| {
        let database = Connection::open(folder.join(DATABASE_FILE)).unwrap();
        for (condition, index) in [("node", "audit_by_object"), ("actor", "audit_by_actor"), ("time", "audit_by_time")]
        {
            let mut literals = include_str!("../catalog/audit.rs").split('"');
            let is_it = |sql: &&str| sql.starts_with("SELECT") && sql.contains(&format!("audit WHERE {condition} "));
            let sql = literals.find(is_it).unwrap();
            let mut plan = database.prepare(&format!("EXPLAIN QUERY PLAN {sql}")).unwrap();
            let steps: Vec<String> = plan.raw_query().mapped(|row| row.get(3)).map(Result::unwrap).collect();
            assert!(matches!(&steps[..], [step] if step.starts_with("SEARCH") && step.contains(index)), "{steps:?}");
        }
    });
}
