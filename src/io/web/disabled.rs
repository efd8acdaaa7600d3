//! Takes the place of the module `web` in a build without the feature `web`. It has only the items
//! that code outside that feature names.

use crate::base::Error;
use crate::io::cache::DiskCache;
use std::sync::Arc;
use std::time::Duration;

/// No connection is ever made. Tiles in a folder are then probed one at a time.
pub const MAX_CONNECTIONS: usize = 1;

/// A client that can send no request.
#[derive(Default)]
pub struct Client;

impl Client {
    pub fn new(_cache: Arc<DiskCache>, _timeout: Option<Duration>) -> Self {
        Self
    }
}

pub fn status_name(_status: u16) -> String {
    unreachable!("only a server refuses a tile")
}

pub fn refusal(_status: u16) -> Error {
    unreachable!("only a server refuses a tile")
}
