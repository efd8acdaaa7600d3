//! Opening a file and finishing one: its list of sections, each of which is a description in JSON.

use super::derived::{Derived, DigestDescription, Filling, Grouping};
use super::first_version;
use super::header::{Format, Header, MAGIC, too_new};
use super::source::{Digest, LayerDescription, Source, SourceSection};
use crate::base::{Error, Result, Step};
use crate::files::output::Staged;
use crate::index::fills::FillIndex;
use crate::index::{MapLod, Tree};
use crate::table::{Place, Table, TableFile, damaged};
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The name of a section, and the version that this localis writes.
type Kind = (&'static str, u32);

const SOURCE: Kind = ("source", 3);
/// Version 2 of the source section differs only in having fewer kinds of column.
const OLDER_SOURCE: Kind = ("source", 2);
const DIGESTS: Kind = ("digests", DigestDescription::VERSION);
const LOD: Kind = ("lod", MapLod::VERSION);
const CLUSTERS: Kind = ("clusters", Tree::VERSION);
/// The edges are in a tree, so a change to either makes the section useless.
const FILLS: Kind = ("fills", FillIndex::VERSION << 16 | Tree::VERSION);

#[derive(Serialize, Deserialize)]
struct Section {
    version: u32,
    description: Table<u8>,
}

#[derive(Serialize, Deserialize)]
struct SourceDescription {
    crs: Option<String>,
    metres_per_unit: f64,
    credit: Option<String>,
    layers: Vec<LayerDescription>,
}

/// What a file holds.
pub struct Stored {
    pub source: SourceSection,
    pub derived: Derived,
}

/// By its name, so that a damaged file is reported as one, or else by its first bytes.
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

/// It reads the descriptions and the digests, and none of the large tables.
pub fn read(path: &Path) -> Result<Stored> {
    let _step = Step::begin(
        format!("Opening {}", path.file_name().unwrap_or_default().display()),
        0,
    );
    let (file, length, start) = open(path).map_err(|error| Error::reading(path, error))?;
    let stored = Header::read(&start, length).and_then(|format| match format {
        Format::First => Ok(Stored {
            source: first_version::read(&file, path)?,
            derived: Derived::default(),
        }),
        Format::Second(sections) => {
            Sections::read(TableFile::in_file(file, path, length), sections)?.contents(path)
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
        .take(size_of::<Header>() as u64)
        .read_to_end(&mut start)?;
    let length = file.metadata()?.len();
    Ok((file, length, start))
}

struct Sections {
    table_file: TableFile,
    by_name: BTreeMap<String, Section>,
}

impl Sections {
    fn read(table_file: TableFile, list: Place) -> Result<Self> {
        Ok(Self {
            by_name: table_file.json(&Table::Stored(list))?,
            table_file,
        })
    }

    /// It is `None` for a section that is missing, or of another version.
    fn get<T: DeserializeOwned>(&self, (name, version): Kind) -> Result<Option<T>> {
        let section = self
            .by_name
            .get(name)
            .filter(|section| section.version == version);
        section
            .map(|section| self.table_file.json(&section.description))
            .transpose()
    }

    fn add(&mut self, (name, version): Kind, description: &impl Serialize) -> Result<()> {
        self.by_name.insert(
            name.into(),
            Section {
                version,
                description: self.table_file.put_json(description)?,
            },
        );
        Ok(())
    }

    fn contents(&self, path: &Path) -> Result<Stored> {
        let table_file = &self.table_file;
        if let Some(section) = self
            .by_name
            .get(SOURCE.0)
            .filter(|section| section.version > SOURCE.1)
        {
            return Err(too_new("source section", section.version, SOURCE.1));
        }
        let SourceDescription {
            crs,
            metres_per_unit,
            credit,
            layers,
        } = self
            .get(SOURCE)?
            .or(self.get(OLDER_SOURCE)?)
            .ok_or_else(|| damaged("it has no source section"))?;
        let mut sources: Vec<_> = layers
            .into_iter()
            .map(|layer| Source::stored(table_file, path, layer))
            .collect();
        let digests: Option<Vec<DigestDescription>> = self.get(DIGESTS)?;
        for (source, digest) in sources.iter_mut().zip(digests.into_iter().flatten()) {
            source.digest = Some(digest.read(table_file, source)?.into());
        }
        let source = SourceSection {
            sources,
            crs,
            metres_per_unit,
            credit,
        }
        .checked()?;

        let Some(mut map_lod) = self.get::<MapLod>(LOD)? else {
            return Ok(Stored {
                source,
                derived: Derived::default(),
            });
        };
        let mut grouping: Option<Grouping> = self.get(CLUSTERS)?;
        let mut filling: Option<Filling> = self.get(FILLS)?;
        map_lod.table_file = table_file.clone();
        let mut fits = map_lod.layer_bounds.len() == source.sources.len();
        fits &= filling
            .as_ref()
            .is_none_or(|own| own.index.tone.layout.is_in_range());
        let of_lines = grouping.iter_mut().map(|own| &mut own.index);
        for tree in of_lines.chain(filling.iter_mut().map(|own| &mut own.index.edges)) {
            tree.table_file = table_file.clone();
            fits &= tree.fits(&map_lod);
        }
        if !fits {
            return Err(damaged("its sections do not fit together"));
        }
        Ok(Stored {
            source,
            derived: Derived {
                map_lod: Some(Arc::new(map_lod)),
                grouping,
                filling,
            },
        })
    }
}

/// A file that is being written. It takes the place of any other only once it is finished.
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
            table_file: TableFile::in_file(file, path, size_of::<Header>() as u64),
        })
    }

    pub fn name(&self) -> impl std::fmt::Display {
        self.path.file_name().unwrap_or_default().display()
    }

    /// Puts the sources on its table file, unless they are there. What it returns goes to `finish`.
    pub fn put_source(&self, section: &SourceSection) -> Result<impl Serialize + use<>> {
        let SourceSection {
            sources,
            crs,
            metres_per_unit,
            credit,
        } = section;
        let layers = sources
            .iter()
            .map(|source| source.put(&self.table_file))
            .collect::<Result<_>>()?;
        Ok(SourceDescription {
            crs: crs.clone(),
            metres_per_unit: *metres_per_unit,
            credit: credit.clone(),
            layers,
        })
    }

    /// All but the digests lie on its table file.
    pub fn finish(
        self,
        source: &impl Serialize,
        digests: &[Digest],
        map_lod: &MapLod,
        grouping: &Grouping,
        filling: Option<&Filling>,
    ) -> Result<()> {
        let Self {
            staged,
            path,
            table_file,
        } = self;
        let digests = digests
            .iter()
            .map(|digest| DigestDescription::put(digest, &table_file))
            .collect::<Result<Vec<_>>>()?;
        let mut sections = Sections {
            table_file,
            by_name: BTreeMap::new(),
        };
        sections.add(SOURCE, source)?;
        sections.add(DIGESTS, &digests)?;
        sections.add(LOD, map_lod)?;
        sections.add(CLUSTERS, grouping)?;
        filling
            .into_iter()
            .try_for_each(|filling| sections.add(FILLS, filling))?;
        let list = sections
            .table_file
            .put_json(&sections.by_name)?
            .place()
            .expect("the table_file has a file");
        let header = Header::new(list, sections.table_file.bytes());
        let mut file = staged.file();
        let written = file
            .rewind()
            .and_then(|()| file.write_all(bytemuck::bytes_of(&header)));
        written.map_err(|error| Error::writing(&path, error))?;
        staged.commit()
    }
}
