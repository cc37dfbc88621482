//! Has the binary's allocator, mimalloc, give freed memory back to the system.

use std::time::Duration;

use libmimalloc_sys::{mi_option_set, mi_option_t};

/// `mi_option_purge_delay`, in milliseconds. The bindings have no name for it.
const PURGE_DELAY: mi_option_t = 15;
const SMALL_LIMIT_BYTES: u64 = 4 << 30;

/// By default, freed memory is kept for a second, which no budget counts and a small limit cannot
/// spare. Call this before any thread is started.
#[expect(unsafe_code, reason = "mimalloc's options have no safe binding")]
pub(super) fn fit_into(limit_bytes: u64) {
    if limit_bytes <= SMALL_LIMIT_BYTES && std::env::var_os("MIMALLOC_PURGE_DELAY").is_none() {
        // SAFETY: this stores an integer in a table, which no other thread is there to read.
        unsafe { mi_option_set(PURGE_DELAY, 0) };
    }
}

/// The allocator only looks for memory to return as a thread ends. An idle server would otherwise
/// keep all that its last large request took.
pub(super) async fn keep_returning_memory() {
    loop {
        tokio::time::sleep(Duration::from_secs(1)).await;
        let _ = std::thread::Builder::new().spawn(|| drop(std::hint::black_box(Box::new(0u8))));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    #[expect(unsafe_code)]
    fn only_a_small_limit_ends_the_delay_of_a_second() {
        // SAFETY: the tests of the library run on the system's allocator, so no other uses mimalloc.
        let delay_ms = || unsafe { libmimalloc_sys::mi_option_get(PURGE_DELAY) };
        fit_into(SMALL_LIMIT_BYTES + 1);
        assert_eq!(delay_ms(), 1000, "mimalloc may have renumbered its options");
        fit_into(SMALL_LIMIT_BYTES);
        assert_eq!(delay_ms(), 0);
    }
}
