//! A style that needs more classes than the renderer has.

use crate::support::workspace::Workspace;

#[test]
fn a_style_with_too_many_levels_is_refused_and_the_key_that_the_error_names_mends_it() {
    let workspace = Workspace::new();
    let mut table = "WKT,kind,layer\n".to_owned();
    let mut classes = String::new();
    for kind in 0..12 {
        classes += &format!("[[class]]\nmatch = [{kind}]\n");
        for level in -5..=5 {
            table += &format!("\"LINESTRING({kind} {level},99 99)\",{kind},{level}\n");
        }
    }
    workspace.write("a.csv", table);
    let command = "render a.csv --input-crs EPSG:3857 --style s.toml --size 16x16 -o a.png";
    workspace.write(
        "s.toml",
        format!("field = 'kind'\nstack_by = 'layer'\n{classes}"),
    );
    workspace.fails(
        command,
        &["s.toml", "132 classes", "Put `max_level = 2` at the top"],
    );
    workspace.write(
        "s.toml",
        format!("max_level = 2\nfield = 'kind'\nstack_by = 'layer'\n{classes}"),
    );
    assert_eq!(workspace.succeeds(command).stderr, "");
}
