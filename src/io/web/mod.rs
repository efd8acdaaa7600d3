//! Reading from the servers that the user has named, and from those that they send us on to.

mod client;
mod connections;
mod exchange;
mod freshness;
mod hosts;
mod kept;
mod network;
mod remote_file;

pub use crate::base::address::{Address, is_address};
pub use client::{Client, Found};
pub use exchange::{follow, refusal, status_name};
pub use hosts::MAX_CONNECTIONS;
pub use remote_file::RemoteFile;
