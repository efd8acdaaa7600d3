//! The parts of the panel that show facts: what frames cost, and where the map is.

use crate::gpu::Device;
use crate::legend::round_length;
use crate::render::{family_of_pass, heatmap};
use crate::viewer::controls::Controls;
use crate::viewer::session::{HISTORY_FRAMES, Session};
use crate::viewer::widgets::{INK, paint_label};
use egui::{
    Align2, Color32, Painter, Rect, Response, RichText, Sense, Shape, Stroke, Ui, pos2, vec2,
};
use indicatif::{HumanBytes, HumanCount};

/// The rows of the table of passes, each with three entries.
const PASS_ROWS: f32 = 4.0;

/// Takes room to paint in, as wide as is left and `height` points high.
fn canvas(ui: &mut Ui, height: f32) -> (Response, Painter) {
    ui.allocate_painter(vec2(ui.available_width(), height), Sense::hover())
}

fn color_of(pass: &str) -> Color32 {
    let [red, green, blue] = match family_of_pass(pass) {
        "terrain" => [176, 186, 160],
        "fills" => [220, 200, 60],
        "bounds" => [230, 159, 0],
        "cull" => [86, 180, 233],
        "select" => [0, 158, 115],
        "bin" => [213, 94, 0],
        "trace" => [140, 90, 40],
        "lists" => [204, 121, 167],
        "lines" => [0, 90, 170],
        _ => [110, 110, 110],
    };
    Color32::from_rgb(red, green, blue)
}

/// Shows what frames cost: a chart of the last frames by pass, the last frame's times in
/// milliseconds, its segments, and the device memory in use.
pub fn cost(ui: &mut Ui, session: &Session, device: &Device) {
    let (response, painter) = canvas(ui, 40.0);
    let area = response.rect;
    let longest = session
        .history
        .iter()
        .map(|report| report.total_ms())
        .fold(1e-3, f64::max);
    painter.rect_filled(area, 0.0, Color32::WHITE);
    let bar = area.width() / HISTORY_FRAMES as f32;
    for (age, report) in session.history.iter().rev().enumerate() {
        let right = area.right() - age as f32 * bar;
        let mut bottom = area.bottom();
        for (pass, time) in &report.passes {
            let top = bottom - (time / longest) as f32 * area.height();
            painter.rect_filled(
                Rect::from_x_y_ranges(right - bar..=right, top..=bottom),
                0.0,
                color_of(pass.name),
            );
            bottom = top;
        }
    }
    let corner = area.left_top() + vec2(2.0, 1.0);
    paint_label(
        &painter,
        corner,
        Align2::LEFT_TOP,
        format!("{longest:.1} ms"),
        10.0,
    );

    let last = session.history.back();
    let mut families: Vec<(&str, f64)> = Vec::new();
    for (pass, time) in last.iter().flat_map(|last| &last.passes) {
        let name = family_of_pass(pass.name);
        match families.iter_mut().find(|family| family.0 == name) {
            Some(family) => family.1 += time,
            None => families.push((name, *time)),
        }
    }
    // The table keeps its height, however many passes a method has.
    let (response, painter) = canvas(ui, PASS_ROWS * 14.0);
    for (place, (name, time)) in families.into_iter().enumerate() {
        let middle = response.rect.min
            + vec2(
                (place % 3) as f32 * response.rect.width() / 3.0,
                (place / 3) as f32 * 14.0 + 7.0,
            );
        painter.rect_filled(
            Rect::from_center_size(middle + vec2(3.5, 0.0), vec2(7.0, 7.0)),
            0.0,
            color_of(name),
        );
        paint_label(
            &painter,
            middle + vec2(10.0, 0.0),
            Align2::LEFT_CENTER,
            format!("{name} {time:.1}"),
            11.0,
        );
    }
    let map_lod = &session.controls.map.lines().map_lod;
    let all = HumanCount((map_lod.point_count - map_lod.line_count) as u64);
    ui.label(match last.and_then(|last| last.segments.drawn) {
        Some(drawn) => format!("{} of {all} segments drawn", HumanCount(drawn)),
        None => format!("{all} segments"),
    });
    ui.label(format!(
        "{} of device memory",
        HumanBytes(device.bytes_in_use())
    ))
    .on_hover_text(&device.adapter.name);
}

/// What to tell the user if the map is drawn coarser than it is asked for.
pub fn coarseness(session: &Session) -> Option<String> {
    let last = session.history.back()?;
    let reason = if last.verdict.is_held_back {
        "to fit the device memory"
    } else {
        "while it loads"
    };
    Some(format!("Coarser ({} px) {reason}", last.coarse_error?))
}

/// Shows the colour scale of the heatmap.
pub fn heat_scale(ui: &mut Ui) {
    let (response, painter) = canvas(ui, 26.0);
    let step = response.rect.width() / heatmap::scale().count() as f32;
    for (stop, (label, [red, green, blue, _])) in heatmap::scale().enumerate() {
        let swatch = Rect::from_min_size(
            response.rect.min + vec2(stop as f32 * step, 0.0),
            vec2(step, 12.0),
        );
        painter.rect_filled(swatch, 0.0, Color32::from_rgb(red, green, blue));
        paint_label(
            &painter,
            swatch.center_bottom(),
            Align2::CENTER_TOP,
            label,
            9.0,
        );
    }
    response.on_hover_text("Distance tests per pixel");
}

/// Shows the north arrow. A click on it turns the camera north.
fn compass(ui: &mut Ui, controls: &mut Controls) {
    let (response, painter) = ui.allocate_painter(vec2(36.0, 36.0), Sense::click());
    let centre = response.rect.center();
    let north = egui::Vec2::angled(-(controls.view.camera.heading as f32 + 90.0).to_radians());
    let tail = centre - north * 14.0;
    let across = north.rot90() * 6.0;
    let needle = vec![centre + north * 5.0, tail + across, tail - across];
    painter.add(Shape::convex_polygon(
        needle,
        Color32::from_rgb(200, 40, 40),
        Stroke::NONE,
    ));
    paint_label(
        &painter,
        centre + north * 11.0,
        Align2::CENTER_CENTER,
        "N",
        12.0,
    );
    if response.on_hover_text("Look north (N)").clicked() {
        controls.nudge(|camera| camera.heading = 0.0);
    }
}

fn scale_bar(ui: &mut Ui, metres_a_pixel: f64) {
    let (bar, painter) = canvas(ui, 36.0);
    let metres_a_point = metres_a_pixel * f64::from(ui.ctx().pixels_per_point());
    let (length, label) =
        round_length(f64::from(bar.rect.width().max(20.0) - 8.0) * metres_a_point);
    let base = bar.rect.bottom() - 8.0;
    let left = bar.rect.left() + 4.0;
    let right = left + (length / metres_a_point) as f32;
    let bracket = vec![
        pos2(left, base - 6.0),
        pos2(left, base),
        pos2(right, base),
        pos2(right, base - 6.0),
    ];
    painter.line(bracket, Stroke::new(1.5, INK));
    paint_label(
        &painter,
        pos2((left + right) / 2.0, base - 4.0),
        Align2::CENTER_BOTTOM,
        label,
        12.0,
    );
    bar.on_hover_text("True across the middle of the frame");
}

/// Formats a longitude or a latitude, with the letter for its sign.
fn degrees(value: f64, positive: char, negative: char) -> String {
    let side = if value < 0.0 { negative } else { positive };
    format!("{:.5}° {side}", value.abs())
}

/// Shows the north arrow, the scale bar, the coordinates under the cursor, and the credit.
pub fn place(ui: &mut Ui, controls: &mut Controls) {
    ui.horizontal(|ui| {
        compass(ui, controls);
        scale_bar(ui, controls.metres_a_pixel());
    });
    let map = &controls.map;
    // A blank line keeps its room, so that the panel stays still.
    let mut in_scene = String::from(" ");
    let mut in_degrees = in_scene.clone();
    if let Some(ground) = controls.ground_under_cursor() {
        let [x, y] = (ground.truncate() / map.metres_per_unit()).to_array();
        in_scene = format!("{x:.1}, {y:.1}");
        if let Some(height) = map.ground().surveyed_height_at(ground.truncate()) {
            in_scene += &format!("   height {height:.1} m");
        }
        if let Some([longitude, latitude]) = map.lonlat_of([x, y]) {
            in_degrees = degrees(longitude, 'E', 'W') + ", " + &degrees(latitude, 'N', 'S');
        }
    }
    for line in [in_scene, in_degrees] {
        ui.add(egui::Label::new(line).truncate());
    }
    if let Some(credit) = map.credit() {
        ui.label(RichText::new(credit).size(10.0));
    }
}
