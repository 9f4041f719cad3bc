//! Numbers and tables as people read them.

/// A number to so many significant digits, with no exponent unless it is tiny. Whole digits are never rounded away.
#[doc(hidden)]
pub fn figure(value: f64, digits: i32) -> String {
    if value.fract() == 0.0 || !value.is_finite() {
        return format!("{}", value + 0.0);
    }
    match digits - 1 - value.abs().log10().floor() as i32 {
        decimals @ ..=9 => format!("{value:.*}", decimals.max(0) as usize),
        _ => format!("{value:.*e}", (digits - 1).max(0) as usize),
    }
}

/// Rows of cells, lined up in columns.
#[doc(hidden)]
pub fn columns(rows: &[Vec<String>]) -> String {
    let width =
        |column: usize| rows.iter().filter(|row| column + 1 < row.len()).map(|row| row[column].chars().count()).max();
    let widths: Vec<_> = (0..).map_while(width).collect();
    let line = |row: &Vec<String>| {
        let cells = row.iter().zip(widths.iter().chain([&0])).map(|(cell, &width)| format!("{cell:width$}  "));
        format!("{}\n", cells.collect::<String>().trim_end())
    };
    rows.iter().map(line).collect()
}

/// A value as it would be typed: text has no quotes.
#[doc(hidden)]
pub fn plain(value: &serde_json::Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}
