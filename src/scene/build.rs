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
    /// Reads `input` as [`Scene::load`] would, preprocesses it, and writes the result to `output`
    /// as a `.localis` file. Unlike [`Scene::prepare`], this works for data of any size within
    /// [`LoadOptions::memory`].
    ///
    /// Lines that fit in that memory give the same file as [`Map::save`]. Larger data is taken
    /// region by region, with temporary files beside the output. If the build fails, an older file
    /// at `output` stays as it was.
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
    /// Builds the file, and returns the map that was written, which has no ground.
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
