//! Turning the bytes of a text file into characters, however it was saved.

use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

pub struct Decoded {
    pub text: String,
    /// What the user should know, if the encoding was a guess.
    pub note: Option<String>,
}

/// UTF-16 without a byte-order mark shows by the zero bytes of its ASCII characters.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let sample = &bytes[..bytes.len().min(512)];
    let zeros = |offset: usize| sample.iter().skip(offset).step_by(2).filter(|&&byte| byte == 0).count();
    [(UTF_16BE, 0), (UTF_16LE, 1)]
        .into_iter()
        .find(|&(_, offset)| zeros(offset) > sample.len() / 4)
        .map(|(encoding, _)| encoding)
}

fn utf32(bytes: &[u8]) -> Option<Result<String, String>> {
    let read = match bytes.first_chunk()? {
        [0xff, 0xfe, 0, 0] => u32::from_le_bytes,
        [0, 0, 0xfe, 0xff] => u32::from_be_bytes,
        _ => return None,
    };
    let chars = bytes[4..].chunks(4).map(|unit| char::from_u32(read(unit.try_into().ok()?)));
    Some(chars.collect::<Option<String>>().ok_or_else(|| "the text is not valid UTF-32".to_owned()))
}

/// Decodes by the byte-order mark, else by `label`, else as UTF-8, else as Latin-1 with a note.
pub fn decode(bytes: Vec<u8>, label: Option<&str>) -> Result<Decoded, String> {
    let named = label
        .map(|label| Encoding::for_label(label.as_bytes()).ok_or(format!("unknown encoding {label}")))
        .transpose()?;
    let marked = Encoding::for_bom(&bytes).map(|(encoding, _)| encoding);
    let (mut text, note) = match (utf32(&bytes), marked.or(named).or_else(|| unmarked_utf16(&bytes))) {
        (Some(text), _) => (text?, None),
        (_, Some(encoding)) => match encoding.decode(&bytes) {
            (text, _, false) => (text.into_owned(), None),
            _ => return Err(format!("the text is not valid {}", encoding.name())),
        },
        _ => match String::from_utf8(bytes) {
            Ok(text) => (text, None),
            Err(error) => {
                let (bytes, valid) = (error.as_bytes(), error.utf8_error().valid_up_to());
                let line = 1 + bytes[..valid].iter().filter(|&&byte| byte == b'\n').count();
                if bytes.contains(&0) {
                    return Err("this is not a text file".to_owned());
                }
                if bytes.utf8_chunks().any(|chunk| !chunk.valid().is_ascii()) {
                    return Err(format!(
                        "line {line} is not UTF-8, though other parts are; save the whole file as UTF-8"
                    ));
                }
                let note = format!("line {line} is not UTF-8, so the file is read as Latin-1 (Windows-1252)");
                (WINDOWS_1252.decode_without_bom_handling(bytes).0.into_owned(), Some(note))
            }
        },
    };
    if text.ends_with('\x1a') {
        // The end-of-file mark of old DOS programs.
        text.pop();
    }
    if text.contains('\r') {
        text = if text.contains('\n') { text.replace("\r\n", "\n") } else { text.replace('\r', "\n") };
    }
    Ok(Decoded { text, note })
}

/// Reads and decodes a file. The message of an error starts with the path.
pub fn read_file(path: &Path, label: Option<&str>) -> Result<Decoded, String> {
    let bytes = std::fs::read(path).map_err(|error| plain_cause(&error));
    let mut decoded =
        bytes.and_then(|bytes| decode(bytes, label)).map_err(|cause| format!("{}: {cause}", path.display()))?;
    decoded.note = decoded.note.map(|note| format!("{}: {note}", path.display()));
    Ok(decoded)
}

/// The cause of an I/O error, without its number.
pub fn plain_cause(error: &std::io::Error) -> String {
    let text = error.to_string();
    text.split(" (os error").next().unwrap_or(&text).to_lowercase()
}

/// Whether text read as Windows-1252 is plausibly that: its other characters are letters among ASCII ones, or signs
/// that Western text has. Other code pages come out as runs of accented letters, or as odd signs inside words.
pub fn looks_western(text: &str) -> bool {
    text.split(|c: char| c.is_ascii() && !c.is_ascii_alphabetic()).filter(|word| !word.is_ascii()).all(|word| {
        let foreign = word.chars().filter(|c| !c.is_ascii() && c.is_alphabetic()).count();
        let is_usual =
            |c: char| c.is_ascii() || ('À'..='ÿ').contains(&c) || "œŒ€£¥°µ²§«»‘’“”„–—…·®©™ªº¿¡\u{a0}".contains(c);
        word.chars().all(is_usual) && (foreign <= 2 || 2 * foreign <= word.chars().count())
    })
}
