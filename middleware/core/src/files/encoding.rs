//! Turns the bytes of a text file into text, whichever way an editor saved it.

use super::Diagnostic;

/// Windows-1252 differs from Latin-1 only in these 32 places, from 0x80.
const WINDOWS_1252: &str = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8d}Ž\u{8f}\u{90}‘’“”•–—˜™š›œ\u{9d}žŸ";

pub(super) fn decode(bytes: &[u8], name: &str) -> Result<String, Diagnostic> {
    let text = match bytes {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => None,
        // Without a mark, UTF-16 shows in the zero half of its first, ASCII, character.
        [0xFF, 0xFE, ..] | [1..=0x7F, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, 1..=0x7F, ..] => utf16(bytes, u16::from_be_bytes),
        _ if bytes.contains(&0) => None,
        _ => Some(match std::str::from_utf8(bytes) {
            Ok(text) => text.to_owned(),
            Err(error) => {
                let line = 1 + bytes[..error.valid_up_to()].iter().filter(|&&b| b == b'\n').count();
                super::note(format!("{name}:{line} is not UTF-8, so the file is read as Windows-1252"));
                windows_1252(bytes.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(bytes))
            }
        }),
    };
    let text = text
        .filter(|text| !text.contains('\0'))
        .ok_or_else(|| Diagnostic::new(format!("`{name}` is not a text file")).help("save it as UTF-8 or UTF-16"))?;
    // Ctrl-Z is the end-of-file mark that old Windows tools append.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    Ok(text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n"))
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Option<String> {
    let (pairs, rest) = bytes.as_chunks::<2>();
    let text = char::decode_utf16(pairs.iter().copied().map(unit)).collect::<Result<_, _>>();
    text.ok().filter(|_| rest.is_empty())
}

fn windows_1252(bytes: &[u8]) -> String {
    let special: Vec<char> = WINDOWS_1252.chars().collect();
    let character = |&byte: &u8| match byte {
        0x80..=0x9F => special[usize::from(byte - 0x80)],
        _ => char::from(byte),
    };
    bytes.iter().map(character).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_common_encoding_reads_as_the_same_text() {
        let windows = "a = \"30°€\"\r\nb = 1\r\n";
        let wide = |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect::<Vec<_>>();
        let marked = format!("\u{feff}{windows}");
        for bytes in [
            windows.into(),
            marked.clone().into_bytes(),
            wide(&marked, u16::to_le_bytes),
            wide(&marked, u16::to_be_bytes),
            wide(windows, u16::to_le_bytes),
            b"a = \"30\xB0\x80\"\rb = 1\r".to_vec(),
        ] {
            assert_eq!(decode(&bytes, "f").unwrap(), "a = \"30°€\"\nb = 1\n");
        }
    }

    #[test]
    fn a_picture_is_not_text() {
        assert!(decode(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "f").is_err());
    }
}
