//! Turning a text into a job's keys.

use aws_lc_rs::digest::{SHA256, digest};

const BLOCK_BYTES: usize = 256;
const MOST_KEYS: usize = 4096;

/// A key for each 256 bytes of a text's first MiB: the first 16 hex digits of their SHA-256. Python's
/// `keys_of` gives the same. Put first what requests share, such as the model and the system prompt.
///
/// ```
/// # use makespan_client::keys_of;
/// assert_eq!(keys_of("é".repeat(129)), ["e42dd264fd5cf1bc", "4a99557e4033c353"]);
/// ```
pub fn keys_of(text: impl AsRef<[u8]>) -> Vec<String> {
    let key = |block| {
        let hash = digest(&SHA256, block);
        let first = hash.as_ref().first_chunk().expect("it has 32 bytes");
        format!("{:016x}", u64::from_be_bytes(*first))
    };
    text.as_ref().chunks(BLOCK_BYTES).take(MOST_KEYS).map(key).collect()
}
