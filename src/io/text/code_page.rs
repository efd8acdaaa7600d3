//! The code page of a table, from its `.cpg` file or its language byte.

use encoding_rs::Encoding;
use std::borrow::Cow;

#[derive(Clone, Copy)]
pub enum CodePage {
    Web(&'static Encoding),
    Dos(&'static oem_cp::code_table_type::TableType),
    /// None is named, and not all of the text is UTF-8.
    Guessed,
}

impl CodePage {
    /// From `UTF-8`, `1252`, `ANSI 1251`, `CP850`, `88591`, `ISO-8859-2`, `Big5` and the like.
    pub fn named(name: &str) -> Option<Self> {
        let lower = name.trim().to_ascii_lowercase();
        let digits = lower.trim_start_matches(|c: char| !c.is_ascii_digit());
        let by_number = || match digits.strip_prefix("8859") {
            Some(part) => Self::labelled(&format!("iso-8859-{}", part.trim_start_matches(['-', '_', ' ']))),
            None if lower.starts_with("ldid") => Self::of_language(digits.parse().ok()?),
            None => Self::numbered(digits.parse().ok()?),
        };
        Self::labelled(&lower).or_else(|| Self::labelled(&lower.replace([' ', '_'], "-"))).or_else(by_number)
    }

    fn labelled(label: &str) -> Option<Self> {
        Encoding::for_label_no_replacement(label.as_bytes())
            .filter(|encoding| encoding.is_ascii_compatible())
            .map(Self::Web)
    }

    fn numbered(number: u16) -> Option<Self> {
        match number {
            65001 => Self::labelled("utf-8"),
            874 | 1250..=1258 => Self::labelled(&format!("windows-{number}")),
            28591..=28606 => Self::labelled(&format!("iso-8859-{}", number - 28590)),
            932 => Self::labelled("shift_jis"),
            936 | 54936 => Self::labelled("gb18030"),
            949 => Self::labelled("euc-kr"),
            950 => Self::labelled("big5"),
            10000 => Self::labelled("macintosh"),
            10007 => Self::labelled("x-mac-cyrillic"),
            20866 => Self::labelled("koi8-r"),
            _ => oem_cp::code_table::DECODING_TABLE_CP_MAP.get(&number).map(Self::Dos),
        }
    }

    /// From dBASE's language driver id.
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

    /// What is not text in this code page becomes U+FFFD.
    pub fn decode(self, bytes: &[u8]) -> Cow<'_, str> {
        match self {
            Self::Web(encoding) => encoding.decode_without_bom_handling(bytes).0,
            Self::Dos(table) => table.decode_string_lossy(bytes).into(),
            Self::Guessed => guess(bytes).into(),
        }
    }
}

/// UTF-8 where the bytes are that, else Windows-1252, so that one stray byte does not garble all the rest.
pub fn guess(bytes: &[u8]) -> String {
    let pieces = bytes.utf8_chunks().flat_map(|chunk| {
        [chunk.valid().into(), encoding_rs::WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0]
    });
    pieces.collect()
}

/// A `.prj` or `.cpg` file, however an editor saved it. Only its ASCII matters.
pub fn decode_note(bytes: &[u8]) -> String {
    encoding_rs::UTF_8.decode(bytes).0.replace(['\0', '\u{1a}'], "").trim().to_owned()
}
