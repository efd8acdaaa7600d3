//! Decodes the text of a data file, in whichever encoding it was saved.

use super::code_page::CodePage;
use crate::base::{Error, Result, excerpt};
use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::Encoding;
use std::borrow::Cow;
use std::path::Path;

/// The code page of a file's text. Text that is valid Unicode is taken as such, whatever is
/// `stated`, since many programs state their default. Spreadsheets state nothing and save in the
/// code page of their country, so then the letters decide.
pub fn code_page_of(bytes: &[u8], stated: Option<&str>, path: &Path) -> Result<CodePage> {
    if Encoding::for_bom(bytes).is_some() || std::str::from_utf8(bytes).is_ok() {
        return Ok(CodePage::UTF_8);
    }
    if let Some(name) = stated {
        let cause = format!(
            "it is said to be in the encoding {:?}, which is unknown",
            excerpt(name)
        );
        let remedy =
            "Name one such as UTF-8, 1252 or Shift_JIS in its .cpg file or its XML declaration";
        return CodePage::named(name)
            .ok_or_else(|| Error::unsupported(cause, remedy).in_file(path));
    }
    if is_mostly_utf8(bytes) {
        return Ok(CodePage::UTF_8);
    }
    // The detector is slow, and learns nothing from coordinates.
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    let words = bytes
        .split(|byte| byte.is_ascii() && *byte < b'0')
        .filter(|word| !word.is_ascii());
    for word in words.take(20_000) {
        detector.feed(word, false);
        detector.feed(b" ", false);
    }
    let page = CodePage::Web(detector.guess(None, Utf8Detection::Deny));
    log::warn!(
        "{}: its text is not UTF-8, and is taken as {}. If it is not, save it as UTF-8, or name \
         a table's encoding in a .cpg file",
        path.display(),
        page.name()
    );
    Ok(page)
}

/// Whether `bytes` are UTF-8 with only a few stray bytes. Such text is damaged, and any other code
/// page would garble all of its letters.
fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let mut sound = 0;
    let mut stray = 0;
    for chunk in bytes.utf8_chunks() {
        sound += chunk
            .valid()
            .bytes()
            .filter(|byte| !byte.is_ascii())
            .count();
        stray += chunk.invalid().len();
    }
    sound > 4 * stray
}

/// Decodes a whole file. Fails, with the line, if some bytes do not fit the code page.
pub fn to_text(bytes: Vec<u8>, page: CodePage) -> Result<String> {
    let (text, has_misfits) = page.decode(&bytes);
    if has_misfits {
        let line = line_at(&text, text.find(char::REPLACEMENT_CHARACTER).unwrap_or(0));
        let name = Encoding::for_bom(&bytes).map_or(page.name(), |marked| marked.0.name());
        return Err(Error::invalid_data(
            format!("line {line}: this is not {name} text"),
            "Save the file as UTF-8",
        ));
    }
    let mut text = match text {
        Cow::Owned(text) => text,
        // Text is borrowed only from UTF-8, and a large file should not be copied.
        Cow::Borrowed(_) => String::from_utf8(bytes).expect("the bytes are UTF-8"),
    };
    // DOS programs end a file with Ctrl-Z, and a file that was converted twice has two marks.
    text.truncate(text.trim_end_matches(['\u{1a}', '\0']).len());
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
    Ok(text)
}

/// The start of a file as text, to tell its format by. Only its ASCII can be relied on.
pub fn preview(bytes: &[u8]) -> String {
    CodePage::UTF_8
        .decode(bytes)
        .0
        .trim_start_matches('\u{feff}')
        .to_owned()
}

/// The encoding that an XML declaration names. Many programs declare UTF-8 or UTF-16 whatever they
/// write, so only another encoding counts.
pub fn declared_in_xml(bytes: &[u8]) -> Option<String> {
    let start = preview(&bytes[..bytes.len().min(200)]).to_ascii_lowercase();
    let declaration = start
        .trim_start()
        .strip_prefix("<?xml")?
        .split("?>")
        .next()?;
    let label = declaration
        .split_once("encoding")?
        .1
        .split(['"', '\''])
        .nth(1)?;
    if label.starts_with("utf") {
        None
    } else {
        Some(label.to_owned())
    }
}

/// The line of a byte, counting from 1, whichever way lines end.
pub fn line_at(text: &str, position: usize) -> usize {
    let end = if text.contains('\n') { b'\n' } else { b'\r' };
    1 + text
        .bytes()
        .take(position)
        .filter(|byte| *byte == end)
        .count()
}
