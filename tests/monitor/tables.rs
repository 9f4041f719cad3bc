//! Tables as loggers, archives and spreadsheets write them. Each holds the same days of light, with 600 at noon.

use ethogram_behaviors::forecast::{DateOrder, Settings, TableOptions};
use ethogram_middleware::files::File;

/// 1 March 2025 in days since 1970. Europe's clocks went forward on the 30th, at 01:00 UTC.
const MARCH_FIRST: u64 = 20_148;

fn light(hour: u64) -> f64 {
    600.0 - 100.0 * (hour % 24).abs_diff(12).min(6) as f64
}

fn whole(days: u64) -> Vec<Option<f64>> {
    (0..24 * days).map(|hour| Some(light(hour))).collect()
}

/// A row for each hour from 1 March. `time` gets the day of the month and the hour.
fn rows(days: u64, time: impl Fn(u64, u64) -> String) -> Vec<String> {
    (0..24 * days).map(|at| format!("{},{}", time(at / 24 + 1, at % 24), light(at))).collect()
}

fn iso(day: u64, hour: u64) -> String {
    format!("2025-03-{day:02} {hour:02}:00")
}

/// The series with its notes, or the error.
fn read_with(options: &TableOptions, header: &str, rows: &[String]) -> Result<(Vec<Option<f64>>, String), String> {
    let (file, mut notes) = (File::in_memory("t.csv", format!("{header}\n{}\n", rows.join("\n"))), Vec::new());
    let series = options.read(&file, "light", &Settings::new(24, 24), &mut notes);
    series.map(|series| (series, notes.join("\n"))).map_err(|error| error.to_string())
}

fn read(header: &str, rows: &[String]) -> (Vec<Option<f64>>, String) {
    read_with(&TableOptions::default(), header, rows).unwrap_or_else(|error| panic!("{header}: {error}"))
}

#[test]
fn order_holes_and_repeats_come_out_right_in_every_spelling_of_time() {
    let unix = |day: u64, hour: u64| ((MARCH_FIRST + day - 1) * 24 + hour) * 3600;
    let twelve = |hour: u64| format!("{}:00 {}", (hour + 11) % 12 + 1, if hour < 12 { "AM" } else { "PM" });
    type Spelling<'a> = &'a dyn Fn(u64, u64) -> String;
    let spellings: [(&str, Spelling); 17] = [
        ("time", &iso),
        ("when", &|day, hour| format!("2025-03-{day:02}T{hour:02}:00:00Z")),
        ("Datum", &|day, hour| format!("{day:02}.03.2025 {hour:02}:00")),
        ("Date,Time", &|day, hour| format!("3/{day}/25,{}", twelve(hour))),
        ("timestamp", &|day, hour| unix(day, hour).to_string()),
        // A logger that is late by up to 4 s.
        ("time_ms", &|day, hour| (1000 * unix(day, hour) + day * hour * 9).to_string()),
        ("Date", &|day, hour| format!("{:.6}", 25_569.0 + unix(day, hour) as f64 / 86_400.0)),
        ("YEAR,MO,DY,HR", &|day, hour| format!("2025,3,{day},{hour}")),
        ("MESS_DATUM", &|day, hour| format!("202503{day:02}{hour:02}")),
        ("YYYY,MM,DD,hh,mm", &|day, hour| format!("2025,03,{day:02},{hour:02},30")),
        ("UTC_DATE,UTC_TIME", &|day, hour| format!("202503{day:02},{hour:02}00")),
        ("Year,Day,Hour_Minute", &|day, hour| format!("2025,{},{}", 59 + day, 100 * hour)),
        ("_start,_time", &|day, hour| format!("2025-02-28T23:41:07.123Z,{}Z", iso(day, hour))),
        ("MTU", &|day, hour| format!("{} - {}", iso(day, hour), iso(day, hour + 1))),
        ("DATE", &|day, hour| format!("03-{day:02}T{hour:02}:00:00")),
        ("logged", &|day, hour| format!("Mar {day} {hour:02}:00:00")),
        ("t", &|day, hour| (((day - 1) * 24 + hour) * 60).to_string()),
    ];
    let mut expected = whole(15);
    expected[100..107].fill(None);
    for (name, time) in spellings {
        let (header, mut rows) = (format!("{name},light"), rows(15, time));
        assert_eq!(read(&header, &rows), (whole(15), String::new()), "{name}");
        rows.drain(100..107);
        rows.insert(200, rows[200].clone());
        rows.reverse();
        let (series, notes) = read(&header, &rows);
        assert_eq!(series, expected, "{name}");
        assert!(["not oldest first", "7 steps", "1 rows fall"].iter().all(|it| notes.contains(it)), "{name}: {notes}");
    }
}

#[test]
fn without_its_times_a_table_with_a_hole_is_out_of_phase() {
    let (mut options, mut rows) = (TableOptions::default(), rows(3, iso));
    rows.drain(20..25);
    options.time = vec!["none".into()];
    assert_eq!(read_with(&options, "time,light", &rows).unwrap().0[31], Some(600.0));
    assert_eq!(read("time,light", &rows).0[36], Some(600.0));
}

#[test]
fn across_daylight_saving_sunlight_keeps_to_the_sun_and_a_habit_to_the_clock() {
    // Hours since 21 March by the winter's clock, of which the 218th is the first of summer time.
    let local = |at: u64| at + u64::from(at >= 218);
    let stamp = |at: u64| match local(at) / 24 + 21 {
        day @ ..32 => iso(day, local(at) % 24),
        day => format!("2025-04-{:02} {:02}:00", day - 31, local(at) % 24),
    };
    for with_offsets in [false, true] {
        let offset = |at: u64| if with_offsets { format!("+0{}:00", 1 + local(at) - at) } else { String::new() };
        let table = |value: &dyn Fn(u64) -> f64| {
            let rows: Vec<_> = (0..480).map(|at| format!("{}{},{}", stamp(at), offset(at), value(at))).collect();
            read("time,light", &rows)
        };
        let (sun, notes) = table(&light);
        assert!(sun == whole(20) && notes.contains("elapsed time"), "{notes}");
        let (lamp, notes) = table(&|at| light(local(at)));
        assert!(lamp[218].is_none() && lamp[19 * 24 + 12] == Some(600.0) && notes.contains("local clock"), "{notes}");
    }
}

#[test]
fn units_and_a_legend_are_not_data() {
    for (header, rows) in [("time,light", rows(3, iso)), ("site,light", rows(3, |_, _| "roof".into()))] {
        let legend = ["", "Legend:", "light: global irradiance,", "Exported on 4 March"].map(String::from);
        assert_eq!(read(header, &[&["UTC,W/m2".to_owned()], &rows[..], &legend].concat()).0, whole(3), "{header}");
    }
}

#[test]
fn a_loggers_code_for_no_reading_is_a_gap_and_the_user_can_name_others() {
    let (mut rows, mut expected) = (rows(3, iso), whole(3));
    for (at, code) in [(5, "-9999"), (12, "-9900.0"), (36, "-999"), (40, "-1")] {
        (rows[at], expected[at]) = (format!("{},{code}", iso(at as u64 / 24 + 1, at as u64 % 24)), None);
    }
    let (series, notes) = read("time,light", &rows);
    assert!(series[..40] == expected[..40] && series[40] == Some(-1.0) && notes.contains("-9900"), "{notes}");
    let mut options = TableOptions::default();
    options.missing = vec!["-1".into()];
    assert_eq!(read_with(&options, "time,light", &rows).unwrap().0, expected);
    options.missing = vec!["none".into()];
    assert_eq!(read_with(&options, "time,light", &rows).unwrap().0[5], Some(-9999.0));
}

#[test]
fn a_time_that_is_doubtful_misprinted_or_far_off_is_refused_with_its_line() {
    let mut options = TableOptions::default();
    let mut table = rows(3, iso);
    for (time, cause) in [("2025-03-32 04:00", "is not a time"), ("1970-01-01 00:00", "far from the other times")] {
        table[28] = format!("{time},0");
        let error = read_with(&options, "time,light", &table).unwrap_err();
        assert!(error.contains(cause) && error.contains("t.csv:30"), "{error}");
    }
    // Either the 1st and 2nd of January, or the 1st of January and of February.
    let doubtful = ["01/01/2025,1".to_owned(), "02/01/2025,2".into(), "04/01/2025,4".into()];
    options.dates = Some(DateOrder::DayFirst);
    assert_eq!(read_with(&options, "date,light", &doubtful).unwrap().0, [Some(1.0), Some(2.0), None, Some(4.0)]);
}

#[test]
fn dates_without_a_year_go_on_past_new_year() {
    let rows = ["30-Dec,1", "31-Dec,2", "1-Jan,3", "3-Jan,5"].map(String::from);
    assert_eq!(read("date,light", &rows).0, [Some(1.0), Some(2.0), Some(3.0), None, Some(5.0)]);
}

#[test]
fn a_time_column_that_is_not_used_is_named() {
    let (series, notes) = read("time,light", &rows(3, |day, hour| format!("shift {day}/{hour}")));
    assert!(series == whole(3) && notes.contains("`time` has no times"), "{notes}");
    let mut options = TableOptions::default();
    options.time = vec!["a".into(), "b".into()];
    let twice = rows(3, |day, hour| format!("{0},{0}", iso(day, hour)));
    assert!(read_with(&options, "a,b,light", &twice).unwrap_err().contains("`b` adds nothing"));
}

#[test]
fn several_series_in_one_table_are_refused_until_one_is_chosen() {
    let labelled = |label: &str| rows(3, |day, hour| format!("{label},{}", iso(day, hour)));
    let cellar = (0..72).map(|at| format!("cellar,{},0", iso(at / 24 + 1, at % 24)));
    let both: Vec<_> = labelled("roof").into_iter().chain(cellar).collect();
    for heading in ["entity_id", "place"] {
        let (header, mut options) = (format!("{heading},time,light"), TableOptions::default());
        let error = read_with(&options, &header, &both).unwrap_err();
        assert!(error.contains("t.csv:74") && error.contains(&format!("{heading}=roof")), "{error}");
        options.only = vec![(heading.into(), "roof".into())];
        assert_eq!(read_with(&options, &header, &both).unwrap().0, whole(3));
        options.only[0].1 = "*".into();
        assert_eq!(read_with(&options, &header, &both).unwrap().0[12], Some(300.0));
        options.only[0].1 = "rooof".into();
        assert!(read_with(&options, &header, &both).unwrap_err().contains("did you mean `roof`"));
    }
    // A sensor that took over from another, and a label that only describes its row.
    assert_eq!(read("sensor,time,light", &[&labelled("old")[..30], &labelled("new")[30..]].concat()).0, whole(3));
    let sky = rows(3, |day, hour| format!("{},{}", ["clear", "cloudy"][hour as usize % 2], iso(day, hour)));
    assert_eq!(read("sky,time,light", &sky).0, whole(3));
}

#[test]
fn a_log_of_changes_keeps_each_value_until_the_next() {
    let mut changes = rows(3, iso);
    changes.dedup_by_key(|row| row.rsplit(',').next().map(String::from));
    let (mut options, expected) = (TableOptions::default(), &whole(3)[..67]);
    assert_eq!(read("last_changed,light", &changes).0, expected);
    assert_eq!(read("time,light", &changes).0[24], None);
    options.hold = true;
    assert_eq!(read_with(&options, "time,light", &changes).unwrap().0, expected);
}
