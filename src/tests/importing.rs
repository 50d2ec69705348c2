//! Uploads that the client would never send.

use jiff::Timestamp;

use super::new_store::NewStore;
use crate::error::ErrorKind;
use crate::ops::importing::{Import, Item, Shape, import};

fn item(depth: usize, name: &str, shape: Shape) -> Item {
    let (accessed, modified) = (Timestamp::UNIX_EPOCH, Timestamp::UNIX_EPOCH);
    Item { depth, name: name.into(), shape, mode: 0o755, accessed, modified, metadata: Vec::new() }
}

#[test]
fn an_upload_that_is_no_tree_leaves_nothing() {
    let store = NewStore::make();
    let dms = store.dms();
    let import = |items: &[Item], end: &[u8]| {
        let upload: Vec<u8> = items.iter().flat_map(|item| item.encode().unwrap()).chain(end.to_vec()).collect();
        import(dms, &dms.caller(0, 0), Import { path: "/public/tree".into() }, &mut &upload[..])
    };
    let folder = |depth, name| item(depth, name, Shape::Folder);
    let file = |depth, name| item(depth, name, Shape::File { size: 0 });
    let below_top = [
        vec![folder(0, "second top")],
        vec![folder(2, "too deep")],
        vec![file(1, "a"), file(2, "in a file")],
        vec![file(1, "twice"), folder(1, "twice")],
        vec![file(1, "")],
        vec![folder(1, "..")],
        vec![file(1, "a/b")],
        vec![item(1, "short", Shape::File { size: 99 })],
        vec![item(1, "link", Shape::Symlink { text: Vec::new() })],
        vec![Item { metadata: vec![(b"user.dms.acl".to_vec(), Vec::new())], ..file(1, "a") }],
    ];
    for rest in below_top {
        let items = [vec![folder(0, "top")], rest].concat();
        assert_eq!(import(&items, &Item::END).unwrap_err().kind, ErrorKind::Invalid, "{items:?}");
    }
    let whole = [folder(0, "top"), folder(1, "a"), file(2, "z"), file(1, "b")];
    assert!(import(&whole, &[]).unwrap_err().message.contains("broke off"));
    assert_eq!(import(&whole, &Item::END).unwrap().documents, 2);

    let content = walkdir::WalkDir::new(store.path().join("content")).into_iter();
    assert_eq!(content.filter(|entry| entry.as_ref().unwrap().file_type().is_file()).count(), 2);
}
