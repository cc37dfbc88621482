use std::fmt::Display;

use crate::model::Invalid;

/// Why a call was refused. It has changed nothing.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{detail}")]
pub struct Error {
    kind: ErrorKind,
    detail: String,
}

/// What an [`Error`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A field is out of range, or names a machine that is not there.
    Invalid,
    /// There is no such job or machine.
    NotFound,
    /// No machine is allowed to take a job.
    NoRoom,
    /// A job is there already, and differs.
    IdConflict,
    /// A machine to remove has jobs.
    MachineNotEmpty,
    /// A job to move is gone, or on another machine.
    StaleMove,
    /// The cluster would pass a limit on its jobs or machines.
    TooMany,
}

impl ErrorKind {
    #[doc(hidden)]
    pub fn because(self, detail: impl Into<String>) -> Error {
        Error { kind: self, detail: detail.into() }
    }
}

impl Error {
    /// What it is about.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// Names the item of a list that caused it. A detail that begins with a field goes on from there.
    pub(crate) fn at(self, list: impl Display, position: usize) -> Self {
        let is_field =
            |name: &str| name.bytes().all(|byte| byte.is_ascii_lowercase() || byte == b'_');
        let names_field = self.detail.split_once(": ").is_some_and(|(name, _)| is_field(name));
        let joint = if names_field { "." } else { ": " };
        Self { detail: format!("{list}[{position}]{joint}{}", self.detail), ..self }
    }
}

impl From<Invalid> for Error {
    fn from(invalid: Invalid) -> Self {
        ErrorKind::Invalid.because(invalid.0)
    }
}
