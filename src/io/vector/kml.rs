//! Reads KML. Each placemark is a feature, whatever folder it is in.
//!
//! This takes its events from `quick-xml`. The `kml` crate never returns from a file that ends
//! within a placemark, and refuses the space that many writers put after a comma.

use super::{WGS84, choose_layer, is_same_name};
use crate::base::{Error, Result, excerpt};
use crate::features::attributes::Attributes;
use crate::features::builder::Builder;
use crate::features::layer::Layer;
use crate::features::layer::part_kind::{HOLE, LINE, OUTER_RING};
use crate::features::table::Kind;
use crate::files::extension;
use crate::io::source::{Opener, Source};
use crate::text::xml::{Tag, Xml, XmlEvent};
use glam::{DVec3, DVec4};
use std::collections::VecDeque;
use std::path::{Component, Path, PathBuf};

/// The field that says which folder a placemark is in, where there are several.
const FOLDER_FIELD: &str = "folder";

#[derive(Default)]
struct KmlReader<'a> {
    /// The name of the folder or document to read. With none, all are read.
    wanted: Option<&'a str>,
    builder: Builder,
    attributes: Attributes,
    /// The names of the folders and documents that are open, from the outermost.
    open_folders: Vec<String>,
    /// Every name of a folder or document so far, and whether it has nothing to draw.
    folders: Vec<(String, bool)>,
    /// The kinds that schemas declare for fields.
    kinds: foldhash::HashMap<String, Kind>,
    /// The name of the data element that is open.
    data_name: Option<String>,
    /// The `part_kind` and the positions of each ring of the open polygon. Some writers put the
    /// holes first.
    rings: Vec<(u8, Vec<DVec4>)>,
    is_in_wanted_placemark: bool,
    /// The links of the file that is being read.
    links: Vec<NetworkLink>,
}

/// A `<NetworkLink>`.
struct NetworkLink {
    target: String,
    /// The names of the folders that the link stands in. The placemarks of its target count as in
    /// them too.
    folders: Vec<String>,
}

/// `roots` and the files that they link to are read as one layer, which messages call `path`.
/// `wanted` is the name of a folder or document.
pub fn read(
    path: &Path,
    roots: Vec<Source>,
    opener: &mut Opener,
    wanted: Option<&str>,
) -> Result<Layer> {
    let mut reader = KmlReader {
        wanted,
        ..Default::default()
    };
    let mut known: foldhash::HashSet<PathBuf> =
        roots.iter().map(|root| root.path.clone()).collect();
    let mut waiting: VecDeque<(Source, Vec<String>)> =
        roots.into_iter().map(|root| (root, Vec::new())).collect();
    // Links may not lead out of the folder of a plain file, or out of an archive.
    let top = if waiting[0].0.path == path {
        path.parent()
    } else {
        Some(path)
    };
    while let Some((file, folders)) = waiting.pop_front() {
        reader.open_folders = folders;
        reader
            .read_file(&file)
            .map_err(|error| error.in_file(&file.path))?;
        for NetworkLink { target, folders } in std::mem::take(&mut reader.links) {
            match top.and_then(|top| linked_file(&target, &file.path, top, opener)) {
                Some(linked) if known.insert(linked.clone()) => {
                    waiting.push_back((opener.open(&linked)?, folders))
                }
                None if reader.is_wanted(&folders) => {
                    return Err(cannot_follow(&target).in_file(&file.path));
                }
                _ => {}
            }
        }
    }
    if wanted.is_some() {
        choose_layer(reader.folders, wanted)?;
    }
    let mut columns = reader.attributes.finish();
    if !reader.kinds.contains_key(FOLDER_FIELD) {
        columns.retain(|column| column.name != FOLDER_FIELD || column.value_count() > 1);
    }
    reader
        .builder
        .finish(path.to_owned(), Some(WGS84.into()), columns)
}

/// The KML file that a link in `from` names, if it lies within the folder or archive `top`.
fn linked_file(target: &str, from: &Path, top: &Path, opener: &Opener) -> Option<PathBuf> {
    let mut within = from.parent()?.strip_prefix(top).ok()?.to_owned();
    for step in Path::new(&target.replace('\\', "/").replace("%20", " ")).components() {
        match step {
            Component::Normal(name) => within.push(name),
            Component::CurDir => {}
            Component::ParentDir if within.pop() => {}
            _ => return None,
        }
    }
    opener
        .find(&top.join(within))
        .filter(|file| extension(file) == "kml")
}

fn cannot_follow(target: &str) -> Error {
    // The query of an address may hold a key.
    let address = target.split('?').next().unwrap_or_default();
    let name = excerpt(address.rsplit('/').next().unwrap_or_default());
    Error::unsupported(
        format!(
            "it links to {name:?}, which is no KML file in its own folder or archive, so lines \
             would be missing"
        ),
        "Download the file that its <NetworkLink> names and give that, or remove the link",
    )
}

impl KmlReader<'_> {
    fn read_file(&mut self, file: &Source) -> Result<()> {
        let document = file.text()?;
        let mut xml = Xml::new(&document);
        while let Some(event) = xml.next_event()? {
            let mut names = xml.path().iter().rev().map(String::as_str);
            // The element, its parent and its grandparent.
            let nearest = std::array::from_fn(|_| names.next().unwrap_or_default());
            match event {
                XmlEvent::Start(tag) => self.start(xml.name(), &tag),
                XmlEvent::End(_) if self.is_in_wanted_placemark => {
                    self.end_in_placemark(nearest, &xml)?
                }
                XmlEvent::End(_) => self.end(nearest, xml.text()),
            }
        }
        Ok(())
    }

    /// Whether what stands in `folders` is to be read.
    fn is_wanted(&self, folders: &[String]) -> bool {
        self.wanted
            .is_none_or(|wanted| folders.iter().any(|name| is_same_name(name, wanted)))
    }

    fn start(&mut self, name: &str, tag: &Tag) {
        match name {
            "folder" | "document" if !self.is_in_wanted_placemark => {
                self.open_folders.push(String::new())
            }
            "placemark" => self.is_in_wanted_placemark = self.is_wanted(&self.open_folders),
            "linestring" | "linearring" | "track" if self.wanted.is_some() => {
                for (name, is_empty) in &mut self.folders {
                    *is_empty &= !self.open_folders.contains(name);
                }
            }
            "data" | "simpledata" => self.data_name = tag.attribute("name").map(String::from),
            "simplefield" => {
                let kind = match tag
                    .attribute("type")
                    .unwrap_or_default()
                    .to_lowercase()
                    .trim_start_matches("xsd:")
                {
                    "int" | "uint" | "short" | "ushort" | "long" => Kind::Integer32,
                    "float" | "double" => Kind::Real,
                    "bool" | "boolean" => Kind::Boolean,
                    _ => Kind::Text,
                };
                self.kinds
                    .extend(tag.attribute("name").map(|name| (name.into(), kind)));
            }
            _ => {}
        }
    }

    /// Handles the end of an element outside the wanted placemarks. `nearest` holds the names of
    /// the element, its parent and its grandparent.
    fn end(&mut self, nearest: [&str; 3], text: &str) {
        match nearest {
            ["folder" | "document", ..] => drop(self.open_folders.pop()),
            ["href", "link" | "url", "networklink"] if !text.is_empty() => {
                self.links.push(NetworkLink {
                    target: text.to_owned(),
                    folders: self.open_folders.clone(),
                });
            }
            ["name", "folder" | "document", _] if let Some(open) = self.open_folders.last_mut() => {
                text.clone_into(open);
                // The list serves only a message, which a thousand names would not improve.
                let is_wanted = self.wanted.is_some_and(|wanted| is_same_name(wanted, text));
                if (is_wanted || self.folders.len() < 1000)
                    && !self.folders.iter().any(|folder| folder.0 == text)
                {
                    self.folders.push((text.to_owned(), true));
                }
            }
            _ => {}
        }
    }

    fn end_in_placemark(&mut self, nearest: [&str; 3], xml: &Xml) -> Result<()> {
        let text = xml.text();
        match nearest {
            [name @ ("name" | "description"), "placemark", _] => self.set(name, text)?,
            ["value", "data", _] | ["simpledata", ..] if let Some(name) = self.data_name.take() => {
                self.kinds.entry(name.clone()).or_insert(Kind::Text);
                self.set(&name, text)?;
            }
            ["point" | "model", ..] => self.builder.skipped_points += 1,
            ["coordinates", "linearring", "outerboundaryis"] => {
                self.rings.push((OUTER_RING, coordinates(xml)?))
            }
            ["coordinates", "linearring", "innerboundaryis"] => {
                self.rings.push((HOLE, coordinates(xml)?))
            }
            ["coordinates", "linestring" | "linearring", _] => {
                self.builder.add_part(coordinates(xml)?, LINE)?
            }
            ["polygon", ..] => {
                self.rings.sort_by_key(|ring| ring.0);
                for (kind, ring) in self.rings.drain(..) {
                    self.builder.add_part(ring, kind)?;
                }
            }
            // A track has an empty position where the receiver had no fix.
            ["coord", "track", _] if !text.is_empty() => {
                let position = position(
                    text.split([' ', '\t', ',']).filter(|word| !word.is_empty()),
                    text,
                    xml,
                )?;
                self.builder
                    .push(position.truncate(), Some(position.z), None);
            }
            ["track", ..] => self.builder.end_part(LINE)?,
            ["placemark", ..] => {
                let folder = self
                    .open_folders
                    .iter()
                    .rfind(|name| !name.is_empty())
                    .cloned()
                    .unwrap_or_default();
                if !self.kinds.contains_key(FOLDER_FIELD) {
                    self.set(FOLDER_FIELD, &folder)?;
                }
                self.builder.end_part(LINE)?;
                self.builder.end_feature()?;
                self.attributes.end_feature()?;
                self.is_in_wanted_placemark = false;
            }
            _ => {}
        }
        Ok(())
    }

    fn set(&mut self, name: &str, text: &str) -> Result<()> {
        let field = self.attributes.field(name)?;
        let kind = self.kinds.get(name).copied().unwrap_or(Kind::Text);
        self.attributes.set_from_text(field, kind, text);
        Ok(())
    }
}

/// The positions in the `<coordinates>` that has just ended. Commas part the numbers of a position,
/// and white space the positions. A space beside a comma parts nothing.
fn coordinates(xml: &Xml) -> Result<Vec<DVec4>> {
    let mut positions = Vec::new();
    let mut tuple = String::new();
    let mut words = xml.text().split_whitespace().peekable();
    while let Some(word) = words.next() {
        tuple.push_str(word);
        let goes_on = word.ends_with(',') && tuple.matches(',').count() < 3
            || words.peek().is_some_and(|next| next.starts_with(','));
        if !goes_on || words.peek().is_none() {
            positions.push(
                position(tuple.trim_end_matches(',').split(','), &tuple, xml)?.extend(f64::NAN),
            );
            tuple.clear();
        }
    }
    Ok(positions)
}

/// Parses two or three numbers. `written` is their text as the file has it, for messages.
fn position<'a>(words: impl Iterator<Item = &'a str>, written: &str, xml: &Xml) -> Result<DVec3> {
    match words
        .take(4)
        .map(str::parse)
        .collect::<Result<Vec<f64>, _>>()
        .as_deref()
    {
        Ok(&[x, y]) => Ok(DVec3::new(x, y, f64::NAN)),
        Ok(&[x, y, z]) => Ok(DVec3::new(x, y, z)),
        _ => Err(xml.invalid(format!(
            "{:?} is not a longitude, a latitude and perhaps a height",
            excerpt(written)
        ))),
    }
}
