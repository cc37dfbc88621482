use crate::model::{Params, SessionName, quoted};
use crate::store::{StoreError, Summary};

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub(crate) enum SessionError {
    #[error("there is no session {}", quoted(.0))]
    NotFound(String),
    #[error("the session is complete, and takes no new job")]
    Complete,
    #[error("jobs: {new} are new, and the session has room for {room} more")]
    TooManyJobs { new: usize, room: u32 },
    #[error("{0}")]
    IdConflict(String),
    #[error(
        "this tenant has its limit of {0} sessions: delete some, or raise limits.sessions_per_tenant"
    )]
    OverQuota(u64),
    #[error(
        "it would take more than the {0} MiB of memory that it may have: split the work, or raise limits.session_memory_mib"
    )]
    TooLarge(u64),
    #[error(
        "this tenant's share of the memory store is used up: delete something, or raise limits.session_memory_mib"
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

impl SessionError {
    pub(super) fn not_found(name: &SessionName) -> Self {
        Self::NotFound(name.id.as_str().into())
    }

    pub(super) fn other_params(existing: &Summary, asked: &Params) -> Self {
        let (has, asked) = (serde_json::json!(*existing.params), serde_json::json!(asked));
        let differences: Vec<String> = (has.as_object().into_iter().flatten())
            .filter(|(field, value)| asked[field] != **value)
            .map(|(field, value)| format!("{field} is {value}, not {}", asked[field]))
            .collect();
        let (id, differences) = (quoted(existing.name.id.as_str()), differences.join("; "));
        Self::IdConflict(format!("id: session {id} exists with other parameters: {differences}"))
    }
}

impl From<StoreError> for SessionError {
    fn from(error: StoreError) -> Self {
        match error {
            StoreError::Unavailable(cause) | StoreError::Full(cause) => Self::StoreDown(cause),
            StoreError::Damaged(cause) => Self::Internal(format!("damaged data: {cause}")),
        }
    }
}

impl From<tokio::task::JoinError> for SessionError {
    fn from(error: tokio::task::JoinError) -> Self {
        Self::Internal(error.to_string())
    }
}
