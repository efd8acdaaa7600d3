//! Holds the source to the table of rooms in `docs/design/architecture.md`.

use crate::support::source::{Module, SourceTree};
use std::collections::{BTreeMap, BTreeSet};

/// Each room in the table's order, with the rooms that it may use. All may use the first, `base`.
fn table_of_rooms() -> Vec<(String, BTreeSet<String>)> {
    let page = include_str!("../../docs/design/architecture.md");
    let rows = page
        .lines()
        .skip_while(|line| !line.starts_with("| Room |"))
        .skip(2);
    let names = |cell: &str| {
        cell.split('`')
            .skip(1)
            .step_by(2)
            .map(String::from)
            .collect::<Vec<_>>()
    };
    let mut rooms = Vec::new();
    let mut base = Vec::new();
    for row in rows.take_while(|line| line.starts_with('|')) {
        let cells: Vec<&str> = row.split('|').collect();
        if base.is_empty() {
            base = names(cells[1]);
        }
        let may_use: BTreeSet<_> = names(cells[3]).into_iter().chain(base.clone()).collect();
        rooms.extend(
            names(cells[1])
                .into_iter()
                .map(|room| (room, may_use.clone())),
        );
    }
    rooms
}

#[test]
fn the_table_has_every_room_below_those_that_it_may_use() {
    let rooms = table_of_rooms();
    let tree = SourceTree::read();
    let in_source: BTreeSet<&String> = tree
        .files
        .keys()
        .filter_map(|module| module.first())
        .collect();
    assert_eq!(in_source, rooms.iter().map(|(room, _)| room).collect());
    let base = &rooms[0].1;
    for (row, (room, may_use)) in rooms.iter().enumerate() {
        for used in may_use.difference(base) {
            assert!(
                rooms[..row].iter().any(|(above, _)| above == used),
                "`{used}` is not above `{room}`"
            );
        }
    }
}

#[test]
fn each_room_uses_just_those_that_the_table_gives_it() {
    let rooms = table_of_rooms();
    let imports = SourceTree::read().imports();
    for (room, may_use) in &rooms {
        let mut unused: BTreeSet<_> = may_use.difference(&rooms[0].1).collect();
        for (from, to) in imports
            .iter()
            .filter(|(from, to)| from.first() == Some(room) && to[0] != *room)
        {
            assert!(
                may_use.contains(&to[0]),
                "{} uses {}",
                from.join("::"),
                to.join("::")
            );
            unused.remove(&to[0]);
        }
        assert!(
            unused.is_empty() || room == "tests",
            "`{room}` no longer uses {unused:?}"
        );
    }
}

/// Within each folder, no files or folders may use each other in a circle. What `mod.rs` itself
/// defines is theirs in common.
#[test]
fn no_imports_run_in_a_circle() {
    let mut uses: BTreeMap<Module, BTreeSet<Module>> = BTreeMap::new();
    for (from, to) in SourceTree::read().imports() {
        if let Some(parting) = from
            .iter()
            .zip(&to)
            .position(|(ours, theirs)| ours != theirs)
        {
            uses.entry(from[..=parting].to_vec())
                .or_default()
                .insert(to[..=parting].to_vec());
        }
    }
    assert!(uses.len() > 100, "the imports were not found");
    // Whatever is left, once all that uses nothing of the rest has been taken away, is on a circle
    // or leads to one.
    while let Some(free) = uses
        .iter()
        .find(|(_, used)| used.iter().all(|module| !uses.contains_key(module)))
    {
        let free = free.0.clone();
        uses.remove(&free);
    }
    assert!(
        uses.is_empty(),
        "there is a circle among {:?}",
        uses.keys()
            .map(|module| module.join("::"))
            .collect::<Vec<_>>()
    );
}

#[test]
fn the_librarys_messages_name_flags_only_through_its_settings() {
    let tree = SourceTree::read();
    let may_name_flags = ["base::settings", "cli", "viewer", "bench", "check"];
    let library = tree.files.iter().filter(|(module, _)| {
        !may_name_flags
            .iter()
            .any(|place| module.join("::").starts_with(place))
    });
    let strings: Vec<_> = library
        .flat_map(|(module, file)| file.strings.iter().map(move |text| (module, text)))
        .collect();
    assert!(strings.len() > 1000, "the strings were not found");
    for (module, text) in strings {
        let is_flag = |word: &str| {
            word.strip_prefix("--")
                .is_some_and(|name| name.starts_with(char::is_alphabetic))
        };
        assert!(
            !text.split([' ', '`']).any(is_flag) && !text.contains("`localis "),
            "{}: {text}",
            module.join("::")
        );
    }
}
