//! Comparing two files, in a time that depends on their data and not on their holes.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;

use super::holes::next_data;

const STEP: u64 = 64 << 10;

pub(super) fn have_same_bytes(one: &File, other: &File) -> io::Result<bool> {
    let size = one.metadata()?.len();
    if other.metadata()?.len() != size {
        return Ok(false);
    }
    let mut extents = [(one, next_data(one, 0)?), (other, next_data(other, 0)?)];
    let mut position = 0;
    // A hole in only one file may still equal zeros that were written to the other.
    while let Some(first) = extents.iter().filter_map(|(_, extent)| extent.clone()).min_by_key(|extent| extent.start) {
        if !agree_in(one, other, first.start.max(position)..first.end)? {
            return Ok(false);
        }
        position = first.end;
        for (file, extent) in &mut extents {
            if extent.as_ref().is_some_and(|extent| extent.end <= position) {
                *extent = next_data(file, position)?;
            }
        }
    }
    // What was cut off meanwhile has looked like a hole.
    Ok(one.metadata()?.len() == size && other.metadata()?.len() == size)
}

fn agree_in(one: &File, other: &File, range: Range<u64>) -> io::Result<bool> {
    let (mut ours, mut theirs) = (Vec::new(), Vec::new());
    for start in range.clone().step_by(STEP as usize) {
        for (file, bytes) in [(one, &mut ours), (other, &mut theirs)] {
            bytes.resize(STEP.min(range.end - start) as usize, 0);
            match file.read_exact_at(bytes, start) {
                // It has shrunk meanwhile.
                Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => return Ok(false),
                read => read?,
            }
        }
        if ours != theirs {
            return Ok(false);
        }
    }
    Ok(true)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn sparse(size: u64, writes: &[(u64, &[u8])]) -> File {
        let file = tempfile::tempfile().unwrap();
        file.set_len(size).unwrap();
        writes.iter().for_each(|(at, bytes)| file.write_all_at(bytes, *at).unwrap());
        file
    }

    #[test]
    fn terabytes_of_holes_are_not_read() {
        let with = |bytes| sparse(1 << 42, &[(0, b"head"), (1 << 41, bytes)]);
        assert!(have_same_bytes(&with(b"same"), &with(b"same")).unwrap());
        assert!(!have_same_bytes(&with(b"same"), &with(b"else")).unwrap());
    }

    #[test]
    fn a_longer_hole_is_a_difference() {
        assert!(!have_same_bytes(&sparse(5, &[]), &sparse(6, &[])).unwrap());
    }

    proptest! {
        #[test]
        fn holes_compare_like_the_zeros_that_they_stand_for(
            common in prop::collection::vec(0..40u64, 0..6),
            own in prop::array::uniform2(prop::collection::vec((0..40u64, prop::bool::weighted(0.1)), 0..6)),
        ) {
            const BLOCK: u64 = 5000;
            let [(one, ours), (other, theirs)] = own.map(|own| {
                let (file, mut bytes) = (sparse(41 * BLOCK, &[]), vec![0; 41 * BLOCK as usize]);
                for (block, is_set) in own.into_iter().chain(common.iter().map(|block| (*block, true))) {
                    file.write_all_at(&[is_set.into(); BLOCK as usize], block * BLOCK).unwrap();
                }
                file.read_exact_at(&mut bytes, 0).unwrap();
                (file, bytes)
            });
            prop_assert_eq!(have_same_bytes(&one, &other).unwrap(), ours == theirs);
        }
    }
}
