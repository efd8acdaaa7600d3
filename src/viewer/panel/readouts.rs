//! The parts of the panel that show facts: what frames cost, and where the map is.

use crate::gpu::Device;
use crate::legend::round_length;
use crate::render::{family_of_pass, heatmap};
use crate::viewer::controls::Controls;
use crate::viewer::session::{HISTORY_FRAMES, Session};
use egui::{Align2, Color32, FontId, Rect, RichText, Sense, Shape, Stroke, Ui, pos2, vec2};
use indicatif::{HumanBytes, HumanCount};

const PASS_ROWS: f32 = 4.0;
const INK: Color32 = Color32::from_gray(40);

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

pub fn cost(ui: &mut Ui, session: &Session, device: &Device) {
    let (response, painter) = ui.allocate_painter(vec2(ui.available_width(), 40.0), Sense::hover());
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
    painter.text(
        area.left_top() + vec2(2.0, 1.0),
        Align2::LEFT_TOP,
        format!("{longest:.1} ms"),
        FontId::proportional(10.0),
        INK,
    );

    let last = session.history.back();
    let mut families: Vec<(&str, f64)> = Vec::new();
    for (name, time) in last
        .iter()
        .flat_map(|last| &last.passes)
        .map(|(pass, time)| (family_of_pass(pass.name), *time))
    {
        match families.iter_mut().find(|family| family.0 == name) {
            Some(family) => family.1 += time,
            None => families.push((name, time)),
        }
    }
    // The table keeps its height, however many passes a method has.
    let (response, painter) =
        ui.allocate_painter(vec2(ui.available_width(), PASS_ROWS * 14.0), Sense::hover());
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
        painter.text(
            middle + vec2(10.0, 0.0),
            Align2::LEFT_CENTER,
            format!("{name} {time:.1}"),
            FontId::proportional(11.0),
            INK,
        );
    }
    let map_lod = &session.controls.map.lines().map_lod;
    let all = HumanCount((map_lod.point_count - map_lod.line_count) as u64);
    ui.label(
        last.and_then(|last| last.segments.drawn)
            .map_or(format!("{all} segments"), |drawn| {
                format!("{} of {all} segments drawn", HumanCount(drawn))
            }),
    );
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

pub fn heat_scale(ui: &mut Ui) {
    let (response, painter) = ui.allocate_painter(vec2(ui.available_width(), 26.0), Sense::hover());
    let step = response.rect.width() / heatmap::scale().count() as f32;
    for (stop, (label, [red, green, blue, _])) in heatmap::scale().enumerate() {
        let swatch = Rect::from_min_size(
            response.rect.min + vec2(stop as f32 * step, 0.0),
            vec2(step, 12.0),
        );
        painter.rect_filled(swatch, 0.0, Color32::from_rgb(red, green, blue));
        painter.text(
            swatch.center_bottom(),
            Align2::CENTER_TOP,
            label,
            FontId::proportional(9.0),
            INK,
        );
    }
    response.on_hover_text("Distance tests per pixel");
}

/// The north arrow, the scale bar, what is under the cursor, and the credit.
pub fn place(ui: &mut Ui, controls: &mut Controls) {
    ui.horizontal(|ui| {
        let (compass, painter) = ui.allocate_painter(vec2(36.0, 36.0), Sense::click());
        let centre = compass.rect.center();
        let north = egui::Vec2::angled(-(controls.view.camera.heading as f32 + 90.0).to_radians());
        let needle = vec![
            centre + north * 5.0,
            centre - north * 14.0 + north.rot90() * 6.0,
            centre - north * 14.0 - north.rot90() * 6.0,
        ];
        painter.add(Shape::convex_polygon(
            needle,
            Color32::from_rgb(200, 40, 40),
            Stroke::NONE,
        ));
        painter.text(
            centre + north * 11.0,
            Align2::CENTER_CENTER,
            "N",
            FontId::proportional(12.0),
            INK,
        );
        if compass.on_hover_text("Look north (N)").clicked() {
            controls.nudge(|camera| camera.heading = 0.0);
        }

        let (bar, painter) = ui.allocate_painter(vec2(ui.available_width(), 36.0), Sense::hover());
        let metres_a_point = controls.metres_a_pixel() * f64::from(ui.ctx().pixels_per_point());
        let (length, label) =
            round_length(f64::from(bar.rect.width().max(20.0) - 8.0) * metres_a_point);
        let base = bar.rect.bottom() - 8.0;
        let left = bar.rect.left() + 4.0;
        let right = left + (length / metres_a_point) as f32;
        painter.line(
            vec![
                pos2(left, base - 6.0),
                pos2(left, base),
                pos2(right, base),
                pos2(right, base - 6.0),
            ],
            Stroke::new(1.5, INK),
        );
        painter.text(
            pos2((left + right) / 2.0, base - 4.0),
            Align2::CENTER_BOTTOM,
            label,
            FontId::proportional(12.0),
            INK,
        );
        bar.on_hover_text("True across the middle of the frame");
    });
    let map = &controls.map;
    let point = controls
        .ground_under_cursor()
        .map(|ground| ground.truncate());
    let place = point.map(|point| (point / map.metres_per_unit()).to_array());
    let height = point.and_then(|point| map.ground().surveyed_height_at(point));
    let height = height.map_or(String::new(), |height| format!("   height {height:.1} m"));
    let degrees = |value: f64, sides: [char; 2]| {
        format!("{:.5}° {}", value.abs(), sides[usize::from(value < 0.0)])
    };
    let lonlat = place.and_then(|place| map.lonlat_of(place));
    let lonlat = lonlat.map(|[longitude, latitude]| {
        format!(
            "{}, {}",
            degrees(longitude, ['E', 'W']),
            degrees(latitude, ['N', 'S'])
        )
    });
    for line in [
        place.map(|[x, y]| format!("{x:.1}, {y:.1}{height}")),
        lonlat,
    ] {
        ui.add(egui::Label::new(line.unwrap_or(" ".into())).truncate());
    }
    if let Some(credit) = controls.map.credit() {
        ui.label(RichText::new(credit).size(10.0));
    }
}
