//! Opens a `.localis` file, and finishes a new one. A file has a list of sections, each of which is
//! a description in JSON that locates its tables.

use super::derived::{Derived, Filling, Grouping, SummaryDescription};
use super::first_version;
use super::header::{FileFormat, FileHeader, MAGIC, too_new};
use super::source::{LayerDescription, LayerSummary, Source, SourceDescription, SourceSection};
use crate::base::{Error, Result, Step};
use crate::files::output::Staged;
use crate::index::fills::FillIndex;
use crate::index::{MapLod, Tree};
use crate::table::{TableFile, TableLocation, damaged};
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};

/// The name of a section, and the version that this localis writes.
type SectionKind = (&'static str, u32);

const SOURCE: SectionKind = ("source", 3);
/// Version 2 of the source section differs only in having fewer kinds of column.
const OLDER_SOURCE: SectionKind = ("source", 2);
/// The file's name for the summaries of the layers is "digests".
const SUMMARIES: SectionKind = ("digests", SummaryDescription::VERSION);
const LOD: SectionKind = ("lod", MapLod::VERSION);
const CLUSTERS: SectionKind = ("clusters", Tree::VERSION);
/// The edges are in a tree, so a change to either makes the section useless.
const FILLS: SectionKind = ("fills", FillIndex::VERSION << 16 | Tree::VERSION);

#[derive(Serialize, Deserialize)]
struct SectionEntry {
    version: u32,
    description: TableLocation,
}

/// What a file holds.
pub struct Stored {
    pub source: SourceSection,
    pub derived: Derived,
}

/// Whether a file is a `.localis` file: by its name, so that a damaged file is reported as one, or
/// else by its first bytes.
pub fn is_localis(path: &Path) -> bool {
    let mut start = [0; 8];
    path.extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case("localis"))
        || (path.is_file()
            && File::open(path)
                .and_then(|mut file| file.read_exact(&mut start))
                .is_ok()
            && start == MAGIC)
}

/// Opens a file. Reads its descriptions and the summaries of its layers, but none of the large
/// tables.
pub fn read(path: &Path) -> Result<Stored> {
    let _step = Step::begin(
        format!("Opening {}", path.file_name().unwrap_or_default().display()),
        0,
    );
    let (file, length, start) = open(path).map_err(|error| Error::reading(path, error))?;
    let stored = FileHeader::read(&start, length).and_then(|format| match format {
        FileFormat::First => Ok(Stored {
            source: first_version::read(&file, path)?,
            derived: Derived::default(),
        }),
        FileFormat::Second(list) => {
            let table_file = TableFile::in_file(file, path, length);
            let by_name = table_file.json(list)?;
            Sections {
                table_file,
                by_name,
            }
            .contents(path)
        }
    });
    stored.map_err(|error| error.in_file(path))
}

/// The file, its length and its first bytes.
fn open(path: &Path) -> io::Result<(File, u64, Vec<u8>)> {
    // Opening a pipe would wait for its writer.
    if !std::fs::metadata(path)?.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    let file = File::open(path)?;
    let mut start = Vec::new();
    (&file)
        .take(size_of::<FileHeader>() as u64)
        .read_to_end(&mut start)?;
    let length = file.metadata()?.len();
    Ok((file, length, start))
}

struct Sections {
    table_file: TableFile,
    by_name: BTreeMap<String, SectionEntry>,
}

impl Sections {
    /// Reads a section's description. Returns `None` if the section is missing, or of another
    /// version.
    fn get<T: DeserializeOwned>(&self, (name, version): SectionKind) -> Result<Option<T>> {
        match self.by_name.get(name) {
            Some(section) if section.version == version => {
                self.table_file.json(section.description).map(Some)
            }
            _ => Ok(None),
        }
    }

    fn add(&mut self, (name, version): SectionKind, description: &impl Serialize) -> Result<()> {
        let description = self.table_file.put_json(description)?;
        self.by_name.insert(
            name.into(),
            SectionEntry {
                version,
                description,
            },
        );
        Ok(())
    }

    fn contents(&self, path: &Path) -> Result<Stored> {
        let table_file = &self.table_file;
        if let Some(section) = self.by_name.get(SOURCE.0)
            && section.version > SOURCE.1
        {
            return Err(too_new("source section", section.version, SOURCE.1));
        }
        let description: SourceDescription<LayerDescription> = self
            .get(SOURCE)?
            .or(self.get(OLDER_SOURCE)?)
            .ok_or_else(|| damaged("it has no source section"))?;
        let mut source =
            description.into_section(|layer| Ok(Source::stored(table_file, path, layer)))?;
        let summaries: Vec<SummaryDescription> = self.get(SUMMARIES)?.unwrap_or_default();
        for (source, summary) in source.sources.iter_mut().zip(summaries) {
            source.summary = Some(summary.read(table_file, &source.outline)?.into());
        }
        let derived = self.derived(source.sources.len())?;
        Ok(Stored { source, derived })
    }

    /// Reads the descriptions of the levels of detail and of the indexes, which are useless
    /// without the former.
    fn derived(&self, layer_count: usize) -> Result<Derived> {
        let Some(mut map_lod) = self.get::<MapLod>(LOD)? else {
            return Ok(Derived::default());
        };
        let mut grouping: Option<Grouping> = self.get(CLUSTERS)?;
        let mut filling: Option<Filling> = self.get(FILLS)?;
        map_lod.table_file = self.table_file.clone();
        let mut fits = map_lod.layer_bounds.len() == layer_count;
        if let Some(Grouping { index, .. }) = &mut grouping {
            index.table_file = self.table_file.clone();
            fits &= index.fits(&map_lod);
        }
        if let Some(Filling { index, .. }) = &mut filling {
            index.edges.table_file = self.table_file.clone();
            fits &= index.edges.fits(&map_lod) && index.tone.layout.is_in_range();
        }
        if !fits {
            return Err(damaged("its sections do not fit together"));
        }
        Ok(Derived {
            map_lod: Some(map_lod.into()),
            grouping,
            filling,
        })
    }
}

/// A `.localis` file that is being written. It replaces any file of the same name only once it is
/// finished.
pub struct NewFile {
    staged: Staged,
    path: PathBuf,
    pub table_file: TableFile,
}

impl NewFile {
    pub fn create(path: &Path) -> Result<Self> {
        let staged = Staged::create(path)?;
        let file = staged
            .file()
            .try_clone()
            .map_err(|error| Error::writing(path, error))?;
        Ok(Self {
            staged,
            path: path.to_owned(),
            table_file: TableFile::in_file(file, path, size_of::<FileHeader>() as u64),
        })
    }

    pub fn name(&self) -> impl std::fmt::Display {
        self.path.file_name().unwrap_or_default().display()
    }

    /// Writes the sources to the file, unless they are there already. Pass the result to `finish`.
    pub fn put_source(&self, section: SourceSection) -> Result<impl Serialize + use<>> {
        let layers = section
            .sources
            .iter()
            .map(|source| source.put(&self.table_file));
        Ok(SourceDescription {
            layers: layers.collect::<Result<_>>()?,
            crs: section.crs,
            metres_per_unit: section.metres_per_unit,
            credit: section.credit,
        })
    }

    /// Writes the summaries, the sections and the header, and gives the file its name. The tables
    /// of all other arguments must be in the file already.
    pub fn finish(
        self,
        source: &impl Serialize,
        summaries: &[LayerSummary],
        map_lod: &MapLod,
        grouping: &Grouping,
        filling: Option<&Filling>,
    ) -> Result<()> {
        let summaries = summaries
            .iter()
            .map(|summary| SummaryDescription::put(summary, &self.table_file))
            .collect::<Result<Vec<_>>>()?;
        let mut sections = Sections {
            table_file: self.table_file,
            by_name: BTreeMap::new(),
        };
        sections.add(SOURCE, source)?;
        sections.add(SUMMARIES, &summaries)?;
        sections.add(LOD, map_lod)?;
        sections.add(CLUSTERS, grouping)?;
        if let Some(filling) = filling {
            sections.add(FILLS, filling)?;
        }
        let list = sections.table_file.put_json(&sections.by_name)?;
        let header = FileHeader::new(list, sections.table_file.bytes());
        let mut file = self.staged.file();
        file.rewind()
            .and_then(|()| file.write_all(bytemuck::bytes_of(&header)))
            .map_err(|error| Error::writing(&self.path, error))?;
        self.staged.commit()
    }
}
