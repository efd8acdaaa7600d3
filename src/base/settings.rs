//! What errors and warnings call the settings that they advise to change.
//!
//! A program that uses the library has no flags, and somebody at the command line has no fields.
//! The command line owns its process, as it owns the logger, so it switches the names once for all
//! messages.

use std::fmt::{self, Display};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

static NAMES_FLAGS: AtomicBool = AtomicBool::new(false);
static NAMES_FLAGS_OF_BENCH: AtomicBool = AtomicBool::new(false);

/// Makes all later messages name the command line's flags, in place of the library's fields.
pub fn name_flags_from_now_on() {
    NAMES_FLAGS.store(true, Relaxed);
}

/// Makes all later messages name the flags of `localis bench`, which has its own for some settings.
pub fn name_flags_of_bench_from_now_on() {
    NAMES_FLAGS_OF_BENCH.store(true, Relaxed);
}

/// A setting, which prints as the name that the reader knows: a field of the library, or a flag.
pub struct Setting {
    in_library: &'static str,
    on_command_line: &'static str,
    in_bench: &'static str,
}

impl Display for Setting {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(if NAMES_FLAGS_OF_BENCH.load(Relaxed) {
            self.in_bench
        } else if NAMES_FLAGS.load(Relaxed) {
            self.on_command_line
        } else {
            self.in_library
        })
    }
}

const fn setting(in_library: &'static str, on_command_line: &'static str) -> Setting {
    Setting {
        in_library,
        on_command_line,
        in_bench: on_command_line,
    }
}

pub const CRS: Setting = setting("`LoadOptions::crs`", "--crs");
pub const INPUT_CRS: Setting = setting("`LoadOptions::input_crs`", "--input-crs");
pub const LAYER: Setting = setting("`LoadOptions::layer`", "--layer");
pub const OSM_KEY: Setting = setting("`LoadOptions::osm_key`", "--osm-key");
pub const OSM_MAP: Setting = setting("`LoadOptions::osm_map`", "--osm-map");
pub const STYLE: Setting = setting("`LoadOptions::style`", "--style");
pub const COLOR_BY: Setting = setting("`LoadOptions::color_by`", "--color-by");
pub const WIDTH_BY: Setting = setting("`LoadOptions::width_by`", "--width-by");
pub const TERRAIN: Setting = setting("`LoadOptions::terrain`", "--terrain");
pub const TEXTURE: Setting = setting("`LoadOptions::texture`", "--texture");
pub const TERRAIN_ENCODING: Setting =
    setting("`LoadOptions::terrain_encoding`", "--terrain-encoding");
pub const TERRAIN_SCALE: Setting = setting("`LoadOptions::terrain_scale`", "--terrain-scale");
pub const TERRAIN_OFFSET: Setting = setting("`LoadOptions::terrain_offset`", "--terrain-offset");
pub const TERRAIN_UNIT: Setting = setting("`LoadOptions::terrain_unit`", "--terrain-unit");
pub const TERRAIN_MAX_ZOOM: Setting =
    setting("`LoadOptions::terrain_max_zoom`", "--terrain-max-zoom");
pub const TEXTURE_MAX_ZOOM: Setting =
    setting("`LoadOptions::texture_max_zoom`", "--texture-max-zoom");
pub const TIMEOUT: Setting = setting("`LoadOptions::timeout`", "--timeout");
pub const CACHE_DIR: Setting = setting("`LoadOptions::cache_dir`", "--cache-dir");
pub const TILT: Setting = setting("`Camera::tilt`", "--tilt");
pub const SUPERSAMPLING: Setting = setting("`DrawOptions::supersampling`", "--supersample");
pub const LOOK_AT: Setting = setting("`Camera::look_at`", "--look-at");
pub const SIZE: Setting = setting("`View::size`", "--size");
pub const TOLERANCE: Setting = setting("`View::tolerance`", "--tolerance");
pub const BINNED: Setting = Setting {
    in_bench: "--methods binned",
    ..setting("`Method::Binned`", "--method binned")
};
pub const DEVICE: Setting = setting("`DeviceOptions::device`", "--device");
pub const VALIDATE: Setting = setting("`DeviceOptions::validate`", "--validate");
pub const DEVICE_MEMORY: Setting = setting("`DeviceOptions::memory`", "--device-memory");
pub const BUILD: Setting = setting("`Scene::build`", "`localis build`");
/// The library has no such list, so it names the tool of the Vulkan SDK.
pub const LIST_DEVICES: Setting = setting("`vulkaninfo`", "`localis devices`");
/// Only the program tests a device.
pub const CHECK: Setting = setting("the command `localis check`", "`localis check`");
/// Only the command line takes captures.
pub const CAPTURE: Setting = setting("a capture file", "--capture");
