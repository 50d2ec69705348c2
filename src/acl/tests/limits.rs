use super::*;

/// Ann's rights on a file with the entries `own` and a limit of `document`'s, in a folder with `folder`'s.
fn held(cause: Cause, [own, document, folder]: [&str; 3]) -> ActivitySet {
    let file = Acl { limits: vec![Limit::new(7, cause, &acl(document))], ..acl(own) };
    let activities = Activities::new([]);
    let granted = granted_within_limits(&subject("user:ann"), [&file, &acl(folder)].into_iter(), at(50), &activities);
    activities.spelled_out(granted)
}

#[test]
fn a_limit_leaves_what_both_the_folder_and_the_document_give() {
    for (acls, expected) in [
        (["-", "user:ann=NoAuth", "group:eng=Write"], "-"),
        (["-", "user:ann=NoAuth@40", "group:eng=Write"], "Write,ReadFile,Read"),
        (["-", "group:eng=ReadFile", "group:eng=Write"], "ReadFile,Read"),
        (["-", "off group:ops=Write", "group:eng=ReadFile,Delete"], "ReadFile,Read"),
        (["-", "off user:bob=Admin", "group:eng=Write"], "-"),
        (["-", "user:ann=Admin", "-"], "-"),
        (["-", "user:ann=NoAuth!", "group:eng=Write"], "-"),
        (["user:ann=ReadFile", "user:ann=NoAuth", "-"], "ReadFile,Read"),
        (["group:eng=ReadFile", "user:ann=NoAuth", "-"], "-"),
    ] {
        assert_eq!(held(Cause::NamedAfter, acls), set(expected), "{acls:?}");
    }
}

#[test]
fn the_limit_of_a_possible_version_only_hides_it_from_those_who_may_not_read() {
    for (acls, expected) in [
        (["-", "group:eng=ReadFile", "group:eng=Write"], "Write,ReadFile,Read"),
        (["-", "group:eng=Read", "group:eng=Write"], "-"),
        (["user:ann=Delete", "group:eng=NoAuth", "group:eng=Write"], "Delete,Read"),
    ] {
        assert_eq!(held(Cause::MadeBeside, acls), set(expected), "{acls:?}");
    }
}

#[test]
fn a_file_follows_its_document_but_never_past_the_first_limit() {
    let mut file = Acl { limits: vec![Limit::new(7, Cause::NamedAfter, &acl("user:ann=NoAuth"))], ..acl("-") };
    let shut_out = |file: &Acl| Vec::from_iter(file.limit_entries().map(|entry| entry.holder));
    file.follow(7, &acl("user:bob=NoAuth"));
    file.follow(8, &acl("group:ops=NoAuth"));
    assert_eq!(shut_out(&file), [id("user:ann"), id("user:bob")]);
    file.follow(7, &acl("-"));
    assert_eq!(shut_out(&file), [id("user:ann")]);
    file.unset_in_limits(id("user:ann"));
    file.follow(7, &acl("user:ann=NoAuth"));
    assert_eq!(file.limits, []);
}

#[test]
fn what_a_file_takes_over_from_its_namesake_outlasts_its_time_as_a_possible_version() {
    let limits = [Cause::MadeBeside, Cause::NamedAfter].map(|cause| Limit::new(7, cause, &acl("user:ann=NoAuth")));
    let mut file = Acl { limits: limits.to_vec(), ..acl("-") };
    file.follow(7, &acl("user:bob=NoAuth"));
    file.limits.retain(|limit| limit.cause != Cause::MadeBeside);
    assert_eq!(Vec::from_iter(file.limit_entries().map(|entry| entry.holder)), [id("user:ann"), id("user:bob")]);
}

#[test]
fn a_document_is_narrower_if_an_entry_can_take_something_away() {
    let folder = acl("group:eng=Write user:bob=NoAuth");
    let is_narrower = |own| acl(own).is_narrower([&folder].into_iter(), at(50), &Activities::new([]));
    for own in ["off", "group:ops=NoAuth", "group:eng=ReadFile,Delete", "user:ann=NoAuth@60"] {
        assert!(is_narrower(own), "{own}");
    }
    for own in ["-", "user:ann=Read", "group:eng=Admin", "user:bob=Read", "user:ann=NoAuth@40"] {
        assert!(!is_narrower(own), "{own}");
    }
}
