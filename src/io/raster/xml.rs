//! GDAL's metadata, as a flat list of elements.

use quick_xml::escape::unescape;
use quick_xml::events::Event;

pub struct Element {
    /// 0 for the root.
    pub depth: usize,
    pub name: String,
    /// Up to the first child, trimmed.
    pub text: String,
    attributes: Vec<[String; 2]>,
}

impl Element {
    pub fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|[key, _]| key == name).map(|[_, value]| value.as_str())
    }
}

/// In the order in which they open. Those like `<this/>` are left out.
pub fn elements(xml: &str) -> Result<Vec<Element>, String> {
    let mut reader = quick_xml::Reader::from_str(xml);
    let mut elements = Vec::new();
    let mut depth = 0;
    let owned = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    loop {
        match reader.read_event().map_err(|error| error.to_string())? {
            Event::Start(start) => {
                let rest = xml.get(reader.buffer_position() as usize..).unwrap_or_default();
                let text = rest.split('<').next().unwrap_or_default().trim();
                let attributes = start.attributes().map_while(Result::ok).take(16);
                elements.push(Element {
                    depth,
                    name: owned(start.name().as_ref()),
                    text: unescape(text).unwrap_or(text.into()).into_owned(),
                    attributes: attributes.map(|pair| [owned(pair.key.as_ref()), owned(&pair.value)]).collect(),
                });
                depth += 1;
            }
            Event::End(_) => depth = depth.saturating_sub(1),
            Event::Eof if depth > 0 => return Err("it ends inside an element".into()),
            Event::Eof => return Ok(elements),
            _ => {}
        }
    }
}
