//! The text of a GeoJSON or GPX file, in whichever encoding it was saved.

use super::OpenFile;
use crate::error::Result;
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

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
    encoding.decode_without_bom_handling(&bytes[mark..]).0.into_owned()
}

fn declared_in_xml(bytes: &[u8]) -> Option<&'static Encoding> {
    let start = String::from_utf8_lossy(&bytes[..bytes.len().min(200)]);
    let declaration = start.trim_start().strip_prefix("<?xml")?.split("?>").next()?;
    let label = declaration.split_once("encoding")?.1.split(['"', '\'']).nth(1)?;
    Encoding::for_label_no_replacement(label.as_bytes()).filter(|encoding| encoding.is_ascii_compatible())
}

/// UTF-8 where the bytes are that, else Windows-1252, so that one stray byte does not garble all the rest.
pub fn guess(bytes: &[u8]) -> String {
    let pieces = bytes
        .utf8_chunks()
        .flat_map(|chunk| [chunk.valid().into(), WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0]);
    pieces.collect()
}

pub fn decode(source: OpenFile) -> Result<String> {
    let path = source.path.clone();
    let mut bytes = source.into_bytes()?;
    let (marked, mark) = marked(&bytes).unzip();
    bytes.drain(..mark.unwrap_or(0));
    let mut text = match marked.or_else(|| declared_in_xml(&bytes)).filter(|encoding| *encoding != UTF_8) {
        Some(encoding) => encoding.decode_without_bom_handling(&bytes).0.into_owned(),
        None => String::from_utf8(bytes).unwrap_or_else(|error| {
            // A file that ends in mid-letter is truncated, and its parser will say so.
            if error.utf8_error().error_len().is_some() {
                log::warn!(
                    "{}: some of its text is not UTF-8, and is taken as Windows-1252. If it is not, save it as UTF-8",
                    path.display()
                );
            }
            guess(error.as_bytes())
        }),
    };
    // DOS programs end a file with Ctrl-Z.
    text.truncate(text.trim_end_matches('\u{1a}').len());
    Ok(text)
}
