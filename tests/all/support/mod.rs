//! What several test modules share.

#[cfg(target_os = "linux")]
pub mod desktop;
pub mod reference;
pub mod stage;
pub mod topology;
pub mod workspace;
