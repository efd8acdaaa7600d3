//! Deletes the program's temporary files when a signal, such as that of Ctrl-C, ends it.

use crate::files::temporary::remove_all_for_good;

/// From now on INT, TERM and HUP delete the temporary files before they kill the process. A signal
/// that the program was started to ignore, as HUP is under `nohup`, stays ignored.
#[cfg(unix)]
pub fn clean_up_on_signals() -> std::io::Result<()> {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
    let wanted = [SIGINT, SIGTERM, SIGHUP]
        .into_iter()
        .filter(|&signal| !is_ignored(signal));
    let mut signals = signal_hook::iterator::Signals::new(wanted)?;
    std::thread::Builder::new().spawn(move || {
        let Some(signal) = signals.forever().next() else {
            return;
        };
        remove_all_for_good();
        // The first process of a container cannot be killed by its own signal, so it exits as a
        // shell would report.
        if std::process::id() != 1 {
            _ = signal_hook::low_level::emulate_default_handler(signal);
        }
        signal_hook::low_level::exit(128 + signal)
    })?;
    Ok(())
}

#[cfg(unix)]
#[allow(
    unsafe_code,
    reason = "no safe interface reads a signal's action without changing it"
)]
fn is_ignored(signal: std::ffi::c_int) -> bool {
    // SAFETY: `sigaction` is a C struct of integers and nullable pointers, for which all zeros are
    // valid.
    let mut action: libc::sigaction = unsafe { std::mem::zeroed() };
    // SAFETY: With a null pointer for the new action, the call only writes the present one to
    // `action`.
    let status = unsafe { libc::sigaction(signal, std::ptr::null(), &mut action) };
    status == 0 && action.sa_sigaction == libc::SIG_IGN
}

/// From now on Ctrl-C deletes the temporary files, and ends the program with the status 130.
#[cfg(windows)]
pub fn clean_up_on_signals() -> std::io::Result<()> {
    let installed = ctrlc::set_handler(|| {
        remove_all_for_good();
        std::process::exit(130);
    });
    installed.map_err(std::io::Error::other)
}
