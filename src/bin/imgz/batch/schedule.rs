//! Running files side by side within a memory budget.

use std::sync::{Condvar, Mutex, PoisonError};

use super::Job;

/// The memory that a file is taken to need for each of its bytes. More is safer for images that are very
/// compressed and cannot stream; less lets more large files run at once.
const BYTES_PER_INPUT_BYTE: u64 = 8;

/// Calls `work` on each job, from up to `threads` threads. A job beyond the budget runs alone.
///
/// These threads only wait, for the budget and for the pool. A pool thread that waited for the budget could
/// be holding up the very job that would free it.
pub(super) fn run(jobs: &[Job], threads: usize, budget: u64, work: impl Fn(&Job) + Sync) {
    let queue = Mutex::new(jobs.iter());
    let budget = Budget { total: budget, free: Mutex::new(budget), freed: Condvar::new() };
    let next = || {
        // Waiting with the queue locked keeps small files from overtaking a large one for ever.
        let mut queue = queue.lock().unwrap_or_else(PoisonError::into_inner);
        queue.next().map(|job| (job, budget.take(job.bytes.saturating_mul(BYTES_PER_INPUT_BYTE))))
    };
    let worker = || {
        while let Some((job, _share)) = next() {
            work(job);
        }
    };
    std::thread::scope(|scope| {
        for _ in 1..threads.min(jobs.len()) {
            // If the system has no thread to spare, the others do its part.
            let _ = std::thread::Builder::new().spawn_scoped(scope, worker);
        }
        worker();
    });
}

struct Budget {
    total: u64,
    free: Mutex<u64>,
    freed: Condvar,
}

struct Share<'a>(&'a Budget, u64);

impl Budget {
    fn take(&self, bytes: u64) -> Share<'_> {
        let bytes = bytes.min(self.total);
        let free = self.free.lock().unwrap_or_else(PoisonError::into_inner);
        *self.freed.wait_while(free, |free| *free < bytes).unwrap_or_else(PoisonError::into_inner) -= bytes;
        Share(self, bytes)
    }
}

impl Drop for Share<'_> {
    fn drop(&mut self) {
        *self.0.free.lock().unwrap_or_else(PoisonError::into_inner) += self.1;
        self.0.freed.notify_all();
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Barrier;
    use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

    use super::*;

    #[test]
    fn jobs_overlap_up_to_the_budget_and_no_further() {
        let jobs = [1, 1, 100, 1, 1, 1, 1].map(|bytes| Job { input: "".into(), output: None, bytes });
        let (running, finished, pair) = (AtomicU64::new(0), AtomicU64::new(0), Barrier::new(2));
        run(&jobs, 4, 2 * BYTES_PER_INPUT_BYTE, |job| {
            let share = job.bytes.min(2);
            let in_use = running.fetch_add(share, SeqCst) + share;
            if share == 1 {
                pair.wait();
            }
            std::thread::sleep(std::time::Duration::from_millis(5));
            running.fetch_sub(share, SeqCst);
            finished.fetch_add(u64::from(in_use <= 2), SeqCst);
        });
        assert_eq!(finished.into_inner(), 7);
    }
}
