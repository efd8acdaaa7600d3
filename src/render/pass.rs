//! A *pass* is a step of a frame that has a name and is timed by itself. This is what is known of
//! passes once they have run.

/// Which total the time of a pass counts towards.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PassKind {
    /// The pass would run even with no lines and no fills.
    Terrain,
    /// The lines or the fills add the pass to the frame.
    Lines,
    /// The pass draws over the lines to explain them, and counts towards neither total.
    Overlay,
}

#[derive(Clone, Copy, Debug)]
pub struct Pass {
    pub name: &'static str,
    pub kind: PassKind,
}

/// The name under which a pass is summed up with its kin, where there is no room to show them all.
/// `shading` lights the ground, and `ridges` antialiases its crests.
#[cfg(feature = "app")]
pub fn family_of_pass(name: &str) -> &str {
    match name {
        "shading" | "ridges" => "terrain",
        "fill_select" => "fills",
        _ => name,
    }
}

/// How many segments a frame touched, where its method knows.
#[derive(Clone, Copy, Debug, Default)]
pub struct SegmentCounts {
    /// The segments that were tested for whether the view's level of detail includes them.
    pub fetched: Option<u64>,
    /// The segments that were included and in view.
    pub drawn: Option<u64>,
}
