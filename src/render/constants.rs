//! The numbers that the host and the shaders share. `build.rs` defines each as a GLSL macro.

macro_rules! shared {
    ($($(#[$note:meta])* $name:ident = $value:expr;)*) => {
        $($(#[$note])* pub const $name: u32 = $value;)*
        #[allow(dead_code, reason = "read by build.rs, which also keeps the ones that only shaders use alive")]
        pub const ALL: &[(&str, u32)] = &[$((stringify!($name), $name)),*];
    };
}

shared! {
    /// Pixels along a tile's side, and tiles or nodes along the side of a pyramid node.
    TILE = 4;
    /// Invocations in a workgroup.
    GROUP = 64;
    /// The workgroup count that every device allows. Longer queues are strided over.
    MAX_GROUPS = 65535;
    MAX_PYRAMID_LEVELS = 6;
    MAX_TREE_LEVELS = 8;
    MAX_PENS = 128;
    /// Texels from a line's centre to its edge in the style texture.
    STYLE_TEXELS = 256;
    /// Quads along the side of a terrain patch.
    PATCH_QUADS = 16;
    /// The finest terrain quads along the side of a height cell, which let a close view follow its curved surface.
    SUBDIVISIONS = 4;
    /// Children of a node of the cluster tree.
    FAN_OUT = 16;
    /// Segments in a cluster, at most.
    CLUSTER = 32;
    /// Quads in one instance of a forward pass.
    CHUNK_SEGMENTS = 256;
    /// Colours on the heatmap's scale.
    HEAT_STOPS = 9;

    // The counters of `binned`. Those of the tree and the pyramid come one a level.
    QUEUE_TREE = 0;
    QUEUE_PYRAMID = QUEUE_TREE + MAX_TREE_LEVELS;
    QUEUE_COARSE = QUEUE_PYRAMID + MAX_PYRAMID_LEVELS;
    QUEUE_VISIBLE = QUEUE_COARSE + 1;
    QUEUE_LIST = QUEUE_VISIBLE + 1;
    QUEUE_CROWDS = QUEUE_LIST + 1;
    QUEUE_BLOCKS = QUEUE_CROWDS + 1;
    QUEUE_SPOTS = QUEUE_BLOCKS + 1;
    QUEUE_FETCHED = QUEUE_SPOTS + 1;
    QUEUES = QUEUE_FETCHED + 1;

    // Where each table starts, in records, after the reaches of the error codes.
    TABLE_PENS = 4096;
    TABLE_GROUP_PENS = TABLE_PENS + MAX_PENS;
    TABLE_DASHES = TABLE_GROUP_PENS + MAX_PENS;

    // The first word of a pen: the class in bits 16 to 23, and these flags.
    PEN_PIXELS = 1 << 24;
    PEN_DASHED = 1 << 25;
}
