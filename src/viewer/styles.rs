//! The map's styles while it is on show: watching their files, and saving what the legend has changed.

use crate::error::Result;
use crate::io::output::write_file;
use crate::scene::map::Map;
use crate::scene::style::{Class, Look, Style};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

/// The first free name of the form `localis-STEM-1.EXTENSION` in the working folder.
pub fn free_name(stem: &str, extension: &str) -> PathBuf {
    let names = (1..).map(|number: u64| PathBuf::from(format!("localis-{stem}-{number}.{extension}")));
    names.into_iter().find(|name| name.symlink_metadata().is_err()).expect("the numbers do not end")
}

type Stamp = Option<(SystemTime, u64)>;

fn stamp(path: &Path) -> Stamp {
    path.metadata().ok().and_then(|file| Some((file.modified().ok()?, file.len())))
}

struct Watched {
    style: Style,
    first_class: usize,
    /// When the file was last read, and when it was last looked at.
    stamps: [Stamp; 2],
}

pub struct Styles(Vec<Watched>);

pub enum Change {
    Looks,
    /// Features belong to other classes now, so the map has to be prepared again.
    Classes,
}

impl Styles {
    pub fn of(map: &Map) -> Self {
        let watch = |(style, first_class): &(Style, usize)| Watched {
            style: style.clone(),
            first_class: *first_class,
            stamps: [style.path().and_then(stamp); 2],
        };
        Self(map.styles.iter().map(watch).collect())
    }

    /// In the order of the map's.
    pub fn classes(&self) -> impl Iterator<Item = &Class> {
        self.0.iter().flat_map(|watched| &watched.style.classes)
    }

    /// Reads a file that has changed, and then stayed the same for one call: editors write in several steps.
    pub fn reload(&mut self, looks: &mut [Look]) -> Result<Option<Change>> {
        for Watched { style, first_class, stamps: [read, seen] } in &mut self.0 {
            let Some(path) = style.path() else { continue };
            let now = stamp(path);
            if std::mem::replace(seen, now) != now || std::mem::replace(read, now) == now {
                continue;
            }
            let new = Style::read(path)?;
            if !new.selects_like(style) {
                return Ok(Some(Change::Classes));
            }
            looks[*first_class..].iter_mut().zip(&new.classes).for_each(|(look, class)| look.clone_from(&class.look));
            *style = new;
            return Ok(Some(Change::Looks));
        }
        Ok(None)
    }

    pub fn are_edited(&self, looks: &[Look]) -> bool {
        self.classes().map(|class| &class.look).ne(looks)
    }

    /// Writes each style with the given looks to a new file.
    pub fn save(&self, looks: &[Look]) -> Result<Vec<PathBuf>> {
        let save = |watched: &Watched| {
            let (mut style, path) = (watched.style.clone(), free_name("style", "toml"));
            style
                .classes
                .iter_mut()
                .zip(&looks[watched.first_class..])
                .for_each(|(class, look)| class.look.clone_from(look));
            write_file(&path, style.to_toml().as_bytes()).map(|()| path)
        };
        self.0.iter().map(save).collect()
    }
}
