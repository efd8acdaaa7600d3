//! Decides what to do with files that are dropped on the window or chosen in the dialog.

use crate::base::{Error, Result};
use crate::io::raster::Raster;
use crate::scene::{LineSource, Origin, Recipe, SceneFile, is_scene_file};
use crate::text::document::TomlItem;
use std::path::{Path, PathBuf};

/// The extensions of files that only accompany another, such as a shapefile's table. They are
/// ignored.
const SIDE_FILES: [&str; 11] = [
    "csvt", "dbf", "shx", "prj", "cpg", "qix", "sbn", "sbx", "tfw", "pgw", "jgw",
];

enum FileKind {
    Lines,
    Style,
    Terrain,
    Texture,
    SideFile,
}

fn is_style(path: &Path) -> Result<bool> {
    let root = TomlItem::parse(&crate::text::read_text(path)?)?;
    Ok(root.entries("")?.iter().any(|entry| entry.key == "class"))
}

/// A file that fits no other kind counts as lines, whose reader then says what is wrong with it.
fn kind_of(path: &Path) -> FileKind {
    match &*crate::files::extension(path) {
        "toml" if is_style(path).unwrap_or(false) => FileKind::Style,
        "png" | "jpg" | "jpeg" => FileKind::Texture,
        "hgt" | "asc" | "xyz" => FileKind::Terrain,
        "tif" | "tiff" | "vrt" | "mbtiles" | "pmtiles" => {
            if Raster::holds_colours(path) {
                FileKind::Texture
            } else {
                FileKind::Terrain
            }
        }
        other if SIDE_FILES.contains(&other) => FileKind::SideFile,
        _ => FileKind::Lines,
    }
}

/// The map to load next.
pub struct OpenPlan {
    pub recipe: Recipe,
    /// Whether the map on show is replaced, and its view with it.
    pub is_new_map: bool,
}

/// Plans the map that results from opening `paths`. Lines or a scene start a new map, unless they
/// are to be `added` on top of the map on show. Rasters and styles join the map that results.
///
/// `shown` is the recipe of the map on show, and `as_shown` gives its scene with the changes made
/// in the window. `is_edited` says that the recipe cannot stand for that scene.
pub fn plan(
    shown: &Recipe,
    is_edited: bool,
    as_shown: impl FnOnce() -> SceneFile,
    paths: Vec<PathBuf>,
    added: bool,
) -> Result<OpenPlan> {
    let files: Vec<_> = paths
        .into_iter()
        .map(|path| (kind_of(&path), path))
        .collect();
    let line_files: Vec<_> = files
        .iter()
        .filter(|(kind, _)| matches!(kind, FileKind::Lines))
        .map(|(_, path)| path)
        .collect();
    let is_new_map = !added && !line_files.is_empty();
    if let Some(scene) = line_files.iter().find(|path| is_scene_file(path))
        && (added || line_files.len() > 1)
    {
        return Err(Error::invalid_argument(
            "a scene is a whole map, and cannot be a layer",
            "Open it by itself",
        )
        .in_file(scene));
    }
    let mut recipe = match line_files[..] {
        [] if !is_edited => shown.clone(),
        [only] if is_new_map => shown.with_origin(Origin::File(only.clone())),
        _ => {
            let mut scene = if is_new_map {
                SceneFile::default()
            } else {
                as_shown()
            };
            scene
                .lines
                .splice(..0, line_files.iter().map(|path| LineSource::of_file(path)));
            shown.with_origin(Origin::Edited(scene.into()))
        }
    };
    for (kind, path) in files {
        let (terrain, texture) = match &mut recipe.origin {
            Origin::Edited(scene) => (&mut scene.terrain, &mut scene.texture),
            _ => (&mut recipe.load.terrain, &mut recipe.load.texture),
        };
        match kind {
            FileKind::Terrain => terrain.push(path),
            FileKind::Texture => texture.push(path),
            FileKind::Style => recipe.load.style = Some(path),
            FileKind::Lines | FileKind::SideFile => {}
        }
    }
    Ok(OpenPlan { recipe, is_new_map })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scene::LoadOptions;
    use crate::viewer::layers::tests::recipe_of;

    #[test]
    fn lines_start_a_new_map_and_other_files_join_it() {
        let folder = tempfile::tempdir().unwrap();
        let style = folder.path().join("look.toml");
        std::fs::write(&style, "[[class]]\nname = 'all'").unwrap();
        let load = LoadOptions {
            crs: Some("EPSG:2056".into()),
            ..Default::default()
        };
        let shown = recipe_of("old.shp", load);

        let as_shown = || SceneFile::of_lines(LineSource::of_file(Path::new("old.shp")));
        let open = |paths: &[&str], added| {
            let paths = paths.iter().map(PathBuf::from).collect();
            plan(&shown, false, as_shown, paths, added)
        };
        let apply = |paths: &[&str]| open(paths, false).unwrap().recipe;
        let added = open(&["new.gpx"], true).unwrap();
        assert!(added.recipe.name() == "new.gpx, old.shp" && !added.is_new_map);
        assert_eq!(apply(&["a.shp", "b.kml"]).name(), "a.shp, b.kml");
        assert!(open(&["scene.toml"], true).is_err());
        let restyled = apply(&[style.to_str().unwrap()]);
        assert!(
            restyled.name() == "old.shp"
                && restyled.load.style == Some(style)
                && restyled.load.crs.is_some()
        );
        let new = apply(&["N47E009.hgt", "roads.dbf", "roads.SHP", "map.png"]);
        assert!(new.name() == "roads.SHP" && new.load.crs.is_none());
        assert_eq!(
            (new.load.terrain, new.load.texture),
            (vec!["N47E009.hgt".into()], vec!["map.png".into()])
        );
    }
}
