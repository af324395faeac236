//! From bytes to text.

use std::path::Path;

use crate::{Place, Problem};

/// The text in `bytes`, with no byte-order mark and with `\n` at the end of each line. `path` only
/// names the source in a [`Problem`].
///
/// ```
/// assert_eq!(mts_text::decode("a.txt", b"h\0i\0".to_vec()).unwrap(), "hi");
/// let latin1 = mts_text::decode("a.txt", b"caf\xe9".to_vec()).unwrap_err();
/// assert!(latin1.to_string().starts_with("a.txt:1:4: the byte 0xE9 is not UTF-8"));
/// ```
pub fn decode(path: impl AsRef<Path>, bytes: Vec<u8>) -> Result<String, Problem> {
    let refuse = |cause: &str| Problem::new(&path, format!("{cause}; save the file as UTF-8"));
    let decoded = match encoding(path.as_ref(), &bytes)? {
        Some(unit) => utf16(&bytes, unit),
        None => utf8(bytes),
    };
    let after = |good: String| Place::of(&tidy(good), usize::MAX);
    let text = tidy(decoded.map_err(|(good, cause)| refuse(&cause).at(after(good)))?);
    match text.find('\0') {
        Some(at) => Err(refuse("a zero byte is not text").at(Place::of(&text, at))),
        None => Ok(text),
    }
}

/// How two bytes make a unit of UTF-16.
pub(crate) type Unit = fn([u8; 2]) -> u16;

/// The UTF-16 that a file opens in, or `None` for UTF-8. Four bytes are enough to tell.
pub(crate) fn encoding(path: &Path, start: &[u8]) -> Result<Option<Unit>, Problem> {
    let refuse = |cause: &str| Err(Problem::new(path, format!("{cause}; save the file as UTF-8")));
    match start {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => refuse("this is UTF-32"),
        [1..=255, 0, 0, 0, ..] | [0, 0, 0, 1..=255, ..] => refuse("this is UTF-32 or binary"),
        [0x1f, 0x8b, ..] | [b'P', b'K', 3, 4, ..] => {
            Err(Problem::new(path, "the file is compressed; unpack it first"))
        }
        // Every format read here opens with an ASCII character, half of which is zero in UTF-16.
        [0xff, 0xfe, ..] | [1..=255, 0, ..] => Ok(Some(u16::from_le_bytes)),
        [0xfe, 0xff, ..] | [0, 1..=255, ..] => Ok(Some(u16::from_be_bytes)),
        _ => Ok(None),
    }
}

/// The text, or the part before the first fault and what is wrong there.
type Decoded = Result<String, (String, String)>;

pub(crate) fn utf8(bytes: Vec<u8>) -> Decoded {
    String::from_utf8(bytes).map_err(|error| {
        let (good, bad) = error.as_bytes().split_at(error.utf8_error().valid_up_to());
        let cause = format!("the byte 0x{:02X} is not UTF-8, so the encoding is unknown", bad[0]);
        (String::from_utf8_lossy(good).into_owned(), cause)
    })
}

pub(crate) fn utf16(bytes: &[u8], unit: Unit) -> Decoded {
    let (pairs, rest) = bytes.as_chunks();
    let mut text = String::with_capacity(pairs.len());
    for character in char::decode_utf16(pairs.iter().copied().map(unit)) {
        match character {
            Ok(character) => text.push(character),
            Err(_) => return Err((text, "this is not valid UTF-16".to_owned())),
        }
    }
    if !rest.is_empty() {
        return Err((text, "the UTF-16 text ends in half a character".to_owned()));
    }
    Ok(text)
}

/// Drops byte-order marks and the end-of-file mark of DOS, and unifies line endings.
pub(crate) fn tidy(mut text: String) -> String {
    text.truncate(text.trim_end_matches('\u{1a}').len());
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
    if text.contains('\r') {
        text = text.replace("\r\n", "\n").replace('\r', "\n");
    }
    // Joining files leaves a mark at the start of a line.
    if text.contains("\n\u{feff}") {
        text = text.replace("\n\u{feff}", "\n");
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_way_of_saving_gives_the_same_text() {
        let clean = "{\"é\":\n\n\"𝄞\"}\n";
        for mark in ["", "\u{feff}"] {
            for ending in ["\n", "\r\n", "\r"] {
                let saved = format!("{mark}{}", clean.replace('\n', ending));
                let wide = |unit: fn(u16) -> [u8; 2]| saved.encode_utf16().flat_map(unit).collect();
                for bytes in [saved.clone().into(), wide(u16::to_le_bytes), wide(u16::to_be_bytes)]
                {
                    assert_eq!(decode("f", bytes).unwrap(), clean);
                }
            }
        }
    }

    #[test]
    fn what_is_not_text_is_refused_with_its_place() {
        for (bytes, start) in [
            (&b"a\r\n\xc3\xa9\xe9"[..], "f:2:2: the byte 0xE9 is not UTF-8"),
            (b"\xff\xfe\0\0a\0\0\0", "f: this is UTF-32"),
            (b"\xff\xfea\0b", "f:1:2: the UTF-16 text ends in half a character"),
            (b"\xff\xfea\0\0\xd8a\0", "f:1:2: this is not valid UTF-16"),
            (b"abc\0", "f:1:4: a zero byte is not text"),
            (b"\x1f\x8b\x08", "f: the file is compressed"),
        ] {
            let message = decode("f", bytes.to_vec()).unwrap_err().to_string();
            assert!(message.starts_with(start), "{message}");
        }
    }
}
