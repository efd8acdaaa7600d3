//! `localis cache`

use super::console::{grouped, print};
use crate::base::{Error, Result};
use crate::io::cache::{DiskCache, MAX_BYTES};
use std::path::PathBuf;

/// Show or clear the cache of downloaded tiles, and of the coarse levels of large rasters
#[derive(clap::Args, Debug)]
#[command(after_help = "Examples:
  localis cache
  localis cache --clear")]
pub struct Args {
    /// Delete all that is in it
    #[arg(long)]
    clear: bool,
    /// The cache's folder [default: $LOCALIS_CACHE_DIR, or else one among the user's caches]
    #[arg(long, value_name = "FOLDER")]
    cache_dir: Option<PathBuf>,
}

pub fn run(Args { clear, cache_dir }: Args) -> Result<()> {
    let cache = DiskCache::new(cache_dir.as_deref());
    let folder = cache.folder().ok_or_else(|| {
        Error::not_found(
            "this user has no folder for caches",
            "Name one with --cache-dir",
        )
    })?;
    if clear {
        cache.clear()?;
    }
    let (entries, bytes) = cache.contents();
    let mebibytes = bytes as f64 / f64::from(1 << 20);
    print(format_args!(
        "{}: {} entries, {mebibytes:.1} of at most {} MiB",
        folder.display(),
        grouped(entries),
        MAX_BYTES >> 20
    ))
}
