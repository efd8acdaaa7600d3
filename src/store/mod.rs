//! The `.localis` file: lines and their preprocess, ready to be mapped. `docs/file-format.md` describes the bytes.

mod container;
mod derived;
mod source;

pub use derived::{Filling, Grouping, Levels};
pub use source::SourceSection;

use crate::error::Result;
use crate::files::output::Staged;
use crate::progress::Step;
use container::Container;
use std::io::Read;
use std::path::Path;

/// What a file holds. The derived parts are `None` where they are missing or out of date.
pub struct Stored {
    pub source: SourceSection,
    pub levels: Option<Levels>,
    pub grouping: Option<Grouping>,
    pub filling: Option<Filling>,
}

/// By its name, so that a damaged file is reported as one, or else by its first bytes.
pub fn is_localis(path: &Path) -> bool {
    let mut start = [0; 8];
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("localis"))
        || (path.is_file()
            && std::fs::File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
            && start == container::MAGIC)
}

pub fn read(path: &Path) -> Result<Stored> {
    let _step = Step::begin(format!("Opening {}", path.file_name().unwrap_or_default().display()), 0);
    let read = || -> Result<Stored> {
        let container = Container::open(path)?;
        let source = SourceSection::read(&container, path)?;
        let part_count = source.layers.iter().map(|layer| layer.part_kinds.len()).sum();
        let levels = Levels::read(&container, part_count)?;
        let grouping = levels.as_ref().map_or(Ok(None), |levels| Grouping::read(&container, &levels.lod))?;
        let filling = levels.as_ref().map_or(Ok(None), |_| Filling::read(&container, part_count))?;
        Ok(Stored { source, levels, grouping, filling })
    };
    read().map_err(|error| error.in_file(path))
}

pub fn write(
    path: &Path,
    source: &SourceSection,
    levels: &Levels,
    grouping: &Grouping,
    filling: Option<&Filling>,
) -> Result<()> {
    let _step = Step::begin(format!("Writing {}", path.file_name().unwrap_or_default().display()), 0);
    let mut sections = vec![source.to_section(), levels.to_section(), grouping.to_section()];
    sections.extend(filling.map(Filling::to_section));
    Staged::write(path, |writer| container::write(writer, &sections))?.commit()
}
