//! Reads one cell as a date, a time of day or both, in the spellings of loggers and spreadsheets.

use time::{Date, Month};

pub(super) const HOUR: f64 = 3600.0;
pub(super) const DAY: f64 = 24.0 * HOUR;
const JULIAN_1970: i32 = 2_440_588;
/// Stands for the year of a date that has none. It has a 29 February.
pub(super) const NO_YEAR: i32 = 4;

/// The first letters of the months' names in English, and where they differ in German, French and Spanish.
const MONTHS: [&[&str]; 12] = [
    &["jan", "ene"],
    &["feb", "fév"],
    &["mar", "mär", "mrz"],
    &["apr", "avr", "abr"],
    &["may", "mai"],
    &["jun", "juin"],
    &["jul", "juil"],
    &["aug", "aoû", "ago"],
    &["sep"],
    &["oct", "okt"],
    &["nov"],
    &["dec", "dez", "déc", "dic"],
];
const WEEKDAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
/// Each with its hours ahead of UTC. Only the difference between a place's two zones matters here.
#[rustfmt::skip]
const ZONES: [(&str, i8); 22] = [
    ("z", 0), ("utc", 0), ("gmt", 0), ("wet", 0), ("west", 1), ("bst", 1), ("cet", 1), ("cest", 2), ("mez", 1), ("mesz", 2),
    ("eet", 2), ("eest", 3), ("est", -5), ("edt", -4), ("cst", -6), ("cdt", -5), ("mst", -7), ("mdt", -6), ("pst", -8),
    ("pdt", -7), ("aest", 10), ("aedt", 11),
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Day {
    /// Year, month and day.
    Known(i32, u8, u8),
    /// As in `01/02/2025`: the year, and two numbers that may be the day and the month in either order.
    Either(i32, u8, u8),
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Stamp {
    pub day: Option<Day>,
    /// Seconds since midnight.
    pub clock: Option<f64>,
    /// Seconds ahead of UTC.
    pub offset: Option<f64>,
}

/// Days since 1970, if there is such a date.
pub(super) fn days(year: i32, month: u8, day: u8) -> Option<i32> {
    Date::from_calendar_date(year, Month::try_from(month).ok()?, day)
        .ok()
        .map(|date| date.to_julian_day() - JULIAN_1970)
}

/// The date on which a time, in seconds since 1970, falls.
pub(super) fn date_of(seconds: f64) -> Option<Date> {
    Date::from_julian_day(((seconds / DAY).floor() as i32).checked_add(JULIAN_1970)?).ok()
}

impl Stamp {
    pub(super) fn at(seconds: f64) -> Option<Self> {
        let date = date_of(seconds)?;
        let day = Day::Known(date.year(), date.month().into(), date.day());
        Some(Self { day: Some(day), clock: Some(seconds.rem_euclid(DAY)), offset: None })
    }

    /// `None` if the text is anything else, a plain number included.
    pub(super) fn parse(text: &str) -> Option<Self> {
        // A zone's name may follow in brackets, as JavaScript and Java write it.
        let text = text.trim().trim_start_matches('\'').split(['(', '[']).next()?;
        // A span of time counts from its start.
        let text = text.split(" - ").next().filter(|start| start.contains(':')).unwrap_or(text);
        if text.len() > 64 {
            return None;
        }
        let text = text.to_lowercase().replace("a.m.", "am").replace("p.m.", "pm");
        let mut parts = Parts::default();
        let mut rest = text.as_str();
        while let Some(first) = rest.chars().next() {
            rest = match first {
                '0'..='9' => parts.number(rest)?,
                '+' | '-' | '−' if parts.clock.is_some() => parts.offset(rest)?,
                '-' | '/' | '.' | ',' | '_' => &rest[1..],
                _ if first.is_whitespace() => &rest[first.len_utf8()..],
                _ => parts.word(rest)?,
            };
        }
        let day = if parts.numbers.is_empty() && parts.month.is_none() { None } else { Some(parts.day(&text)?) };
        (day.is_some() || parts.clock.is_some()).then_some(Self { day, clock: parts.clock, offset: parts.offset })
    }
}

#[derive(Default)]
struct Parts {
    /// Those of the date, each with how many digits it has.
    numbers: Vec<(u32, usize)>,
    /// One that is given by name.
    month: Option<u8>,
    clock: Option<f64>,
    offset: Option<f64>,
}

fn digits(text: &str) -> (&str, &str) {
    text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()))
}

/// Each takes what it can from the start of the text, and gives the rest.
impl Parts {
    fn has_date(&self) -> bool {
        self.numbers.len() + usize::from(self.month.is_some()) >= 3
    }

    fn number<'a>(&mut self, text: &'a str) -> Option<&'a str> {
        let (number, rest) = digits(text);
        let part = |at: usize, length: usize| Some((number.get(at..at + length)?.parse().ok()?, length));
        match number.len() {
            // 20250301, with or without 1200 or 120000.
            8 | 10 | 12 | 14 if self.numbers.is_empty() && matches!(part(0, 4)?.0, 1800..2200) => {
                self.numbers.extend([part(0, 4)?, part(4, 2)?, part(6, 2)?]);
                Some(if number.len() == 8 { rest.strip_prefix(':').unwrap_or(rest) } else { &text[8..] })
            }
            _ if self.clock.is_none() && self.has_date() || rest.starts_with(':') && number.len() <= 2 => {
                self.clock(text)
            }
            1..=4 if !self.has_date() => {
                self.numbers.push(part(0, number.len())?);
                // In the logs of web servers a colon stands between the date and the time.
                Some(rest.strip_prefix(':').unwrap_or(rest))
            }
            _ => None,
        }
    }

    fn clock<'a>(&mut self, text: &'a str) -> Option<&'a str> {
        let (first, mut rest) = digits(text);
        let mut fields: Vec<&str> = match first.len() {
            1 | 2 => vec![first],
            3 => vec![&first[..1], &first[1..]],
            4 => vec![&first[..2], &first[2..]],
            6 => vec![&first[..2], &first[2..4], &first[4..]],
            _ => return None,
        };
        // 12:30:00, 12.30, 12h30 and 12-30-00. After colons, a dash begins an offset.
        let separator = rest.chars().next().filter(|next| ":.h-".contains(*next) && first.len() <= 2);
        while let Some((field, after)) = separator.and_then(|it| rest.strip_prefix(it)).map(digits)
            && field.len() <= 2
            && !field.is_empty()
            && fields.len() < 3
        {
            (fields, rest) = ([fields, vec![field]].concat(), after);
        }
        let mut fraction = 0.0;
        if let Some((decimals, after)) = rest.strip_prefix(['.', ',']).map(digits).filter(|_| fields.len() == 3) {
            (fraction, rest) = (format!("0.{decimals}0").parse().ok()?, after);
        }
        let [hour, minute, second] =
            [0, 1, 2].map(|at| fields.get(at).and_then(|it| it.parse::<f64>().ok()).unwrap_or(0.0));
        let clock = hour * HOUR + minute * 60.0 + second + fraction;
        (minute < 60.0 && second <= 60.0 && clock <= DAY && self.clock.replace(clock).is_none()).then_some(rest)
    }

    fn offset<'a>(&mut self, text: &'a str) -> Option<&'a str> {
        let (hours, rest) = digits(text.strip_prefix(['+', '-', '−'])?);
        let (hours, (minutes, rest)) = match hours.len() {
            1 | 2 => (hours, rest.strip_prefix(':').map_or(("0", rest), digits)),
            4 => (&hours[..2], (&hours[2..], rest)),
            _ => return None,
        };
        let ahead = hours.parse::<f64>().ok()? * HOUR + minutes.parse::<f64>().ok()? * 60.0;
        self.offset = Some(if text.starts_with('+') { ahead } else { -ahead });
        (ahead < DAY).then_some(rest)
    }

    fn word<'a>(&mut self, text: &'a str) -> Option<&'a str> {
        let (word, rest) = text.split_at(text.find(|c: char| !c.is_alphabetic()).unwrap_or(text.len()));
        let month = MONTHS.iter().position(|names| names.iter().any(|name| word.starts_with(name)));
        match (word, ZONES.iter().find(|(zone, _)| *zone == word)) {
            ("t" | "h" | "at" | "uhr" | "st" | "nd" | "rd" | "th" | "年" | "月" | "日", _) => {}
            ("am" | "pm", _) => {
                let clock = self.clock.filter(|clock| *clock < 13.0 * HOUR)?;
                self.clock = Some(clock % (12.0 * HOUR) + if word == "pm" { 12.0 * HOUR } else { 0.0 });
            }
            (_, Some((_, hours))) => _ = self.offset.get_or_insert(f64::from(*hours) * HOUR),
            _ if word.len() >= 3 && WEEKDAYS.iter().any(|day| day.starts_with(word)) => {}
            _ if self.month.is_none() => self.month = Some(month? as u8 + 1),
            _ => return None,
        }
        Some(rest)
    }

    fn day(&self, text: &str) -> Option<Day> {
        let small = |number: u32| u8::try_from(number).ok().filter(|number| (1..=31).contains(number));
        let year = |(number, length): (u32, usize)| match length {
            4 => Some(number as i32),
            2 => Some(number as i32 + if number < 69 { 2000 } else { 1900 }),
            _ => None,
        };
        let day = match (self.month, &self.numbers[..]) {
            (None, &[first @ (_, 4), (month, _), (day, _)]) => Day::Known(year(first)?, small(month)?, small(day)?),
            // A month alone, and not a decimal number.
            (None, &[first @ (_, 4), (month, 2)] | &[(month, 2), first @ (_, 4)]) if text.contains(['-', '/']) => {
                Day::Known(year(first)?, small(month)?, 1)
            }
            (None, &[(one, _), (other, _), last]) => Day::Either(year(last)?, small(one)?, small(other)?),
            (Some(month), &[first @ (_, 4), (day, _)]) => Day::Known(year(first)?, month, small(day)?),
            (Some(month), &[(day, _), last]) => Day::Known(year(last)?, month, small(day)?),
            (None, &[(one, 1 | 2), (other, 1 | 2)]) if self.clock.is_some() => {
                Day::Either(NO_YEAR, small(one)?, small(other)?)
            }
            // A spreadsheet writes a day as 14-Mar, and a month as Mar-25.
            (Some(month), &[(day, 1 | 2)])
                if self.clock.is_some() || text.starts_with(|c: char| c.is_ascii_digit()) =>
            {
                Day::Known(NO_YEAR, month, small(day)?)
            }
            (Some(month), &[only]) => Day::Known(year(only)?, month, 1),
            _ => return None,
        };
        let exists = match day {
            Day::Known(year, month, day) => days(year, month, day),
            Day::Either(year, one, other) => days(year, one, other).or(days(year, other, one)),
        };
        exists.map(|_| day)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_afternoon_reads_the_same_in_every_spelling() {
        let afternoon = Stamp { day: Some(Day::Known(2025, 3, 14)), clock: Some(15.5 * HOUR), offset: None };
        for text in [
            "2025-03-14 15:30",
            "2025-03-14T15:30:00.000",
            "2025/3/14 3:30:00 PM",
            "2025.03.14. 15.30",
            "2025-03-14_15-30-00",
            "20250314T153000",
            "20250314:1530",
            "202503141530",
            "14-Mar-25 15:30",
            "14 März 2025, 15:30 Uhr",
            "Friday, March 14th, 2025 at 3:30\u{202f}p.m.",
            "Fri Mar 14 15:30:00 2025",
            "14/Mar/2025:15:30:00",
            "2025年3月14日 15:30",
            "2025-03-14 15:30 - 2025-03-14 16:30",
            "2025-03-14 - 15:30",
        ] {
            assert_eq!(Stamp::parse(text), Some(afternoon), "{text}");
        }
        for (zone, hours) in [("Z", 0.0), ("+01:00", 1.0), (" -0330", -3.5), (" CEST", 2.0), (" GMT+2 (EET)", 2.0)] {
            let stamp = Stamp::parse(&format!("2025-03-14 15:30{zone}"));
            assert_eq!(stamp, Some(Stamp { offset: Some(hours * HOUR), ..afternoon }), "{zone}");
        }
    }

    #[test]
    fn numbers_and_words_are_not_times() {
        for text in
            ["", "12", "12.5", "2025.03", "-3", "1,234.5", "1741966200", "2025-02-30", "25:00", "Total", "May", "W/m2"]
        {
            assert_eq!(Stamp::parse(text), None, "{text}");
        }
    }
}
