//! Times as a cluster keeps them.

use std::time::{Duration, SystemTime};

/// Microseconds since 1970.
#[doc(hidden)]
pub type Micros = u64;
#[doc(hidden)]
pub const NEVER: Micros = Micros::MAX;
/// In the year 8307. A later clock is taken for this one, so that every expiry can be written.
const LAST_TIME: Micros = 200_000_000_000_000_000;

#[doc(hidden)]
pub fn micros(time: SystemTime) -> Micros {
    let since = time.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
    since.as_micros().min(LAST_TIME.into()) as Micros
}

pub(super) fn from_micros(micros: Micros) -> SystemTime {
    SystemTime::UNIX_EPOCH + Duration::from_micros(micros)
}

pub(super) fn after(now: Micros, seconds: f64) -> Micros {
    now + (seconds * 1e6).ceil() as Micros
}
