//! From what the user names to rasters: a file, a zip archive, a folder, a set of tiles or an address.

use super::{
    Access, Format, Header, Raster, Resolution, Role, check_placement, files_of, hgt, read_header, tile_sets, tiles,
};
use crate::crs::{Crs, is_undefined, vertical};
use crate::error::{Error, Result};
use crate::io::cache::CacheKey;
use crate::io::source::{Opener, Source, extension};
use crate::io::web::{Address, RemoteFile, is_address};
use rayon::prelude::*;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Pixels are read long after a file is opened, so this many files are held open in case they are moved meanwhile. A
/// process may have only a few hundred.
const HELD_FILES: usize = 32;
/// Packed files are unpacked into memory that one opener shares out, so they are opened one after the other.
const PLAIN_EXTENSIONS: [&str; 6] = ["tif", "tiff", "png", "jpg", "jpeg", "hgt"];

struct Opening<'a> {
    role: Role,
    access: &'a Access,
    opened_files: &'a AtomicUsize,
    opener: Opener,
    /// The tiles of a mosaic name the same system, which takes a while to parse.
    systems: HashMap<String, Crs>,
}

impl Raster {
    /// The rasters of all these, in their order.
    pub fn open_all(paths: &[PathBuf], role: Role, access: &Access) -> Result<Vec<Self>> {
        let mut files = Vec::new();
        for path in paths {
            files.extend(if !is_address(path) && path.is_dir() {
                tiles::in_folder(path, role)?
            } else {
                vec![path.clone()]
            });
        }
        let opened_files = &AtomicUsize::new(0);
        let start = || Opening { role, access, opened_files, opener: Opener::default(), systems: HashMap::new() };
        let is_plain = |file: &PathBuf| {
            let ending = file.extension().unwrap_or_default().to_string_lossy().to_lowercase();
            !is_address(file) && PLAIN_EXTENSIONS.contains(&ending.as_str())
        };
        let opened: Vec<Result<Vec<Self>>> = if files.iter().all(is_plain) {
            files.par_iter().map_init(start, |opening, file| opening.open(file)).collect()
        } else {
            let mut opening = start();
            files.iter().map(|file| opening.open(file)).collect::<Result<Vec<_>>>()?.into_iter().map(Ok).collect()
        };
        Ok(opened.into_iter().collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
    }

    /// Whether a file holds an image and not heights, as far as it can be read.
    pub fn holds_colours(path: &Path) -> bool {
        let open = |role| Self::open_all(&[path.to_owned()], role, &Access::default());
        match open(Role::Image) {
            // Heights in tiles are colours too, but few pictures make sense as heights.
            Ok(rasters) if rasters.iter().any(|raster| raster.is_tile_set) => open(Role::Heights).is_err(),
            rasters => rasters.is_ok_and(|rasters| rasters.iter().all(Self::is_colour_image)),
        }
    }
}

impl Opening<'_> {
    fn open(&mut self, path: &Path) -> Result<Vec<Raster>> {
        if is_address(path) {
            let address = Address::of_path(path)?;
            let shown = address.shown();
            return self.open_address(address).map_err(|error| error.in_file(&shown));
        }
        // Another kind of address may hold keys too, so the message does not repeat it.
        if path.to_string_lossy().contains("://") && !path.exists() {
            return Err(Error::unsupported("an address must start with http:// or https://", "Check its spelling"));
        }
        let mut rasters = self.open_file(path).map_err(|error| error.in_file(path))?;
        let has_side_pixels = |raster: &Raster| raster.resolutions.len() > 1 || raster.resolutions[0].mask.is_some();
        let files = if extension(path) == "vrt" || rasters.iter().any(has_side_pixels) {
            files_of(path)
        } else {
            vec![path.to_owned()]
        };
        set_versions(&mut rasters, version_of_files(&files));
        Ok(rasters)
    }

    fn open_address(&mut self, address: Address) -> Result<Vec<Raster>> {
        let mut rasters = if tile_sets::is_template(&address.whole()) {
            vec![tile_sets::open_service(address, self.role, self.access)?]
        } else {
            let file = RemoteFile::open(&self.access.client, address)?;
            let version = file.version;
            let source = Source::remote(file);
            let mut rasters = self.open_remote(source.clone()).inspect_err(|error| {
                if error.kind() != crate::ErrorKind::Network {
                    source.distrust(0, 1);
                }
            })?;
            set_versions(&mut rasters, version);
            rasters
        };
        rasters.iter_mut().for_each(|raster| raster.is_remote = true);
        Ok(rasters)
    }

    fn open_remote(&mut self, source: Source) -> Result<Vec<Raster>> {
        let source = self.opener.without_gzip(source)?;
        let start = source.start()?;
        // A mosaic on a server could name any file of ours.
        if Format::of(&source.path, &start) == Some(Format::Vrt) || tile_sets::is_mbtiles(&source.path, &start) {
            return Err(Error::unsupported(
                "a VRT or an MBTiles file is not read from a server",
                "Download it, and give its path",
            ));
        }
        self.open_source(source)
    }

    fn open_file(&mut self, path: &Path) -> Result<Vec<Raster>> {
        if path.to_str().is_some_and(tile_sets::is_template) && !path.exists() {
            return Ok(vec![tile_sets::open_folder(path, self.role, self.access)?]);
        }
        if extension(path) == "hgt" && hgt::is_packed_alone(path, &mut self.opener) {
            return Ok(vec![self.raster(path, None)?]);
        }
        let source = self.opener.open(path)?;
        if source.is_on_disk() && tile_sets::is_mbtiles(path, &source.start()?) {
            return Ok(vec![tile_sets::open_mbtiles(path, self.role, self.access)?]);
        }
        self.open_source(if self.opened_files.fetch_add(1, Relaxed) < HELD_FILES {
            source.held_open()?
        } else {
            source
        })
    }

    fn open_source(&mut self, source: Source) -> Result<Vec<Raster>> {
        let path = source.path.clone();
        let start = source.read_at(0, source.length.min(8) as usize)?;
        if start.starts_with(b"PMTiles") {
            return Ok(vec![tile_sets::open_pmtiles(source, self.role, self.access)?]);
        }
        if !start.starts_with(b"PK\x03\x04") {
            return Ok(vec![self.raster(&path, Some(source))?]);
        }
        let members = tiles::in_archive(&path, self.opener.enter(source)?, self.role, &mut self.opener)?;
        members.iter().map(|member| self.raster(member, None).map_err(|error| error.in_file(member))).collect()
    }

    /// `source` is the file at `path`, if that is open already.
    fn raster(&mut self, path: &Path, source: Option<Source>) -> Result<Raster> {
        let Header { columns, rows, to_world, crs, mut bands, pixels, mask, overviews } =
            read_header(path, source, &mut self.opener)?;
        if let Ok(Some(definition)) = &crs {
            bands.system_unit = vertical::of_definition(definition).or(bands.system_unit);
        }
        let to_world = to_world.ok_or_else(|| {
            Error::invalid_data(
                "it does not say where on the ground it lies",
                "Put its world file beside it, or place it with gdal_translate -a_ullr or gdalwarp",
            )
        })?;
        check_placement(to_world, "Mend its world file, or place it with gdal_translate -a_ullr")?;
        let crs = crs?.filter(|text| !is_undefined(text)).map(|text| self.system(text)).transpose()?;
        // An overview that lacks the raster's mask would show what that hides.
        let is_masked = mask.is_some();
        let overviews = overviews.into_iter().filter(|overview| overview.mask.is_some() || !is_masked);
        let resolutions = [Resolution { size: [columns, rows], pixels, mask }].into_iter().chain(overviews).collect();
        Ok(Raster::new(path, to_world, crs, bands, resolutions))
    }

    fn system(&mut self, definition: String) -> Result<Crs> {
        let crs = self.systems.get(&definition).map_or_else(|| Crs::parse(&definition), |known| Ok(known.clone()))?;
        self.systems.insert(definition, crs.clone());
        Ok(crs)
    }
}

/// It is `None` if any is no plain file, as a pipe is not.
fn version_of_files(files: &[PathBuf]) -> Option<CacheKey> {
    files.iter().try_fold(CacheKey::of(&[]), |version, file| {
        let metadata = file.metadata().ok().filter(|metadata| metadata.is_file())?;
        let state = format!("{} {:?}", metadata.len(), metadata.modified().ok()?);
        Some(version.and(std::path::absolute(file).ok()?.as_os_str().as_encoded_bytes()).and(state))
    })
}

/// Side files say what the samples mean and where they lie, so that is a part of each version.
fn set_versions(rasters: &mut [Raster], of_file: Option<CacheKey>) {
    for (index, raster) in rasters.iter_mut().enumerate() {
        let system = raster.crs.as_ref().map(Crs::definition);
        let meaning = format!("{index} {:?} {:?} {system:?}", raster.bands, raster.to_world);
        raster.version = of_file.map(|version| version.and(meaning));
    }
}
