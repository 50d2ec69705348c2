//! From the rows of a staff list to a roster.

use std::collections::{BTreeMap, HashMap};

use super::header::{Column, Header};
use super::rows::Row;
use super::{cells, encoding};
use crate::acl::HolderKind;
use crate::ops::directory::{Listed, Missing, Roster, Source, Spelling};
use crate::sources::Reading;
use crate::sources::error::{Result, SourceError};
use crate::sources::system::account_uid;

const TOTALS: [&str; 8] = ["total", "grand total", "sum", "count", "summe", "gesamt", "totale", "totaal"];

/// Reads a staff list. `encoding` is needed only where the bytes do not tell.
pub fn read(bytes: &[u8], encoding: Option<&str>, missing: Missing) -> Result<Reading> {
    let (text, used) = encoding::decode(bytes, encoding)?;
    let header = Header::find(&text)?;
    let mut list = List::new(&header, missing);
    for row in header.body(&text) {
        let row = row?;
        if !is_decoration(&row, &header) && !list.is_summed_up_by(&row) {
            list.add_row(&row).map_err(|error| error.on_line(row.line))?;
        }
    }
    let roster = list.finish();

    let ignored = header.cells(&header.row, Column::Other).filter(|title| !title.is_empty());
    let mut warnings: Vec<_> = ignored.map(|title| format!("the column {title:?} is ignored")).collect();
    if encoding.is_none() && used == encoding_rs::WINDOWS_1252 {
        let accented = roster.holders.iter().find(|holder| !holder.name.is_ascii());
        warnings.extend(accented.map(|holder| {
            format!("the file was read as Windows-1252; if {:?} is misspelt, use --encoding", holder.name)
        }));
    }
    Ok(Reading { roster, warnings })
}

/// Empty rows, comments, the fence around a pasted block, and the header again where lists were joined.
fn is_decoration(row: &Row, header: &Header) -> bool {
    let is_alone = row.cells.iter().skip(1).all(String::is_empty);
    let first = row.cell(0);
    (is_alone && (first.is_empty() || first.starts_with("# ") || first.starts_with("```")))
        || (row.cells.len() > 1 && row.cells == header.row.cells)
}

struct List<'a> {
    header: &'a Header,
    roster: Roster,
    places: HashMap<(HolderKind, Spelling), usize>,
    /// For each holder, how often each way of writing its name occurs.
    spellings: Vec<BTreeMap<String, usize>>,
}

impl<'a> List<'a> {
    fn new(header: &'a Header, missing: Missing) -> Self {
        let columns = header.columns.iter().filter_map(|column| match column {
            Column::MemberOf(kind) => Some(*kind),
            _ => None,
        });
        let roster = Roster::new(Source::StaffList { columns: columns.collect(), missing });
        Self { header, roster, places: HashMap::new(), spellings: Vec::new() }
    }

    /// Whether this is a spreadsheet's totals row: it says so, and has the sum or the count of the uids above.
    fn is_summed_up_by(&self, row: &Row) -> bool {
        let cell = |column| self.header.cells(row, column).next().unwrap_or("");
        if !TOTALS.iter().any(|word| cell(Column::Holder).trim_end_matches(':').eq_ignore_ascii_case(word)) {
            return false;
        }
        let uids: Vec<u64> = self.roster.holders.iter().filter_map(|holder| holder.uid.map(u64::from)).collect();
        let figure = cell(Column::Uid).replace(|c: char| !c.is_ascii_digit(), "").parse();
        figure.is_ok_and(|figure: u64| figure == uids.iter().sum::<u64>() || figure == uids.len() as u64)
    }

    fn add_row(&mut self, row: &Row) -> Result<()> {
        let header = self.header;
        let titled = header.row.cells.iter().rposition(|title| !title.is_empty()).map_or(0, |last| last + 1);
        if let Some(stray) = row.cells.iter().skip(titled).find(|cell| !cell.is_empty()) {
            let hint = "put | between several names in one cell, and give every column a title";
            return Err(SourceError::new(format!("{stray:?} stands beyond the last column"), hint));
        }
        let cell = cells::unprotect(header.cells(row, Column::Holder).next().unwrap_or(""));
        let (kind, name) = cells::holder(cell, HolderKind::User);
        if name.is_empty() {
            return Err(SourceError::new("the row names no user", "fill in the user, or delete the row"));
        }
        let member = self.holder(kind, name, row.line);
        self.describe(member, row)?;
        for column in [HolderKind::Group, HolderKind::Org, HolderKind::Role] {
            for cell in header.cells(row, Column::MemberOf(column)) {
                for name in cells::names(cell)? {
                    let (kind, name) = cells::holder(name, column);
                    if kind != column {
                        let cause = format!("{} {name:?} stands in the column of {}s", kind.word(), column.word());
                        return Err(SourceError::new(cause, "move it to the column of its type"));
                    }
                    let container = self.holder(kind, name, row.line);
                    self.roster.add_member(container, member);
                }
            }
        }
        Ok(())
    }

    /// Several rows for one holder add up, as long as they agree on who it is.
    fn describe(&mut self, place: usize, row: &Row) -> Result<()> {
        let uid = cells::uid(self.header.cells(row, Column::Uid).next().unwrap_or(""))?;
        let holder = &mut self.roster.holders[place];
        if uid.is_some() && holder.kind != HolderKind::User {
            let cause = format!("{} {:?} has a uid", holder.kind.word(), holder.name);
            return Err(SourceError::new(cause, "leave the uid empty for all but users"));
        }
        if let Some((here, before)) = uid.zip(holder.uid).filter(|(here, before)| here != before) {
            let cause = format!("{:?} has uid {here} here and {before} on {}", holder.name, holder.place);
            return Err(SourceError::new(cause, "give two people different names, and one person one uid"));
        }
        if !holder.is_described {
            holder.place = format!("line {}", row.line);
        }
        holder.uid = holder.uid.or(uid);
        holder.is_described = true;
        Ok(())
    }

    fn holder(&mut self, kind: HolderKind, name: &str, line: usize) -> usize {
        let name = Spelling::tidy(name);
        let place = *self.places.entry((kind, Spelling::of(&name))).or_insert_with(|| {
            self.spellings.push(BTreeMap::new());
            self.roster.add(Listed { is_described: false, ..Listed::new(kind, &name, format!("line {line}")) })
        });
        *self.spellings[place].entry(name).or_default() += 1;
        place
    }

    fn finish(mut self) -> Roster {
        for (holder, spellings) in self.roster.holders.iter_mut().zip(self.spellings) {
            // The commonest spelling, then the plainest, so that the order of the rows makes no difference.
            let usual = spellings.into_iter().max_by_key(|(name, count)| (*count, std::cmp::Reverse(name.len())));
            if let Some((name, _)) = usual {
                holder.name = name;
            }
            if holder.kind == HolderKind::User && holder.uid.is_none() {
                holder.account_uid = account_uid(&holder.name);
            }
        }
        self.roster
    }
}
