use proptest::prelude::*;

use super::{cells, read, write};
use crate::acl::HolderKind;
use crate::ops::directory::{Listed, Missing, Roster, Source};

const CLEAN: &str = "user,uid,groups,orgs\nzoë,1001,eng|qa,plant\nbob,1002,eng,\ngroup:eng,,,plant\n";

fn outline(bytes: impl AsRef<[u8]>) -> Vec<String> {
    read(bytes.as_ref(), None, Missing::Keep).unwrap().roster.outline()
}

fn refusal(bytes: impl AsRef<[u8]>) -> String {
    read(bytes.as_ref(), None, Missing::Keep).unwrap_err().cause
}

#[test]
fn a_clean_list_gives_users_memberships_and_nesting() {
    let expected = [
        "group:eng org:plant",
        "group:qa",
        "org:plant",
        "user:bob 1002 group:eng",
        "user:zoë 1001 group:eng group:qa org:plant",
    ];
    assert_eq!(outline(CLEAN), expected);
}

#[test]
fn layouts_of_the_same_list_give_the_same_roster() {
    for text in [
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.replace(',', ";"),
        CLEAN.replace(',', "\t"),
        CLEAN.replace(',', " , ").replace("eng|qa", "\"eng | qa\""),
        CLEAN.replace('\n', ",\n,,,\n  \n"),
        CLEAN.replace("user,uid,groups,orgs", "User Name,UID,Group(s),Org units"),
        CLEAN.replace("eng|qa", "ENG|qa"),
        CLEAN.replace("eng|qa", "eng.|group:qa"),
        CLEAN.replace("1002,eng,", "1002.00,eng,-"),
        CLEAN.replace("1002,eng,", "\"1,002\",eng"),
        CLEAN.replace("eng|qa,plant", "eng,plant\nzoë,,qa,"),
        CLEAN.replace('ë', "e\u{308}"),
        format!("\u{FEFF}sep=;\n{}", CLEAN.replace(',', ";")),
        format!("Users,,,\n\"As of May\n\n{CLEAN}# end\n{CLEAN}"),
        CLEAN.replace("1002", "1.002E+03"),
        format!("{CLEAN}Total,2003,,"),
        format!("```csv\n{CLEAN}```"),
    ] {
        assert_eq!(outline(&text), outline(CLEAN), "{text}");
    }
}

#[test]
fn encodings_of_the_same_list_give_the_same_roster() {
    for text in [CLEAN.to_owned(), format!("\u{FEFF}{CLEAN}")] {
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            assert_eq!(outline(text.encode_utf16().flat_map(order).collect::<Vec<_>>()), outline(CLEAN));
        }
    }
    assert_eq!(outline(encoding_rs::WINDOWS_1252.encode(CLEAN).0), outline(CLEAN));
}

#[test]
fn another_code_page_must_be_named() {
    let bytes = encoding_rs::WINDOWS_1251.encode("user,uid,orgs\nann,1001,склад\n").0;
    assert!(refusal(&bytes).starts_with("line 2: the file is not all UTF-8"));
    assert_eq!(read(&bytes, Some("cp1251"), Missing::Keep).unwrap().roster.outline()[0], "org:склад");
}

#[test]
fn what_is_ambiguous_is_refused_with_line_and_cause() {
    for (text, cause) in [
        ("", "the file is empty"),
        ("ann,1001\n", "no row has a column titled"),
        ("PK\x03\x04", "this is a workbook"),
        ("user,login\n", "line 1: the columns \"user\" and \"login\""),
        ("user,groups\nann,eng,qa\n", "line 2: \"qa\" stands beyond the last column"),
        ("user;groups\n\nann;eng, qa\n", "line 3: \"eng, qa\" could be one name or several"),
        ("user,groups\nann,role:boss\n", "line 2: role \"boss\" stands in the column of groups"),
        ("user,uid\n,1001\n", "line 2: the row names no user"),
        ("user,uid\nann,1.000\n", "line 2: the uid \"1.000\" could be 1000 or 1"),
        ("user,uid\nann,1.23457E+09\n", "line 2: \"1.23457E+09\" is not a uid"),
        ("user,uid\ngroup:eng,7\n", "line 2: group \"eng\" has a uid"),
        ("user,uid,note\nann,1,\"a\nb\"\nAnn,2\n", "line 4: \"ann\" has uid 2 here and 1 on line 2"),
        ("user,uid,note\nann,1,\"open\nbob,2,\n", "line 2: a quote is not closed"),
        ("user,uid,note\nann,1,\"open\nbob,2,\"shut\"\n", "line 2: a quote is not closed"),
    ] {
        assert!(refusal(text).starts_with(cause), "{text:?}: {}", refusal(text));
    }
}

#[test]
fn no_exported_cell_is_a_formula() {
    assert_eq!(cells::protect("@all|eng".into()), "'@all|eng");
}

proptest! {
    #[test]
    fn random_bytes_give_a_roster_or_a_way_out(
        start in prop::sample::select(vec![&b""[..], b"\xFF\xFE", b"user,uid,groups\n", b"user;roles\nann;"]),
        bytes in prop::collection::vec(prop_oneof![any::<u8>(), prop::sample::select(&b",;\"\n|:a1 "[..])], 0..60),
    ) {
        match read(&[start, &bytes].concat(), None, Missing::Keep) {
            Ok(reading) => prop_assert_eq!(reading.roster.containers().len(), reading.roster.holders.len()),
            Err(error) => prop_assert!(!error.cause.is_empty() && !error.hint.is_empty()),
        }
    }

    #[test]
    fn what_is_written_reads_back(user in "[-+@'\"#,;a-zé]{1,5}x", group in "[-+@'\"#,;a-zé]{1,5}( x)?x") {
        let mut roster = Roster::new(Source::System);
        let member = roster.add(Listed { uid: Some(7), ..Listed::new(HolderKind::User, &user, String::new()) });
        let container = roster.add(Listed::new(HolderKind::Group, &group, String::new()));
        roster.add_member(container, member);
        let mut file = Vec::new();
        write(&roster, &mut file).unwrap();
        prop_assert_eq!(outline(file), roster.outline());
    }
}
