//! Deleting a draft when a signal ends the process, which runs no destructor.
#![allow(unsafe_code)]

use std::ffi::{CString, c_char, c_int};
use std::path::Path;
use std::ptr;
use std::sync::atomic::{AtomicPtr, Ordering::SeqCst};

const FATAL_SIGNALS: [c_int; 5] = [
    libc::SIGINT,
    libc::SIGTERM,
    libc::SIGHUP,
    libc::SIGQUIT,
    libc::SIGXFSZ,
];

const MESSAGE: &str = "h5q: error: stopped by a signal, so the output file is not written\n";

/// The path of the draft, as a C string that is never freed; null while there is none.
static DRAFT: AtomicPtr<c_char> = AtomicPtr::new(ptr::null_mut());

/// While this lives, a fatal signal deletes one file first.
pub(super) struct DeleteOnInterrupt {
    handled: Vec<c_int>,
}

impl DeleteOnInterrupt {
    /// Call it before the file is created, so that no moment is unguarded.
    pub(super) fn new(path: &Path) -> Self {
        // A handler may be running on another thread at any time, so the string is leaked.
        let name = CString::new(path.as_os_str().as_encoded_bytes())
            .map_or(ptr::null_mut(), CString::into_raw);
        DRAFT.store(name, SeqCst);
        // A signal that is ignored, as under nohup, or that the host program handles, does not end the process.
        let handled: Vec<_> = FATAL_SIGNALS
            .into_iter()
            .filter(|&signal| has_default_action(signal))
            .collect();
        for &signal in &handled {
            // SAFETY: the handler calls only functions that are safe in a signal handler.
            unsafe {
                libc::signal(
                    signal,
                    delete_and_die as extern "C" fn(c_int) as libc::sighandler_t,
                )
            };
        }
        Self { handled }
    }
}

impl Drop for DeleteOnInterrupt {
    fn drop(&mut self) {
        for &signal in &self.handled {
            // SAFETY: this restores the action that the signal had.
            unsafe { libc::signal(signal, libc::SIG_DFL) };
        }
    }
}

fn has_default_action(signal: c_int) -> bool {
    // SAFETY: all zeros are a valid `sigaction`, and without a new action the call only fills in the current one.
    unsafe {
        let mut current: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, ptr::null(), &mut current) == 0
            && current.sa_sigaction == libc::SIG_DFL
    }
}

extern "C" fn delete_and_die(signal: c_int) {
    let draft = DRAFT.load(SeqCst);
    // SAFETY: `draft` is null or a C string that is never freed, and all four calls are safe in a signal handler.
    unsafe {
        if !draft.is_null() && libc::unlink(draft) == 0 {
            libc::write(libc::STDERR_FILENO, MESSAGE.as_ptr().cast(), MESSAGE.len());
        }
        libc::signal(signal, libc::SIG_DFL);
        libc::raise(signal);
    }
}
