//! The `localis` command.

fn main() {}
