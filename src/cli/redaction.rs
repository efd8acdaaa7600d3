//! Keeps secrets out of anything that quotes the command line. The address of a tile service often
//! holds an access key, which must reach neither an error message nor a benchmark's results.

use crate::base::address::without_keys;
use clap::Parser;
use std::path::Path;

/// Returns the arguments after the program's name, with the keys of all addresses removed.
pub fn redacted_arguments() -> Vec<String> {
    std::env::args_os()
        .skip(1)
        .map(|word| redact(&word.to_string_lossy()))
        .collect()
}

/// Removes the keys from an argument, which is a value or has the form `--flag=value`.
fn redact(word: &str) -> String {
    let (flag, value) = match word.find('=') {
        Some(at) if word.starts_with('-') && !word[..at].contains(['/', '?']) => {
            word.split_at(at + 1)
        }
        _ => ("", word),
    };
    format!("{flag}{}", without_keys(Path::new(value)).display())
}

/// Parses the command line, or ends the process with a usage message. Such a message quotes the
/// wrong argument, so it comes from parsing the redacted arguments.
pub fn parse_or_exit<T: Parser>() -> T {
    T::try_parse().unwrap_or_else(|error| {
        let mut arguments = redacted_arguments();
        arguments.insert(0, "localis".into());
        T::try_parse_from(arguments).err().unwrap_or(error).exit()
    })
}
