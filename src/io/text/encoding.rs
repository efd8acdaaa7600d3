//! The text of a data file, in whichever encoding it was saved.

use super::code_page::{CodePage, guess};
use crate::error::Result;
use crate::io::source::Source;
use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

/// The encoding that the first bytes show, and the length of its byte-order mark.
fn marked(bytes: &[u8]) -> Option<(&'static Encoding, usize)> {
    Encoding::for_bom(bytes).or(match bytes {
        [1..=127, 0, 1..=127, 0, ..] => Some((UTF_16LE, 0)),
        [0, 1..=127, 0, 1..=127, ..] => Some((UTF_16BE, 0)),
        _ => None,
    })
}

/// The start of a file as text, to tell its format by.
pub fn preview(bytes: &[u8]) -> String {
    let (encoding, mark) = marked(bytes).unwrap_or((UTF_8, 0));
    encoding.decode_without_bom_handling(&bytes[mark..]).0.trim_start_matches('\u{feff}').to_owned()
}

fn declared_in_xml(bytes: &[u8]) -> Option<&'static Encoding> {
    let start = String::from_utf8_lossy(&bytes[..bytes.len().min(200)]);
    let declaration = start.trim_start().strip_prefix("<?xml")?.split("?>").next()?;
    let label = declaration.split_once("encoding")?.1.split(['"', '\'']).nth(1)?;
    Encoding::for_label_no_replacement(label.as_bytes()).filter(|encoding| encoding.is_ascii_compatible())
}

/// By its byte-order mark or its XML declaration, else as UTF-8.
pub fn decode(source: &Source) -> Result<String> {
    decode_or(source, |bytes| {
        let path = source.path.display();
        log::warn!(
            "{path}: some of its text is not UTF-8, and is taken as Windows-1252. If it is not, save it as UTF-8"
        );
        guess(bytes)
    })
}

/// Spreadsheets save tables in the code page of their country. If none is `stated`, the letters suggest which.
pub fn decode_table(source: &Source, stated: Option<CodePage>) -> Result<String> {
    decode_or(source, |bytes| {
        let page = stated.unwrap_or_else(|| {
            let page = likely_page(bytes);
            let name = if let CodePage::Web(encoding) = page { encoding.name() } else { "windows-1252" };
            let path = source.path.display();
            log::warn!(
                "{path}: its text is not UTF-8, and is taken as {name}. If it is not, name its encoding in a .cpg file"
            );
            page
        });
        page.decode(bytes).into_owned()
    })
}

fn likely_page(bytes: &[u8]) -> CodePage {
    let sound: usize =
        bytes.utf8_chunks().map(|chunk| chunk.valid().bytes().filter(|byte| !byte.is_ascii()).count()).sum();
    if sound > 4 * bytes.utf8_chunks().map(|chunk| chunk.invalid().len()).sum::<usize>() {
        return CodePage::Guessed;
    }
    // The detector is slow, and learns nothing from coordinates.
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    let words = bytes.split(|byte| byte.is_ascii() && *byte < b'0').filter(|word| !word.is_ascii());
    for word in words.take(20_000) {
        detector.feed(word, false);
        detector.feed(b" ", false);
    }
    CodePage::Web(detector.guess(None, Utf8Detection::Deny))
}

fn decode_or(source: &Source, otherwise: impl FnOnce(&[u8]) -> String) -> Result<String> {
    let mut bytes = source.bytes()?;
    let (marked, mark) = marked(&bytes).unzip();
    bytes.drain(..mark.unwrap_or(0));
    let mut text = match marked.or_else(|| declared_in_xml(&bytes)).filter(|encoding| *encoding != UTF_8) {
        Some(encoding) => encoding.decode_without_bom_handling(&bytes).0.into_owned(),
        // A file that ends in mid-letter is truncated, and its parser will say so.
        None => String::from_utf8(bytes).unwrap_or_else(|error| match error.utf8_error().error_len() {
            Some(_) => otherwise(error.as_bytes()),
            None => guess(error.as_bytes()),
        }),
    };
    // DOS programs end a file with Ctrl-Z, and a file that was converted twice has two marks.
    text.truncate(text.trim_end_matches(['\u{1a}', '\0']).len());
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
    Ok(text)
}

/// The line of a byte, counting from 1, whichever way lines end.
pub fn line_at(text: &str, position: usize) -> usize {
    let end = if text.contains('\n') { b'\n' } else { b'\r' };
    1 + text.bytes().take(position).filter(|byte| *byte == end).count()
}
