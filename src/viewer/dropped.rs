//! What files that are dropped on the window stand for.

use crate::io::raster::{Raster, Role};
use crate::io::text::document::Item;
use crate::scene::LoadOptions;
use crate::scene::{Origin, Recipe};
use std::path::{Path, PathBuf};

const SIDE_FILES: [&str; 11] = ["csvt", "dbf", "shx", "prj", "cpg", "qix", "sbn", "sbx", "tfw", "pgw", "jgw"];

enum Kind {
    Lines,
    Style,
    Terrain,
    Texture,
    SideFile,
}

/// What fits nothing else counts as lines, whose reader then says what is wrong with it.
fn kind_of(path: &Path) -> Kind {
    let extension = crate::io::extension(path);
    let has_classes = |text: String| {
        Item::parse(&text)
            .is_ok_and(|root| root.entries("").is_ok_and(|keys| keys.iter().any(|entry| entry.key == "class")))
    };
    match &*extension {
        "toml" if crate::io::text::read_text(path).is_ok_and(has_classes) => Kind::Style,
        "png" | "jpg" | "jpeg" => Kind::Texture,
        "hgt" | "asc" | "xyz" => Kind::Terrain,
        "tif" | "tiff" | "vrt" => match Raster::open_all(path, Role::Image) {
            Ok(rasters) if rasters.iter().all(Raster::is_colour_image) => Kind::Texture,
            _ => Kind::Terrain,
        },
        other if SIDE_FILES.contains(&other) => Kind::SideFile,
        _ => Kind::Lines,
    }
}

/// Lines or a scene start a new map. Rasters and styles go to that map, or else to the one on show.
pub fn apply(shown: &Recipe, paths: Vec<PathBuf>) -> Recipe {
    let mut recipe = shown.clone();
    let files: Vec<_> = paths.into_iter().map(|path| (kind_of(&path), path)).collect();
    let mut line_files = files.iter().filter(|(kind, _)| matches!(kind, Kind::Lines)).map(|(_, path)| path);
    if let Some(path) = line_files.next() {
        recipe.origin = Origin::File(path.clone());
        recipe.load = LoadOptions::default();
    }
    line_files.for_each(|path| log::warn!("{}: left out; list several line files in a scene file", path.display()));
    for (kind, path) in files {
        match kind {
            Kind::Style => recipe.load.style = Some(path),
            Kind::Terrain => recipe.load.terrain.push(path),
            Kind::Texture => recipe.load.texture.push(path),
            Kind::Lines | Kind::SideFile => {}
        }
    }
    recipe
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_start_a_new_map_and_other_files_join_it() {
        let folder = tempfile::tempdir().unwrap();
        let style = folder.path().join("look.toml");
        std::fs::write(&style, "[[class]]\nname = 'all'").unwrap();
        let load = LoadOptions { crs: Some("EPSG:2056".into()), ..Default::default() };
        let shown = Recipe { origin: Origin::File("old.shp".into()), load, prepare: Default::default() };

        let restyled = apply(&shown, vec![style.clone()]);
        assert!(restyled.name() == "old.shp" && restyled.load.style == Some(style) && restyled.load.crs.is_some());
        let new = apply(&shown, ["N47E009.hgt", "roads.dbf", "roads.SHP", "map.png"].map(PathBuf::from).into());
        assert!(new.name() == "roads.SHP" && new.load.crs.is_none());
        assert_eq!((new.load.terrain, new.load.texture), (vec!["N47E009.hgt".into()], vec!["map.png".into()]));
    }
}
