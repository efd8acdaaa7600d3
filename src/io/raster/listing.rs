//! Chooses which files of a folder or a zip archive are read as rasters. A download often has many
//! of them side by side, which are called its tiles here, among previews and quality layers.

use super::Role;
use crate::base::{Error, Result};
use crate::files::{extension, unpacked_name};
use crate::foreign;
use crate::io::source::Opener;
use std::collections::HashSet;
use std::path::{Path, PathBuf};

/// The last words in the names of *quality layers*: rasters that come with heights but hold
/// something else, such as counts of scenes, masks, errors or previews.
const QUALITY_LAYERS: [&str; 6] = [
    // ASTER
    "num att",
    // ALOS World 3D
    "msk stk",
    // Copernicus and TanDEM-X
    "edm flm hem wbm amp am2 com cov lsm wam ql",
    // ArcticDEM
    "count countmt mad maxdate mindate browse matchtag bitmask datamask ortho",
    // NASADEM and GEBCO
    "swb err tid",
    // Products of any source
    "hillshade shade slope aspect mask",
];

/// The extensions of the files that are read from a folder.
fn extensions(role: Role) -> &'static [&'static str] {
    match role {
        Role::Heights => &["tif", "tiff", "hgt", "asc", "xyz", "zip"],
        Role::Image => &["tif", "tiff", "png", "jpg", "jpeg", "zip"],
    }
}

/// Whether a file is named as a raster in either role, and is not hidden.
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

/// A file's name in lower case, without its extension and without any `.gz`.
fn stem_of(path: &Path) -> String {
    unpacked_name(path)
        .file_stem()
        .unwrap_or_default()
        .to_string_lossy()
        .to_lowercase()
}

fn is_quality_layer(path: &Path) -> bool {
    let stem = stem_of(path).replace("count_mt", "countmt");
    let Some((_, last_word)) = stem.rsplit_once(['_', '.', '-']) else {
        return false;
    };
    QUALITY_LAYERS
        .iter()
        .flat_map(|words| words.split(' '))
        .any(|word| word == last_word)
}

/// Leaves out the quality layers among the files `within` a folder or an archive, with a warning,
/// unless there is nothing else.
fn without_quality_layers(within: &Path, files: Vec<PathBuf>, role: Role) -> Vec<PathBuf> {
    let (passed_over, kept): (Vec<_>, Vec<_>) = files
        .into_iter()
        .partition(|file| role == Role::Heights && is_quality_layer(file));
    if kept.is_empty() {
        return passed_over;
    }
    if let Some(first) = passed_over.first().and_then(|first| first.file_name()) {
        let more = match passed_over.len() - 1 {
            0 => String::new(),
            count => format!(" and {count} more"),
        };
        log::warn!(
            "{}: passed over {}{more}, named as a quality layer and not as heights",
            within.display(),
            first.display()
        );
    }
    kept
}

/// The rasters and the archives of rasters that lie directly in a folder, sorted. Fails if there
/// are none.
pub fn in_folder(folder: &Path, role: Role) -> Result<Vec<PathBuf>> {
    let entries = std::fs::read_dir(folder)
        .and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut files: Vec<PathBuf> = entries.map_err(|error| Error::reading(folder, error))?;
    files.sort();
    files.retain(|file| file.is_file());
    let mut tiles = files.clone();
    tiles.retain(|file| is_named_as_tile(file, role));
    // An archive beside loose tiles is mostly the one that they came in, or holds vector data. Only
    // SRTM tiles are read from it then, since they are often left zipped.
    let has_loose_tiles = tiles.iter().any(|tile| extension(tile) != "zip");
    let zipped: &[&str] = match (has_loose_tiles, role) {
        (true, Role::Heights) => &["hgt"],
        (true, Role::Image) => &[],
        (false, _) => extensions(role),
    };
    tiles.retain(|tile| extension(tile) != "zip" || may_hold_tiles(tile, zipped));
    // A download often has the same heights once more as text.
    let mut binary_names = HashSet::new();
    for tile in tiles.iter().filter(|tile| !is_text(tile)) {
        binary_names.insert(stem_of(tile));
    }
    tiles.retain(|tile| !is_text(tile) || !binary_names.contains(&stem_of(tile)));
    if !tiles.is_empty() {
        return Ok(without_quality_layers(folder, tiles, role));
    }
    let other = files.iter().find_map(|file| foreign::identify(file, &[]));
    Err(other.unwrap_or_else(|| {
        let cause = format!(
            "the folder holds no tile (.{})",
            extensions(role).join(", .")
        );
        Error::not_found(cause, "Name the folder that the tiles themselves are in").in_file(folder)
    }))
}

/// Whether a zip archive has a raster with one of these extensions. This is also true of an archive
/// that cannot be read, so that it is reported and not passed over.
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

/// Chooses the rasters among the `members` of an archive that `opener` has entered. Fails if there
/// are none.
pub fn in_archive(
    archive: &Path,
    members: Vec<PathBuf>,
    role: Role,
    opener: &mut Opener,
) -> Result<Vec<PathBuf>> {
    // A download often has a preview beside its TIFF, or the same heights once more as text. So
    // only the first of these groups of extensions that occurs is read.
    let groups: &[&[&str]] = match role {
        Role::Heights => &[&["tif", "tiff", "hgt"], &["asc"], &["xyz"], &["png"]],
        Role::Image => &[
            &["tif", "tiff"],
            &["png", "jpg", "jpeg"],
            &["hgt", "asc", "xyz"],
        ],
    };
    for group in groups {
        let mut tiles = members.clone();
        tiles.retain(|member| {
            has_raster_name(member) && group.contains(&extension(member).as_str())
        });
        if !tiles.is_empty() {
            return Ok(without_quality_layers(archive, tiles, role));
        }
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
