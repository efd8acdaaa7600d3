//! Holds the manual's reference of commands to the program.

use crate::support::workspace::Workspace;

const INTRODUCTION: &str = "# Commands

This page is the output of `localis --help`, and of `--help` after each command. A test keeps it so.
";

/// Appends the help of a command, and then of each command that it lists.
fn add_help(workspace: &Workspace, command: &str, page: &mut String) {
    let mut program = workspace.command(&format!("{command} --help"));
    let help = String::from_utf8(program.env("COLUMNS", "100").output().unwrap().stdout).unwrap();
    *page += &format!("\n## localis{command}\n\n```text\n");
    for line in help.lines() {
        *page += &format!("{}\n", line.trim_end());
    }
    *page += "```\n";
    let list = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    for line in list.take_while(|line| !line.is_empty()) {
        // A description that wraps goes on with a deeper indent.
        let name = line[2..].split(' ').next().unwrap();
        if !["", "help"].contains(&name) {
            add_help(workspace, &format!("{command} {name}"), page);
        }
    }
}

#[test]
fn the_reference_of_commands_equals_their_help() {
    let mut page = INTRODUCTION.to_owned();
    add_help(&Workspace::new(), "", &mut page);
    assert!(page.contains("## localis render") && page.contains("--tolerance"));
    if page != include_str!("../../docs/guide/commands.md") {
        let renewed = concat!(env!("CARGO_TARGET_TMPDIR"), "/commands.md");
        std::fs::write(renewed, page).unwrap();
        panic!("the help has changed. Copy {renewed} to docs/guide/commands.md");
    }
}
