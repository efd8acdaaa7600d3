//! What several test modules share.

pub mod topology;
pub mod workspace;
