//! The `format` function, and floats as C's `printf` writes them.

use super::fits;
use crate::rules::Value;

/// The most that a directive's width or precision may be.
const MAX_WIDTH: usize = 1000;

pub(super) fn format(template: &str, arguments: &[Value]) -> Result<String, String> {
    let (mut out, mut rest, mut arguments) = (String::new(), template, arguments.iter());
    while let Some((before, after)) = rest.split_once('%') {
        out.push_str(before);
        let (flags, after) =
            after.split_at(after.find(|c: char| !c.is_ascii_digit() && c != '.' && c != '-').unwrap_or(after.len()));
        let mut letters = after.chars();
        match (flags, letters.next()) {
            ("", Some('n')) => out.push('\n'),
            ("", Some('r')) => out.push('\r'),
            ("", Some('t')) => out.push('\t'),
            ("", Some('v')) => out.push('\x0b'),
            ("", Some('%')) => out.push('%'),
            (_, None) => out.extend(["%", flags]),
            (_, Some(kind)) => {
                let value = arguments.next().ok_or("there are more directives than values")?;
                out.push_str(&directive(flags, kind, value)?);
            }
        }
        fits(out.len() as u64)?;
        rest = letters.as_str();
    }
    match arguments.next() {
        Some(_) => Err("there are more values than directives".into()),
        None => Ok(out + rest),
    }
}

fn directive(flags: &str, kind: char, value: &Value) -> Result<String, String> {
    let sizes = flags.trim_start_matches(['-', '0']);
    let flags = &flags[..flags.len() - sizes.len()];
    let size = |digits: &str| match digits.parse() {
        _ if digits.is_empty() => Ok(0),
        Ok(size @ 0..=MAX_WIDTH) => Ok(size),
        _ => Err(format!("`{digits}` is not a width or precision from 0 to {MAX_WIDTH}")),
    };
    let (width, precision) = match sizes.split_once('.') {
        Some((width, precision)) => (size(width)?, Some(size(precision)?)),
        None => (size(sizes)?, None),
    };
    let (digits, whole) = (precision.unwrap_or(1), value.integer());
    let text = match (kind, value.number(), value.text()) {
        ('d', Some(_), _) => format!("{}{:0digits$}", if whole < 0 { "-" } else { "" }, whole.unsigned_abs()),
        ('u', Some(_), _) => format!("{:0digits$}", whole as u64),
        ('x', Some(_), _) => format!("{whole:0digits$x}"),
        ('o', Some(_), _) => format!("{whole:0digits$o}"),
        ('e' | 'f' | 'g', Some(number), _) if !number.is_finite() => general(number, 1),
        ('f', Some(number), _) => format!("{number:.*}", precision.unwrap_or(6)),
        ('e', Some(number), _) => {
            let (mantissa, exponent) = scientific(number, precision.unwrap_or(6));
            format!("{mantissa}e{exponent:+03}")
        }
        ('g', Some(number), _) => general(number, precision.unwrap_or(6).max(1)),
        ('s', _, Some(text)) => text.chars().take(precision.unwrap_or(usize::MAX)).collect(),
        ('c', _, Some(text)) => text.chars().take(1).collect(),
        ('c', Some(_), _) => char::from(whole as u8).to_string(),
        ('d' | 'u' | 'x' | 'o' | 'e' | 'f' | 'g' | 's' | 'c', ..) => {
            return Err(format!("`%{kind}` cannot show `{}`", value.brief()));
        }
        _ => return Err(format!("`%{kind}` is not a directive")),
    };
    let room = width.saturating_sub(text.chars().count());
    let zeros = flags.contains('0') && ("efg".contains(kind) || ("duxo".contains(kind) && precision.is_none()));
    Ok(match text.split_at(usize::from(text.starts_with('-'))) {
        _ if flags.contains('-') => format!("{text}{}", " ".repeat(room)),
        (sign, digits) if zeros => format!("{sign}{}{digits}", "0".repeat(room)),
        _ => format!("{}{text}", " ".repeat(room)),
    })
}

fn scientific(number: f64, decimals: usize) -> (String, i32) {
    let text = format!("{number:.decimals$e}");
    let (mantissa, exponent) = text.split_once('e').unwrap_or((&text, "0"));
    (mantissa.to_owned(), exponent.parse().unwrap_or_default())
}

/// `%g`: so many significant digits, without trailing zeros.
pub(in crate::rules) fn general(number: f64, digits: usize) -> String {
    if !number.is_finite() {
        return number.to_string().to_lowercase();
    }
    let trim = |text: &str| {
        if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.') } else { text }.to_owned()
    };
    match scientific(number, digits - 1) {
        (_, exponent) if (-4..digits as i32).contains(&exponent) => {
            trim(&format!("{number:.*}", (digits as i32 - 1 - exponent) as usize))
        }
        (mantissa, exponent) => format!("{}e{exponent:+03}", trim(&mantissa)),
    }
}
