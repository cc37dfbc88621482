use makespan_core::model::Invalid;

use crate::engine;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub(crate) enum SessionError {
    #[error("the session is complete, and takes no new job")]
    Complete,
    #[error("jobs: {new} are new, and the session has room for {room} more")]
    TooManyJobs { new: usize, room: u32 },
    #[error("{0}")]
    IdConflict(String),
    #[error("{cause}")]
    BadExclusion { position: usize, cause: Invalid },
    #[error(transparent)]
    Engine(#[from] engine::Error),
}
