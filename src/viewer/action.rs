//! The actions that keys and buttons can ask for. `app/actions.rs` carries them out.

use crate::style::{ColorBy, WidthBy};

/// Something that `Controls` cannot do alone, since it needs the window, the renderer or a file.
#[derive(Clone, PartialEq)]
pub enum Action {
    ChooseFile(FileAction),
    /// Edits the file with this number in `LayerFiles`.
    Edit(usize, Edit),
    /// Takes the file with this number out of the map.
    Remove(usize),
    Search,
    ToggleMeasure,
    /// Removes the last point of the path that is being measured.
    TakePointBack,
    CopyMeasure,
    CopyProfile,
    CopyCommand,
    SaveScreenshot,
    SaveStyle,
    /// Captures a frame with RenderDoc.
    Capture,
    TogglePanel,
    ToggleHelp,
    ToggleWarnings,
    /// Closes the highlight, the measurement, the search results and all notices.
    Dismiss,
    Quit,
}

/// A change to all feature layers of one file.
#[derive(Clone, PartialEq)]
pub enum Edit {
    Hide(bool),
    Raise,
    Lower,
    ColorBy(Option<ColorBy>),
    WidthBy(Option<WidthBy>),
}

/// What a file is chosen for.
#[derive(Clone, Copy, PartialEq)]
pub enum FileAction {
    Open,
    Add,
    Save,
}
