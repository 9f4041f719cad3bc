//! Letters of 3 by 5 dots, for the labels of a picture. Small letters are drawn as capitals.
//!
//! `embedded-graphics` has a font of this size, but adds over 4 s of processor time to a release build.

/// Each letter's five rows, as octal digits from the top.
#[rustfmt::skip]
const LETTERS: [(char, u16); 50] = [
    ('0', 0o75557), ('1', 0o26227), ('2', 0o71747), ('3', 0o71717), ('4', 0o55711),
    ('5', 0o74717), ('6', 0o74757), ('7', 0o71122), ('8', 0o75757), ('9', 0o75717),
    ('A', 0o25755), ('B', 0o65656), ('C', 0o34443), ('D', 0o65556), ('E', 0o74647),
    ('F', 0o74644), ('G', 0o34553), ('H', 0o55755), ('I', 0o72227), ('J', 0o11152),
    ('K', 0o55655), ('L', 0o44447), ('M', 0o57755), ('N', 0o65555), ('O', 0o25552),
    ('P', 0o65644), ('Q', 0o25563), ('R', 0o65655), ('S', 0o34216), ('T', 0o72222),
    ('U', 0o55557), ('V', 0o55552), ('W', 0o55775), ('X', 0o55255), ('Y', 0o55222),
    ('Z', 0o71247), (' ', 0o00000), ('.', 0o00002), (',', 0o00024), ('-', 0o00700),
    ('+', 0o02720), ('/', 0o11244), (':', 0o02020), ('%', 0o51245), ('_', 0o00007),
    ('(', 0o12221), (')', 0o42224), ('=', 0o07070), ('!', 0o22202), ('?', 0o61202),
];

/// Dots from the start of one letter to the next.
pub(super) const PITCH: u32 = 4;
/// A letter's height in dots.
pub(super) const HEIGHT: u32 = 5;

/// The column and row of each dot of `text`. A letter that the font lacks is a question mark.
pub(super) fn dots(text: &str) -> impl Iterator<Item = (u32, u32)> {
    (0..).zip(text.chars()).flat_map(|(index, letter)| {
        let known = LETTERS.iter().find(|(known, _)| *known == letter.to_ascii_uppercase());
        let bits = known.unwrap_or(&LETTERS[LETTERS.len() - 1]).1;
        (0..15).filter(move |dot| bits >> (14 - dot) & 1 == 1).map(move |dot| (index * PITCH + dot % 3, dot / 3))
    })
}
