use makespan_core::model::{Kind, Name, quoted};

use crate::store::StoreError;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub(crate) enum Error {
    #[error("there is no {kind} {id}", kind = .0, id = quoted(.1))]
    NotFound(Kind, String),
    #[error(
        "this tenant has its limit of {limit} {kinds}: delete some, or raise limits.sessions_per_tenant",
        kinds = .0.plural(),
        limit = .1
    )]
    OverQuota(Kind, u64),
    #[error(
        "it would take more than the {0} MiB of memory that it may have: split the work, or raise \
         limits.session_memory_mib"
    )]
    TooLarge(u64),
    #[error(
        "this tenant's share of the memory store is used up: delete something, or raise \
         limits.session_memory_mib"
    )]
    ShareIsStored,
    /// Nothing was written.
    #[error("{0}")]
    Overloaded(&'static str),
    /// The cause is for the log.
    #[error("{0}")]
    StoreDown(String),
    #[error("{0}")]
    Internal(String),
}

impl Error {
    pub(super) fn not_found(name: &Name) -> Self {
        Self::NotFound(name.kind, name.id.as_str().into())
    }

    /// Whether the same request can succeed later, with nothing done about it.
    pub fn is_transient(&self) -> bool {
        matches!(self, Self::NotFound(..) | Self::Overloaded(_) | Self::StoreDown(_))
    }

    pub fn damaged(cause: impl std::fmt::Display) -> Self {
        Self::Internal(format!("damaged data: {cause}"))
    }
}

impl From<StoreError> for Error {
    fn from(error: StoreError) -> Self {
        match error {
            StoreError::Unavailable(cause) | StoreError::Full(cause) => Self::StoreDown(cause),
            StoreError::Damaged(cause) => Self::damaged(cause),
        }
    }
}

impl From<tokio::task::JoinError> for Error {
    fn from(error: tokio::task::JoinError) -> Self {
        Self::Internal(error.to_string())
    }
}
