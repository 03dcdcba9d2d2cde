//! Rows of text in aligned columns.

use itertools::Itertools;

/// Lays out `rows`, of which the first is the heading. `right` lists the columns of numbers.
pub(crate) fn table(rows: &[Vec<String>], right: &[usize]) -> String {
    let widest = |column: usize| rows.iter().map(|row| row[column].chars().count()).max();
    let widths = (0..rows[0].len()).filter_map(widest).collect_vec();
    let line = |row: &Vec<String>| {
        let mut cells = row
            .iter()
            .enumerate()
            .map(|(column, cell)| match widths[column] {
                width if right.contains(&column) => format!("{cell:>width$}"),
                width => format!("{cell:<width$}"),
            });
        cells.join("  ").trim_end().to_owned()
    };
    rows.iter().map(line).join("\n")
}

/// A row of a [`table`] from anything that can be displayed.
macro_rules! row {
    ($($cell:expr),* $(,)?) => {
        vec![$($cell.to_string()),*]
    };
}

pub(crate) use row;
