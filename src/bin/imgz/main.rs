//! The `imgz` command.

fn main() {}
