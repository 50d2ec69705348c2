use std::io::Read;
use std::os::unix::fs::FileExt;

use tempfile::TempDir;

use super::holes::CHUNK;
use super::*;

fn local() -> (Content, TempDir) {
    let folder = tempfile::tempdir().unwrap();
    (Content::open(folder.path()).unwrap(), folder)
}

fn remote(capacity: u64) -> (Content, [TempDir; 2]) {
    let ((content, cache), objects) = (local(), tempfile::tempdir().unwrap());
    let bucket = Bucket::open(&format!("file://{}", objects.path().display()), std::iter::empty()).unwrap();
    bucket.claim().unwrap();
    (content.backed_by(bucket, capacity), [cache, objects])
}

fn bytes_of(mut file: &File) -> Vec<u8> {
    let mut bytes = Vec::new();
    file.read_to_end(&mut bytes).unwrap();
    bytes
}

fn blob_with(content: &Content, bytes: &[u8]) -> BlobId {
    let (blob, file) = content.new_blob().unwrap();
    file.write_all_at(bytes, 0).unwrap();
    blob
}

#[test]
fn a_snapshot_outlasts_writes_and_removals_and_leaves_nothing_behind() {
    let folder = tempfile::tempdir().unwrap();
    let content = Content::open(folder.path()).unwrap();
    let long = vec![7; 2 * CHUNK as usize];
    let (changed, removed) = (blob_with(&content, &long), blob_with(&content, b"removed"));
    let snapshot = content.snapshot().unwrap();
    assert!(content.snapshot().is_none());
    let later = blob_with(&content, b"later");
    content.discard(removed);
    assert_eq!(snapshot.blobs().unwrap(), [changed, removed]);

    let mut chunk = Vec::new();
    snapshot.read(changed, 0, &mut chunk).unwrap();
    content.open_blob(changed, Access::ReadWrite).unwrap().set_len(0).unwrap();
    assert_eq!(snapshot.read(changed, CHUNK, &mut chunk).unwrap(), CHUNK);
    assert!(chunk == long[CHUNK as usize..]);
    snapshot.read(removed, 0, &mut chunk).unwrap();
    assert_eq!(chunk, b"removed");

    drop(snapshot);
    assert_eq!(content.blobs().unwrap(), [changed, later]);
}

#[test]
fn a_blob_that_was_preserved_ahead_is_not_copied_again() {
    let (content, _folder) = local();
    let blob = blob_with(&content, b"old");
    assert!(!content.needs_preserving(blob));
    let _snapshot = content.snapshot().unwrap();
    assert!(content.needs_preserving(blob));
    assert!(!content.needs_preserving(blob_with(&content, b"later")));
    content.preserve(blob);
    assert!(!content.needs_preserving(blob));
    let before = content.blobs().unwrap();
    content.open_blob(blob, Access::ReadWrite).unwrap();
    assert_eq!(content.blobs().unwrap(), before);
}

#[test]
fn only_a_local_store_links_but_both_share() {
    let ((local, _folder), (remote, _folders)) = (local(), remote(1 << 20));
    let [here, there] = [&local, &remote].map(|content| blob_with(content, b"bytes"));
    remote.sync(there).unwrap();
    assert!(local.observe(local.link(here).unwrap()).unwrap().shared);
    assert_eq!(remote.link(there), None);
    for (content, blob) in [(&local, here), (&remote, there)] {
        for checksum in [None, Some(blake3::hash(b"bytes").into())] {
            assert!(content.have_same_bytes(blob, content.share(blob, checksum).unwrap()).unwrap());
        }
    }
}

#[test]
fn an_evicted_blob_is_not_opened_until_it_is_downloaded() {
    let (content, _folders) = remote(1);
    let [first, second] = [b"1", b"2"].map(|bytes| blob_with(&content, bytes));
    [first, second].into_iter().for_each(|blob| content.sync(blob).unwrap());
    assert!(content.open_cached(first).unwrap().is_none());
    content.open_blob(first, Access::Read).unwrap();
    assert_eq!(bytes_of(&content.open_cached(first).unwrap().unwrap()), b"1");
    assert!(content.open_cached(second).unwrap().is_none());
    assert!(content.open_cached(content.empty_blob()).unwrap().is_some());
}

#[test]
fn a_missing_local_blob_is_damage_and_no_reason_to_download() {
    assert_eq!(local().0.open_cached(BlobId(1)).unwrap_err().kind(), io::ErrorKind::InvalidData);
}

#[test]
fn readers_of_one_blob_share_its_download() {
    let ((content, _folders), bytes) = (remote(1 << 30), vec![7; 4 << 20]);
    let blob = blob_with(&content, &bytes);
    content.sync(blob).unwrap();
    content.evict(blob);
    let before = content.folder.next_name();
    std::thread::scope(|scope| {
        for _ in 0..8 {
            scope.spawn(|| assert!(bytes_of(&content.open_blob(blob, Access::Read).unwrap()) == bytes));
        }
    });
    assert_eq!(content.folder.next_name().0 - before.0, 1, "each download takes a new name");
}
