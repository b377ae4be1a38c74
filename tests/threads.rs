//! Calls after a fork, and under the control of a binding.

use std::collections::HashSet;
use std::io::Cursor;
use std::num::NonZeroUsize;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use imgz::convert::{self, Target};
use imgz::{Control, Image, Layout, Level, Options};

/// A noisy slope.
fn image(width: u32, height: u32) -> Image {
    let mut rng = fastrand::Rng::with_seed(1);
    let samples = (0..width * height).map(|at| (at % width / 16) as u8 + rng.u8(..8)).collect();
    Image::new(Layout::new(width, height, 1, 8), samples).unwrap()
}

/// Goes every way on which work is shared out: tiles in memory and streamed, TIFF strips and PNG segments.
fn round_trips() {
    let (image, options) = (image(3000, 300), Options::new(Level::Fast));
    assert!(imgz::decode(&imgz::encode_image(&image, &options).unwrap(), &options).unwrap() == image);
    for target in [Target::Png, Target::Tiff] {
        let (mut file, mut packed) = (Vec::new(), Vec::new());
        convert::write(std::slice::from_ref(&image), &mut file, target, &options).unwrap();
        assert_eq!(imgz::compress(Cursor::new(&file), &mut packed, &options).unwrap().stored, None);
        imgz::compare(Cursor::new(packed), Cursor::new(file), &options).unwrap();
    }
}

/// Whether `work` ends without a panic in a forked process, within a minute.
#[cfg(unix)]
#[allow(unsafe_code)]
fn succeeds_in_a_child(work: fn()) -> bool {
    // SAFETY: the child needs no lock that another test may hold but the allocator's, which libc makes usable, and
    // it never returns into the harness. `status` outlives the call that writes it.
    unsafe {
        let child = libc::fork();
        if child == 0 {
            libc::alarm(60);
            libc::_exit(std::panic::catch_unwind(work).is_err().into());
        }
        let mut status = -1;
        child > 0 && libc::waitpid(child, &mut status, 0) == child && status == 0
    }
}

#[cfg(unix)]
#[test]
fn a_child_and_a_grandchild_work_after_the_pool_has_run() {
    round_trips();
    assert!(succeeds_in_a_child(|| {
        round_trips();
        assert!(succeeds_in_a_child(round_trips));
    }));
    round_trips();
}

#[test]
fn one_thread_is_the_callers() {
    let seen = Arc::new(Mutex::new(HashSet::new()));
    let noted = Arc::clone(&seen);
    let is_cancelled = Arc::new(move || {
        noted.lock().unwrap().insert(std::thread::current().id());
        false
    });
    assert_eq!(Control { threads: NonZeroUsize::MIN, is_cancelled }.run(round_trips), Some(()));
    assert_eq!(*seen.lock().unwrap(), [std::thread::current().id()].into());
}

/// Runs `call`, and cancels it at a checkpoint. Gives the number of checkpoints if it had too few.
fn cancel_at(checkpoint: usize, call: impl FnOnce()) -> Option<usize> {
    let passed = Arc::new(AtomicUsize::new(0));
    let counted = Arc::clone(&passed);
    let is_cancelled = Arc::new(move || counted.fetch_add(1, Ordering::Relaxed) >= checkpoint);
    Control { threads: NonZeroUsize::MAX, is_cancelled }.run(call).map(|()| passed.load(Ordering::Relaxed))
}

#[test]
fn a_call_can_be_cancelled_anywhere_and_the_next_one_works() {
    let all = cancel_at(usize::MAX, round_trips).unwrap();
    for eighths in 0..6 {
        assert_eq!(cancel_at(all * eighths / 8, round_trips), None);
    }
    round_trips();
}

#[test]
fn the_slowest_level_is_cancelled_within_a_tile() {
    let (image, options) = (image(32, 256), Options::new(Level::Max));
    assert_eq!(cancel_at(8, || drop(imgz::encode_image(&image, &options))), None);
}

#[test]
#[should_panic = "a real one"]
fn a_panic_is_not_taken_for_cancelling() {
    cancel_at(0, || panic!("a real one"));
}
