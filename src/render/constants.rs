//! The numbers that the host and the shaders share. `build.rs` defines each as a GLSL macro.
//!
//! Two things are called tiles. A tile of the *screen* is the smallest square that lines are sorted
//! into. A tile of the *ground*, or of a *tone* (a prefiltered image of distant fills or lines), is
//! a piece of a raster that is loaded as a whole.
//!
//! A *class* is a kind of line or polygon in the style, and the *fills* are the filled polygons. A
//! *record* is four words of 32 bits.

macro_rules! shared {
    ($($(#[$note:meta])* $name:ident = $value:expr;)*) => {
        $($(#[$note])* pub const $name: u32 = $value;)*
        #[allow(dead_code, reason = "build.rs reads this, and only shaders use some constants")]
        pub const ALL: &[(&str, u32)] = &[$((stringify!($name), $name)),*];
    };
}

shared! {
    /// Pixels along the side of a tile of the screen. Each larger square, or *bin*, has as many
    /// children along its side. Shaders that need this to be 4 say so with a `STATIC_ASSERT`.
    TILE = 4;
    /// The widest and the tallest frame, in pixels.
    MAX_FRAME_SIDE = 16384;
    /// Invocations in a workgroup of any compute shader.
    WORKGROUP_SIZE = 64;
    /// The workgroups that every device allows in a dispatch. For more work, each takes several
    /// items.
    MAX_WORKGROUPS = 65535;
    /// A texel buffer's window is bound at a number that is higher than its own by this. See
    /// `shaders/common/arrays.glsl`.
    WINDOW_BINDINGS = 16;
    /// The most levels of bins, from the screen's tiles up.
    MAX_PYRAMID_LEVELS = 6;
    /// The most levels of the tree of bounding boxes over the lines, or over the fills.
    MAX_TREE_LEVELS = 8;
    /// The most classes of a style. A *pen* is the record that says how a class is drawn.
    MAX_PENS = 128;
    /// Texels from a line's centre to its edge in the style texture, which holds each class's
    /// colours across its width.
    STYLE_TEXELS = 256;
    /// Quads along the side of a patch of the terrain's mesh.
    PATCH_QUADS = 16;
    /// The finest quads of the mesh between two heights, which let a close view follow the curved
    /// surface between them.
    SUBDIVISIONS = 4;
    /// Cells along the side of a tile of the ground or the tone.
    TILE_SIDE = 256;
    /// The cells of its neighbours that such a tile holds on each side, for filtering.
    TILE_BORDER = 8;
    /// The surface image stores a pixel's *stretch*, the length of its ground over the width, in
    /// 16 bits with this many steps to the unit. The stretch is at most 64.
    SURFACE_SLOPE_STEPS = 511;
    /// Pixels along the side of the squares in which *ridges*, the edges at which ground hides
    /// other ground, are looked for, to antialias them.
    RIDGE_SQUARE = 8;
    /// The most children of a node in the tree of bounding boxes.
    FAN_OUT = 16;
    /// The most segments in a cluster, which is a leaf of that tree.
    CLUSTER_SEGMENTS = 32;
    /// A block's list is cut into *slices* of at most this many entries, so that no invocation of a
    /// compute shader walks more.
    SLICE_ENTRIES = 128;
    /// Quads in one instance, for the passes that draw a quad for each segment or vertex.
    CHUNK_QUADS = 256;
    /// Colours on the heatmap's scale.
    HEAT_STOPS = 9;
    /// A vertex stores its error, how far the line strays without it, as a logarithmic code with
    /// this many codes for each doubling.
    ERROR_CODES_AN_OCTAVE = 128;
    /// *Far levels* are ever coarser copies of the lines, for the distance. This is the error of
    /// the finest one, in cells of the map's grid.
    FAR_ERROR_UNITS = 40;
    /// This takes the place of a far level's number where there is none.
    NO_FAR_LEVEL = 31;
    /// *Hairlines* are so thin that they only tint the ground. Where they are drawn from segments,
    /// they may stray this many times as far as other lines in a far level.
    MOST_HAIRLINE_ERROR = 6;
    /// The octaves of scale in which hairlines may be drawn as a tone. See `hairline_plan.rs`.
    HAIRLINE_OCTAVES = 31;
    /// This takes the place of an octave for a class that is never drawn as a tone.
    NO_OCTAVE = HAIRLINE_OCTAVES;
    /// A list of segments that is too long for a pixel to walk is *overfull*. Each pixel of such a
    /// list gets this many scratch words.
    OVERFULL_PIXEL_WORDS = 11;
    /// *Tracing* follows a line over the ground as the screen shows it. It takes a pixel to see the
    /// ground up to this many per cent of a pixel from its centre.
    TRACE_REACH_PERCENT = 150;
    /// A traced line in metres that has stopped growing keeps this many per cent of its width on
    /// the screen, however flat it is seen. This is `WidthRule::TRACED_SHARE`.
    TRACED_SHARE_PERCENT = 70;

    // The numbers of the *queues*: counters through which one pass hands work to the next.
    // `shaders/binned/queues.glsl` says what each counts. *Survivors*, the nodes that culling
    // keeps, have a queue for each level of their tree. *Pairs* of a segment and a bin have one for
    // each level of bins. Clusters have four: with small or with large bins, and exact or far.
    QUEUE_SURVIVORS = 0;
    QUEUE_PAIRS = QUEUE_SURVIVORS + MAX_TREE_LEVELS;
    QUEUE_CLUSTERS = QUEUE_PAIRS + MAX_PYRAMID_LEVELS;
    QUEUE_VISIBLE = QUEUE_CLUSTERS + 4;
    QUEUE_TRACED = QUEUE_VISIBLE + 1;
    QUEUE_PIECES = QUEUE_TRACED + 1;
    QUEUE_LIST_RECORDS = QUEUE_PIECES + 1;
    QUEUE_OVERFULL = QUEUE_LIST_RECORDS + 1;
    QUEUE_OVERFULL_PAIRS = QUEUE_OVERFULL + 1;
    QUEUE_SLICES = QUEUE_OVERFULL_PAIRS + 1;
    QUEUE_EXACT_SPRITES = QUEUE_SLICES + 1;
    QUEUE_STRIP_SPRITES = QUEUE_EXACT_SPRITES + 1;
    QUEUE_FETCHED = QUEUE_STRIP_SPRITES + 1;
    QUEUE_WHOLE_FRAME = QUEUE_FETCHED + 1;
    QUEUE_REQUESTS = QUEUE_WHOLE_FRAME + 1;
    QUEUE_MISSES = QUEUE_REQUESTS + 1;
    QUEUE_FILL_SURVIVORS = QUEUE_MISSES + 1;
    QUEUE_FILL_RINGS = QUEUE_FILL_SURVIVORS + MAX_TREE_LEVELS;
    QUEUE_FILL_PAIRS = QUEUE_FILL_RINGS + 1;
    QUEUE_FILL_EDGES = QUEUE_FILL_PAIRS + MAX_PYRAMID_LEVELS;
    QUEUE_FILL_UNDRAWN = QUEUE_FILL_EDGES + 1;
    QUEUE_FILL_LIST_RECORDS = QUEUE_FILL_UNDRAWN + 1;
    QUEUE_FILL_SLICES = QUEUE_FILL_LIST_RECORDS + 1;
    QUEUE_FILL_BLOCKS = QUEUE_FILL_SLICES + 1;
    // Only a frame that prefetches has the remaining queues. It looks *ahead*, for the pages of the
    // tree that a camera nearby would need.
    QUEUE_MISSES_AHEAD = QUEUE_FILL_BLOCKS + BLOCK_KINDS;
    QUEUE_AHEAD = QUEUE_MISSES_AHEAD + 1;
    QUEUE_FILL_AHEAD = QUEUE_AHEAD + MAX_TREE_LEVELS;
    QUEUES = QUEUE_FILL_AHEAD + MAX_TREE_LEVELS;
    /// A request for a page has this bit if it is only a prefetch. Its other bits are the address
    /// of the page's parent node.
    REQUEST_AHEAD = 1 << 31;

    // How the fills of a *block* of 16 x 16 pixels are drawn: in one colour, from their edges, from
    // the tone, or from both of those.
    BLOCKS_PLAIN = 0;
    BLOCKS_OF_EDGES = 1;
    BLOCKS_OF_TONE = 2;
    BLOCKS_OF_BOTH = 3;
    BLOCK_KINDS = 4;
    /// A tone fades in while the depth grows by this many per cent.
    TONE_FADE_PERCENT = 8;
    /// Each class whose fill shows has a number, its *slot*. A hidden class has this instead.
    NO_SLOT = MAX_PENS;
    // Where each part starts in the tone's table, in words: how many tiles a frame has requested,
    // how many of them were missing, the requests, and then each tile's array layer on the device.
    // `shaders/tone/sampling.glsl` describes it.
    TONE_REQUEST_COUNT = 0;
    TONE_MISSES = 1;
    TONE_REQUESTS = 2;
    MAX_TONE_TILES = 4096;
    TONE_LAYERS = TONE_REQUESTS + MAX_TONE_TILES;
    // The record at which each table of the fills starts. The table of colours starts at 0.
    FILL_TABLE_SLOTS = MAX_PENS;

    // The record at which each table of the lines' classes starts. `pens.rs` has their rows. The
    // second table repeats a class's pen for each stored group of lines that it draws.
    TABLE_PENS = 0;
    TABLE_GROUP_PENS = TABLE_PENS + MAX_PENS;
    TABLE_PEN_EXTRAS = TABLE_GROUP_PENS + MAX_PENS;
    TABLE_COLORS = TABLE_PEN_EXTRAS + MAX_PENS;
    TABLE_HEAT_COLORS = TABLE_COLORS + MAX_PENS;
    TABLE_DASHES = TABLE_HEAT_COLORS + HEAT_STOPS;

    // The flags in the first word of a pen. That word also has the inner stripe's share in bits 0
    // to 15, the class in bits 16 to 22, and the first octave of its tone from bit 27 on.
    PEN_TRACED = 1 << 23;
    PEN_PIXELS = 1 << 24;
    PEN_DASHED = 1 << 25;
    PEN_MANY_STRIPES = 1 << 26;
}
