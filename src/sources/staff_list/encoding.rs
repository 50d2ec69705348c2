//! From a file's bytes to its text.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::sources::error::{Result, SourceError};
use crate::sources::input::with_line_feeds;

const NAME_THE_ENCODING: &str = "save the list as \"CSV UTF-8\", or name its encoding, as in --encoding windows-1251";

/// Decodes by the byte-order mark, else by `label`, else by what the bytes look like.
pub(super) fn decode(bytes: &[u8], label: Option<&str>) -> Result<(String, &'static Encoding)> {
    if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xD0\xCF\x11\xE0") {
        return Err(SourceError::new("this is a workbook, not a text file", "save the sheet as \"CSV UTF-8\""));
    }
    let (encoding, mark) = match (Encoding::for_bom(bytes), label) {
        (Some(marked), _) => marked,
        (None, Some(label)) => (named(label)?, 0),
        (None, None) => (guess(bytes)?, 0),
    };
    let (text, malformed) = encoding.decode_without_bom_handling(&bytes[mark..]);
    if malformed {
        let before = text.split(char::REPLACEMENT_CHARACTER).next().unwrap_or_default();
        let error = SourceError::new(format!("the text is not valid {}", encoding.name()), NAME_THE_ENCODING);
        return Err(error.on_line(before.matches('\n').count() + 1));
    }
    Ok((with_line_feeds(&text), encoding))
}

fn named(label: &str) -> Result<&'static Encoding> {
    // Windows calls its code pages by number, and these have no such label on the web.
    let known_as = match label.to_ascii_lowercase().as_str() {
        "cp932" => "shift_jis",
        "cp936" => "gbk",
        "cp949" => "euc-kr",
        "cp950" => "big5",
        _ => label,
    };
    Encoding::for_label_no_replacement(known_as.as_bytes()).ok_or_else(|| {
        let hint = "use a name such as utf-8, utf-16, windows-1250, macintosh, gbk or shift_jis";
        SourceError::new(format!("there is no encoding {label:?}"), hint)
    })
}

fn guess(bytes: &[u8]) -> Result<&'static Encoding> {
    // Separators, digits and the header are ASCII, so in UTF-16 many bytes on one side are zero.
    let zeros = |side| bytes.iter().skip(side).step_by(2).filter(|&&byte| byte == 0).count();
    if zeros(0).max(zeros(1)) * 6 > bytes.len() {
        return Ok(if zeros(1) > zeros(0) { UTF_16LE } else { UTF_16BE });
    }
    if str::from_utf8(bytes).is_ok() {
        return Ok(UTF_8);
    }
    match bytes.split(|&byte| byte == b'\n').position(|line| !looks_western(line)) {
        None => Ok(WINDOWS_1252),
        Some(index) => {
            let cause = "the file is not all UTF-8, and this line does not read as Windows-1252";
            Err(SourceError::new(cause, NAME_THE_ENCODING).on_line(index + 1))
        }
    }
}

/// Every byte means something in Windows-1252, so other encodings show only in the pattern: Western words have
/// few accented letters in a row, and hardly ever ones that add up to UTF-8.
fn looks_western(line: &[u8]) -> bool {
    let is_utf8 = !line.is_ascii() && str::from_utf8(line).is_ok();
    let is_unassigned = |byte| matches!(byte, 0x81 | 0x8D | 0x8F | 0x90 | 0x9D);
    !is_utf8 && !line.iter().copied().any(is_unassigned) && line.split(u8::is_ascii).all(|run| run.len() < 4)
}
