//! The HTTP client, which reads from the servers that the user has named, and from those that they
//! send us on to. Tile services and rasters at an address use it.
//!
//! `client` adds the cache and retries to the single requests of `exchange`, and `remote_file`
//! reads a file by ranges through it. An address may hold keys, which must reach no message and no
//! file. Without the feature `web`, `disabled.rs` takes the place of this whole module.

mod address;
mod answer_cache;
mod client;
mod connections;
mod exchange;
mod freshness;
mod hosts;
mod network;
mod remote_file;

pub use address::Address;
pub use client::Client;
pub use exchange::{AnswerKind, refusal, status_name};
pub use hosts::MAX_CONNECTIONS;
pub use remote_file::RemoteFile;
