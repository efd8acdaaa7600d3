//! What the program does when the host's memory runs out.

use crate::base::{Error, MORE_MEMORY, Result, progress};
use crate::files::temporary::remove_unfinished;
use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// Reports that the running steps needed `bytes` more memory, and ends the process with status 1.
/// The allocator calls this function when it fails, so the function must not allocate.
pub fn exit_for_lack_of_memory(bytes: usize) -> ! {
    static IS_ENDING: AtomicBool = AtomicBool::new(false);
    // Other threads run out at the same moment, and one message is enough.
    while IS_ENDING.swap(true, Relaxed) {
        std::thread::sleep(std::time::Duration::from_secs(1));
    }
    let mut message = std::io::Cursor::new([0; 1024]);
    write!(message, "error: out of memory: ").ok();
    let mut separator = "";
    progress::for_each_running(|name| {
        write!(message, "{separator}\"{name}\"").ok();
        separator = ", ";
    });
    if separator.is_empty() {
        write!(message, "preparing the map").ok();
    }
    let (amount, unit) = if bytes < 1 << 20 {
        (bytes, "bytes")
    } else {
        (bytes >> 20, "MiB")
    };
    writeln!(message, " needed another {amount} {unit}. {MORE_MEMORY}.").ok();
    std::io::stderr()
        .write_all(&message.get_ref()[..message.position() as usize])
        .ok();
    remove_unfinished();
    std::process::exit(1)
}

/// Starts the worker threads now, since `rayon` would panic if it could not start them later.
pub fn start_threads() -> Result<()> {
    rayon::ThreadPoolBuilder::new()
        .build_global()
        .map_err(Error::no_thread)
}
