//! A style or a project of another program is named as what it is, wherever it is given.

use crate::support::workspace::Workspace;

#[test]
fn other_programs_styles_are_named_as_a_style_and_as_a_scene() {
    let workspace = Workspace::new();
    workspace.write_lines("a.geojson", &[vec![[0.0, 0.0], [9.0, 9.0]]]);
    let sld = "<?xml version=\"1.0\"?>\
        <sld:StyledLayerDescriptor xmlns:gml=\"http://www.opengis.net/gml\"/>";
    for (name, text, format) in [
        (
            "dark.json",
            r#"{"version": 8, "sources": {}, "layers": []}"#,
            "MapLibre",
        ),
        (
            "roads.qml",
            "<!DOCTYPE qgis>\n<qgis version='3.40'><renderer-v2/></qgis>",
            "QGIS style",
        ),
        (
            "town.qgs",
            r#"<qgis projectname="" version="3.40"></qgis>"#,
            "QGIS project",
        ),
        ("roads.xml", sld, "SLD"),
        (
            "osm.xml",
            "<Map><Style><Rule><LineSymbolizer/></Rule></Style></Map>",
            "Mapnik",
        ),
        (
            "roads.lyrx",
            r#"{"type": "CIMLayerDocument", "layerDefinitions": []}"#,
            "ArcGIS",
        ),
    ] {
        for name in [name, "renamed.toml"] {
            workspace.write(name, text);
            workspace.fails(&format!("info a.geojson --style {name}"), &[name, format]);
            workspace.fails(&format!("info {name}"), &[name, format]);
        }
    }
    for (name, text, words) in [
        ("roads.mss", "#roads { line-width: 2; }\n.a {", "CartoCSS"),
        ("other.json", r#"{"color": "red"}"#, "it is JSON"),
        ("own.qml", "[[class]]\nwidht = '2m'", "unknown key"),
        ("own.toml", "[[class]\n", "line 1"),
    ] {
        workspace.write(name, text);
        workspace.fails(&format!("info a.geojson --style {name}"), &[name, words]);
    }
}
