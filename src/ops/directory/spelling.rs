//! Which names a holder may have, and which of them are the same name to a reader.

use crate::error::{Error, ErrorKind, Result};

/// Leaves room, within a file name's 255 bytes, for the suffix of a removed user's personal folder.
const LONGEST: usize = 200;
/// They separate the parts of a path, a holder, an entry and a staff list's cell.
const RESERVED: [char; 4] = ['/', ':', '=', '|'];
/// Each combining mark, with pairs of a letter and what the mark makes of it. macOS writes them apart.
const ACCENTS: &[(char, &str)] = &[
    ('\u{300}', "AÀEÈIÌOÒUÙaàeèiìoòuùЕЀИЍеѐиѝÂẦâầĂẰăằÊỀêềÔỒôồƠỜơờƯỪưừYỲyỳ"),
    (
        '\u{301}',
        "AÁEÉIÍOÓUÚYÝaáeéiíoóuúyýCĆcćLĹlĺNŃnńRŔrŕSŚsśZŹzź\
         ΑΆΕΈΗΉΙΊΟΌΥΎΩΏϊΐαάεέηήιίϋΰοόυύωώГЃКЌгѓкќÂẤâấĂẮăắÊẾêếÔỐôốƠỚơớƯỨưứ",
    ),
    ('\u{302}', "AÂEÊIÎOÔUÛaâeêiîoôuûCĈcĉGĜgĝHĤhĥJĴjĵSŜsŝWŴwŵYŶyŷẠẬạậẸỆẹệỌỘọộ"),
    ('\u{303}', "AÃNÑOÕaãnñoõIĨiĩUŨuũÂẪâẫĂẴăẵEẼeẽÊỄêễÔỖôỗƠỠơỡƯỮưữYỸyỹ"),
    ('\u{304}', "AĀaāEĒeēIĪiīOŌoōUŪuū"),
    ('\u{306}', "AĂaăEĔeĕGĞgğIĬiĭOŎoŏUŬuŭУЎИЙийуўẠẶạặ"),
    ('\u{307}', "CĊcċEĖeėGĠgġIİZŻzż"),
    ('\u{308}', "AÄEËIÏOÖUÜaäeëiïoöuüyÿYŸΙΪΥΫιϊυϋЕЁІЇеёії"),
    ('\u{309}', "AẢaảÂẨâẩĂẲăẳEẺeẻÊỂêểIỈiỉOỎoỏÔỔôổƠỞơởUỦuủƯỬưửYỶyỷ"),
    ('\u{30A}', "AÅaåUŮuů"),
    ('\u{30B}', "OŐoőUŰuű"),
    ('\u{30C}', "CČcčDĎdďEĚeěLĽlľNŇnňRŘrřSŠsšTŤtťZŽzž"),
    ('\u{31B}', "OƠoơUƯuư"),
    ('\u{323}', "AẠaạEẸeẹIỊiịOỌoọƠỢơợUỤuụƯỰưựYỴyỵ"),
    ('\u{326}', "SȘsșTȚtț"),
    ('\u{327}', "CÇcçGĢgģKĶkķLĻlļNŅnņRŖrŗSŞsşTŢtţ"),
    ('\u{328}', "AĄaąEĘeęIĮiįUŲuų"),
];

/// A name without the differences that people do not see or do not mean.
#[derive(Clone, Debug, Eq, Hash, PartialEq)]
pub struct Spelling(String);

impl Spelling {
    pub fn of(name: &str) -> Self {
        let plain = |c: char| match c {
            '\u{2018}' | '\u{2019}' => '\'',
            '\u{2013}' | '\u{2014}' => '-',
            // Full-width forms, as an East Asian keyboard types them.
            '\u{FF01}'..='\u{FF5E}' => char::from_u32(u32::from(c) - 0xFEE0).unwrap_or(c),
            _ => c,
        };
        Self(Self::tidy(name).chars().map(plain).collect::<String>().trim_end_matches('.').to_lowercase())
    }

    /// The name with ordinary spaces, and with its accents on their letters.
    pub fn tidy(name: &str) -> String {
        let mut tidy = String::with_capacity(name.len());
        for c in name.chars() {
            if let Some(accented) = tidy.chars().next_back().and_then(|letter| with_accent(letter, c)) {
                tidy.pop();
                tidy.push(accented);
            } else {
                tidy.push(if c.is_whitespace() && !c.is_control() { ' ' } else { c });
            }
        }
        tidy
    }

    /// The nearest allowed name, for a source whose names we cannot have corrected.
    pub fn made_valid(name: &str) -> String {
        let name = name.trim().replace(is_forbidden, "-");
        name[..name.floor_char_boundary(LONGEST)].trim_end().to_owned()
    }

    pub fn check(name: &str) -> Result<()> {
        let fault = if matches!(name.trim_matches('.'), "" | "-") {
            "it says nothing".into()
        } else if name.len() > LONGEST {
            format!("it is longer than {LONGEST} bytes")
        } else if name.trim() != name {
            "it starts or ends with a space".into()
        } else if let Some(c) = name.chars().find(|&c| is_forbidden(c)) {
            format!("it contains {c:?}")
        } else {
            return Ok(());
        };
        Err(Error::new(ErrorKind::Invalid, format!("{name:?} cannot be a name: {fault}"))
            .hint("a name is one line of text without / : = or |"))
    }
}

fn is_forbidden(c: char) -> bool {
    c.is_control() || RESERVED.contains(&c)
}

fn with_accent(letter: char, mark: char) -> Option<char> {
    let (_, pairs) = ACCENTS.iter().take_while(|(known, _)| *known <= mark).find(|(known, _)| *known == mark)?;
    pairs.chars().step_by(2).zip(pairs.chars().skip(1).step_by(2)).find(|pair| pair.0 == letter).map(|pair| pair.1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_looks_the_same_is_the_same_name() {
        for name in ["ZOË O'NEIL", "zoe\u{308}\u{A0}o\u{2019}neil", "ｚｏë o'neil."] {
            assert_eq!(Spelling::of(name), Spelling::of("zoë o'neil"), "{name}");
        }
        assert_ne!(Spelling::of("zoe"), Spelling::of("zoë"));
    }

    #[test]
    fn a_name_that_was_made_valid_is_valid() {
        assert_eq!(Spelling::made_valid(" R/D: all\n"), "R-D- all");
        assert!(Spelling::check(&Spelling::made_valid(&"€".repeat(100))).is_ok());
    }
}
