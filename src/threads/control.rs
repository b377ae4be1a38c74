//! What a binding sets for one call: how many threads it may take, and when to give it up.
//!
//! Cancelling unwinds the stack, without the panic hook. So the coders need no error path for it, no half-coded
//! tile can be taken for a result, and partial files are deleted as after any other failure.

use std::cell::Cell;
use std::num::NonZeroUsize;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;

/// The bounds of one call into the library. It is no part of the stable API.
#[derive(Clone)]
pub struct Control {
    /// The most threads at work, with the caller's. With one, no pool is started.
    pub threads: NonZeroUsize,
    /// Asked often, on any thread of the call. Once it is true it must stay so.
    pub is_cancelled: Arc<dyn Fn() -> bool + Send + Sync>,
}

thread_local! {
    static CURRENT: Cell<Option<Control>> = const { Cell::new(None) };
}

/// What a cancelled call unwinds with.
struct Cancelled;

/// Gives the thread this control back when it is dropped.
struct Restore(Option<Control>);

impl Drop for Restore {
    fn drop(&mut self) {
        CURRENT.set(self.0.take());
    }
}

impl Control {
    /// The result of `call`, or none if it was cancelled.
    pub fn run<T>(self, call: impl FnOnce() -> T) -> Option<T> {
        let _outer = Restore(CURRENT.replace(Some(self)));
        match panic::catch_unwind(AssertUnwindSafe(call)) {
            Ok(value) => Some(value),
            Err(payload) if payload.is::<Cancelled>() => None,
            Err(payload) => panic::resume_unwind(payload),
        }
    }
}

/// The thread has no control meanwhile, since `is_cancelled` may itself call the library.
fn with_current<T>(look: impl FnOnce(&Control) -> T) -> Option<T> {
    let current = Restore(CURRENT.take());
    current.0.as_ref().map(look)
}

pub(super) fn most_threads() -> usize {
    with_current(|control| control.threads.get()).unwrap_or(usize::MAX)
}

/// Leaves a call that has been cancelled. Every loop that may run for long passes through here.
#[inline(never)]
pub(crate) fn checkpoint() {
    if with_current(|control| (control.is_cancelled)()) == Some(true) {
        panic::resume_unwind(Box::new(Cancelled));
    }
}

/// The same job, under this thread's control wherever it runs.
pub(crate) fn inheriting<T>(job: impl FnOnce() -> T) -> impl FnOnce() -> T {
    let control = with_current(Control::clone);
    move || {
        let _own = Restore(CURRENT.replace(control));
        job()
    }
}
