//! Where a map comes from: enough to load it again, and to name it on a command line.

use super::Scene;
use super::file::{DemoSource, LineSource, SceneFile, is_scene_file};
use super::load::Draft;
use super::options::LoadOptions;
use super::prepare::PrepareOptions;
use crate::base::Result;
use crate::map::Map;
use std::path::{Path, PathBuf};

#[derive(Clone, Debug)]
pub enum Origin {
    File(PathBuf),
    Demo(DemoSource),
    /// A scene that has been changed in the viewer, and is in no file.
    Edited(Box<SceneFile>),
}

#[derive(Clone, Debug)]
pub struct Recipe {
    pub origin: Origin,
    pub load: LoadOptions,
    pub prepare: PrepareOptions,
}

impl Origin {
    pub fn scene_file(&self) -> Option<&Path> {
        match self {
            Self::File(path) if is_scene_file(path) => Some(path),
            _ => None,
        }
    }
}

impl Recipe {
    /// A recipe with the same preprocess, memory, cache and time-out, and no other options.
    pub fn with_origin(&self, origin: Origin) -> Self {
        let load = LoadOptions {
            timeout: self.load.timeout,
            cache_dir: self.load.cache_dir.clone(),
            memory: self.load.memory,
            ..Default::default()
        };
        Self {
            origin,
            load,
            prepare: self.prepare.clone(),
        }
    }

    fn draft(&self) -> Result<Draft<'_>> {
        match &self.origin {
            Origin::File(path) => Draft::of_path(path, &self.load),
            Origin::Demo(demo) => Draft::of_demo(*demo, &self.load),
            Origin::Edited(file) => Draft::new(SceneFile::clone(file), None, &self.load),
        }
    }

    pub fn read(&self) -> Result<Scene> {
        self.draft()?.read()
    }

    /// Does what [`Scene::build`] does, and returns the map that was written.
    pub fn build(&self, output: &Path) -> Result<Map> {
        self.draft()?.build(output, &self.prepare)
    }

    pub fn name(&self) -> String {
        match &self.origin {
            Origin::File(path) => LineSource::of_file(path).name(),
            Origin::Demo(demo) => LineSource::of_demo(*demo).name(),
            Origin::Edited(file) => {
                Vec::from_iter(file.lines.iter().map(LineSource::name)).join(", ")
            }
        }
    }
}
