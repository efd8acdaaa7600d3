//! Reads XML through `quick-xml`, as a stream or as a tree. Names have no prefix and are in lower
//! case, since people who edit these files by hand are not careful about either.

use crate::base::{Error, Result};
use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event as RawEvent};
use std::borrow::Cow;
use std::fmt::Display;

/// How deeply elements may nest.
const MAX_DEPTH: usize = 128;

/// A document that is read as a stream of events.
pub struct Xml<'a> {
    document: &'a str,
    reader: quick_xml::Reader<&'a [u8]>,
    /// The names of the open elements, from the root down.
    open: Vec<String>,
    /// The text since the last start or end of an element.
    text: String,
    /// Whether the last event was an end. Its element stays in `open` until the next event.
    has_ended_element: bool,
}

pub enum XmlEvent<'a> {
    Start(Tag<'a>),
    /// The end of an element, with its name in the file's own case.
    End(String),
}

/// A start tag, with its attributes.
pub struct Tag<'a>(BytesStart<'a>);

impl<'a> Xml<'a> {
    pub fn new(document: &'a str) -> Self {
        let mut reader = quick_xml::Reader::from_str(document);
        reader.config_mut().expand_empty_elements = true;
        reader.config_mut().allow_dangling_amp = true;
        Self {
            document,
            reader,
            open: Vec::new(),
            text: String::new(),
            has_ended_element: false,
        }
    }

    /// The element of the last event and those around it, from the root down.
    pub fn path(&self) -> &[String] {
        &self.open
    }

    /// The name of the element of the last event.
    pub fn name(&self) -> &str {
        self.open.last().map_or("", String::as_str)
    }

    /// At an element's end: its text, after any children, trimmed.
    pub fn text(&self) -> &str {
        self.text.trim()
    }

    /// The line of the last event. This counts all lines before it, so it is for messages only.
    pub fn line(&self) -> usize {
        self.line_at(self.reader.buffer_position())
    }

    fn line_at(&self, position: u64) -> usize {
        super::encoding::line_at(self.document, position as usize)
    }

    /// An error about what was read last.
    pub fn invalid(&self, cause: impl Display) -> Error {
        Error::invalid_data(
            format!("line {}: {cause}", self.line()),
            "Mend it there, or export the file afresh",
        )
    }

    pub fn next_event(&mut self) -> Result<Option<XmlEvent<'a>>> {
        if std::mem::take(&mut self.has_ended_element) {
            self.open.pop();
            self.text.clear();
        }
        let remedy = "Copy or download the file again, or export it afresh";
        loop {
            let event = self.reader.read_event().map_err(|error| {
                let line = self.line_at(self.reader.error_position());
                Error::invalid_data(format!("line {line} is not valid XML: {error}"), remedy)
            })?;
            match event {
                RawEvent::Start(_) if self.open.len() == MAX_DEPTH => {
                    let cause = format!(
                        "line {}: its elements nest more than {MAX_DEPTH} deep, which is the limit",
                        self.line()
                    );
                    return Err(Error::too_large(cause, "Export the file afresh"));
                }
                RawEvent::Start(tag) => {
                    self.open.push(lower_name(&tag));
                    self.text.clear();
                    return Ok(Some(XmlEvent::Start(Tag(tag))));
                }
                RawEvent::End(tag) => {
                    self.has_ended_element = true;
                    return Ok(Some(XmlEvent::End(
                        String::from_utf8_lossy(tag.local_name().into_inner()).into_owned(),
                    )));
                }
                RawEvent::Text(text) => self
                    .text
                    .push_str(&text.xml10_content().unwrap_or_default()),
                RawEvent::CData(text) => self
                    .text
                    .push_str(&text.xml10_content().unwrap_or_default()),
                RawEvent::GeneralRef(name) => {
                    let entity = format!("&{};", String::from_utf8_lossy(&name));
                    self.text
                        .push_str(&unescape(&entity).unwrap_or(entity.as_str().into()));
                }
                RawEvent::Eof if self.open.is_empty() => return Ok(None),
                RawEvent::Eof => return Err(Error::invalid_data("the file is truncated", remedy)),
                _ => {}
            }
        }
    }
}

fn lower_name(tag: &BytesStart) -> String {
    String::from_utf8_lossy(tag.local_name().into_inner()).to_ascii_lowercase()
}

impl Tag<'_> {
    /// The value of the attribute `name`, whatever its prefix and case.
    pub fn attribute(&self, name: &str) -> Option<Cow<'_, str>> {
        let mut all = self.0.attributes();
        let mut sound = all.with_checks(false).map_while(Result::ok);
        let raw = sound
            .find(|attribute| {
                attribute
                    .key
                    .local_name()
                    .as_ref()
                    .eq_ignore_ascii_case(name.as_bytes())
            })?
            .value;
        let Cow::Borrowed(raw) = raw else { return None };
        let raw = std::str::from_utf8(raw).ok()?;
        Some(unescape(raw).unwrap_or(raw.into()))
    }

    pub fn number<T: std::str::FromStr>(&self, name: &str) -> Option<T> {
        self.attribute(name)?.trim().parse().ok()
    }
}

/// The name of the root element, if `start` is the start of an XML document.
pub fn root_name(start: &str) -> Option<String> {
    let start = start.trim_start();
    if !start.starts_with('<') {
        return None;
    }
    let mut reader = quick_xml::Reader::from_str(start);
    loop {
        match reader.read_event().ok()? {
            RawEvent::Start(tag) | RawEvent::Empty(tag) => return Some(lower_name(&tag)),
            RawEvent::Eof => return None,
            _ => {}
        }
    }
}

/// An element with all that is in it, for small documents.
pub struct XmlElement<'a> {
    pub name: String,
    pub tag: Tag<'a>,
    pub text: String,
    pub children: Vec<Self>,
}

impl<'a> XmlElement<'a> {
    /// Parses a whole document, and gives its root element unless it is empty.
    pub fn parse(document: &'a str) -> Result<Option<Self>> {
        let mut xml = Xml::new(document);
        let mut open: Vec<Self> = Vec::new();
        while let Some(event) = xml.next_event()? {
            match event {
                XmlEvent::Start(tag) => open.push(Self {
                    name: lower_name(&tag.0),
                    tag,
                    text: String::new(),
                    children: Vec::new(),
                }),
                XmlEvent::End(_) => {
                    let ended = open.pop().map(|element| Self {
                        text: xml.text().to_owned(),
                        ..element
                    });
                    match open.last_mut() {
                        Some(parent) => parent.children.extend(ended),
                        None => return Ok(ended),
                    }
                }
            }
        }
        Ok(None)
    }

    /// The children that are called `name`.
    pub fn all(&self, name: &str) -> impl Iterator<Item = &Self> {
        self.children.iter().filter(move |child| child.name == name)
    }

    pub fn child(&self, name: &str) -> Option<&Self> {
        self.children.iter().find(|child| child.name == name)
    }

    /// The text of a child, unless that is missing or empty.
    pub fn text_of(&self, name: &str) -> Option<&str> {
        self.child(name)
            .map(|child| child.text.as_str())
            .filter(|text| !text.is_empty())
    }
}
