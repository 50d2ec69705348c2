//! The example company of `tests/data/rule-cases.tsv`, and the means to write its ACLs down.

mod activities;
mod entries;
mod holders;
mod limits;
mod notation;
mod rule;

use jiff::Timestamp;

use super::*;

/// By id, from 1, with the holders that directly contain each.
const HOLDERS: [(&str, &[&str]); 9] = [
    ("role:everyone", &[]),
    ("user:ann", &["group:eng", "group:ops", "role:auditor"]),
    ("user:bob", &[]),
    ("group:eng", &["org:plant"]),
    ("group:ops", &[]),
    ("org:plant", &["org:europe"]),
    ("org:europe", &["role:staff"]),
    ("role:auditor", &[]),
    ("role:staff", &[]),
];

fn id(holder: &str) -> HolderId {
    HolderId(HOLDERS.iter().position(|(name, _)| *name == holder).unwrap() as i64 + 1)
}

fn subject(user: &str) -> Subject {
    let containers = |member: HolderId| HOLDERS[member.0 as usize - 1].1.iter().map(|holder| id(holder)).collect();
    Subject::gather(id(user), |member| Ok::<_, ()>(containers(member))).unwrap()
}

fn at(second: i64) -> Timestamp {
    Timestamp::from_second(second).unwrap()
}

/// `Write,Delete`, or `-` for none.
fn set(names: &str) -> ActivitySet {
    let built_in = Activities::new([]);
    names.split(',').filter(|name| *name != "-").map(|name| built_in.named(name).unwrap().activity).collect()
}

/// An ENTRY, then perhaps `!` for `--here`, then perhaps `@` and the second at which it ends.
fn entry(word: &str) -> Entry {
    let (word, until) = word.split_once('@').map_or((word, None), |(word, end)| (word, Some(at(end.parse().unwrap()))));
    let (word, reach) = word.strip_suffix('!').map_or((word, Reach::Subtree), |word| (word, Reach::Here));
    let text: EntryText = word.parse().unwrap();
    let grant = if text.is_no_auth() { Grant::NoAuth } else { Grant::Activities(set(&text.activities.join(","))) };
    Entry { reach, until, ..Entry::standing(id(&text.holder.to_string()), text.holder.kind, grant) }
}

/// Entries with spaces between them; `-` is none, and `off` switches inheritance off.
fn acl(cell: &str) -> Acl {
    let entries = cell.split(' ').filter(|word| !matches!(*word, "-" | "off")).map(entry).collect();
    Acl { entries, inherits: !cell.split(' ').any(|word| word == "off"), ..Acl::default() }
}
