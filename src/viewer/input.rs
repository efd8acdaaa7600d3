//! What the mouse and the keys do to the map. Events are taken one by one, so a slow frame loses no
//! part of a drag.

use super::action::{Action, FileAction};
use super::controls::Controls;
use super::rig::MOST_TILT;
use egui::{Event, Key, Modifiers, MouseWheelUnit, PointerButton, Pos2};
use glam::{DVec2, DVec3};

/// The list that the help window shows.
pub const KEYS: [(&str, &str); 21] = [
    ("Drag, arrow keys", "Move"),
    ("Wheel, + and -", "Zoom"),
    ("Right drag, Ctrl + drag", "Turn and tilt"),
    ("Shift + arrow keys", "Turn and tilt"),
    ("Click", "Pick a feature"),
    ("O, A", "Open a file, add one to the map"),
    ("Ctrl + S", "Save the scene"),
    ("/, Ctrl + F", "Search"),
    ("M", "Measure, or stop"),
    ("Backspace, Enter", "Take a point back, copy the figures"),
    ("N", "Look north"),
    ("F", "Frame the data"),
    ("1 to 9", "Fly to a named view"),
    ("L", "Lens on or off"),
    ("P", "Pin the lens, or let it follow"),
    ("Shift + wheel, [ and ]", "Resize the lens"),
    ("C", "Copy this view as a render command"),
    ("S", "Save a screenshot"),
    ("H", "Hide or show the panel"),
    ("?, Esc", "Show these keys, close what is open"),
    ("Q", "Quit"),
];

/// A press that moves fewer points than this is a click.
const CLICK_SLOP: f64 = 4.0;
/// How far the camera turns for each point that the mouse is dragged.
const DEGREES_A_POINT: f64 = 0.25;
/// One notch of the wheel multiplies the distance by this.
const ZOOM_STEP: f64 = 0.75;

/// What a drag moves.
enum Grip {
    /// The point of the ground that is held, which is `None` if the press was on the sky.
    Ground(Option<DVec3>),
    Orbit,
}

struct Drag {
    button: PointerButton,
    grip: Grip,
    /// The pixel that the drag has last acted on.
    last: DVec2,
    /// Whether the pointer has not yet moved far enough to make this a drag.
    is_click: bool,
}

#[derive(Default)]
pub struct Input {
    drag: Option<Drag>,
    /// The pixel of a click that has not been handled yet.
    pub click: Option<DVec2>,
}

/// Returns the key that an event presses, if it does.
fn pressed_key(event: &Event) -> Option<(Key, Modifiers)> {
    match *event {
        Event::Key {
            key,
            pressed: true,
            modifiers,
            ..
        } => Some((key, modifiers)),
        _ => None,
    }
}

/// Returns the action that a key asks for. The keys that move the camera or the lens are in
/// `on_key`.
pub fn action_of(event: &Event) -> Option<Action> {
    if let Some((key, modifiers)) = pressed_key(event) {
        return match (key, modifiers.command) {
            (Key::Escape, _) => Some(Action::Dismiss),
            (Key::Backspace, _) => Some(Action::TakePointBack),
            (Key::Enter, _) => Some(Action::CopyMeasure),
            (Key::O, true) => Some(Action::ChooseFile(FileAction::Open)),
            (Key::S, true) => Some(Action::ChooseFile(FileAction::Save)),
            (Key::F, true) => Some(Action::Search),
            _ => None,
        };
    }
    match event {
        Event::Copy => Some(Action::CopyCommand),
        Event::Text(text) => match &*text.to_lowercase() {
            "o" => Some(Action::ChooseFile(FileAction::Open)),
            "a" => Some(Action::ChooseFile(FileAction::Add)),
            "/" => Some(Action::Search),
            "m" => Some(Action::ToggleMeasure),
            "c" => Some(Action::CopyCommand),
            "s" => Some(Action::SaveScreenshot),
            "h" => Some(Action::TogglePanel),
            "?" => Some(Action::ToggleHelp),
            "q" => Some(Action::Quit),
            _ => None,
        },
        _ => None,
    }
}

/// Returns how many of the waiting events one frame takes. `takes_keys` says that keys go to the
/// map, and not to a text field or a dialog.
///
/// egui looks at a frame's input as a whole. So a press and its release must not share a frame, or
/// a slider would never see the button down. Nor may a key share a frame with the keys after it,
/// which may be meant for a text field that it opens or closes.
pub fn events_for_one_frame(events: &[Event], takes_keys: bool) -> usize {
    let mut is_pressed = false;
    for (index, event) in events.iter().enumerate() {
        // In the file dialog, a slash opens the field for a path.
        let changes_field = matches!(
            pressed_key(event),
            Some((Key::Enter | Key::Escape | Key::Slash, _))
        ) || matches!(event, Event::Text(text) if text == "/");
        match event {
            Event::PointerButton { pressed: false, .. } if is_pressed => return index,
            Event::PointerButton { pressed: false, .. } => return index + 1,
            Event::PointerButton { pressed: true, .. } => is_pressed = true,
            _ if takes_keys && action_of(event).is_some() => return index + 1,
            _ if !takes_keys && changes_field => return index.max(1),
            _ => {}
        }
    }
    events.len()
}

/// Handles the keys that move the camera or the lens.
pub fn on_key(controls: &mut Controls, event: &Event) {
    if let Some((key, modifiers)) = pressed_key(event) {
        on_arrow(controls, key, modifiers);
    }
    let Event::Text(text) = event else { return };
    match &*text.to_lowercase() {
        "+" | "=" => controls.navigation.zoom(controls.middle(), 0.5),
        "-" => controls.navigation.zoom(controls.middle(), 2.0),
        "n" => controls.nudge(|camera| camera.heading = 0.0),
        "f" => controls.frame_data(),
        "l" => controls.toggle_lens(),
        "p" => controls.toggle_pin(),
        "[" => controls.resize_lens(0.8),
        "]" => controls.resize_lens(1.25),
        other => {
            if let Ok(number @ 1..) = other.parse::<usize>()
                && let Some(&(_, camera)) = controls.views.get(number - 1)
            {
                controls.fly_to(camera);
            }
        }
    }
}

fn on_arrow(controls: &mut Controls, key: Key, modifiers: Modifiers) {
    let way = match key {
        Key::ArrowLeft => DVec2::NEG_X,
        Key::ArrowRight => DVec2::X,
        Key::ArrowUp => DVec2::Y,
        Key::ArrowDown => DVec2::NEG_Y,
        _ => return,
    };
    let metres_per_unit = controls.map.metres_per_unit();
    controls.nudge(|camera| {
        if modifiers.shift {
            camera.heading += 15.0 * way.x;
            camera.tilt = (camera.tilt + 10.0 * way.y).clamp(0.0, MOST_TILT);
            return;
        }
        let step = camera.range * (camera.fov.to_radians() / 2.0).tan() * 0.35 / metres_per_unit;
        camera.look_at = (DVec2::from(camera.look_at)
            + DVec2::from_angle(-camera.heading.to_radians()).rotate(way) * step)
            .into();
    });
}

impl Input {
    /// Handles an event of the mouse. `scale` is the pixels in one point, and `left` is the pixel
    /// column at which the map starts. `is_on_map` says whether the map is uncovered at a position.
    pub fn on_pointer(
        &mut self,
        controls: &mut Controls,
        event: &Event,
        scale: f64,
        left: u32,
        is_on_map: impl Fn(Pos2) -> bool,
    ) {
        let pixel_of = |position: Pos2| {
            DVec2::new(position.x.into(), position.y.into()) * scale - DVec2::X * f64::from(left)
        };
        match *event {
            Event::PointerMoved(position) => {
                let pixel = pixel_of(position);
                controls.cursor = (self.drag.is_some() || is_on_map(position)).then_some(pixel);
                if let Some(drag) = &mut self.drag {
                    drag.follow(controls, pixel, scale);
                }
            }
            Event::PointerGone => controls.cursor = None,
            Event::WindowFocused(false) => self.drag = None,
            Event::PointerButton {
                pos,
                button,
                pressed: true,
                modifiers,
            } if is_on_map(pos) && self.drag.is_none() => {
                let last = pixel_of(pos);
                let orbits = button != PointerButton::Primary || modifiers.ctrl;
                let grip = if orbits {
                    Grip::Orbit
                } else {
                    Grip::Ground(controls.rig().ground_under(last))
                };
                controls.navigation = Default::default();
                self.drag = Some(Drag {
                    button,
                    grip,
                    last,
                    is_click: !orbits,
                });
            }
            Event::PointerButton {
                button,
                pressed: false,
                ..
            } => {
                if let Some(drag) = &self.drag
                    && drag.button == button
                {
                    if drag.is_click {
                        self.click = Some(drag.last);
                    }
                    self.drag = None;
                }
            }
            Event::MouseWheel {
                unit,
                delta,
                modifiers,
                ..
            } => {
                // With Shift held, a turn of the wheel may arrive as a sideways scroll.
                let mut notches = f64::from(delta.x * f32::from(modifiers.shift) + delta.y);
                if unit == MouseWheelUnit::Point {
                    notches /= 50.0;
                }
                match controls.cursor {
                    Some(_) if modifiers.shift => controls.resize_lens(1.15f64.powf(notches)),
                    Some(pixel) => controls
                        .navigation
                        .zoom(pixel, ZOOM_STEP.powf(notches.clamp(-20.0, 20.0))),
                    None => {}
                }
            }
            Event::Zoom(factor) if factor > 0.0 => {
                controls.navigation.zoom(
                    controls.cursor.unwrap_or(controls.middle()),
                    f64::from(factor).recip(),
                );
            }
            _ => {}
        }
    }
}

impl Drag {
    fn follow(&mut self, controls: &mut Controls, pixel: DVec2, scale: f64) {
        let points = (pixel - self.last) / scale;
        self.is_click &= points.length() < CLICK_SLOP;
        if self.is_click {
            return;
        }
        self.last = pixel;
        controls.view.camera = match self.grip {
            Grip::Ground(Some(anchor)) => controls.rig().dragged(anchor, pixel),
            Grip::Ground(None) => return,
            Grip::Orbit => controls
                .rig()
                .turned(points.x * DEGREES_A_POINT, -points.y * DEGREES_A_POINT),
        };
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::camera::{Camera, View};
    use crate::viewer::layers::tests::demo_map;

    #[test]
    fn a_quick_click_takes_two_frames() {
        let button = |pressed| Event::PointerButton {
            pos: Pos2::ZERO,
            button: PointerButton::Primary,
            pressed,
            modifiers: Modifiers::NONE,
        };
        let events = [
            Event::PointerMoved(Pos2::ZERO),
            button(true),
            button(false),
            Event::Text("/".into()),
            Event::Text("q".into()),
        ];
        assert_eq!(
            [0, 2, 3].map(|first| events_for_one_frame(&events[first..], true)),
            [2, 1, 1]
        );
    }

    #[test]
    fn a_lens_that_is_opened_and_pinned_within_one_frame_stays_where_the_cursor_was() {
        let view = View::new(Camera::new([5e5, 5e5], 3000.0));
        let mut controls = Controls::new(demo_map(), view, Default::default());
        controls.cursor = Some(DVec2::new(300.0, 200.0));
        let under_cursor = controls
            .ground_under_cursor()
            .unwrap()
            .truncate()
            .to_array();
        for key in ["l", "p"] {
            on_key(&mut controls, &Event::Text(key.into()));
        }
        controls.cursor = Some(DVec2::new(900.0, 700.0));
        controls.advance(0.1);
        assert_eq!(controls.view.lens.unwrap().centre, under_cursor);
    }
}
