//! The driver's compiled pipelines, kept in a file from one run to the next.
//!
//! The file is a CRC-32 and then the driver's own data. A driver must ignore the data of another
//! driver, but it may crash on data that is damaged.

use super::Device;
use super::owned::Owned;
use crate::base::{Error, Result};
use crate::files::output::write_file;
use ash::vk;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The shaders of older versions pile up in the file, so a file of more bytes than this is started
/// anew.
const MOST_BYTES: u64 = 64 << 20;

pub struct PipelineCache {
    pub(super) raw: Owned<vk::PipelineCache>,
    path: PathBuf,
}

/// The driver's data from a file, if that can be read and its checksum is right.
pub(super) fn read_whole(path: &Path) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .ok()?
        .take(MOST_BYTES)
        .read_to_end(&mut bytes)
        .ok()?;
    let (checksum, data) = bytes.split_first_chunk()?;
    (u32::from_le_bytes(*checksum) == crc32fast::hash(data)).then(|| data.to_vec())
}

impl PipelineCache {
    /// Starts from this driver's file in `folder`, if it has one.
    pub fn open(device: &Arc<Device>, folder: &Path) -> Result<Self> {
        let path = folder.join(format!("{}.pipelines", device.adapter.pipeline_cache_name));
        let data = read_whole(&path).unwrap_or_default();
        let info = vk::PipelineCacheCreateInfo::default().initial_data(&data);
        // SAFETY: the data is empty, or its checksum shows that it is what a driver gave.
        let raw = unsafe { device.create_pipeline_cache(&info, None) }?;
        Ok(Self {
            raw: Owned::new(device, "pipeline cache", raw),
            path,
        })
    }

    pub fn save(&self) -> Result<()> {
        // SAFETY: the cache is alive, and the driver locks it against threads that compile.
        let data = unsafe { self.raw.device.get_pipeline_cache_data(*self.raw) }?;
        if let Some(folder) = self.path.parent() {
            std::fs::create_dir_all(folder).map_err(|error| Error::writing(folder, error))?;
        }
        write_file(
            &self.path,
            &[&crc32fast::hash(&data).to_le_bytes()[..], &data].concat(),
        )
    }
}
