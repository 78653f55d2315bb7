//! Keeping the allocators from holding more than they need.
#![allow(unsafe_code)]

/// Returns freed memory to the system now, where mimalloc would keep it for a second.
pub(crate) fn release_freed_memory() {
    #[cfg(feature = "mimalloc")]
    // SAFETY: any thread may call this at any time, and it touches no memory that is in use.
    unsafe {
        libmimalloc_sys::mi_collect(true);
    }
}

/// Leaves room for the threads under a limit on address space, which clusters often set with `ulimit -v`.
///
/// glibc would reserve 64 MB for each of the first threads, and abort the process once a later one cannot get a few bytes.
pub(crate) fn fit_address_space() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        let mut limit = libc::rlimit {
            rlim_cur: 0,
            rlim_max: 0,
        };
        // SAFETY: `getrlimit` writes only to `limit`, and `mallopt` takes glibc's own lock to change a setting.
        unsafe {
            if libc::getrlimit(libc::RLIMIT_AS, &mut limit) == 0
                && limit.rlim_cur != libc::RLIM_INFINITY
            {
                libc::mallopt(libc::M_ARENA_MAX, 2);
            }
        }
    }
}
