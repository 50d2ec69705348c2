//! The review as CSV, with a record for each user and object on which the user holds anything.

use std::io::{self, Write};

use crate::ops::review::{Outcome, Review, Verdict};

pub fn write(review: &Review, out: &mut dyn Write) -> io::Result<()> {
    let paths = review.paths();
    let users: Vec<String> = review.users.iter().map(|user| inert(&user.name)).collect();
    let wording = |verdict: &Verdict| (inert(&rights(review, verdict)), inert(&reason(review, &paths, verdict)));
    let verdicts: Vec<(String, String)> = review.verdicts.iter().map(wording).collect();

    let mut table = csv::Writer::from_writer(out);
    table.write_record(["path", "kind", "user", "rights", "reason"])?;
    for (object, row) in review.unpacked() {
        let path = inert(&paths[object]);
        for (user, (rights, reason)) in users.iter().zip(row.iter().map(|verdict| &verdicts[*verdict])) {
            if !rights.is_empty() {
                table.write_record([&path, &review.objects[object].kind, user, rights, reason])?;
            }
        }
    }
    table.flush()
}

fn rights(review: &Review, verdict: &Verdict) -> String {
    verdict.rights.iter().map(|activity| review.activities[*activity].as_str()).collect::<Vec<_>>().join(", ")
}

fn reason(review: &Review, paths: &[String], verdict: &Verdict) -> String {
    let counted = verdict.steps.iter().filter(|(_, outcome)| matches!(outcome, Outcome::Grants | Outcome::Stops));
    let steps = counted.map(|(entry, _)| {
        let entry = &review.entries[*entry];
        let place = entry.object.map(|object| paths[object].as_str()).or(entry.above.as_deref());
        format!("{}={} on {}", review.holders[entry.holder], entry.grant, place.unwrap_or("a folder above"))
    });
    steps.collect::<Vec<_>>().join(" | ")
}

/// Puts a `'` wherever a spreadsheet could see a formula begin: at the start, and after a semicolon, at which it
/// splits the line in many countries.
fn inert(text: &str) -> String {
    let guarded = |part: &str| {
        let visible = part.trim_start_matches(|c: char| c.is_whitespace() || c == '"');
        let is_formula = visible.starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
        format!("{}{part}", if is_formula { "'" } else { "" })
    };
    text.split(';').map(guarded).collect::<Vec<_>>().join(";")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_cell_can_begin_a_formula() {
        for (name, cell) in
            [("=1", "'=1"), (" @a", "' @a"), ("＋1", "'＋1"), ("/a;\"-1", "/a;'\"-1"), ("a=b;c", "a=b;c")]
        {
            assert_eq!(inert(name), cell);
        }
    }
}
