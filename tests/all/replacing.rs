//! What happens to a file that an output replaces, and what a signal leaves behind.

use crate::support::desktop::{Process, eventually};
use crate::support::workspace::Workspace;
use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Stdio};

const SIMPLIFY: &str = "simplify in.geojson --tolerance 1m -o";

fn with_input() -> Workspace {
    let workspace = Workspace::new();
    workspace.write_lines("in.geojson", &[vec![[0.0, 0.0], [90.0, 40.0]]]);
    workspace
}

/// Each command that writes, with the ending of its output.
const WRITERS: [(&str, &str); 6] = [
    (SIMPLIFY, "geojson"),
    (SIMPLIFY, "gpkg"),
    (SIMPLIFY, "fgb"),
    (SIMPLIFY, "shp"),
    ("build in.geojson -o", "localis"),
    ("render in.geojson --method quads --size 16x16 -o", "png"),
];

fn set_mode(workspace: &Workspace, name: &str, mode: u32) {
    fs::set_permissions(workspace.path(name), PermissionsExt::from_mode(mode)).unwrap();
}

fn mode(workspace: &Workspace, name: &str) -> u32 {
    workspace
        .path(name)
        .metadata()
        .unwrap()
        .permissions()
        .mode()
        & 0o7777
}

#[test]
fn links_stay_and_their_target_is_replaced_with_its_mode_unless_it_is_read_only() {
    let workspace = with_input();
    fs::create_dir(workspace.path("kept")).unwrap();
    for (command, ending) in WRITERS {
        let [link, middle, target] =
            ["link", "kept/middle", "kept/target"].map(|stem| format!("{stem}.{ending}"));
        symlink(&middle, workspace.path(&link)).unwrap();
        symlink(format!("target.{ending}"), workspace.path(&middle)).unwrap();
        let command = format!("{command} {link}");
        workspace.succeeds(&command);
        assert!(
            !workspace.read(&target).is_empty(),
            "a dangling link gets its target"
        );

        workspace.write(&target, "");
        set_mode(&workspace, &target, 0o640);
        workspace.succeeds(&command);
        assert!(
            workspace.path(&link).is_symlink() && workspace.path(&middle).is_symlink(),
            "{command}"
        );
        assert!(
            !workspace.read(&target).is_empty() && mode(&workspace, &target) == 0o640,
            "{command}"
        );

        workspace.write(&target, "");
        set_mode(&workspace, &target, 0o444);
        workspace.fails(&command, &[&link, "read-only"]);
        assert!(workspace.read(&target).is_empty());
    }
    symlink("loop.fgb", workspace.path("loop.fgb")).unwrap();
    workspace.fails(
        &format!("{SIMPLIFY} loop.fgb"),
        &["loop.fgb", "symbolic links"],
    );
}

#[test]
fn the_side_files_of_a_shapefile_keep_their_modes_and_one_that_is_read_only_stops_all() {
    let workspace = with_input();
    let command = format!("{SIMPLIFY} a.shp");
    workspace.succeeds(&command);
    let files = ["a.shp", "a.shx", "a.dbf", "a.prj"];
    for name in files {
        set_mode(&workspace, name, 0o600);
    }
    workspace.succeeds(&command);
    assert_eq!(files.map(|name| mode(&workspace, name)), [0o600; 4]);

    workspace.write("a.shp", "old");
    set_mode(&workspace, "a.dbf", 0o400);
    workspace.fails(&command, &["a.dbf", "read-only"]);
    assert_eq!(workspace.read("a.shp"), b"old");
}

/// Whether the workspace holds an unfinished output.
fn has_part(workspace: &Workspace) -> bool {
    workspace
        .list("")
        .iter()
        .any(|name| name.ends_with(".part"))
}

fn send(signal: &str, process: &Process) {
    let command = format!("kill -s {signal} {}", process.0.id());
    assert!(
        Command::new("sh")
            .args(["-c", &command])
            .status()
            .unwrap()
            .success()
    );
}

#[test]
fn a_signal_deletes_the_unfinished_file_and_kills_unless_it_is_ignored() {
    let workspace = Workspace::new();
    let lines: Vec<_> = (0..40_000)
        .map(|row| vec![[0.0, f64::from(row)], [9.0, f64::from(row)]])
        .collect();
    workspace.write_lines("in.geojson", &lines);
    let cases = [
        ("default", "INT", Some(2)),
        ("default", "TERM", Some(15)),
        ("default", "HUP", Some(1)),
        ("ignore", "HUP", None),
    ];
    for (action, signal, killed_by) in cases {
        // The tests themselves may run with these signals ignored, so `env` sets their action.
        let mut command = Command::new("env");
        command
            .arg(format!("--{action}-signal={signal}"))
            .arg(env!("CARGO_BIN_EXE_localis"));
        command
            .args(SIMPLIFY.split(' '))
            .arg("out.gpkg")
            .current_dir(workspace.path(""))
            .stdout(Stdio::null());
        // On a busy machine a run can end before the signal comes, and is then repeated.
        let status = eventually("a signal in mid-write", || {
            _ = fs::remove_file(workspace.path("out.gpkg"));
            let mut process = Process(command.spawn().unwrap());
            while !has_part(&workspace) {
                if process.0.try_wait().unwrap().is_some() {
                    return None;
                }
                std::thread::sleep(std::time::Duration::from_millis(1));
            }
            send(signal, &process);
            let was_in_time = !workspace.path("out.gpkg").exists();
            let status = process.0.wait().unwrap();
            was_in_time.then_some(status)
        });
        assert_eq!(
            (status.signal(), status.success()),
            (killed_by, killed_by.is_none()),
            "{action} {signal}"
        );
        assert!(!has_part(&workspace), "{action} {signal}");
    }
}
