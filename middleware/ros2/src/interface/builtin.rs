//! The definitions of the built-in types.

/// Each type's full name, and its lines with semicolons between them.
pub(super) fn all() -> impl Iterator<Item = (String, &'static str)> {
    let mut package = "";
    include_str!("builtin.txt").lines().filter(|line| !line.starts_with('#')).filter_map(move |line| {
        if line.starts_with('[') {
            package = line.trim_matches(['[', ']']);
        }
        line.split_once(':').map(|(name, fields)| (format!("{package}/{name}"), fields))
    })
}

/// The text of a type's definition file.
pub(super) fn text(name: &str) -> Option<String> {
    all().find(|(own, _)| own == name).map(|(_, fields)| fields.trim().replace("; ", "\n"))
}
