//! What several test modules share.

pub mod reference;
pub mod stage;
pub mod topology;
pub mod workspace;
