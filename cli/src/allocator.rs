//! Asking the allocator to give memory back.
#![allow(unsafe_code)]

/// Returns freed memory to the system now, where mimalloc would keep it for a second.
pub(crate) fn release_freed_memory() {
    #[cfg(feature = "mimalloc")]
    // SAFETY: any thread may call this at any time, and it touches no memory that is in use.
    unsafe {
        libmimalloc_sys::mi_collect(true);
    }
}
