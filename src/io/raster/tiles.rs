//! Which files of a folder or an archive are tiles.

use super::Role;
use crate::base::{Error, Result};
use crate::files::{extension, unpacked_name};
use crate::foreign;
use crate::io::source::Opener;
use std::collections::HashSet;
use std::path::{Path, PathBuf};

const HEIGHT_EXTENSIONS: [&str; 6] = ["tif", "tiff", "hgt", "asc", "xyz", "zip"];
const IMAGE_EXTENSIONS: [&str; 6] = ["tif", "tiff", "png", "jpg", "jpeg", "zip"];
/// How the names end of the layers that come with heights and are none: counts of scenes, masks,
/// errors and previews.
const QUALITY_LAYERS: [&str; 33] = [
    "num",
    "att", // ASTER
    "msk",
    "stk", // ALOS World 3D
    "edm",
    "flm",
    "hem",
    "wbm",
    "amp",
    "am2",
    "com",
    "cov",
    "lsm",
    "wam",
    "ql", // Copernicus and TanDEM-X
    "count",
    "countmt",
    "mad",
    "maxdate",
    "mindate",
    "browse",
    "matchtag",
    "bitmask",
    "datamask",
    "ortho", // ArcticDEM
    "swb",
    "err",
    "tid", // NASADEM and GEBCO
    "hillshade",
    "shade",
    "slope",
    "aspect",
    "mask",
];

fn extensions(role: Role) -> &'static [&'static str] {
    if role == Role::Heights {
        &HEIGHT_EXTENSIONS
    } else {
        &IMAGE_EXTENSIONS
    }
}

pub fn has_raster_name(path: &Path) -> bool {
    is_named_as_tile(path, Role::Heights)
        || is_named_as_tile(path, Role::Image)
        || extension(path) == "vrt"
}

fn is_named_as_tile(path: &Path, role: Role) -> bool {
    let is_hidden = path
        .file_name()
        .is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
    !is_hidden && extensions(role).contains(&extension(path).as_str())
}

fn is_text(path: &Path) -> bool {
    matches!(extension(path).as_str(), "asc" | "xyz")
}

/// In lower case.
fn stem_of(path: &Path) -> String {
    unpacked_name(path)
        .file_stem()
        .unwrap_or_default()
        .to_string_lossy()
        .to_lowercase()
}

fn is_quality_layer(path: &Path) -> bool {
    let stem = stem_of(path).replace("count_mt", "countmt");
    stem.rsplit_once(['_', '.', '-'])
        .is_some_and(|(_, ending)| QUALITY_LAYERS.contains(&ending))
}

/// Leaves out the quality layers, unless there is nothing else.
fn without_quality_layers(within: &Path, files: Vec<PathBuf>, role: Role) -> Vec<PathBuf> {
    let (passed_over, kept): (Vec<_>, Vec<_>) = files
        .into_iter()
        .partition(|file| role == Role::Heights && is_quality_layer(file));
    if kept.is_empty() {
        return passed_over;
    }
    if let Some(first) = passed_over.first().and_then(|first| first.file_name()) {
        let more = if passed_over.len() > 1 {
            format!(" and {} more", passed_over.len() - 1)
        } else {
            String::new()
        };
        log::warn!(
            "{}: passed over {}{more}, named as a quality layer and not as heights",
            within.display(),
            first.display()
        );
    }
    kept
}

pub fn in_folder(folder: &Path, role: Role) -> Result<Vec<PathBuf>> {
    let entries = std::fs::read_dir(folder)
        .and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut files: Vec<PathBuf> = entries.map_err(|error| Error::reading(folder, error))?;
    files.sort();
    files.retain(|file| file.is_file());
    let mut tiles: Vec<PathBuf> = files
        .iter()
        .filter(|file| is_named_as_tile(file, role))
        .cloned()
        .collect();
    // Beside loose tiles, an archive is what they came in, or that of the roads. Only SRTM tiles
    // are left zipped.
    let has_loose_tiles = tiles.iter().any(|tile| extension(tile) != "zip");
    let zipped = if has_loose_tiles && role == Role::Heights {
        &["hgt"]
    } else if has_loose_tiles {
        &[][..]
    } else {
        extensions(role)
    };
    tiles.retain(|tile| extension(tile) != "zip" || may_hold_tiles(tile, zipped));
    // A download often has the same heights once more as text.
    let binary_names: HashSet<_> = tiles
        .iter()
        .filter(|tile| !is_text(tile))
        .map(|tile| stem_of(tile))
        .collect();
    tiles.retain(|tile| !is_text(tile) || !binary_names.contains(&stem_of(tile)));
    if tiles.is_empty() {
        let cause = format!(
            "the folder holds no tile (.{})",
            extensions(role).join(", .")
        );
        let none = || {
            Error::not_found(cause, "Name the folder that the tiles themselves are in")
                .in_file(folder)
        };
        return Err(files
            .iter()
            .find_map(|file| foreign::identify(file, &[]))
            .unwrap_or_else(none));
    }
    Ok(without_quality_layers(folder, tiles, role))
}

/// This is also true of a damaged archive, so that it is reported and not passed over.
fn may_hold_tiles(zip: &Path, extensions: &[&str]) -> bool {
    let mut opener = Opener::default();
    let is_tile = |member: &PathBuf| {
        extension(member) != "zip"
            && extensions.contains(&extension(member).as_str())
            && !is_quality_layer(member)
    };
    !extensions.is_empty()
        && opener
            .open(zip)
            .and_then(|source| opener.enter(source))
            .map_or(true, |members| members.iter().any(is_tile))
}

pub fn in_archive(
    archive: &Path,
    members: Vec<PathBuf>,
    role: Role,
    opener: &mut Opener,
) -> Result<Vec<PathBuf>> {
    let named = |wanted: &[&str]| {
        let is_wanted = |member: &&PathBuf| {
            has_raster_name(member) && wanted.contains(&extension(member).as_str())
        };
        members
            .iter()
            .filter(is_wanted)
            .cloned()
            .collect::<Vec<_>>()
    };
    // A download often has a preview beside its TIFF, or the same heights once more as text.
    let groups: &[&[&str]] = match role {
        Role::Heights => &[&["tif", "tiff", "hgt"], &["asc"], &["xyz"], &["png"]],
        Role::Image => &[
            &["tif", "tiff"],
            &["png", "jpg", "jpeg"],
            &["hgt", "asc", "xyz"],
        ],
    };
    if let Some(tiles) = groups
        .iter()
        .map(|group| named(group))
        .find(|tiles| !tiles.is_empty())
    {
        return Ok(without_quality_layers(archive, tiles, role));
    }
    let other = members
        .iter()
        .take(100)
        .find_map(|member| foreign::identify(member, &opener.peek(member, 4096)));
    Err(other.unwrap_or_else(|| {
        Error::invalid_data(
            "the archive holds no raster that is named as one",
            "Unpack it, and name the raster inside",
        )
    }))
}
