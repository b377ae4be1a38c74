//! Hands the targets of `tests/fuzz/targets` to libFuzzer.

use std::{fs, path::Path};

#[path = "../tests/fuzz/targets/mod.rs"]
pub mod targets;

/// Puts a target's seeds in the corpus folder that `cargo fuzz run` reads next.
pub fn prepare(name: &str, target: &targets::Target) {
    // libFuzzer's hook aborts even on a panic that the library catches. One that escapes still aborts.
    drop(std::panic::take_hook());
    let corpus = Path::new(env!("CARGO_MANIFEST_DIR")).join("corpus").join(name);
    fs::create_dir_all(&corpus).expect("a writable corpus folder");
    for (index, seed) in (target.seeds)().iter().enumerate() {
        fs::write(corpus.join(format!("seed-{index}")), seed).expect("a writable corpus folder");
    }
}

/// The whole of a fuzzing program.
#[macro_export]
macro_rules! fuzz {
    ($target:ident) => {
        libfuzzer_sys::fuzz_target!(
            init: $crate::prepare(env!("CARGO_BIN_NAME"), &$crate::targets::$target),
            |input: &[u8]| {
                ($crate::targets::$target.run)(input);
            }
        );
    };
}
