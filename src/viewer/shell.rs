//! Quotes arguments, so that a command can be pasted into the platform's usual shell.

/// Quotes a word for a POSIX shell or for PowerShell, unless it needs no quotes. Neither shell
/// expands anything within single quotes.
fn quoted(word: &str, for_powershell: bool) -> String {
    let plain = if for_powershell { "-_=/\\" } else { "-_=/.,:+" };
    if !word.is_empty()
        && word
            .chars()
            .all(|letter| letter.is_ascii_alphanumeric() || plain.contains(letter))
    {
        return word.to_owned();
    }
    let escaped = word.chars().map(|letter| match letter {
        // PowerShell takes the typographic quotes for plain ones.
        '\'' | '\u{2018}'..='\u{201b}' if for_powershell => format!("{letter}{letter}"),
        '\'' => r"'\''".to_owned(),
        _ => letter.to_string(),
    });
    format!("'{}'", escaped.collect::<String>())
}

pub fn command_line(words: Vec<String>) -> String {
    let words: Vec<_> = words
        .iter()
        .map(|word| quoted(word, cfg!(windows)))
        .collect();
    words.join(" ")
}

#[cfg(test)]
mod tests {
    use super::quoted;

    #[test]
    fn a_name_stays_one_word_and_runs_nothing() {
        assert_eq!(quoted("at=-1.5,2", false), "at=-1.5,2");
        assert_eq!(
            quoted("it's $(x) `y`.shp", false),
            r"'it'\''s $(x) `y`.shp'"
        );
        assert_eq!(quoted("", false), "''");
        assert_eq!(quoted("it's $(x)", true), "'it''s $(x)'");
    }
}
