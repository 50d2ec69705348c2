//! WHEN: a date, a time or a duration. For clap: `value_parser = when::future`.

use jiff::civil::{Date, DateTime, Time};
use jiff::{Span, Timestamp, ZonedDateTime};

const FORMS: &str = "give a date (2031-03-31), a time (17:00 or '2031-03-31 17:00') or a duration (7d, 2h30m)";

#[derive(Clone, Copy, PartialEq, Eq)]
enum Direction {
    Future,
    Past,
    PastEnd,
}

/// A moment to come. A date means the end of that day, a time of day its next occurrence.
pub fn future(text: &str) -> Result<Timestamp, String> {
    parse(text, Direction::Future, &ZonedDateTime::now())
}

/// A moment gone by. A date means the start of that day, a time of day its last occurrence, a duration so long ago.
pub fn past(text: &str) -> Result<Timestamp, String> {
    parse(text, Direction::Past, &ZonedDateTime::now())
}

/// As [`past`], for the end of a period: a date means the end of that day.
pub fn past_end(text: &str) -> Result<Timestamp, String> {
    parse(text, Direction::PastEnd, &ZonedDateTime::now())
}

fn parse(text: &str, direction: Direction, now: &ZonedDateTime) -> Result<Timestamp, String> {
    let moment = moment(text.trim(), direction, now).ok_or(FORMS)?;
    if direction == Direction::Future && moment <= now.timestamp() {
        return Err("that time is in the past; give a later one, or a duration such as 7d".into());
    }
    Ok(moment)
}

fn moment(text: &str, direction: Direction, now: &ZonedDateTime) -> Option<Timestamp> {
    let local = |time: DateTime| Some(time.to_zoned_datetime(now.time_zone().clone()).ok()?.timestamp());
    let today = now.date();
    if let Some(day) = day(text, today) {
        let day = if direction == Direction::Past { day } else { day.tomorrow().ok()? };
        return local(day.to_datetime(Time::midnight()));
    }
    if let Ok(moment) = text.parse::<Timestamp>() {
        return Some(moment);
    }
    if let Ok(time) = text.parse::<DateTime>() {
        return local(time);
    }
    // Without the colon a bare number would pass for an hour, and with more than a clock shows, a zone would be lost.
    if text.contains(':') && text.bytes().all(|byte| byte.is_ascii_digit() || byte == b':') {
        let padded = if text.find(':') == Some(1) { format!("0{text}") } else { text.to_owned() };
        let time: Time = padded.parse().ok()?;
        let day = match direction {
            Direction::Future if time <= now.time() => today.tomorrow().ok()?,
            Direction::Past | Direction::PastEnd if time > now.time() => today.yesterday().ok()?,
            _ => today,
        };
        return local(day.to_datetime(time));
    }
    let span: Span = text.parse().ok()?;
    let span = if direction == Direction::Future { span } else { span.abs().negate() };
    Some(now.checked_add(span).ok()?.timestamp())
}

fn day(text: &str, today: Date) -> Option<Date> {
    match text.to_ascii_lowercase().as_str() {
        "today" => Some(today),
        "tomorrow" => today.tomorrow().ok(),
        "yesterday" => today.yesterday().ok(),
        // jiff would also take a date with a time, and drop the time.
        _ if text.len() <= "2031-03-31".len() => text.parse().ok(),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use jiff::tz::{TimeZone, offset};
    use proptest::prelude::*;

    use super::*;

    /// Noon, two hours east of Greenwich.
    fn now() -> ZonedDateTime {
        "2030-06-15T10:00:00Z".parse::<Timestamp>().unwrap().to_zoned_datetime(TimeZone::fixed(offset(2)))
    }

    fn check(direction: Direction, cases: &[(&str, &str)]) {
        for (text, expected) in cases {
            assert_eq!(parse(text, direction, &now()).unwrap().to_string(), *expected, "{text}");
        }
    }

    #[test]
    fn looking_ahead() {
        let cases = [
            ("2030-06-20", "2030-06-20T22:00:00Z"),
            ("today", "2030-06-15T22:00:00Z"),
            ("2030-06-20 17:00", "2030-06-20T15:00:00Z"),
            ("2030-06-20T17:00:00-01:00", "2030-06-20T18:00:00Z"),
            ("17:00", "2030-06-15T15:00:00Z"),
            ("9:30", "2030-06-16T07:30:00Z"),
            ("3s", "2030-06-15T10:00:03Z"),
            ("2h30m", "2030-06-15T12:30:00Z"),
            ("1 week", "2030-06-22T10:00:00Z"),
        ];
        check(Direction::Future, &cases);
    }

    #[test]
    fn looking_back() {
        let cases = [
            ("2030-06-10", "2030-06-09T22:00:00Z"),
            ("yesterday", "2030-06-13T22:00:00Z"),
            ("17:00", "2030-06-14T15:00:00Z"),
            ("2d", "2030-06-13T10:00:00Z"),
            ("2 days ago", "2030-06-13T10:00:00Z"),
        ];
        check(Direction::Past, &cases);
    }

    #[test]
    fn the_past_and_nonsense_are_refused_for_different_reasons() {
        for text in ["2030-06-14", "0s", "1 day ago"] {
            assert!(parse(text, Direction::Future, &now()).unwrap_err().contains("in the past"), "{text}");
        }
        for text in ["", "7", "17", "soon", "2030-02-30", "25:00", "99999 years"] {
            assert_eq!(parse(text, Direction::Future, &now()).unwrap_err(), FORMS, "{text}");
        }
    }

    proptest! {
        #[test]
        fn random_text_never_gives_a_future_that_has_passed(text in "[-+0-9:TZ dhmswyé]{0,20}|\\PC{0,12}") {
            if let Ok(moment) = parse(&text, Direction::Future, &now()) {
                prop_assert!(moment > now().timestamp());
            }
        }
    }
}
