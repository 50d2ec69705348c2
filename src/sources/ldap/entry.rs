//! An entry as the server sent it.

use std::collections::BTreeMap;

use ldap3::asn1::StructureTag;

/// Values are bytes, because Active Directory's ids are.
#[derive(Debug, Default)]
pub(super) struct Entry {
    pub dn: String,
    /// By lower-case name, options included.
    pub attributes: BTreeMap<String, Vec<Vec<u8>>>,
}

impl Entry {
    /// Takes the place of `ldap3::SearchEntry::construct`, which panics on a malformed entry.
    pub fn decode(tag: StructureTag) -> Option<Self> {
        let text = |tag: StructureTag| String::from_utf8(tag.expect_primitive()?).ok();
        let mut parts = tag.expect_constructed()?.into_iter();
        let mut entry = Self { dn: text(parts.next()?)?, ..Self::default() };
        for attribute in parts.next()?.expect_constructed()? {
            let mut parts = attribute.expect_constructed()?.into_iter();
            let values = entry.attributes.entry(text(parts.next()?)?.to_ascii_lowercase()).or_default();
            for value in parts.next()?.expect_constructed()? {
                values.push(value.expect_primitive()?);
            }
        }
        Some(entry)
    }

    pub fn values(&self, attribute: &str) -> &[Vec<u8>] {
        self.attributes.get(&attribute.to_ascii_lowercase()).map_or(&[], Vec::as_slice)
    }

    pub fn texts(&self, attribute: &str) -> impl Iterator<Item = &str> {
        self.values(attribute).iter().filter_map(|value| str::from_utf8(value).ok())
    }

    pub fn number(&self, attribute: &str) -> Option<u32> {
        self.texts(attribute).next()?.parse().ok()
    }
}

#[cfg(test)]
mod tests {
    use ldap3::asn1::{PL, TagClass};
    use proptest::prelude::*;

    use super::*;

    fn tag(payload: PL) -> StructureTag {
        StructureTag { class: TagClass::Universal, id: 0, payload }
    }

    fn any_tag() -> impl Strategy<Value = StructureTag> {
        let leaf = prop::collection::vec(prop_oneof![9 => b'A'..b'c', 1 => any::<u8>()], 0..3)
            .prop_map(|bytes| tag(PL::P(bytes)));
        leaf.prop_recursive(4, 24, 3, |inner| prop::collection::vec(inner, 0..4).prop_map(|parts| tag(PL::C(parts))))
    }

    proptest! {
        #[test]
        fn an_entry_of_any_shape_is_refused_or_has_lower_case_attributes(
            dn in any_tag(),
            name in any_tag(),
            values in any_tag(),
        ) {
            let is_text = |tag: &StructureTag| matches!(&tag.payload, PL::P(bytes) if str::from_utf8(bytes).is_ok());
            let is_leaf = |tag: &StructureTag| matches!(tag.payload, PL::P(_));
            let is_flat = matches!(&values.payload, PL::C(all) if all.iter().all(is_leaf));
            let is_valid = is_text(&dn) && is_text(&name) && is_flat;
            let entry = Entry::decode(tag(PL::C(vec![dn, tag(PL::C(vec![tag(PL::C(vec![name, values]))]))])));
            prop_assert_eq!(entry.is_some(), is_valid);
            let mut names = entry.iter().flat_map(|entry| entry.attributes.keys());
            prop_assert!(names.all(|name| *name == name.to_ascii_lowercase()));
        }
    }
}
