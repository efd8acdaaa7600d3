//! Tests that saving a scene keeps the comments and the layout of its file.

use super::*;
use crate::camera::ViewEntry;
use crate::scene::file::LineSource;
use crate::style::Style;

/// The text after a scene has been read, changed and saved. It fails if the layout could not be
/// kept.
fn saved(text: &str, change: impl FnOnce(&mut SceneFile, &Path)) -> String {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("scene.toml");
    std::fs::write(&path, text).unwrap();
    let earlier = WrittenScene::read(&path).unwrap();
    let mut scene = earlier.scene.clone();
    change(&mut scene, folder.path());
    assert!(earlier.changed_to(&scene, &path).is_some(), "{text}");
    scene.write(&path, Some(&earlier), false).unwrap();
    std::fs::read_to_string(path).unwrap()
}

fn add_view(scene: &mut SceneFile, _: &Path) {
    scene.views.insert(
        0,
        ViewEntry {
            name: "new".into(),
            tilt: Some(5.0),
            ..Default::default()
        },
    );
}

fn inline(text: &str) -> Vec<StyleSource> {
    vec![StyleSource::Inline(Style::parse(text).unwrap().into())]
}

const LISTED: &str = "# My map

Lines = [ # from the top
  'a.shp', # roads
  # water:
  { path = 'b.shp', input-crs = 2056 } # rivers
]
EXAGGERATION = 2 # steep

# Home
[views.home]
tilt = 1_0 # low
# The end
";

const TABLED: &str = "# Roads
[[lines]] # first
path = 'a.shp'
[[lines.style.class]]
Colour = 'red' # loud

# Rivers
[[lines]]
path = 'b.shp'
";

#[test]
fn what_has_not_changed_stays_to_the_byte() {
    for text in [LISTED, TABLED, &LISTED.replace('\n', "\r\n")] {
        assert_eq!(saved(text, |_, _| {}), text);
    }
    assert_eq!(
        saved(LISTED, |scene, _| scene.exaggeration = Some(3.5)),
        LISTED.replace("= 2 #", "= 3.5 #")
    );
    assert_eq!(
        saved(LISTED, add_view),
        LISTED.replace("\n# Home", "\n[views.new]\ntilt = 5.0\n\n# Home")
    );
    let recolored = saved(TABLED, |scene, _| {
        scene.lines[0].styles = inline("[[class]]\ncolor = 'blue'")
    });
    assert_eq!(recolored, TABLED.replace("'red'", "\"#0000ff\""));
}

#[test]
fn comments_move_with_their_layers_and_outlive_them() {
    let swapped = saved(LISTED, |scene, _| scene.lines.swap(0, 1));
    let list = "[ # from the top\n  # water:\n  { path = 'b.shp', input-crs = 2056 }, # rivers\n  \
                'a.shp', # roads\n]";
    assert!(swapped.contains(list), "{swapped}");
    let hidden = saved(LISTED, |scene, _| scene.lines[0].hidden = true);
    assert_eq!(
        hidden,
        LISTED.replace("'a.shp'", "{ path = 'a.shp', hidden = true }")
    );
    let (roads, rivers) = TABLED.split_once("\n\n").unwrap();
    assert_eq!(
        saved(TABLED, |scene, _| scene.lines.swap(0, 1)),
        format!("{rivers}\n{roads}\n")
    );
    let removed = saved(TABLED, |scene, _| _ = scene.lines.remove(0));
    assert!(removed.starts_with(rivers));
    for comment in ["# Roads", "# first", "# loud"] {
        assert!(removed.contains(comment));
    }
}

#[test]
fn a_style_that_all_files_share_is_changed_where_it_stands() {
    let text = "lines = ['a.shp', 'b.shp']\n\n[[style.class]] # all\nwidth = '3 m' # wide\n";
    let changed = saved(text, |scene, _| {
        scene.style = None;
        for source in &mut scene.lines {
            source.styles = inline("[[class]]\nwidth = '4m'");
        }
    });
    assert_eq!(changed, text.replace("'3 m'", "\"4m\""));
}

#[test]
fn every_change_can_be_carried_into_every_way_to_write_a_scene() {
    let changes: [fn(&mut SceneFile, &Path); 7] = [
        add_view,
        |scene, _| scene.views.reverse(),
        |scene, _| scene.lines[0].hidden = true,
        |scene, _| {
            scene.lines[0].styles = inline("[[class]]\nfill = 'red'\n[[class]]\ndash = [1, 2]")
        },
        |scene, folder| scene.lines[0].styles = vec![StyleSource::File(folder.join("own.toml"))],
        |scene, folder| {
            scene
                .lines
                .insert(0, LineSource::of_file(&folder.join("c#.shp")))
        },
        |scene, folder| scene.terrain.push(folder.join("more.tif")),
    ];
    for text in [
        LISTED,
        TABLED,
        "lines = 'a.shp' # one\nterrain = 'dem.tif' # two\nstyle = 's.toml' # three",
        "lines = { path = 'a.shp' } # one\n\
         views = { a = { tilt = 1 }, A = { tilt = 2 } } # two\n",
        "# one\nlines.path = 'a.shp'\n# two\nviews.a.tilt = 1 # three\nviews.b.tilt = 2\n",
        "[views] # one\na = { tilt = 1 } # two\nb = {}\n\
         [lines] # three\npath = 'a.shp'\nstyle = 's.toml' # four\n",
        "[views.a] # one\n[[lines]]\npath = 'a.shp'\n\
         [views.b] # two\n[[lines]]\npath = 'a.shp'\nlayer = 'x'\n",
    ] {
        for first in changes {
            for second in changes {
                let result = saved(text, |scene, folder| {
                    first(scene, folder);
                    for view in &mut scene.views {
                        if view.name == "new" {
                            view.name += "er";
                        }
                    }
                    second(scene, folder);
                });
                for comment in text
                    .lines()
                    .filter_map(|line| line.find('#').map(|start| &line[start..]))
                {
                    assert_eq!(result.matches(comment).count(), 1, "{comment} in {result}");
                }
            }
        }
    }
}

#[cfg(unix)]
#[test]
fn a_file_that_gains_an_address_is_for_its_owner_only() {
    use std::os::unix::fs::PermissionsExt;
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("scene.toml");
    let mode_after_saving = |terrain: &str| {
        let scene =
            SceneFile::parse(&format!("lines = 'a.shp'\nterrain = '{terrain}'"), &path).unwrap();
        scene
            .write(&path, WrittenScene::read(&path).as_ref(), false)
            .unwrap();
        path.metadata().unwrap().permissions().mode() & 0o777
    };
    assert_eq!(
        mode_after_saving("https://example.org/{z}/{x}/{y}.png?key=ONE"),
        0o600
    );
    std::fs::set_permissions(&path, PermissionsExt::from_mode(0o640)).unwrap();
    assert_eq!(
        mode_after_saving("https://example.org/{z}/{x}/{y}.png?key=ONE"),
        0o640
    );
    assert_eq!(mode_after_saving("dem.tif"), 0o640);
    assert_eq!(
        mode_after_saving("https://example.org/TWO/{z}/{x}/{y}.png"),
        0o600
    );
}
