//! Keeps a user's text as text in a shell script, a unit file and a file name.

fn is_plain(text: &str) -> bool {
    !text.is_empty() && text.chars().all(|c| c.is_ascii_alphanumeric() || "_-./:=@,+".contains(c))
}

/// One word of a POSIX shell.
pub(crate) fn shell_word(text: &str) -> String {
    if is_plain(text) { text.into() } else { format!("'{}'", text.replace('\'', r"'\''")) }
}

/// One word of a systemd `Exec…=` line, where `%` and `$` expand even in quotes.
pub(super) fn unit_word(text: &str) -> String {
    if is_plain(text) {
        return text.into();
    }
    let escape = |c: char| match c {
        '%' | '$' | '\\' => format!("{c}{c}"),
        '"' => "\\\"".into(),
        c if c.is_ascii_control() => format!("\\x{:02x}", u32::from(c)),
        c => c.into(),
    };
    format!("\"{}\"", text.chars().map(escape).collect::<String>())
}

/// The ASCII letters, digits and `_` of `text`, with a `-` for each stretch of anything else.
pub(crate) fn slug(text: &str) -> String {
    let words = text.split(|c: char| !c.is_ascii_alphanumeric() && c != '_').filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join("-").chars().take(64).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    const AWKWARD: &str = "it's \"100%\" $HOME `id` \\ ;\n";

    #[test]
    fn a_shell_reads_a_word_back_as_it_was() {
        let script = format!("printf %s {}", shell_word(AWKWARD));
        assert_eq!(std::process::Command::new("sh").args(["-c", &script]).output().unwrap().stdout, AWKWARD.as_bytes());
    }

    #[test]
    fn a_unit_word_follows_the_rules_of_systemd_service() {
        assert_eq!(unit_word(AWKWARD), r#""it's \"100%%\" $$HOME `id` \\ ;\x0a""#);
        assert_eq!(slug("../My robot!"), "My-robot");
    }
}
