//! The settings of the window, which outlast a map.

pub struct Preferences {
    pub vsync: bool,
    pub adapts_resolution: bool,
    pub shows_panel: bool,
    pub shows_help: bool,
}
