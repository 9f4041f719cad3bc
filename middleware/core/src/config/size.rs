//! Refuses a TOML text that would take too much memory to parse. A key takes up to a kilobyte, however short it is.

use toml_parser::lexer::TokenKind;

use crate::files::{Diagnostic, Source};

/// The most keys and array items in a file. Each part of a dotted key counts.
const MAX_ITEMS: usize = 2_000_000;
/// The most words, signs, comments, line ends and runs of spaces.
const MAX_TOKENS: usize = 12_000_000;

pub(super) fn check(source: &Source) -> Result<(), Diagnostic> {
    if source.text().len() <= MAX_ITEMS {
        return Ok(());
    }
    let (mut items, mut dots) = (0, 0);
    for (tokens, token) in toml_parser::Source::new(source.text()).lex().enumerate() {
        match token.kind() {
            TokenKind::Dot => dots += 1,
            // The dots before these were those of a key, and not of a number.
            TokenKind::Equals => items += 1 + std::mem::take(&mut dots),
            TokenKind::RightSquareBracket => items += std::mem::take(&mut dots),
            TokenKind::Comma | TokenKind::LeftSquareBracket => (items, dots) = (items + 1, 0),
            TokenKind::Newline => dots = 0,
            _ => {}
        }
        let limit = match () {
            () if items > MAX_ITEMS => format!("{MAX_ITEMS} keys and array items"),
            () if tokens > MAX_TOKENS => format!("{MAX_TOKENS} words, signs and line ends"),
            () => continue,
        };
        let line = source.place(token.span().start()..token.span().end()).line();
        let error = format!("{}:{line}: the file is past the limit of {limit}", source.file().name());
        return Err(Diagnostic::new(error).help("make it smaller"));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_limit_counts_keys_and_items_and_not_the_dots_of_numbers() {
        let check = |text: String| check(&Source::new("big.toml", &text)).map_err(|error| error.message().to_owned());
        assert_eq!(check(format!("values = [{}]", "1.5,".repeat(MAX_ITEMS - 2))), Ok(()));
        let error = check(format!("\nvalues = [{}]", "1,".repeat(MAX_ITEMS))).unwrap_err();
        assert!(error.starts_with("big.toml:2: the file is past the limit of 2000000 keys"), "{error}");
        assert!(check("a.b.c.d.e.f.g.h=1\n".repeat(MAX_ITEMS / 8 + 1)).is_err());
    }
}
