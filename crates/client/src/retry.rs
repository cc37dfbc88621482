//! The one policy on which failures are tried again, and when. The Python client has the same.

use std::time::{Duration, Instant};

use reqwest::header::{HeaderMap, RETRY_AFTER};

use super::error::{Error, Problem};

const FIRST_PAUSE: Duration = Duration::from_millis(100);
const LONGEST_PAUSE: Duration = Duration::from_secs(5);
/// A worker must be back within its lease.
const LONGEST_PAUSE_OF_WORKERS: Duration = Duration::from_millis(500);
/// A server that asks for more patience than this is given up on.
const LONGEST_RETRY_AFTER: Duration = Duration::from_secs(120);

#[derive(Clone, Copy)]
pub(super) enum Persistence {
    Attempts(u32),
    /// From the first failure on.
    Lasting(Duration),
}

/// A failed attempt.
pub(super) struct Failure {
    error: Error,
    /// How long the next must wait at least; `None` if waiting does not help.
    wait: Option<Duration>,
}

impl Failure {
    pub fn of_connection(error: reqwest::Error) -> Self {
        let is_transient = !error.is_builder() && !is_bad_certificate(&error);
        let error = Error::Failed(format!("{:#}", anyhow::Error::from(error)));
        Self { error, wait: is_transient.then_some(Duration::ZERO) }
    }

    pub fn of_answer(status: u16, problem: Problem, headers: &HeaderMap) -> Self {
        let Problem { code, detail, fields } = problem;
        let retry_after = retry_after(headers);
        // Our own quotas do not lift by waiting; a proxy's rate limit does. The 52x are Cloudflare's.
        let is_transient = matches!(status, 408 | 502..=504 | 520..=524)
            || status == 429 && (retry_after.is_some() || code.is_empty());
        let wait = is_transient.then(|| retry_after.unwrap_or_default());
        Self { error: Error::Refused { status, code, detail, fields }, wait }
    }
}

/// The attempts of one call.
pub(super) struct Retries {
    persistence: Persistence,
    failures: u32,
    first_failure: Option<Instant>,
}

impl Retries {
    pub fn new(persistence: Persistence) -> Self {
        Self { persistence, failures: 0, first_failure: None }
    }

    /// The pause before the next attempt, or the error to give up with.
    pub fn pause_after(&mut self, Failure { error, wait }: Failure) -> Result<Duration, Error> {
        let Some(wait) = wait.filter(|&wait| wait <= LONGEST_RETRY_AFTER) else {
            return Err(error);
        };
        self.failures += 1;
        let away = self.first_failure.get_or_insert_with(Instant::now).elapsed();
        let longest = match self.persistence {
            Persistence::Attempts(most) if self.failures >= most => return Err(error),
            Persistence::Attempts(_) => LONGEST_PAUSE,
            Persistence::Lasting(patience) if away >= patience => {
                return Err(Error::Unavailable { patience, cause: error.to_string() });
            }
            Persistence::Lasting(_) => LONGEST_PAUSE_OF_WORKERS,
        };
        // One failure is usual on a connection that has been idle.
        if self.failures == 2 {
            tracing::warn!(
                "trying again: {}",
                makespan_core::terminal::one_line(&error.to_string())
            );
        }
        let pause = FIRST_PAUSE.saturating_mul(2u32.saturating_pow(self.failures - 1));
        Ok(wait + jittered(pause.min(longest)))
    }
}

/// From half to all of it, so that clients which failed together do not come back together.
pub(super) fn jittered(pause: Duration) -> Duration {
    pause.mul_f64(0.5 + fastrand::f64() / 2.0)
}

fn is_bad_certificate(error: &(dyn std::error::Error + 'static)) -> bool {
    if let Some(error) = error.downcast_ref() {
        return matches!(error, rustls::Error::InvalidCertificate(_));
    }
    // An I/O error's `source` passes over the error that it wraps.
    match error.downcast_ref().and_then(std::io::Error::get_ref) {
        Some(wrapped) => is_bad_certificate(wrapped),
        None => error.source().is_some_and(is_bad_certificate),
    }
}

/// In seconds, or as a date.
fn retry_after(headers: &HeaderMap) -> Option<Duration> {
    let value = headers.get(RETRY_AFTER)?.to_str().ok()?;
    value.parse().map(Duration::from_secs).ok().or_else(|| {
        let then = jiff::fmt::rfc2822::DateTimeParser::new().parse_timestamp(value).ok()?;
        then.duration_since(jiff::Timestamp::now()).try_into().ok()
    })
}
