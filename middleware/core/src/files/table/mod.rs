//! Tables as people save them: with any separator, decimal commas, blank rows, a title above the header, units
//! under it, or a legend at the end.

mod number;
mod remarks;

use number::{decimal_mark, is_missing, is_number, mark_by_size, number, number_with_either_mark};

use super::{Diagnostic, File, Place, Source, note};

const SEPARATORS: [u8; 5] = [b',', b';', b'\t', b'|', b' '];
/// How many rows the separator and the header are judged from.
const SAMPLE: usize = 200;
/// A row takes some hundred bytes, however short it is.
const MAX_ROWS: usize = 4_000_000;
const MAX_COLUMNS: usize = 20_000;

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
        // Columns that spaces line up have any number of them between.
        let cells = if separator == b' ' { cells.iter().flat_map(str::split_whitespace).collect() } else { cells };
        Row { line: line + text.as_bytes()[byte..].iter().take_while(|&&b| b == b'\n').count(), cells }
    });
    rows.filter(|row| row.width() > 0)
}

impl Table {
    /// Tags the error of a cell that should hold a number.
    #[doc(hidden)]
    pub const NOT_A_NUMBER: &str = "not a number";

    /// Reads a table. Its header is the first row that has all of `columns`, in any case. Those columns hold numbers,
    /// which tells the data from rows of units and from a legend.
    pub fn read(file: &File, columns: &[&str]) -> Result<Self, Diagnostic> {
        let source = file.text()?;
        let text = source.text();
        let is_wide = |line: &str| {
            line.len() > MAX_COLUMNS && SEPARATORS.iter().any(|&it| line.matches(char::from(it)).count() >= MAX_COLUMNS)
        };
        if let Some(at) = text.lines().position(is_wide) {
            return Err(Diagnostic::new(format!(
                "{}:{}: this row is past the limit of {MAX_COLUMNS} cells",
                file.name(),
                at + 1
            )));
        }
        if text.lines().filter(|line| !line.is_empty()).count() > MAX_ROWS {
            return Err(Diagnostic::new(format!("`{}` is past the limit of {MAX_ROWS} rows", file.name())));
        }
        let found = |row: &Row| columns.iter().filter(|name| row.position(name).is_some()).count();
        let candidates = SEPARATORS.into_iter().filter_map(|separator| {
            let sample: Vec<Row> = rows(text, separator).take(SAMPLE).collect();
            let alike = |row: &Row| sample.iter().filter(|other| other.cells.len() == row.cells.len()).count();
            // Failing the names, the header is the first row of the commonest shape.
            let score = |row: &Row| (found(row), row.width() > 1 && 2 * alike(row) > sample.len());
            let (index, header) = sample.iter().enumerate().rev().max_by_key(|(_, row)| score(row))?;
            // Any sentence has spaces in it, so they separate only a header with the names from rows of numbers.
            let is_numbers = |row: &Row| row.cells.len() == header.cells.len() && row.cells.iter().any(is_number);
            if separator == b' ' && (found(header) == 0 || !sample[index..].iter().any(is_numbers)) {
                return None;
            }
            let overflows = sample[index..].iter().any(|row| row.width() > header.cells.len());
            Some(((score(header), !overflows), separator, index))
        });
        let (_, separator, index) = candidates.rev().max_by_key(|(score, ..)| *score).ok_or_else(|| {
            Diagnostic::new(format!("`{}` is empty", file.name())).help("a table needs a header and rows")
        })?;
        let mut rows = rows(text, separator).skip(index);
        let header = rows.next().unwrap_or(Row { line: 1, cells: csv::StringRecord::new() });
        // Files that were joined repeat their header.
        let comment = |row: &Row| row.cell(0).starts_with('#') && !is_missing(row.cell(0));
        let rows: Vec<Row> = rows.filter(|row| row.cells != header.cells && !comment(row)).collect();
        let mut table = Self { source: source.clone(), separator, header, rows };
        let columns = columns.iter().map(|name| table.column(name)).collect::<Result<Vec<_>, _>>()?;
        table.drop_remarks(&columns);
        match table.rows.iter().find(|row| row.width() > table.header.cells.len()) {
            Some(row) => Err(table
                .place(row)
                .error(format!("this row has {} cells, and the header has {}", row.width(), table.header.cells.len()))
                .help("put quotes round a cell that holds the separator")),
            None => Ok(table),
        }
    }

    fn drop_remarks(&mut self, columns: &[usize]) {
        let data = remarks::data_rows(&self.rows, columns);
        let (legend, units) = (self.rows.split_off(data.end), Vec::from_iter(self.rows.drain(..data.start)));
        if let Some(first) = units.first() {
            note(format!(
                "{}: {} row(s) of units or remarks under the header are left out",
                self.place(first),
                units.len()
            ));
            // Files that were joined repeat those too.
            self.rows.retain(|row| units.iter().all(|unit| unit.cells != row.cells));
        }
        if let Some(first) = legend.first() {
            note(format!("{}: the last {} row(s) are not data, and are left out", self.place(first), legend.len()));
        }
    }

    /// Keeps only some of the rows.
    pub fn retain(&mut self, keep: impl FnMut(&Row) -> bool) {
        self.rows.retain(keep);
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
        self.numbers_without(name, &[])
    }

    /// As [`numbers`](Self::numbers), with more texts and numbers that stand for no value.
    pub fn numbers_without(&self, name: &str, missing: &[String]) -> Result<Vec<Option<f64>>, Diagnostic> {
        let codes: Vec<_> = missing.iter().filter_map(|code| number_with_either_mark(code)).collect();
        let column = self.column(name)?;
        let cells = || self.rows.iter().map(|row| row.cell(column));
        let mark = cells()
            .find_map(decimal_mark)
            .or_else(|| self.rows.iter().flat_map(|row| row.cells.iter()).find_map(decimal_mark));
        // With nothing in the file to go by, 1.234 is a fraction where commas or tabs separate; 1,234 is anyone's
        // guess.
        let is_doubtful = |cell: &str| cell.contains(',') || cell.contains('.') && self.separator == b';';
        let mark = mark.or_else(|| {
            let row = self.rows.iter().find(|row| is_doubtful(row.cell(column)) && is_number(row.cell(column)))?;
            let mark = mark_by_size(cells())?;
            note(format!("{}: `{}` and its like are read as thousands", self.place(row), row.cell(column)));
            Some(mark)
        });
        let read = |row: &Row| {
            let cell = row.cell(column);
            if is_missing(cell) || missing.iter().any(|missing| cell.eq_ignore_ascii_case(missing)) {
                return Ok(None);
            }
            let refuse = |cause: &str| self.place(row).error(format!("`{cell}` in the column `{name}` {cause}"));
            match number(cell, mark.unwrap_or('.')) {
                Some(_) if mark.is_none() && is_doubtful(cell) => Err(refuse("may be a fraction or thousands")
                    .help("save the file with a decimal point and no thousands separator, and commas between cells")),
                Some(value) => Ok(Some(value).filter(|value| !codes.contains(value))),
                None => Err(refuse("is not a number")
                    .help("write a number, or leave the cell empty")
                    .tagged(Self::NOT_A_NUMBER)),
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
                let formula = cell.starts_with(['=', '+', '-', '@', '\t', '\r']) && cell.len() > 1 && !is_number(cell);
                format!("{}{cell}", if formula { "'" } else { "" })
            });
            // Writing to memory cannot fail.
            let _ = writer.write_record(cells);
        }
        String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).into_owned()
    }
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
            "sun\n1234,5\n#NV\n-2\n",
            "Station 7, by the gate\n t     sun\n 1  1234.5\n 2      --\n10      -2\n",
            "t,sun\ns,W/m2\n,Avg\n1,1234.5\n2,\nt,sun\ns,W/m2\n3,-2\n\nsun: on the roof, by the gate, facing south\nLogger 2,\n",
            "sun\n[W/m2]\n1234.5\nNA\n-2\nSource: the roof\n",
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
    fn a_mark_that_appears_just_where_thousands_begin_separates_them() {
        for text in ["t,sun\n1,985\n2,\"1,273\"\n", "t;sun\n1;985\n2;1.273\n"] {
            assert_eq!(column(text).unwrap(), [Some(985.0), Some(1273.0)], "{text}");
        }
        assert!(column("t;sun\n1;1985\n2;1.273\n").is_err());
        assert_eq!(column("t,sun\n1,985\n2,1.273\n").unwrap(), [Some(985.0), Some(1.273)]);
    }

    #[test]
    fn gaps_at_either_end_are_data() {
        for text in
            ["day,sun\nMon,\nTue,5\nWed,NA\nSource: the roof\n", "sun\nNA\n5\nNA\n", "t,sun\n9:00\n10:00,5\n11:00\n"]
        {
            assert_eq!(column(text).unwrap(), [None, Some(5.0), None], "{text}");
        }
    }

    #[test]
    fn written_text_stays_text() {
        assert_eq!(Table::write([["=cmd()", "-1.5", "a,b"]]), "'=cmd(),-1.5,\"a,b\"\n");
    }
}
