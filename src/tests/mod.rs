//! The tests that need private items of several top-level modules, and so belong to none of them.

#[cfg(feature = "app")]
mod batches;
mod damage;
mod kept_frame;
mod pages;
mod round_trips;
mod slices;
mod splitting;
mod streaming;
mod support;
mod tolerance;
#[cfg(feature = "app")]
mod uploads;
