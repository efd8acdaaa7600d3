//! Writing files so that nothing is lost, whatever their format.

pub mod inputs;
pub mod output;
