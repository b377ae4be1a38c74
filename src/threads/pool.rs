//! The rayon pool that work runs on, also in a forked process.
//!
//! A child of `fork` inherits rayon's global pool without its threads, and would wait for them for ever. So only
//! the first process to come here uses that pool, and each descendant starts one of its own.

use std::process;
use std::sync::OnceLock;

use rayon::{Scope, ThreadPool, ThreadPoolBuilder};

/// This process or one of its ancestors. They form a chain, since a lock might be held at the moment of a fork.
struct Process {
    id: u32,
    /// None in the first process.
    pool: Option<ThreadPool>,
    child: OnceLock<Box<Process>>,
}

static FIRST: OnceLock<Process> = OnceLock::new();

/// The pool that stands in for the current one, if that is the global pool of an ancestor.
fn substitute() -> Option<&'static ThreadPool> {
    let id = process::id();
    let mut last = FIRST.get_or_init(|| Process { id, pool: None, child: OnceLock::new() });
    if rayon::current_thread_index().is_some() {
        return None;
    }
    loop {
        match last.child.get() {
            Some(child) => last = child,
            None if last.id == id => return last.pool.as_ref(),
            None => {
                let pool = ThreadPoolBuilder::new().num_threads(rayon::current_num_threads()).build();
                let pool = Some(pool.expect("cannot start threads"));
                // If another thread was quicker, its pool is taken on the next turn.
                let _ = last.child.set(Box::new(Process { id, pool, child: OnceLock::new() }));
            }
        }
    }
}

pub(super) fn size() -> usize {
    substitute().map_or_else(rayon::current_num_threads, ThreadPool::current_num_threads)
}

pub(crate) fn spawn(job: impl FnOnce() + Send + 'static) {
    match substitute() {
        Some(pool) => pool.spawn(job),
        None => rayon::spawn(job),
    }
}

/// Runs `body` on this thread, and then waits for the jobs that it spawned.
pub(super) fn scope<'scope>(body: impl FnOnce(&Scope<'scope>)) {
    match substitute() {
        Some(pool) => pool.in_place_scope(body),
        None => rayon::in_place_scope(body),
    }
}
