//! Deleting partial files when a signal ends the program.

use std::io;

/// From now on an interruption deletes partial files, and a file-size limit is an ordinary write error.
#[cfg(unix)]
pub fn watch_signals() -> io::Result<()> {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
    use std::io::IsTerminal;

    // Away from a terminal a hang-up keeps its inherited meaning, which `nohup` relies on.
    let hang_up = io::stderr().is_terminal().then_some(SIGHUP);
    let mut signals =
        signal_hook::iterator::Signals::new([SIGINT, SIGTERM, SIGXFSZ].into_iter().chain(hang_up))?;
    std::thread::Builder::new().spawn(move || {
        if let Some(signal) = signals.forever().find(|&signal| signal != SIGXFSZ) {
            imgz::files::delete_partial_files(|| {
                drop(signal_hook::low_level::emulate_default_handler(signal))
            });
        }
    })?;
    Ok(())
}

#[cfg(not(unix))]
pub fn watch_signals() -> io::Result<()> {
    Ok(())
}
