//! Reads a cell as a number, with either decimal mark and with thousands separators.

/// What spreadsheets, R and Home Assistant write for no value, in lower case.
#[rustfmt::skip]
const MISSING: [&str; 21] = [
    "", "na", "n/a", "n.a.", "nan", "null", "none", "nil", "missing", "unavailable", "unknown", "-", "--", "---", "?",
    "#n/a", "#nv", "#div/0!", "#value!", "#wert!", "#num!",
];

pub(super) fn is_missing(cell: &str) -> bool {
    MISSING.iter().any(|missing| cell.eq_ignore_ascii_case(missing))
}

pub(super) fn is_number(cell: &str) -> bool {
    number_with_either_mark(cell).is_some()
}

pub(super) fn number_with_either_mark(cell: &str) -> Option<f64> {
    number(cell, '.').or_else(|| number(cell, ','))
}

/// The decimal mark that a cell proves, if it reads as a number with only one of them.
pub(super) fn decimal_mark(cell: &str) -> Option<char> {
    match (number(cell, '.'), number(cell, ',')) {
        (Some(_), None) => Some('.'),
        (None, Some(_)) => Some(','),
        _ => None,
    }
}

/// The decimal mark of a column such as 640, 985 and 1,273, whose other mark appears just where thousands begin.
pub(super) fn mark_by_size<'a>(cells: impl Iterator<Item = &'a str> + Clone) -> Option<char> {
    let largest = cells.clone().filter_map(|cell| cell.parse::<i64>().ok()).map(i64::unsigned_abs).max()?;
    let grouped = cells.filter(|cell| is_number(cell)).find(|cell| cell.contains([',', '.']))?;
    (100..1000).contains(&largest).then(|| if grouped.contains(',') { '.' } else { ',' })
}

pub(super) fn number(cell: &str, mark: char) -> Option<f64> {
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
