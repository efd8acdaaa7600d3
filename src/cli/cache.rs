//! `localis cache`: shows or clears the cache on the disk.

use super::console::{grouped, print};
use crate::base::{Error, Result};
use crate::io::cache::{DiskCache, MAX_BYTES};
use std::path::PathBuf;

/// Show the folder and size of the cache of downloaded tiles and raster overviews, or clear it
#[derive(clap::Args)]
#[command(after_help = "Examples:
  localis cache
  localis cache --clear")]
pub struct CacheArgs {
    /// Delete everything in the cache
    #[arg(long)]
    clear: bool,
    /// The cache's folder [default: $LOCALIS_CACHE_DIR, or else localis/ground in the user's cache
    /// folder]
    #[arg(long, value_name = "FOLDER")]
    cache_dir: Option<PathBuf>,
}

pub fn run(args: CacheArgs) -> Result<()> {
    let cache = DiskCache::new(args.cache_dir.as_deref());
    let folder = cache.folder().ok_or_else(|| {
        Error::not_found(
            "this user has no folder for caches",
            "Name one with --cache-dir",
        )
    })?;
    if args.clear {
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
