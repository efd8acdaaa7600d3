//! Opens what the user names as heights or as a ground image: a file, a zip archive, a folder, a
//! tile set or a web address. This file decides which reader each of them goes to.

use super::OpenContext;
use super::cache::CacheKey;
use super::raster::{self, HeightOptions, Raster, RasterHeader, Role, hgt, listing};
use super::source::{Opener, Source};
use super::tiles::{self, TileSetOpener};
use crate::base::address::{is_address, is_meant_as_address, with_missing_scheme};
use crate::base::parallel::CollectVec;
use crate::base::settings::TERRAIN_UNIT;
use crate::base::{Error, Result};
use crate::crs::{Crs, is_undefined, vertical};
use crate::files::extension;
use rayon::prelude::*;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Pixels are read long after a file is opened, so this many files are held open in case they are
/// moved meanwhile. A process may have only a few hundred open files.
const HELD_FILES: usize = 32;
/// Files with these extensions are opened in parallel. Any other may have to be unpacked into the
/// memory that one `Opener` shares out, so such files are opened one after the other.
const PLAIN_EXTENSIONS: [&str; 6] = ["tif", "tiff", "png", "jpg", "jpeg", "hgt"];

/// The state of one thread while it opens rasters.
struct Opening<'a> {
    tile_sets: TileSetOpener<'a>,
    /// How many files all threads have opened, to be compared with `HELD_FILES`.
    opened_files: &'a AtomicUsize,
    opener: Opener,
    /// Coordinate systems by their definitions. The files of a mosaic all name the same one, which
    /// takes a while to parse.
    systems: HashMap<String, Crs>,
}

impl Raster {
    /// Opens the rasters at all these paths, in order. A folder or an archive may give several.
    pub fn open_all(paths: &[PathBuf], role: Role, context: &OpenContext) -> Result<Vec<Self>> {
        let mut files = Vec::new();
        for path in paths {
            if !is_address(path) && path.is_dir() {
                files.extend(listing::in_folder(path, role)?);
            } else {
                files.push(path.clone());
            }
        }
        let opened_files = &AtomicUsize::new(0);
        let start = || Opening {
            tile_sets: TileSetOpener { role, context },
            opened_files,
            opener: Opener::default(),
            systems: HashMap::new(),
        };
        let mut rasters = Vec::new();
        if files.iter().all(|file| is_plain_file(file)) {
            let opened = files
                .par_iter()
                .map_init(start, |opening, file| opening.open(file));
            for result in opened.collect_vec() {
                rasters.extend(result?);
            }
        } else {
            let mut opening = start();
            for file in &files {
                rasters.extend(opening.open(file)?);
            }
        }
        if role == Role::Heights {
            apply_options(&mut rasters, &context.heights)?;
        }
        Ok(rasters)
    }

    /// Whether a file holds an image and not heights, as far as it can be read.
    pub fn holds_colours(path: &Path) -> bool {
        let open = |role| Self::open_all(&[path.to_owned()], role, &OpenContext::default());
        match open(Role::Image) {
            // Tiles of heights are coloured too, but few images make sense as heights.
            Ok(rasters) if rasters.iter().any(|raster| raster.is_tile_set) => {
                open(Role::Heights).is_err()
            }
            rasters => rasters.is_ok_and(|rasters| rasters.iter().all(Self::is_colour_image)),
        }
    }
}

fn is_plain_file(path: &Path) -> bool {
    let ending = path.extension().unwrap_or_default();
    !is_address(path)
        && PLAIN_EXTENSIONS
            .iter()
            .any(|plain| ending.eq_ignore_ascii_case(plain))
}

impl Opening<'_> {
    fn open(&mut self, path: &Path) -> Result<Vec<Raster>> {
        if is_address(path) {
            return self.open_address(path);
        }
        if with_missing_scheme(path).is_some() {
            let cause = "there is no such file, and for an address https:// is missing";
            let remedy = "Put https:// or http:// before it, or check the path";
            return Err(Error::not_found(cause, remedy).in_file(path));
        }
        if is_meant_as_address(path) {
            let cause = "an address must start with http:// or https://";
            return Err(Error::unsupported(cause, "Check its spelling").in_file(path));
        }
        let mut rasters = self.open_file(path).map_err(|error| error.in_file(path))?;
        // A mask, overviews and the sources of a VRT may lie in other files, which can change too.
        let has_side_pixels = rasters
            .iter()
            .any(|raster| raster.resolutions.len() > 1 || raster.resolutions[0].mask.is_some());
        let files = if extension(path) == "vrt" || has_side_pixels {
            raster::files_of(path)
        } else {
            vec![path.to_owned()]
        };
        set_versions(&mut rasters, version_of_files(&files));
        Ok(rasters)
    }

    #[cfg(not(feature = "web"))]
    fn open_address(&mut self, path: &Path) -> Result<Vec<Raster>> {
        Err(super::missing_feature("a web address", "web").in_file(path))
    }

    fn open_file(&mut self, path: &Path) -> Result<Vec<Raster>> {
        if path.to_str().is_some_and(tiles::is_template) && !path.exists() {
            return Ok(vec![self.tile_sets.open_folder(path)?]);
        }
        if extension(path) == "hgt" && hgt::is_gzipped_tile(path, &mut self.opener) {
            return Ok(vec![self.read_raster(path, None)?]);
        }
        let mut source = self.opener.open(path)?;
        if extension(path).ends_with("json") && tiles::is_tilejson(&source.start()?) {
            return Ok(vec![self.tile_sets.open_local_tilejson(&source)?]);
        }
        if source.is_on_disk() && tiles::is_mbtiles(path, &source.start()?) {
            return Ok(vec![self.tile_sets.open_mbtiles(path)?]);
        }
        if self.opened_files.fetch_add(1, Relaxed) < HELD_FILES {
            source = source.held_open()?;
        }
        self.open_source(source)
    }

    /// Opens the formats that may lie on a disk or on a server alike.
    fn open_source(&mut self, source: Source) -> Result<Vec<Raster>> {
        let path = source.path.clone();
        let start = source.read_at(0, source.length.min(8) as usize)?;
        if start.starts_with(b"PMTiles") {
            return Ok(vec![self.tile_sets.open_pmtiles(source)?]);
        }
        if !start.starts_with(b"PK\x03\x04") {
            return Ok(vec![self.read_raster(&path, Some(source))?]);
        }
        let members = self.opener.enter(source)?;
        let mut rasters = Vec::new();
        for member in listing::in_archive(&path, members, self.tile_sets.role, &mut self.opener)? {
            rasters.push(
                self.read_raster(&member, None)
                    .map_err(|error| error.in_file(&member))?,
            );
        }
        Ok(rasters)
    }

    /// Reads the header of one raster file. `source` is the file at `path`, if that is open
    /// already.
    fn read_raster(&mut self, path: &Path, source: Option<Source>) -> Result<Raster> {
        let RasterHeader {
            full,
            to_world,
            crs,
            mut bands,
            overviews,
        } = raster::read_header(path, source, &mut self.opener)?;
        let to_world = to_world.ok_or_else(|| {
            Error::invalid_data(
                "it does not say where on the ground it lies",
                "Put its world file beside it, or place it with gdal_translate -a_ullr or gdalwarp",
            )
        })?;
        let remedy = "Mend its world file, or place it with gdal_translate -a_ullr";
        raster::check_placement(to_world, remedy)?;
        let mut system = None;
        if let Some(definition) = crs? {
            bands.system_unit = vertical::of_definition(&definition).or(bands.system_unit);
            if !is_undefined(&definition) {
                system = Some(self.parse_system(definition)?);
            }
        }
        // An overview that lacks the raster's mask would show what the mask hides.
        let is_masked = full.mask.is_some();
        let mut resolutions = vec![full];
        resolutions.extend(overviews);
        resolutions.retain(|resolution| resolution.mask.is_some() || !is_masked);
        Ok(Raster::new(path, to_world, system, bands, resolutions))
    }

    fn parse_system(&mut self, definition: String) -> Result<Crs> {
        if let Some(known) = self.systems.get(&definition) {
            return Ok(known.clone());
        }
        let crs = Crs::parse(&definition)?;
        self.systems.insert(definition, crs.clone());
        Ok(crs)
    }
}

/// Opening what lies on a server.
#[cfg(feature = "web")]
mod remote {
    use super::*;
    use crate::io::web::{Address, RemoteFile};

    impl Opening<'_> {
        pub fn open_address(&mut self, path: &Path) -> Result<Vec<Raster>> {
            let address = path.to_str().and_then(Address::parse).ok_or_else(|| {
                let remedy =
                    "Name one host, with no {s}, as in https://example.org/{z}/{x}/{y}.png";
                Error::invalid_argument("the host in an address is not valid", remedy)
            })?;
            let rasters = if tiles::is_template(address.with_keys()) {
                self.tile_sets
                    .open_service(address)
                    .map(|raster| vec![raster])
            } else {
                self.open_remote_file(&address)
            };
            rasters.map_err(|error| error.in_file(path))
        }

        fn open_remote_file(&mut self, address: &Address) -> Result<Vec<Raster>> {
            let file = RemoteFile::open(&self.tile_sets.context.client, address.clone())?;
            let version = file.version;
            let source = Source::remote(address.shown(), file.length, file);
            // What made no sense may be an error page, which must not stay in the cache.
            let mut rasters = self
                .open_remote_source(source.clone(), address)
                .inspect_err(|error| {
                    if error.kind() != crate::ErrorKind::Network {
                        source.distrust(0, 1);
                    }
                })?;
            set_versions(&mut rasters, version);
            for raster in &mut rasters {
                raster.is_remote = true;
            }
            Ok(rasters)
        }

        fn open_remote_source(&mut self, source: Source, address: &Address) -> Result<Vec<Raster>> {
            let source = self.opener.without_gzip(source)?;
            let start = source.start()?;
            if tiles::is_tilejson(&start) {
                return Ok(vec![self.tile_sets.open_remote_tilejson(&source, address)?]);
            }
            // A VRT on a server could name any of the user's files.
            if raster::is_vrt(&source.path, &start) || tiles::is_mbtiles(&source.path, &start) {
                return Err(Error::unsupported(
                    "a VRT or an MBTiles file is not read from a server",
                    "Download it, and give its path",
                ));
            }
            self.open_source(source)
        }
    }
}

/// Applies to the rasters of the terrain what the user has said about their numbers. A tile set has
/// been given its encoding when it was opened.
fn apply_options(rasters: &mut [Raster], options: &HeightOptions) -> Result<()> {
    // If any raster holds heights in colours, a scale is meant for it, and the others keep their
    // own.
    let has_colours = rasters
        .iter()
        .any(|raster| raster.is_tile_set || raster.is_colour_image());
    if let Some(unit) = &options.unit
        && !options.has_own_formula()
        && let Some(first) = rasters.first()
        && rasters.iter().all(|raster| {
            raster
                .bands
                .stated_unit()
                .is_some_and(|own| (own / unit.metres - 1.0).abs() > 1e-4)
        })
    {
        let cause = format!(
            "it states a unit for its heights, which is not {}",
            unit.name
        );
        let remedy =
            format!("Leave out {TERRAIN_UNIT}, or correct the file with `gdal_edit -units`");
        return Err(Error::invalid_argument(cause, remedy).in_file(&first.path));
    }
    let metres = options.unit.as_ref().map(|unit| unit.metres);
    for raster in rasters {
        let bands = &mut raster.bands;
        bands.holds_sea_level = options.holds_sea_level;
        if bands.is_colour_image() {
            bands.formula = options.formula();
            bands.own_unit = Some(1.0);
            // An overview averages each colour by itself, which makes nonsense of the heights.
            raster.resolutions.truncate(1);
        } else if !has_colours && options.has_own_formula() {
            (bands.scale, bands.offset) =
                (options.scale.unwrap_or(1.0), options.offset.unwrap_or(0.0));
            (bands.own_unit, bands.system_unit) = (metres.or(Some(1.0)), None);
        } else if bands.stated_unit().is_none() {
            bands.own_unit = metres;
        }
        if !has_colours {
            bands.further_no_data = options.no_data.map(|value| value as f32);
        }
        raster.version = raster
            .version
            .map(|version| version.and(format!("{options:?} {has_colours}")));
    }
    Ok(())
}

/// A hash of the paths, lengths and modification times of some files. Returns `None` if any of them
/// is no regular file, such as a pipe.
fn version_of_files(files: &[PathBuf]) -> Option<CacheKey> {
    let mut version = CacheKey::of(&[]);
    for file in files {
        let metadata = file.metadata().ok().filter(|metadata| metadata.is_file())?;
        let state = format!("{} {:?}", metadata.len(), metadata.modified().ok()?);
        let path = std::path::absolute(file).ok()?;
        version = version.and(path.as_os_str().as_encoded_bytes()).and(state);
    }
    Some(version)
}

/// Derives each raster's version from that of the file which it came from. Side files say what the
/// samples mean and where they lie, so the bands and the placement are part of the version too.
fn set_versions(rasters: &mut [Raster], of_file: Option<CacheKey>) {
    for (index, raster) in rasters.iter_mut().enumerate() {
        if !raster.is_template {
            let system = raster.crs.as_ref().map(Crs::definition);
            let meaning = format!(
                "{index} {:?} {:?} {system:?}",
                raster.bands, raster.to_world
            );
            raster.version = of_file.map(|version| version.and(meaning));
        }
    }
}
