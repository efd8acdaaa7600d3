//! The tests that need the insides of several rooms, and so belong to none.

#[cfg(feature = "app")]
mod batches;
mod damage;
mod kept_frame;
mod pages;
mod round_trips;
mod splitting;
mod streaming;
mod tolerance;
#[cfg(feature = "app")]
mod uploads;
