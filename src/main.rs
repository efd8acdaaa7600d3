//! The `localis` command.

#![allow(unsafe_code, reason = "an allocator cannot be written without it")]

use std::alloc::{GlobalAlloc, Layout, System};

/// The system's allocator, except that running out of memory gives a message and exit status 1 in
/// place of an abort. It is here and not in the library, since a program has only one allocator and
/// chooses it itself.
struct Reporting;

#[global_allocator]
static ALLOCATOR: Reporting = Reporting;

#[inline]
fn checked(memory: *mut u8, bytes: usize) -> *mut u8 {
    if memory.is_null() {
        localis::exit_for_lack_of_memory(bytes)
    } else {
        memory
    }
}

// SAFETY: Each call goes to `System` unchanged, and its result comes back unchanged unless the
// process ends.
unsafe impl GlobalAlloc for Reporting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: The caller keeps the contract of this same method.
        checked(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: The caller keeps the contract of this same method.
        checked(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, bytes: usize) -> *mut u8 {
        // SAFETY: The caller keeps the contract of this same method, and `memory` came from
        // `System`.
        checked(
            unsafe { System.realloc(memory, layout, bytes) },
            bytes.saturating_sub(layout.size()),
        )
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: The caller keeps the contract of this same method, and `memory` came from
        // `System`.
        unsafe { System.dealloc(memory, layout) }
    }
}

fn main() -> std::process::ExitCode {
    localis::run_command_line()
}
