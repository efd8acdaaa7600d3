//! Making a `.localis` file of any size.

use super::Scene;
use super::load::Draft;
use super::options::LoadOptions;
use super::prepare::{Needs, PrepareOptions};
use crate::base::Result;
use crate::map::Map;
use crate::store::NewFile;
use std::path::Path;

impl Scene {
    /// Preprocesses what [`Scene::load`] would read into a `.localis` file, within
    /// [`LoadOptions::memory`].
    ///
    /// Lines that fit in that give the file of [`Map::save`]. Others are taken region by region,
    /// with temporary files beside the output. If it fails, an older file of that name stays as it
    /// was.
    pub fn build(
        input: impl AsRef<Path>,
        output: impl AsRef<Path>,
        load: &LoadOptions,
        prepare: &PrepareOptions,
    ) -> Result<()> {
        Draft::of_path(input.as_ref(), load)?
            .build(output.as_ref(), prepare)
            .map(drop)
    }
}

impl Draft<'_> {
    /// The map that it returns has no ground.
    pub(super) fn build(self, output: &Path, options: &PrepareOptions) -> Result<Map> {
        self.inputs.check_output(output)?;
        let file = NewFile::create(output)?;
        let workspace = self.workspace().building(output, &file.table_file);
        let map = self.read_in(workspace)?.prepare_only(
            options,
            Needs {
                heights: false,
                image: false,
                drawing: true,
            },
        )?;
        map.save_in(file)?;
        Ok(map)
    }
}
