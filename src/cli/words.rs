//! The words of this process's command line, as they may be printed or written down.

use crate::base::address::without_keys;
use clap::Parser;
use std::path::Path;

/// The words after the program's name, with no key of any address among them.
pub fn without_their_keys() -> Vec<String> {
    std::env::args_os()
        .skip(1)
        .map(|word| shown(&word.to_string_lossy()))
        .collect()
}

fn shown(word: &str) -> String {
    let (flag, value) = match word.find('=') {
        Some(at) if word.starts_with('-') && !word[..at].contains(['/', '?']) => {
            word.split_at(at + 1)
        }
        _ => ("", word),
    };
    format!("{flag}{}", without_keys(Path::new(value)).display())
}

/// Parses the command line, or ends the process. A message about wrong usage quotes the wrong word,
/// so it is made from the words without their keys.
pub fn parse<T: Parser>() -> T {
    T::try_parse().unwrap_or_else(|error| {
        let words = ["localis".to_owned()]
            .into_iter()
            .chain(without_their_keys());
        T::try_parse_from(words).err().unwrap_or(error).exit()
    })
}
