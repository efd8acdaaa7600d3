//! The `.localis` file: what it keeps, and what happens when it is damaged or out of date.

use crate::support::localis_file::with_version;
use crate::support::maps::{load_map, try_load};
use crate::support::stage::Stage;
use crate::support::workspace::{Workspace, assert_has};
use localis::{LoadOptions, PickOptions};

/// The source of the `.localis` files in `tests/data`. Those files must open for ever, so never
/// build them again.
const SOURCE: &str = include_str!("../data/version-1.geojson");
const VERSION_1: &[u8] = include_bytes!("../data/version-1.localis");
const VERSION_2: &[u8] = include_bytes!("../data/version-2.localis");
/// A file of the same source, with later levels of detail, and clusters that have no far levels.
const BEFORE_FAR_LEVELS: &[u8] = include_bytes!("../data/version-1-before-far-levels.localis");

fn built() -> Workspace {
    let workspace = Workspace::new();
    workspace.write("a.geojson", SOURCE);
    workspace.succeeds("build a.geojson -o a.localis");
    workspace
}

fn simplified(workspace: &Workspace, input: &str) -> String {
    workspace.succeeds(&format!("simplify {input} --tolerance 20m -o out.geojson"));
    workspace.read_text("out.geojson")
}

#[test]
fn a_built_file_and_those_of_each_version_give_what_their_source_gives() {
    let workspace = built();
    workspace.write("old.localis", VERSION_1);
    workspace.write("second.localis", VERSION_2);
    workspace.write("no-far.localis", BEFORE_FAR_LEVELS);
    workspace.write("scene.toml", "lines = ['a.localis']");
    let expected = simplified(&workspace, "a.geojson");
    let source_info = workspace.info("a.geojson");
    assert!(
        expected.contains("Höhenweg") && expected.contains("460.5") && !expected.contains("451.25"),
        "{expected}"
    );
    for input in [
        "a.localis",
        "old.localis",
        "second.localis",
        "no-far.localis",
        "scene.toml",
    ] {
        assert_eq!(simplified(&workspace, input), expected);
        let info = workspace.info(input);
        for key in [
            "features",
            "source_points",
            "lines",
            "points",
            "source_crs",
            "fields",
        ] {
            assert_eq!(info[key], source_info[key], "{key} of {input}");
        }
    }
}

#[test]
fn a_built_file_and_those_of_each_version_give_the_picture_of_their_source() {
    let workspace = built();
    workspace.write("old.localis", VERSION_1);
    workspace.write("second.localis", VERSION_2);
    // The second style sorts the features anew, so the stored clusters do not serve it.
    workspace.write(
        "one.toml",
        "[[class]]\nwidth = '3px'\ncolor = 'blue'\ndash = [4, 1]",
    );
    workspace.write(
        "two.toml",
        "field = 'name'\n[[class]]\nmatch = ['Ring']\ncolor = 'red'\n[[class]]\ncolor = 'blue'",
    );
    for style in ["one.toml", "two.toml"] {
        let picture = |input: &str| {
            let mut options = LoadOptions::default();
            options.style = Some(workspace.path(style));
            let map = load_map(workspace.path(input), &options);
            let mut view = map.default_view();
            view.size = [200, 150];
            Stage::of(map).lines(&view).pixels
        };
        let expected = picture("a.geojson");
        assert!(
            expected.iter().filter(|pixel| pixel[3] > 128).count() > 100,
            "{style}"
        );
        assert!(
            ["a.localis", "old.localis", "second.localis"]
                .iter()
                .all(|input| picture(input) == expected),
            "{style}"
        );
    }
}

#[test]
fn a_file_from_before_far_levels_says_how_to_store_them() {
    for file in [VERSION_1, BEFORE_FAR_LEVELS] {
        let workspace = Workspace::new();
        workspace.write("old.localis", file);
        let log = workspace
            .succeeds("render -v old.localis --size 64x48 -o a.png")
            .stderr;
        let says = [
            "old.localis",
            "far levels are made again in memory",
            "localis build",
            "Thinning far levels",
        ];
        assert_has(&log, &says);
        workspace.succeeds("build old.localis -o new.localis");
        let log = workspace
            .succeeds("render -v new.localis --size 64x48 -o b.png")
            .stderr;
        assert!(!log.contains("far levels"), "{log}");
        assert!(workspace.read_picture("a.png") == workspace.read_picture("b.png"));
    }
}

#[test]
fn nothing_is_preprocessed_again_unless_it_is_out_of_date() {
    let workspace = built();
    workspace.write(
        "lod.localis",
        with_version(workspace.read("a.localis"), "lod", 999),
    );
    workspace.write(
        "clusters.localis",
        with_version(workspace.read("a.localis"), "clusters", 999),
    );
    workspace.write(
        "one.toml",
        "[[class]]\nname = 'All'\nwidth = '2px'\ncolor = '#000000'",
    );
    workspace.write(
        "two.toml",
        "field = 'name'\n[[class]]\nname = 'One'\nmatch = ['Ring']\n\
         width = '2px'\ncolor = '#000000'",
    );
    for (input, trees, clusters) in [
        ("a.localis", false, false),
        ("a.localis --style one.toml", false, false),
        ("a.localis --style two.toml", false, true),
        ("clusters.localis", false, true),
        ("lod.localis", true, true),
        ("a.localis --no-topology", true, true),
        ("a.localis --crs EPSG:2056", true, true),
    ] {
        let log = workspace
            .succeeds(&format!("build -v {input} -o b.localis"))
            .stderr;
        assert_eq!(
            (log.contains("refinement trees"), log.contains("Clustering")),
            (trees, clusters),
            "{input}: {log}"
        );
        if !input.contains("--") {
            assert!(
                workspace.read("b.localis") == workspace.read("a.localis"),
                "{input}"
            );
        }
    }
    assert_eq!(workspace.info("b.localis")["crs"], "EPSG:2056");
}

#[test]
fn every_flipped_byte_and_every_cut_is_an_error_that_names_the_file() {
    let workspace = built();
    let whole = workspace.read("a.localis");
    // Copying reads every table but the one that picking finds a point's feature in.
    let read_all = |path: &std::path::Path| {
        let map = try_load(path, &LoadOptions::default())?;
        let mut anywhere = PickOptions::default();
        anywhere.reach = 1000.0;
        assert!(
            map.pick(&map.default_view(), [960.0, 540.0], &anywhere)?
                .is_some()
        );
        map.save(workspace.path("copy.localis"))
    };
    read_all(&workspace.path("a.localis")).unwrap();
    for at in 0..whole.len() {
        let mut flipped = whole.clone();
        flipped[at] ^= 1 << (at % 8);
        for bytes in [&flipped[..], &whole[..at]] {
            let path = workspace.write("bad.localis", bytes);
            let error = read_all(&path)
                .err()
                .unwrap_or_else(|| panic!("byte {at} of {}", whole.len()));
            assert_eq!(error.path(), Some(&*path));
            // Writing over a file makes some file systems wait for the disk.
            std::fs::remove_file(path).unwrap();
        }
    }
}

#[test]
fn bad_files_end_with_status_1_and_say_what_is_wrong() {
    let workspace = built();
    let whole = workspace.read("a.localis");
    let changed = |at: usize, value: u8| [&whole[..at], &[value], &whole[at + 1..]].concat();
    for (bytes, cause) in [
        (Vec::new(), "empty"),
        (whole[..whole.len() / 2].to_vec(), "truncated"),
        (
            changed(whole.len() - 30, !whole[whole.len() - 30]),
            "checksum",
        ),
        (changed(8, 3), "Update localis"),
        (with_version(whole.clone(), "source", 4), "Update localis"),
        (SOURCE.into(), "does not begin"),
    ] {
        workspace.write("bad.localis", bytes);
        workspace.fails("info bad.localis", &["bad.localis", cause]);
    }
    workspace.succeeds("simplify --demo-points 2k -o cut.shp");
    workspace.write("cut.shp", &workspace.read("cut.shp")[..1000]);
    workspace.fails("build cut.shp -o cut.localis", &["cut.shp", "truncated"]);
}

#[test]
fn the_bytes_do_not_depend_on_the_number_of_threads() {
    let workspace = Workspace::new();
    let build = |threads, flags| {
        let arguments = format!("build scene.toml {flags} -o demo.localis");
        let outcome = workspace.run_with(&[("RAYON_NUM_THREADS", threads)], &arguments);
        assert_eq!(outcome.status, Some(0));
        workspace.read("demo.localis")
    };
    workspace.write(
        "scene.toml",
        "lines = [{ demo = { points = 30000, areas = true } }]",
    );
    let [whole, by_regions] =
        ["", "--memory 4M"].map(|flags| ["1", "7"].map(|threads| build(threads, flags)));
    assert!(whole[0] == whole[1] && by_regions[0] == by_regions[1] && whole[0] != by_regions[0]);
}

#[cfg(unix)]
#[test]
fn a_build_that_dies_or_runs_out_of_room_leaves_the_old_file_whole_and_nothing_else() {
    let workspace = built();
    let old = workspace.read("a.localis");
    // A limit on file size kills the writer in mid-file; with its signal ignored, the write fails
    // as on a full disk.
    for (prefix, status) in [("", None), ("trap '' XFSZ;", Some(1))] {
        for (blocks, flags) in [(64, ""), (64, "--memory 1M"), (700, "--memory 1M")] {
            let outcome = workspace.run_after(
                &format!("{prefix} ulimit -c 0; ulimit -f {blocks}; exec"),
                &format!("build --demo-points 20k {flags} -o a.localis"),
            );
            assert_eq!(outcome.status, status, "{}", outcome.stderr);
            if status.is_some() {
                outcome.assert_failed(&["a.localis: cannot write it"]);
            }
            assert!(workspace.read("a.localis") == old);
            // Only Linux has files that are nameless until they are finished.
            if cfg!(target_os = "linux") || status.is_some() {
                assert_eq!(workspace.list(""), ["a.geojson", "a.localis"]);
            }
        }
    }
}

/// The refusal goes by the free space that the file system reports, which no limit on a process
/// changes. The largest demo needs about 208 GiB, so where the temporary folder has that much, the
/// output goes to `/dev/shm`.
#[cfg(unix)]
#[test]
fn a_build_for_which_the_disk_has_no_room_is_refused_before_it_starts() {
    let disks = [std::env::temp_dir(), "/dev/shm".into()];
    let Some(small_disk) = disks
        .iter()
        .find(|disk| fs4::available_space(disk).is_ok_and(|free| free < 200 << 30))
    else {
        return crate::support::workspace::report_skipped(
            "every disk here has room for the largest build",
        );
    };
    let folder = tempfile::tempdir_in(small_disk).unwrap();
    let build = format!(
        "build --demo-points 4G -o {}/a.localis",
        folder.path().display()
    );
    // The limit on file size kills a build that does start, before it can fill the disk.
    let outcome = Workspace::new().run_after("ulimit -c 0; ulimit -f 64; exec", &build);
    outcome.assert_failed(&["needs about", "free", "another disk"]);
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}
