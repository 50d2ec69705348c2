//! Sizes, counts and times as people read them.

use jiff::Timestamp;
use jiff::tz::TimeZone;

pub fn size(bytes: u64) -> String {
    indicatif::HumanBytes(bytes).to_string()
}

/// `500M` and `500MiB` count in powers of 1024, as `du` does, and `500MB` in powers of 1000. For clap.
pub fn parse_size(text: &str) -> Result<u64, String> {
    let (number, unit) = text.split_at(text.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(text.len()));
    let unit = unit.trim().to_ascii_uppercase();
    let power = unit.chars().next().and_then(|prefix| "KMGTP".find(prefix)).map_or(0, |at| at + 1);
    let base: Option<f64> = match &unit[power.min(1)..] {
        "" => Some(1024.0),
        "IB" if power > 0 => Some(1024.0),
        "B" => Some(1000.0),
        _ => None,
    };
    let bytes = number.parse::<f64>().ok().zip(base).map(|(number, base)| number * base.powi(power as i32));
    let bytes = bytes.filter(|bytes| *bytes < i64::MAX as f64).ok_or("give a size such as 500M, 1.5G or 2TB")?;
    Ok(bytes.round() as u64)
}

/// `1 document`, `2 documents`.
pub fn count(number: u64, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// The local date and time, in a form that WHEN accepts.
pub fn time(moment: Timestamp) -> String {
    moment.to_zoned_datetime(TimeZone::system()).strftime("%Y-%m-%d %H:%M:%S").to_string()
}

/// A text of the store's with the ends of its entries in local time. The store does not know the reader's zone.
pub fn with_local_ends(text: &str) -> String {
    const UNTIL: &str = " until ";
    let local = |part: &str| {
        let (moment, rest) = part.split_at(part.find('Z')? + 1);
        Some(format!("{}{rest}", time(moment.parse().ok()?)))
    };
    text.split(UNTIL).map(|part| local(part).unwrap_or_else(|| part.to_owned())).collect::<Vec<_>>().join(UNTIL)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_size_is_read_as_du_writes_it() {
        let sizes =
            [("0", 0), ("12B", 12), ("1k", 1024), ("1.5G", 3 << 29), ("2 MiB", 2 << 20), ("2TB", 2_000_000_000_000)];
        for (text, bytes) in sizes {
            assert_eq!(parse_size(text), Ok(bytes), "{text}");
        }
        for text in ["", "G", "-1", "1X", "1iB", "1Gb/s", "1..2", "1e3", "9999999P", "1é", "1,5G"] {
            assert!(parse_size(text).is_err(), "{text}");
        }
    }
}
