//! The settings of the window, which outlast a map.

/// The parts of the panel that open beneath the layers, one at a time.
#[derive(Clone, Copy, PartialEq)]
pub enum PanelSection {
    View,
    Lens,
    Methods,
}

pub struct Preferences {
    pub vsync: bool,
    pub adapts_resolution: bool,
    pub shows_panel: bool,
    pub shows_help: bool,
    pub section: Option<PanelSection>,
    /// Whether RenderDoc is attached.
    pub can_capture: bool,
}
