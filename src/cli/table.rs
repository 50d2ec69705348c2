//! Text in aligned columns.

use super::escaping::harmless;

/// One line for each row, whatever its cells hold.
pub fn align<const N: usize>(rows: impl Iterator<Item = [String; N]>) -> Vec<String> {
    let rows: Vec<[String; N]> = rows.map(|row| row.map(|cell| harmless(&cell).into_owned())).collect();
    let widths: [usize; N] =
        std::array::from_fn(|column| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0));
    let line = |row: &[String; N]| {
        let mut line = String::new();
        for (cell, width) in row.iter().zip(widths) {
            line.push_str(cell);
            line.extend(std::iter::repeat_n(' ', width - cell.chars().count() + 2));
        }
        line.trim_end().to_owned()
    };
    rows.iter().map(line).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_line_up_and_a_cell_stays_on_its_line() {
        let rows = [["NAME", "UID"], ["zoë", "1"], ["a\nb c", ""]].map(|row| row.map(String::from));
        assert_eq!(align(rows.into_iter()), ["NAME    UID", "zoë     1", r"a\nb c"]);
    }
}
