//! Calls into crates that assert on input which they do not expect: Lepton and preflate-rs.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};

thread_local! {
    static IS_CATCHING: Cell<bool> = const { Cell::new(false) };
}

/// The result of `call`, or none if it panics. What it borrows mutably is then of no use.
pub(crate) fn catch<T>(call: impl FnOnce() -> T) -> Option<T> {
    let before = IS_CATCHING.replace(true);
    let result = panic::catch_unwind(AssertUnwindSafe(call));
    IS_CATCHING.set(before);
    result.ok()
}

/// Whether a panic on this thread would end in [`catch`].
pub(crate) fn is_catching() -> bool {
    IS_CATCHING.get()
}

/// Keeps from the panic hook those panics that the library answers with an error, or by storing the file. Any other
/// still reaches it. The hook is the program's, so the library never calls this. It is no part of the stable API.
pub fn silence_caught_panics() {
    let usual = panic::take_hook();
    panic::set_hook(Box::new(move |panic| {
        if !is_catching() {
            usual(panic);
        }
    }));
}
