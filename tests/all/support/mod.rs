//! What several test modules share.

pub mod color;
#[cfg(target_os = "linux")]
pub mod desktop;
pub mod localis_file;
pub mod maps;
pub mod server;
pub mod source;
pub mod stage;
pub mod synthetic_tiles;
pub mod tiles;
pub mod topology;
#[cfg(target_os = "linux")]
pub mod wayland;
pub mod workspace;
