//! The numbers that the host and the shaders share. `build.rs` defines each as a GLSL macro.

macro_rules! shared {
    ($($(#[$note:meta])* $name:ident = $value:expr;)*) => {
        $($(#[$note])* pub const $name: u32 = $value;)*
        #[allow(dead_code, reason = "read by build.rs, which also keeps the ones that only shaders use alive")]
        pub const ALL: &[(&str, u32)] = &[$((stringify!($name), $name)),*];
    };
}

shared! {
    /// Pixels along the side of a tile, and children along the side of any larger bin. Shaders
    /// whose masks and shifts need it to be 4 say so with a `STATIC_ASSERT`.
    TILE = 4;
    /// The widest and the tallest frame, in pixels.
    MAX_FRAME_SIDE = 16384;
    WORKGROUP_SIZE = 64;
    /// The number of workgroups that every device allows in a dispatch. Longer queues are strided
    /// over.
    MAX_WORKGROUPS = 65535;
    MAX_PYRAMID_LEVELS = 6;
    MAX_TREE_LEVELS = 8;
    MAX_PENS = 128;
    /// Texels from a line's centre to its edge in the style texture.
    STYLE_TEXELS = 256;
    /// Quads along the side of a terrain patch.
    PATCH_QUADS = 16;
    /// The finest terrain quads along the side of a height cell, which let a close view follow its
    /// curved surface.
    SUBDIVISIONS = 4;
    /// Cells along the side of a tile of the ground or the tone, and those of its neighbours that
    /// it holds too.
    TILE_SIDE = 256;
    TILE_BORDER = 8;
    /// Pixels along the side of the squares in which ridges are looked for.
    RIDGE_SQUARE = 8;
    /// The most children of a node of the cluster tree.
    FAN_OUT = 16;
    /// The most segments in a cluster.
    CLUSTER_SEGMENTS = 32;
    /// Quads in one instance of a forward pass.
    CHUNK_QUADS = 256;
    /// Colours on the heatmap's scale.
    HEAT_STOPS = 9;
    ERROR_CODES_AN_OCTAVE = 128;
    /// The error of far level 0, in cells.
    FAR_ERROR_UNITS = 40;
    /// As the first far level of something, this says that there is none.
    NO_FAR_LEVEL = 31;
    /// Lines that are only a tone may stray this many times as far as others.
    MOST_TONE_ERROR = 6;
    /// The scratch words of each pixel of an overfull list.
    OVERFULL_PIXEL_WORDS = 11;
    /// Tracing takes a pixel to see the ground of its facet up to this many per cent of a pixel
    /// from its centre.
    TRACE_REACH_PERCENT = 150;
    /// This is `WidthRule::TRACED_SHARE`.
    TRACED_SHARE_PERCENT = 70;

    // The queues of `binned`, which `shaders/binned/queues.glsl` describes. The first two are one
    // for each level.
    QUEUE_SURVIVORS = 0;
    QUEUE_PAIRS = QUEUE_SURVIVORS + MAX_TREE_LEVELS;
    QUEUE_CLUSTERS = QUEUE_PAIRS + MAX_PYRAMID_LEVELS;
    QUEUE_VISIBLE = QUEUE_CLUSTERS + 4;
    QUEUE_TRACED = QUEUE_VISIBLE + 1;
    QUEUE_PIECES = QUEUE_TRACED + 1;
    QUEUE_LIST_RECORDS = QUEUE_PIECES + 1;
    QUEUE_OVERFULL = QUEUE_LIST_RECORDS + 1;
    QUEUE_OVERFULL_PAIRS = QUEUE_OVERFULL + 1;
    QUEUE_BLOCKS = QUEUE_OVERFULL_PAIRS + 1;
    QUEUE_PLAIN_TILES = QUEUE_BLOCKS + 1;
    QUEUE_LAYERED_TILES = QUEUE_PLAIN_TILES + 1;
    QUEUE_FETCHED = QUEUE_LAYERED_TILES + 1;
    QUEUE_WHOLE_FRAME = QUEUE_FETCHED + 1;
    QUEUE_REQUESTS = QUEUE_WHOLE_FRAME + 1;
    QUEUE_MISSES = QUEUE_REQUESTS + 1;
    QUEUE_FILL_SURVIVORS = QUEUE_MISSES + 1;
    QUEUE_FILL_RINGS = QUEUE_FILL_SURVIVORS + MAX_TREE_LEVELS;
    QUEUE_FILL_PAIRS = QUEUE_FILL_RINGS + 1;
    QUEUE_FILL_EDGES = QUEUE_FILL_PAIRS + MAX_PYRAMID_LEVELS;
    QUEUE_FILL_UNDRAWN = QUEUE_FILL_EDGES + 1;
    QUEUE_FILL_LIST_RECORDS = QUEUE_FILL_UNDRAWN + 1;
    QUEUE_FILL_BLOCKS = QUEUE_FILL_LIST_RECORDS + 1;
    // Only a frame that looks ahead has the rest.
    QUEUE_MISSES_AHEAD = QUEUE_FILL_BLOCKS + BLOCK_KINDS;
    QUEUE_AHEAD = QUEUE_MISSES_AHEAD + 1;
    QUEUE_FILL_AHEAD = QUEUE_AHEAD + MAX_TREE_LEVELS;
    QUEUES = QUEUE_FILL_AHEAD + MAX_TREE_LEVELS;
    /// A request has this bit if the frame can do without its page. The others are the address of a
    /// node.
    REQUEST_AHEAD = 1 << 31;

    // How the fills of a block are drawn: in one colour, from its edges, from the tone, or from
    // both of those.
    BLOCKS_PLAIN = 0;
    BLOCKS_OF_EDGES = 1;
    BLOCKS_OF_TONE = 2;
    BLOCKS_OF_BOTH = 3;
    BLOCK_KINDS = 4;
    /// The tone of the fills fades in while the depth grows by this many per cent.
    TONE_FADE_PERCENT = 8;
    /// As the slot of a group of fills, this says that it is hidden.
    NO_SLOT = MAX_PENS;
    // The words of the tone's table, which `shaders/fills/tone.glsl` describes.
    TONE_REQUEST_COUNT = 0;
    TONE_MISSES = 1;
    TONE_REQUESTS = 2;
    MAX_TONE_TILES = 4096;
    TONE_LAYERS = TONE_REQUESTS + MAX_TONE_TILES;
    // The record at which each table of the fills starts. That of the colours is first.
    FILL_TABLE_SLOTS = MAX_PENS;
    FILL_TABLE_TONE_LEVELS = FILL_TABLE_SLOTS + MAX_PENS;

    // The record at which each of the frame's tables starts.
    TABLE_PENS = 0;
    TABLE_GROUP_PENS = TABLE_PENS + MAX_PENS;
    TABLE_PEN_EXTRAS = TABLE_GROUP_PENS + MAX_PENS;
    TABLE_COLORS = TABLE_PEN_EXTRAS + MAX_PENS;
    TABLE_HEAT_COLORS = TABLE_COLORS + MAX_PENS;
    TABLE_DASHES = TABLE_HEAT_COLORS + HEAT_STOPS;

    // The first word of a pen has the inner stripe's share in its lower half, the class in bits 16
    // to 22, these flags, and a far level from bit 27 on.
    PEN_TRACED = 1 << 23;
    PEN_PIXELS = 1 << 24;
    PEN_DASHED = 1 << 25;
    PEN_MANY_STRIPES = 1 << 26;
}
