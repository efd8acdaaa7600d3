//! Reading a source as text, in whichever encoding it was saved.

use super::Source;
use crate::base::Result;
use crate::text::encoding::{code_page_of, declared_in_xml, to_text};

impl Source {
    /// The whole text, in the encoding that the file states or that its letters suggest.
    pub fn text(&self) -> Result<String> {
        self.text_in(None)
    }

    /// The whole text. `stated` is the content of a `.cpg` file, which names the encoding and
    /// outranks an XML declaration.
    pub fn text_in(&self, stated: Option<&str>) -> Result<String> {
        let bytes = self.bytes()?;
        let declared = declared_in_xml(&bytes);
        let code_page = code_page_of(&bytes, stated.or(declared.as_deref()), &self.path)?;
        to_text(bytes, code_page)
    }

    /// The text of a small file that goes with a data file, such as a `.prj`. Such a file must be
    /// in Unicode.
    pub fn side_file_text(&self) -> Result<String> {
        let text = crate::text::check_length(self.length)
            .and_then(|()| crate::text::decode(&self.bytes()?));
        text.map_err(|error| error.in_file(&self.path))
    }
}
