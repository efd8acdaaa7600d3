//! What keys and buttons can ask for.

use crate::style::{ColorBy, WidthBy};

/// A request that the controls cannot carry out alone, since it needs the window, the renderer or a
/// file.
#[derive(Clone, PartialEq)]
pub enum Action {
    ChooseFile(FileAction),
    /// These two name a file of the map.
    Edit(usize, Edit),
    Remove(usize),
    Search,
    ToggleMeasure,
    TakePointBack,
    CopyMeasure,
    CopyProfile,
    CopyCommand,
    SaveScreenshot,
    SaveStyle,
    Capture,
    TogglePanel,
    ToggleHelp,
    ToggleWarnings,
    Dismiss,
    Quit,
}

/// A change to one file's layers.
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
