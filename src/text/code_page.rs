//! Code pages by the names that files give them, and the one call that turns bytes into text.

use encoding_rs::Encoding;
use std::borrow::Cow;

/// An encoding of text that keeps ASCII as it is.
#[derive(Clone, Copy)]
pub enum CodePage {
    /// An encoding of the web's standard.
    Web(&'static Encoding),
    /// A code page of DOS that the web's standard lacks.
    Dos(&'static oem_cp::code_table_type::TableType),
}

impl CodePage {
    pub const UTF_8: Self = Self::Web(encoding_rs::UTF_8);

    /// The code page with a name such as `UTF-8`, `1252`, `ANSI 1251`, `CP850`, `88591`,
    /// `ISO-8859-2` or `Big5`.
    pub fn named(name: &str) -> Option<Self> {
        let lower = name.trim().to_ascii_lowercase();
        if let Some(page) =
            Self::labelled(&lower).or_else(|| Self::labelled(&lower.replace([' ', '_'], "-")))
        {
            return Some(page);
        }
        let digits = lower.trim_start_matches(|c: char| !c.is_ascii_digit());
        match digits.strip_prefix("8859") {
            Some(part) => Self::labelled(&format!(
                "iso-8859-{}",
                part.trim_start_matches(['-', '_', ' '])
            )),
            None if lower.starts_with("ldid") => Self::of_language(digits.parse().ok()?),
            None => Self::numbered(digits.parse().ok()?),
        }
    }

    /// The encoding with this label in the web's standard.
    fn labelled(label: &str) -> Option<Self> {
        Encoding::for_label_no_replacement(label.as_bytes())
            .filter(|encoding| encoding.is_ascii_compatible())
            .map(Self::Web)
    }

    /// The code page with this number in Windows and DOS.
    fn numbered(number: u16) -> Option<Self> {
        let label = match number {
            65001 => "utf-8",
            874 | 1250..=1258 => &format!("windows-{number}"),
            28591..=28606 => &format!("iso-8859-{}", number - 28590),
            932 => "shift_jis",
            936 | 54936 => "gb18030",
            949 => "euc-kr",
            950 => "big5",
            10000 => "macintosh",
            10007 => "x-mac-cyrillic",
            20866 => "koi8-r",
            _ => {
                return oem_cp::code_table::DECODING_TABLE_CP_MAP
                    .get(&number)
                    .map(Self::Dos);
            }
        };
        Self::labelled(label)
    }

    /// The code page that dBASE's language driver `id` stands for.
    pub fn of_language(id: u8) -> Option<Self> {
        Self::numbered(match id {
            1 | 9 | 11 | 13 | 15 | 17 | 21 | 24 | 25 | 27 => 437,
            2 | 10 | 14 | 16 | 18 | 20 | 22 | 26 | 29 | 37 | 55 => 850,
            3 | 87..=89 => 1252,
            4 => 10000,
            8 | 23 | 102 => 865,
            19 | 123 => 932,
            28 | 108 => 863,
            31 | 34 | 35 | 64 | 100 | 135 => 852,
            36 => 860,
            38 | 101 => 866,
            77 | 122 => 936,
            78 | 121 => 949,
            79 | 120 => 950,
            80 | 124 => 874,
            103 => 861,
            106 | 134 => 737,
            107 | 136 => 857,
            125 => 1255,
            126 => 1256,
            150 => 10007,
            200 => 1250,
            201 => 1251,
            202 => 1254,
            203 => 1253,
            204 => 1257,
            _ => return None,
        })
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Web(encoding) => encoding.name(),
            Self::Dos(_) => "DOS",
        }
    }

    /// The text, and whether some bytes did not fit and have become U+FFFD. A byte-order mark
    /// overrides the code page.
    pub fn decode(self, bytes: &[u8]) -> (Cow<'_, str>, bool) {
        match self {
            Self::Web(encoding) => {
                let (text, _, has_misfits) = encoding.decode(bytes);
                (text, has_misfits)
            }
            Self::Dos(table) => {
                let text = table.decode_string_lossy(bytes);
                let has_misfits = text.contains(char::REPLACEMENT_CHARACTER);
                (text.into(), has_misfits)
            }
        }
    }
}
