//! Tables as people save them: with any separator, decimal commas, blank rows, or a title above the header.

use super::{Diagnostic, File, Place, Source};

const SEPARATORS: [u8; 4] = [b',', b';', b'\t', b'|'];
/// How many rows the separator and the header are judged from.
const SAMPLE: usize = 200;
/// What spreadsheets and R write for no value, in lower case.
const MISSING: [&str; 9] = ["", "na", "n/a", "#n/a", "nan", "null", "none", "-", "?"];

/// A table of text cells under a header.
#[derive(Clone, Debug)]
pub struct Table {
    source: Source,
    separator: u8,
    header: Row,
    rows: Vec<Row>,
}

/// One row of a [`Table`].
#[derive(Clone, Debug)]
pub struct Row {
    line: usize,
    cells: csv::StringRecord,
}

impl Row {
    /// The row's line in the file, counted from 1.
    pub fn line(&self) -> usize {
        self.line
    }

    /// A cell, trimmed. One past the row's end is empty.
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).unwrap_or_default().trim()
    }

    /// How many cells there are, up to the last one that is filled.
    fn width(&self) -> usize {
        (0..self.cells.len()).rfind(|&column| !self.cell(column).is_empty()).map_or(0, |last| last + 1)
    }

    fn position(&self, name: &str) -> Option<usize> {
        let columns = || 0..self.cells.len();
        let plain = |text: &str| text.split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase();
        columns()
            .find(|&column| self.cell(column) == name)
            .or_else(|| columns().find(|&column| plain(self.cell(column)) == plain(name)))
    }
}

fn rows(text: &str, separator: u8) -> impl Iterator<Item = Row> {
    let reader =
        csv::ReaderBuilder::new().delimiter(separator).has_headers(false).flexible(true).from_reader(text.as_bytes());
    let rows = reader.into_records().flatten().map(move |cells| {
        // A record's position is before the empty lines that lead up to it.
        let (line, byte) = cells.position().map_or((1, 0), |at| (at.line() as usize, at.byte() as usize));
        Row { line: line + text.as_bytes()[byte..].iter().take_while(|&&b| b == b'\n').count(), cells }
    });
    rows.filter(|row| row.width() > 0)
}

impl Table {
    /// Reads a table. Its header is the first row that has all of `columns`, in any case.
    pub fn read(file: &File, columns: &[&str]) -> Result<Self, Diagnostic> {
        let source = file.text()?;
        let text = source.text();
        let found = |row: &Row| columns.iter().filter(|name| row.position(name).is_some()).count();
        let candidates = SEPARATORS.into_iter().filter_map(|separator| {
            let sample: Vec<Row> = rows(text, separator).take(SAMPLE).collect();
            let alike = |row: &Row| sample.iter().filter(|other| other.cells.len() == row.cells.len()).count();
            // Failing the names, the header is the first row of the commonest shape.
            let score = |row: &Row| (found(row), row.width() > 1 && 2 * alike(row) > sample.len());
            let (index, header) = sample.iter().enumerate().rev().max_by_key(|(_, row)| score(row))?;
            let overflows = sample[index..].iter().any(|row| row.width() > header.cells.len());
            Some(((score(header), !overflows), separator, index))
        });
        let (_, separator, index) = candidates.rev().max_by_key(|(score, ..)| *score).ok_or_else(|| {
            Diagnostic::new(format!("`{}` is empty", file.name())).help("a table needs a header and rows")
        })?;
        let mut rows = rows(text, separator).skip(index);
        let header = rows.next().unwrap_or(Row { line: 1, cells: csv::StringRecord::new() });
        // Files that were joined repeat their header.
        let rows: Vec<Row> = rows.filter(|row| row.cells != header.cells).collect();
        let table = Self { source: source.clone(), separator, header, rows };
        columns.iter().try_for_each(|name| table.column(name).map(drop))?;
        let comment = |row: &Row| row.cell(0).starts_with('#') && !row.cell(0).eq_ignore_ascii_case("#n/a");
        let table = Self { rows: table.rows.into_iter().filter(|row| !comment(row)).collect(), ..table };
        match table.rows.iter().find(|row| row.width() > table.header.cells.len()) {
            Some(row) => Err(table
                .place(row)
                .error(format!("this row has {} cells, and the header has {}", row.width(), table.header.cells.len()))
                .help("put quotes round a cell that holds the separator")),
            None => Ok(table),
        }
    }

    /// The names of the columns.
    pub fn header(&self) -> Vec<&str> {
        let width = self.rows.iter().map(Row::width).fold(self.header.width(), usize::max);
        (0..width).map(|column| self.header.cell(column)).collect()
    }

    /// The rows under the header, without blank ones and `#` comments.
    pub fn rows(&self) -> &[Row] {
        &self.rows
    }

    /// Where a row stands, for an error.
    pub fn place(&self, row: &Row) -> Place {
        self.source.line(row.line)
    }

    /// The position of a column.
    pub fn column(&self, name: &str) -> Result<usize, Diagnostic> {
        let at_header = |message| self.place(&self.header).error(message);
        let column = self
            .header
            .position(name)
            .ok_or_else(|| at_header(format!("there is no column `{name}`")).suggest(name, self.header()))?;
        match (column + 1..self.header.cells.len()).any(|other| self.header.cell(other) == self.header.cell(column)) {
            true => Err(at_header(format!("two columns are named `{name}`")).help("rename one")),
            false => Ok(column),
        }
    }

    /// A column's numbers, one for each row. An empty cell, `NA` or `NaN` is `None`.
    pub fn numbers(&self, name: &str) -> Result<Vec<Option<f64>>, Diagnostic> {
        let column = self.column(name)?;
        let cells = || self.rows.iter().map(|row| row.cell(column));
        let mark = cells()
            .find_map(decimal_mark)
            .or_else(|| self.rows.iter().flat_map(|row| row.cells.iter()).find_map(decimal_mark));
        let read = |row: &Row| {
            let cell = row.cell(column);
            if MISSING.iter().any(|missing| cell.eq_ignore_ascii_case(missing)) {
                return Ok(None);
            }
            // With nothing in the file to go by, 1.234 is a fraction where commas or tabs separate; 1,234 is anyone's guess.
            let doubtful = cell.contains(',') || cell.contains('.') && self.separator == b';';
            let refuse = |cause: &str| self.place(row).error(format!("`{cell}` in the column `{name}` {cause}"));
            match number(cell, mark.unwrap_or('.')) {
                Some(_) if mark.is_none() && doubtful => Err(refuse("may be a fraction or thousands")
                    .help("save the file with a decimal point and no thousands separator, and commas between cells")),
                Some(value) => Ok(Some(value)),
                None => Err(refuse("is not a number").help("write a number, or leave the cell empty")),
            }
        };
        self.rows.iter().map(read).collect()
    }

    /// Writes rows as CSV. A cell that a spreadsheet would run as a formula gets a `'` in front.
    pub fn write<R: IntoIterator<Item: AsRef<str>>>(rows: impl IntoIterator<Item = R>) -> String {
        let mut writer = csv::WriterBuilder::new().flexible(true).from_writer(Vec::new());
        for row in rows {
            let cells = row.into_iter().map(|cell| {
                let cell = cell.as_ref();
                let formula = cell.starts_with(['=', '+', '-', '@', '\t', '\r'])
                    && cell.len() > 1
                    && number(cell, '.').or(number(cell, ',')).is_none();
                format!("{}{cell}", if formula { "'" } else { "" })
            });
            // Writing to memory cannot fail.
            let _ = writer.write_record(cells);
        }
        String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).into_owned()
    }
}

/// The decimal mark that a cell proves, if it reads as a number with only one of them.
fn decimal_mark(cell: &str) -> Option<char> {
    match (number(cell, '.'), number(cell, ',')) {
        (Some(_), None) => Some('.'),
        (None, Some(_)) => Some(','),
        _ => None,
    }
}

fn number(cell: &str, mark: char) -> Option<f64> {
    let cell = cell.trim().trim_start_matches('\'').replace('−', "-");
    let (whole, fraction) = cell.split_once(mark).unwrap_or((&cell, ""));
    let mut groups = whole.split([if mark == '.' { ',' } else { '.' }, ' ', '\u{a0}', '\u{202f}', '\'', '’']);
    let first = groups.next()?;
    let mut digits = first.to_owned();
    for group in groups {
        let lead = first.trim_start_matches(['-', '+']);
        if group.len() != 3 || !(1..=3).contains(&lead.len()) || lead.starts_with('0') {
            return None;
        }
        digits.push_str(group);
    }
    let text = if cell.contains(mark) { format!("{digits}.{fraction}") } else { digits };
    text.parse().ok().filter(|value: &f64| value.is_finite())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn column(text: &str) -> Result<Vec<Option<f64>>, Diagnostic> {
        Table::read(&File::in_memory("t.csv", text), &["sun"])?.numbers("sun")
    }

    #[test]
    fn a_table_reads_the_same_however_it_was_saved() {
        for text in [
            "t,sun\n1,1234.5\n2,\n3,-2\n",
            "\u{feff}Station 7, by the gate\r\n\r\nt, Sun \r\n1,\"1,234.5\"\r\n,\r\n2,NA\r\n3,-2",
            "sep=;\nt;sun;\n1;1.234,5;\n2;;\n# a remark\n3;−2;\n",
            "t\tsun\n1\t1 234,5\n2\n3\t-2e0\n",
            "sun\n1234,5\nNaN\n-2\n",
        ] {
            assert_eq!(column(text).unwrap(), [Some(1234.5), None, Some(-2.0)], "{text}");
        }
    }

    #[test]
    fn a_bad_or_ambiguous_cell_is_refused_with_its_line() {
        for (text, cause) in [
            ("t,sun\n1,2\n\n\n2,cloudy\n", "not a number"),
            ("t;sun\n1;2\n\n\n2;1,234\n", "fraction or thousands"),
            ("t,sun\n1,2\n\n\n2,1,5\n", "3 cells"),
        ] {
            let error = column(text).unwrap_err();
            assert!(error.message().contains(cause) && error.place().unwrap().line() == 5, "{error}");
        }
        assert_eq!(column("Title\nt;snu\n1;2\n3;4\n").unwrap_err().advice(), Some("did you mean `snu`?"));
    }

    #[test]
    fn written_text_stays_text() {
        assert_eq!(Table::write([["=cmd()", "-1.5", "a,b"]]), "'=cmd(),-1.5,\"a,b\"\n");
    }
}
