//! How a call can fail.

use std::time::Duration;

use serde::Deserialize;

/// Why a call failed, after all its attempts.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The server answered with an error. Below status 500, that attempt changed nothing.
    #[error("the server answered {status} {code}: {detail}")]
    #[non_exhaustive]
    Refused {
        /// The HTTP status.
        status: u16,
        /// The API's stable name for the error; empty if a proxy answered.
        code: String,
        /// What was wrong.
        detail: String,
        /// For a queue's `id-conflict`, the options that differ.
        fields: Vec<String>,
    },
    /// The server stayed away for all of [`with_patience`](super::Client::with_patience).
    #[error("the server has been away for {} s: {cause}", patience.as_secs_f64())]
    #[non_exhaustive]
    Unavailable {
        /// For how long the call was tried.
        patience: Duration,
        /// Why the last attempt failed.
        cause: String,
    },
    /// There was no usable answer. A write may or may not have been stored.
    #[error("{0}")]
    Failed(String),
}

impl Error {
    /// The API's stable name for the error, if the server has refused the call.
    pub fn code(&self) -> Option<&str> {
        match self {
            Self::Refused { code, .. } => Some(code),
            Self::Unavailable { .. } | Self::Failed(_) => None,
        }
    }

    /// Whether the server is down or broken, as opposed to refusing this client or its request.
    pub fn is_outage(&self) -> bool {
        matches!(self, Self::Refused { status: 500.., .. } | Self::Unavailable { .. })
    }
}

/// The body of an error.
#[derive(Default, Deserialize)]
pub(super) struct Problem {
    pub code: String,
    pub detail: String,
    #[serde(default)]
    pub fields: Vec<String>,
}
