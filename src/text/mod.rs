//! Reads text as editors and other programs save it: encodings, TOML and XML. It also finds the
//! nearest known word to one that is mistyped.

pub mod code_page;
pub mod document;
pub mod encoding;
pub mod xml;

use crate::base::{Error, Result};
use code_page::CodePage;
use std::io::Read;
use std::path::Path;

/// The size in bytes of the largest scene, style or side file.
pub const MAX_TEXT_BYTES: u64 = 16 << 20;

/// Reads UTF-8, or UTF-16 with a byte-order mark. Every line then ends in `\n`.
pub fn read_text(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(MAX_TEXT_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|error| Error::reading(path, error))?;
    check_length(bytes.len() as u64)
        .and_then(|()| decode(&bytes))
        .map_err(|error| error.in_file(path))
}

/// Fails if a file of this many `bytes` is larger than `MAX_TEXT_BYTES`.
pub fn check_length(bytes: u64) -> Result<()> {
    if bytes > MAX_TEXT_BYTES {
        let cause = format!(
            "it is larger than the {} MiB that a text file may be",
            MAX_TEXT_BYTES >> 20
        );
        return Err(Error::too_large(
            cause,
            "Check that this is the file that you meant",
        ));
    }
    Ok(())
}

/// Does what `read_text` does, for bytes in memory. TOML is Unicode by definition, so no code page
/// is guessed.
pub fn decode(bytes: &[u8]) -> Result<String> {
    let text = tidy(&encoding::to_text(bytes.to_vec(), CodePage::UTF_8)?);
    if let Some(at) = text.find('\0') {
        let line = encoding::line_at(&text, at);
        return Err(Error::invalid_data(
            format!("line {line}: this is not UTF-8 text"),
            "Save the file as UTF-8",
        ));
    }
    Ok(text)
}

/// Drops byte-order marks and the end-of-file mark of DOS, and makes every line end `\n`.
fn tidy(text: &str) -> String {
    let text = text
        .trim_start_matches('\u{feff}')
        .trim_end_matches(['\u{1a}', '\0']);
    text.replace("\r\r\n", "\n")
        .replace("\r\n", "\n")
        .replace('\r', "\n")
}

/// The known word that is most like `word`, whatever the case. It is `None` only if `known` is
/// empty.
pub fn nearest<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word: String = word
        .chars()
        .take(100)
        .flat_map(char::to_lowercase)
        .collect();
    let unlikeness = |candidate: &str| {
        let candidate = candidate.to_lowercase();
        -strsim::normalized_damerau_levenshtein(&word, &candidate)
            - strsim::jaro_winkler(&word, &candidate)
    };
    known
        .into_iter()
        .map(|known| (unlikeness(known), known))
        .min_by(|a, b| a.0.total_cmp(&b.0))
        .map(|best| best.1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_marked_encoding_and_line_end_gives_the_same_text() {
        let text = "a = \"Zürich\"\nb = 2\n";
        for end in ["\n", "\r\n", "\r"] {
            for mark in ["", "\u{feff}"] {
                let saved = format!("{mark}{}", text.replace('\n', end));
                let little: Vec<u8> = saved.encode_utf16().flat_map(u16::to_le_bytes).collect();
                let big: Vec<u8> = saved.encode_utf16().flat_map(u16::to_be_bytes).collect();
                for bytes in [saved.as_bytes(), &little, &big] {
                    match decode(bytes) {
                        Ok(decoded) => assert_eq!(decoded, text),
                        Err(error) => {
                            assert!(mark.is_empty() && bytes != saved.as_bytes(), "{error}")
                        }
                    }
                }
            }
        }
    }

    #[test]
    fn a_code_page_is_not_guessed() {
        let message = decode(b"a = 1\r\nb = \"Z\xfcrich\"")
            .unwrap_err()
            .to_string();
        assert_eq!(
            message,
            "line 2: this is not UTF-8 text. Save the file as UTF-8."
        );
    }

    #[test]
    fn the_nearest_word_mends_slips_and_abbreviations() {
        let known = [
            "lines",
            "terrain",
            "texture",
            "style",
            "look_at",
            "look_at_lonlat",
        ];
        for (typed, meant) in [
            ("TERAIN", "terrain"),
            ("tex", "texture"),
            ("lookat", "look_at"),
            ("stlye", "style"),
        ] {
            assert_eq!(nearest(typed, known), Some(meant));
        }
        assert_eq!(nearest("x", []), None);
    }
}
