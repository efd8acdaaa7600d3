//! Matches a file against a table of formats, by its first bytes or else by its extension.

use crate::base::Error;
use crate::files::extension;
use crate::text::encoding::preview;
use crate::text::xml;
use std::path::Path;

/// A format's name with its article, the remedy for a file of it, and its signatures. Any one
/// signature is enough.
pub type ForeignFormat = (&'static str, &'static str, &'static [Signature]);

/// A way in which a format shows itself. All texts are in lower case, and match in any case.
pub enum Signature {
    /// These bytes stand at this offset.
    Magic(usize, &'static [u8]),
    /// XML with this root element.
    Root(&'static str),
    /// XML with this root element, which also has this text somewhere.
    RootWith(&'static str, &'static str),
    /// XML with any root element, which has this text somewhere.
    XmlWith(&'static str),
    /// A text that starts with these words.
    Words(&'static [&'static str]),
    /// A JSON object that has all of these keys, at any depth.
    Keys(&'static [&'static str]),
    /// The file's name ends in this. It counts only if no format matches by content.
    Extension(&'static str),
}

/// The error for the first of `formats` that the file at `path` is of. `start` is its first bytes.
pub fn identify(formats: &[ForeignFormat], path: &Path, start: &[u8]) -> Option<Error> {
    use Signature::*;
    let text = preview(start).to_lowercase();
    let root = xml::root_name(&text).unwrap_or_default();
    for by_name in [false, true] {
        for (name, remedy, signatures) in formats {
            if signatures.iter().any(|signature| match *signature {
                Magic(offset, magic) => start.get(offset..offset + magic.len()) == Some(magic),
                Root(name) => root == name,
                RootWith(name, words) => root == name && text.contains(words),
                XmlWith(words) => !root.is_empty() && text.contains(words),
                Words(words) => text
                    .split_whitespace()
                    .map(|word| word.trim_end_matches('>'))
                    .take(words.len())
                    .eq(words.iter().copied()),
                Keys(keys) => {
                    text.trim_start().starts_with('{')
                        && keys.iter().all(|key| text.contains(&format!("\"{key}\"")))
                }
                Extension(known) => by_name && known == extension(path),
            }) {
                return Some(not_read(name, remedy).in_file(path));
            }
        }
    }
    None
}

/// The error for a sound file of another `format`, whose name comes with its article.
pub fn not_read(format: &str, remedy: &str) -> Error {
    Error::unsupported(
        format!("it is {format}, which localis does not read"),
        remedy,
    )
}
