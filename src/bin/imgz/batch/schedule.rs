//! Running files side by side within a memory budget.

use std::sync::{Mutex, PoisonError};

use rayon::{Scope, ThreadPool};

use super::plan::Job;

/// The memory that a job needs. It is asked just before the job's turn, so what it reads is still cached then.
pub(super) type Memory<'a> = dyn Fn(&Job) -> u64 + Sync + 'a;

/// A job in progress, with its share of the budget.
type Started<'a> = (&'a Job, u64);

/// Calls `work` on each job in turn, on as many of the pool's threads as the budget allows. A job beyond the
/// budget runs alone.
///
/// A thread goes straight from one job to the next, so it helps with another's tiles only when no job can start.
pub(super) fn run(
    jobs: &[Job],
    pool: &ThreadPool,
    budget: u64,
    memory: &Memory<'_>,
    work: impl Fn(&Job) + Sync,
) {
    let free_threads = pool.current_num_threads();
    let queue = Mutex::new(Queue { waiting: jobs, next_share: None, free_bytes: budget, free_threads });
    let schedule = Schedule { queue, budget, memory, work };
    pool.scope(|scope| schedule.work_on(scope, schedule.next(scope, None)));
}

struct Queue<'a> {
    waiting: &'a [Job],
    /// The share of the first that waits, once it is known.
    next_share: Option<u64>,
    free_bytes: u64,
    free_threads: usize,
}

struct Schedule<'a, F> {
    queue: Mutex<Queue<'a>>,
    budget: u64,
    memory: &'a Memory<'a>,
    work: F,
}

impl<'a, F: Fn(&Job) + Sync> Schedule<'a, F> {
    fn work_on<'s>(&'s self, scope: &Scope<'s>, mut job: Option<Started<'a>>) {
        while let Some((current, share)) = job {
            (self.work)(current);
            job = self.next(scope, Some(share));
        }
    }

    /// Frees the share of a finished job, and starts all that then fit: the first is for the caller to run.
    fn next<'s>(&'s self, scope: &Scope<'s>, finished: Option<u64>) -> Option<Started<'a>> {
        let mut queue = self.queue.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(share) = finished {
            queue.free_bytes += share;
            queue.free_threads += 1;
        }
        let mut fitting = std::iter::from_fn(|| {
            let (job, rest) = queue.waiting.split_first()?;
            let free_threads = queue.free_threads.checked_sub(1)?;
            let share = *queue.next_share.get_or_insert_with(|| (self.memory)(job).min(self.budget));
            let free_bytes = queue.free_bytes.checked_sub(share)?;
            *queue = Queue { waiting: rest, next_share: None, free_bytes, free_threads };
            Some((job, share))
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
        run(&jobs, &pool, 2, &|job| job.bytes, |job| {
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
