//! Running files side by side within a memory budget.

use std::sync::{Mutex, PoisonError};

use rayon::{Scope, ThreadPool};

use super::plan::Job;

/// The memory that a file is taken to need for each of its bytes. More is safer for images that are very
/// compressed and cannot stream; less lets more large files run at once.
const BYTES_PER_INPUT_BYTE: u64 = 8;

/// Calls `work` on each job in turn, on as many of the pool's threads as the budget allows. A job beyond the
/// budget runs alone.
///
/// A thread goes straight from one job to the next, so it helps with another's tiles only when no job can start.
pub(super) fn run(jobs: &[Job], pool: &ThreadPool, budget: u64, work: impl Fn(&Job) + Sync) {
    let queue =
        Mutex::new(Queue { waiting: jobs, free_bytes: budget, free_threads: pool.current_num_threads() });
    let schedule = Schedule { queue, budget, work };
    pool.scope(|scope| schedule.work_on(scope, schedule.next(scope, None)));
}

struct Queue<'a> {
    waiting: &'a [Job],
    free_bytes: u64,
    free_threads: usize,
}

struct Schedule<'a, F> {
    queue: Mutex<Queue<'a>>,
    budget: u64,
    work: F,
}

impl<'a, F: Fn(&Job) + Sync> Schedule<'a, F> {
    fn share(&self, job: &Job) -> u64 {
        job.bytes.saturating_mul(BYTES_PER_INPUT_BYTE).min(self.budget)
    }

    fn work_on<'s>(&'s self, scope: &Scope<'s>, mut job: Option<&'a Job>) {
        while let Some(current) = job {
            (self.work)(current);
            job = self.next(scope, job);
        }
    }

    /// Frees what a finished job held, and starts all that then fit: the first is for the caller to run.
    fn next<'s>(&'s self, scope: &Scope<'s>, finished: Option<&Job>) -> Option<&'a Job> {
        let mut queue = self.queue.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(job) = finished {
            queue.free_bytes += self.share(job);
            queue.free_threads += 1;
        }
        let mut fitting = std::iter::from_fn(|| {
            let (job, rest) = queue.waiting.split_first()?;
            let free_bytes = queue.free_bytes.checked_sub(self.share(job))?;
            *queue = Queue { waiting: rest, free_bytes, free_threads: queue.free_threads.checked_sub(1)? };
            Some(job)
        });
        let first = fitting.next();
        fitting.for_each(|job| scope.spawn(move |scope| self.work_on(scope, Some(job))));
        first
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
        let pool = rayon::ThreadPoolBuilder::new().num_threads(4).build().unwrap();
        run(&jobs, &pool, 2 * BYTES_PER_INPUT_BYTE, |job| {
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
