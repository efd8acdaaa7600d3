//! Reading from the servers that the user has named, and from no others.

mod address;
mod client;
mod exchange;
mod freshness;
mod hosts;
mod remote_file;

pub use address::{Address, hosts_of, is_address};
pub use client::{Client, Query};
pub use hosts::MAX_CONNECTIONS;
pub use remote_file::RemoteFile;
