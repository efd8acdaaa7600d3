//! Where a map comes from: enough to load it again, and to name it on a command line.

use super::Scene;
use super::load::LoadOptions;
use super::prepare::PrepareOptions;
use crate::error::Result;
use std::path::PathBuf;

#[derive(Clone, Debug)]
pub enum Origin {
    File(PathBuf),
    Demo { points: usize, seed: u64, has_areas: bool },
}

#[derive(Clone, Debug)]
pub struct Recipe {
    pub origin: Origin,
    pub load: LoadOptions,
    pub prepare: PrepareOptions,
}

impl Recipe {
    pub fn read(&self) -> Result<Scene> {
        match self.origin {
            Origin::File(ref path) => Scene::load(path, &self.load),
            Origin::Demo { points, seed, has_areas } => Scene::demo_with(points, seed, has_areas, &self.load),
        }
    }

    pub fn name(&self) -> String {
        match &self.origin {
            Origin::File(path) => path.file_name().unwrap_or_default().to_string_lossy().into_owned(),
            Origin::Demo { points, .. } => format!("demo {} M", *points as f64 / 1e6),
        }
    }
}
