//! What files stand for that are dropped on the window, or chosen in the dialog.

use crate::base::{Error, Result};
use crate::io::raster::Raster;
use crate::scene::{LineSource, Origin, Recipe, SceneFile, is_scene_file};
use crate::text::document::Item;
use std::path::{Path, PathBuf};

const SIDE_FILES: [&str; 11] = [
    "csvt", "dbf", "shx", "prj", "cpg", "qix", "sbn", "sbx", "tfw", "pgw", "jgw",
];

enum Kind {
    Lines,
    Style,
    Terrain,
    Texture,
    SideFile,
}

/// What fits nothing else counts as lines, whose reader then says what is wrong with it.
fn kind_of(path: &Path) -> Kind {
    let extension = crate::files::extension(path);
    let has_classes = |text: String| {
        Item::parse(&text).is_ok_and(|root| {
            root.entries("")
                .is_ok_and(|keys| keys.iter().any(|entry| entry.key == "class"))
        })
    };
    match &*extension {
        "toml" if crate::text::read_text(path).is_ok_and(has_classes) => Kind::Style,
        "png" | "jpg" | "jpeg" => Kind::Texture,
        "hgt" | "asc" | "xyz" => Kind::Terrain,
        "tif" | "tiff" | "vrt" | "mbtiles" | "pmtiles" if Raster::holds_colours(path) => {
            Kind::Texture
        }
        "tif" | "tiff" | "vrt" | "mbtiles" | "pmtiles" => Kind::Terrain,
        other if SIDE_FILES.contains(&other) => Kind::SideFile,
        _ => Kind::Lines,
    }
}

/// What is to become of the map.
pub struct Plan {
    pub recipe: Recipe,
    /// Whether the map on show is replaced, and its view with it.
    pub is_new_map: bool,
}

/// Lines or a scene start a new map, unless they are to be `added` to the one on show, over its
/// layers. Rasters and styles go to the map that results. `as_shown` gives the scene with what has
/// been changed in the window.
pub fn plan(
    shown: &Recipe,
    is_edited: bool,
    as_shown: impl FnOnce() -> SceneFile,
    paths: Vec<PathBuf>,
    added: bool,
) -> Result<Plan> {
    let files: Vec<_> = paths
        .into_iter()
        .map(|path| (kind_of(&path), path))
        .collect();
    let line_files: Vec<_> = files
        .iter()
        .filter(|(kind, _)| matches!(kind, Kind::Lines))
        .map(|(_, path)| path)
        .collect();
    let is_new_map = !added && !line_files.is_empty();
    if let Some(scene) = line_files
        .iter()
        .find(|path| is_scene_file(path))
        .filter(|_| added || line_files.len() > 1)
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
            Kind::Terrain => terrain.push(path),
            Kind::Texture => texture.push(path),
            Kind::Style => recipe.load.style = Some(path),
            Kind::Lines | Kind::SideFile => {}
        }
    }
    Ok(Plan { recipe, is_new_map })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scene::LoadOptions;

    #[test]
    fn lines_start_a_new_map_and_other_files_join_it() {
        let folder = tempfile::tempdir().unwrap();
        let style = folder.path().join("look.toml");
        std::fs::write(&style, "[[class]]\nname = 'all'").unwrap();
        let load = LoadOptions {
            crs: Some("EPSG:2056".into()),
            ..Default::default()
        };
        let shown = Recipe {
            origin: Origin::File("old.shp".into()),
            load,
            prepare: Default::default(),
        };

        let as_shown = || SceneFile::of_lines(LineSource::of_file(Path::new("old.shp")));
        let apply = |shown, paths| plan(shown, false, as_shown, paths, false).unwrap().recipe;
        let added = plan(&shown, false, as_shown, vec!["new.gpx".into()], true).unwrap();
        assert!(added.recipe.name() == "new.gpx, old.shp" && !added.is_new_map);
        assert_eq!(
            apply(&shown, vec!["a.shp".into(), "b.kml".into()]).name(),
            "a.shp, b.kml"
        );
        assert!(plan(&shown, false, as_shown, vec!["scene.toml".into()], true).is_err());
        let restyled = apply(&shown, vec![style.clone()]);
        assert!(
            restyled.name() == "old.shp"
                && restyled.load.style == Some(style)
                && restyled.load.crs.is_some()
        );
        let new = apply(
            &shown,
            ["N47E009.hgt", "roads.dbf", "roads.SHP", "map.png"]
                .map(PathBuf::from)
                .into(),
        );
        assert!(new.name() == "roads.SHP" && new.load.crs.is_none());
        assert_eq!(
            (new.load.terrain, new.load.texture),
            (vec!["N47E009.hgt".into()], vec!["map.png".into()])
        );
    }
}
