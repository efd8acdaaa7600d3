//! The `localis` program. The command line itself is in the library, in `cli`; this file adds only
//! the allocator.

#![allow(unsafe_code, reason = "an allocator cannot be written without it")]

use std::alloc::{GlobalAlloc, Layout, System};

/// The system's allocator, except that running out of memory gives a message and exit status 1 in
/// place of an abort. It is here and not in the library, since a program has only one allocator and
/// chooses it itself.
struct ReportingAllocator;

#[global_allocator]
static ALLOCATOR: ReportingAllocator = ReportingAllocator;

/// Returns the result of an allocation of `bytes`, or ends the process if the allocation failed.
#[inline]
fn exit_if_null(memory: *mut u8, bytes: usize) -> *mut u8 {
    if memory.is_null() {
        localis::exit_for_lack_of_memory(bytes)
    } else {
        memory
    }
}

// SAFETY: Each call goes to `System` unchanged, and its result comes back unchanged unless the
// process ends.
unsafe impl GlobalAlloc for ReportingAllocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: The caller keeps the contract of this same method.
        exit_if_null(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: The caller keeps the contract of this same method.
        exit_if_null(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, bytes: usize) -> *mut u8 {
        // SAFETY: The caller keeps the contract of this same method, and `memory` came from
        // `System`.
        exit_if_null(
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
