//! From what the user names to rasters: a file, a zip archive, a folder, a set of tiles or an
//! address.

use super::{
    Access, Format, Header, HeightOptions, Raster, Resolution, Role, check_placement, files_of,
    hgt, read_header, tile_sets, tiles,
};
use crate::base::address::{is_meant_as_address, with_missing_scheme};
use crate::base::settings::TERRAIN_UNIT;
use crate::base::{Error, Result};
use crate::crs::{Crs, is_undefined, vertical};
use crate::files::extension;
use crate::io::cache::CacheKey;
use crate::io::source::{Opener, Source};
use crate::io::web::{Address, RemoteFile, is_address};
use rayon::prelude::*;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Pixels are read long after a file is opened, so this many files are held open in case they are
/// moved meanwhile. A process may have only a few hundred.
const HELD_FILES: usize = 32;
/// Packed files are unpacked into memory that one opener shares out, so they are opened one after
/// the other.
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
        let start = || Opening {
            role,
            access,
            opened_files,
            opener: Opener::default(),
            systems: HashMap::new(),
        };
        let is_plain = |file: &PathBuf| {
            let ending = file
                .extension()
                .unwrap_or_default()
                .to_string_lossy()
                .to_lowercase();
            !is_address(file) && PLAIN_EXTENSIONS.contains(&ending.as_str())
        };
        let opened: Vec<Result<Vec<Self>>> = if files.iter().all(is_plain) {
            files
                .par_iter()
                .map_init(start, |opening, file| opening.open(file))
                .collect()
        } else {
            let mut opening = start();
            files
                .iter()
                .map(|file| opening.open(file))
                .collect::<Result<Vec<_>>>()?
                .into_iter()
                .map(Ok)
                .collect()
        };
        let mut rasters: Vec<Self> = opened
            .into_iter()
            .collect::<Result<Vec<_>>>()?
            .into_iter()
            .flatten()
            .collect();
        if role == Role::Heights {
            apply_options(&mut rasters, &access.heights)?;
        }
        Ok(rasters)
    }

    /// Whether a file holds an image and not heights, as far as it can be read.
    pub fn holds_colours(path: &Path) -> bool {
        let open = |role| Self::open_all(&[path.to_owned()], role, &Access::default());
        match open(Role::Image) {
            // Heights in tiles are colours too, but few pictures make sense as heights.
            Ok(rasters) if rasters.iter().any(|raster| raster.is_tile_set) => {
                open(Role::Heights).is_err()
            }
            rasters => rasters.is_ok_and(|rasters| rasters.iter().all(Self::is_colour_image)),
        }
    }
}

impl Opening<'_> {
    fn open(&mut self, path: &Path) -> Result<Vec<Raster>> {
        if is_address(path) {
            let address = path.to_str().and_then(Address::parse).ok_or_else(|| {
                let remedy =
                    "Name one host, with no {s}, as in https://example.org/{z}/{x}/{y}.png";
                Error::invalid_argument("the host in an address is not valid", remedy)
            })?;
            return self
                .open_address(address)
                .map_err(|error| error.in_file(path));
        }
        if with_missing_scheme(path).is_some() {
            let cause = "there is no such file, and for an address https:// is missing";
            return Err(Error::not_found(
                cause,
                "Put https:// or http:// before it, or check the path",
            )
            .in_file(path));
        }
        if is_meant_as_address(path) {
            let cause = "an address must start with http:// or https://";
            return Err(Error::unsupported(cause, "Check its spelling").in_file(path));
        }
        let mut rasters = self.open_file(path).map_err(|error| error.in_file(path))?;
        let has_side_pixels =
            |raster: &Raster| raster.resolutions.len() > 1 || raster.resolutions[0].mask.is_some();
        let files = if extension(path) == "vrt" || rasters.iter().any(has_side_pixels) {
            files_of(path)
        } else {
            vec![path.to_owned()]
        };
        set_versions(&mut rasters, version_of_files(&files));
        Ok(rasters)
    }

    fn open_address(&mut self, address: Address) -> Result<Vec<Raster>> {
        let mut rasters = if tile_sets::is_template(address.with_keys()) {
            vec![tile_sets::open_service(address, self.role, self.access)?]
        } else {
            let file = RemoteFile::open(&self.access.client, address.clone())?;
            let version = file.version;
            let source = Source::remote(file);
            let mut rasters = self
                .open_remote(source.clone(), &address)
                .inspect_err(|error| {
                    if error.kind() != crate::ErrorKind::Network {
                        source.distrust(0, 1);
                    }
                })?;
            set_versions(&mut rasters, version);
            rasters
        };
        rasters
            .iter_mut()
            .for_each(|raster| raster.is_remote = true);
        Ok(rasters)
    }

    fn open_remote(&mut self, source: Source, address: &Address) -> Result<Vec<Raster>> {
        let source = self.opener.without_gzip(source)?;
        let start = source.start()?;
        if tile_sets::is_tilejson(&start) {
            return Ok(vec![tile_sets::open_tilejson(
                &source,
                address,
                self.role,
                self.access,
            )?]);
        }
        // A mosaic on a server could name any file of ours.
        if Format::of(&source.path, &start) == Some(Format::Vrt)
            || tile_sets::is_mbtiles(&source.path, &start)
        {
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
        if extension(path).ends_with("json") && tile_sets::is_tilejson(&source.start()?) {
            return Ok(vec![tile_sets::open_local_tilejson(
                &source,
                self.role,
                self.access,
            )?]);
        }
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
            return Ok(vec![tile_sets::open_pmtiles(
                source,
                self.role,
                self.access,
            )?]);
        }
        if !start.starts_with(b"PK\x03\x04") {
            return Ok(vec![self.raster(&path, Some(source))?]);
        }
        let members = tiles::in_archive(
            &path,
            self.opener.enter(source)?,
            self.role,
            &mut self.opener,
        )?;
        members
            .iter()
            .map(|member| {
                self.raster(member, None)
                    .map_err(|error| error.in_file(member))
            })
            .collect()
    }

    /// `source` is the file at `path`, if that is open already.
    fn raster(&mut self, path: &Path, source: Option<Source>) -> Result<Raster> {
        let Header {
            columns,
            rows,
            to_world,
            crs,
            mut bands,
            pixels,
            mask,
            overviews,
        } = read_header(path, source, &mut self.opener)?;
        if let Ok(Some(definition)) = &crs {
            bands.system_unit = vertical::of_definition(definition).or(bands.system_unit);
        }
        let to_world = to_world.ok_or_else(|| {
            Error::invalid_data(
                "it does not say where on the ground it lies",
                "Put its world file beside it, or place it with gdal_translate -a_ullr or gdalwarp",
            )
        })?;
        check_placement(
            to_world,
            "Mend its world file, or place it with gdal_translate -a_ullr",
        )?;
        let crs = crs?
            .filter(|text| !is_undefined(text))
            .map(|text| self.system(text))
            .transpose()?;
        // An overview that lacks the raster's mask would show what that hides.
        let is_masked = mask.is_some();
        let overviews = overviews
            .into_iter()
            .filter(|overview| overview.mask.is_some() || !is_masked);
        let resolutions = [Resolution {
            size: [columns, rows],
            pixels,
            mask,
        }]
        .into_iter()
        .chain(overviews)
        .collect();
        Ok(Raster::new(path, to_world, crs, bands, resolutions))
    }

    fn system(&mut self, definition: String) -> Result<Crs> {
        let crs = self
            .systems
            .get(&definition)
            .map_or_else(|| Crs::parse(&definition), |known| Ok(known.clone()))?;
        self.systems.insert(definition, crs.clone());
        Ok(crs)
    }
}

/// Gives the rasters of the terrain what the user has said about their numbers. Sets of tiles have
/// had their part of it when they were opened.
fn apply_options(rasters: &mut [Raster], options: &HeightOptions) -> Result<()> {
    // Beside heights in colours, a scale is meant for those, and plain files keep their own.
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

/// It is `None` if any is no plain file, as a pipe is not.
fn version_of_files(files: &[PathBuf]) -> Option<CacheKey> {
    files.iter().try_fold(CacheKey::of(&[]), |version, file| {
        let metadata = file.metadata().ok().filter(|metadata| metadata.is_file())?;
        let state = format!("{} {:?}", metadata.len(), metadata.modified().ok()?);
        Some(
            version
                .and(
                    std::path::absolute(file)
                        .ok()?
                        .as_os_str()
                        .as_encoded_bytes(),
                )
                .and(state),
        )
    })
}

/// Side files say what the samples mean and where they lie, so that is a part of each version.
fn set_versions(rasters: &mut [Raster], of_file: Option<CacheKey>) {
    for (index, raster) in rasters
        .iter_mut()
        .enumerate()
        .filter(|(_, raster)| !raster.is_template)
    {
        let system = raster.crs.as_ref().map(Crs::definition);
        let meaning = format!(
            "{index} {:?} {:?} {system:?}",
            raster.bands, raster.to_world
        );
        raster.version = of_file.map(|version| version.and(meaning));
    }
}
