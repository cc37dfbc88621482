//! Every error, as RFC 9457 `application/problem+json`.

use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use makespan_core::model::{Invalid, named_enum};
use makespan_core::placement::{self, ErrorKind};
use makespan_queue::QueueError;
use serde::Serialize;
use utoipa::ToSchema;

use crate::clusters::ClusterError;
use crate::sessions::SessionError;
use crate::{engine, queues};

pub(super) const MEDIA_TYPE: &str = "application/problem+json";
const MAX_DETAIL_CHARS: usize = 600;

named_enum! {
    /// The kind of error. Expect new values.
    #[derive(utoipa::ToSchema)]
    pub(crate) enum Code {
        MalformedRequest = "malformed-request",
        Unauthorized = "unauthorized",
        ForbiddenOrigin = "forbidden-origin",
        NotFound = "not-found",
        MethodNotAllowed = "method-not-allowed",
        RequestTimeout = "request-timeout",
        SessionComplete = "session-complete",
        TooManyJobs = "too-many-jobs",
        QueueClosed = "queue-closed",
        UnknownLease = "unknown-lease",
        WorkerNameTaken = "worker-name-taken",
        PartTaken = "part-taken",
        NoMember = "no-member",
        QueueReplaced = "queue-replaced",
        NoRoom = "no-room",
        MachineNotEmpty = "machine-not-empty",
        StaleMove = "stale-move",
        BodyTooLarge = "body-too-large",
        UnsupportedEncoding = "unsupported-encoding",
        InvalidRequest = "invalid-request",
        IdConflict = "id-conflict",
        QuotaExceeded = "quota-exceeded",
        Internal = "internal",
        Unavailable = "unavailable",
    }
}

impl Code {
    pub(super) fn status(self) -> StatusCode {
        match self {
            Self::MalformedRequest => StatusCode::BAD_REQUEST,
            Self::Unauthorized => StatusCode::UNAUTHORIZED,
            Self::ForbiddenOrigin => StatusCode::FORBIDDEN,
            Self::NotFound => StatusCode::NOT_FOUND,
            Self::MethodNotAllowed => StatusCode::METHOD_NOT_ALLOWED,
            Self::RequestTimeout => StatusCode::REQUEST_TIMEOUT,
            Self::SessionComplete
            | Self::TooManyJobs
            | Self::QueueClosed
            | Self::UnknownLease
            | Self::WorkerNameTaken
            | Self::PartTaken
            | Self::NoMember
            | Self::QueueReplaced
            | Self::NoRoom
            | Self::MachineNotEmpty
            | Self::StaleMove => StatusCode::CONFLICT,
            Self::BodyTooLarge => StatusCode::PAYLOAD_TOO_LARGE,
            Self::UnsupportedEncoding => StatusCode::UNSUPPORTED_MEDIA_TYPE,
            Self::InvalidRequest | Self::IdConflict => StatusCode::UNPROCESSABLE_ENTITY,
            Self::QuotaExceeded => StatusCode::TOO_MANY_REQUESTS,
            Self::Internal => StatusCode::INTERNAL_SERVER_ERROR,
            Self::Unavailable => StatusCode::SERVICE_UNAVAILABLE,
        }
    }

    pub fn because(self, detail: impl Into<String>) -> Problem {
        let mut detail = detail.into();
        // A parser's message can quote a whole body. The end stays: it says what was expected.
        if detail.len() > 2 * MAX_DETAIL_CHARS {
            let cut = detail.floor_char_boundary(MAX_DETAIL_CHARS / 2)
                ..detail.floor_char_boundary(detail.len() - MAX_DETAIL_CHARS / 2);
            detail.replace_range(cut, "…");
            detail.shrink_to_fit();
        }
        let status = self.status();
        let title = status.canonical_reason().unwrap_or_default();
        Problem {
            kind: "about:blank",
            title,
            status: status.as_u16(),
            code: self,
            detail,
            fields: Vec::new(),
            cause: None,
        }
    }
}

/// An error, by RFC 9457.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub(crate) struct Problem {
    #[serde(rename = "type")]
    kind: &'static str,
    title: &'static str,
    status: u16,
    pub(super) code: Code,
    /// What was wrong, and what was expected.
    pub(super) detail: String,
    /// Where a queue exists with other options, the names of those.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(required = false)]
    fields: Vec<String>,
    /// For the log alone.
    #[serde(skip)]
    pub(super) cause: Option<String>,
}

impl Problem {
    pub(super) fn internal(cause: impl ToString) -> Self {
        let problem = Code::Internal
            .because("the cause is in the server's log, under this answer's X-Request-Id");
        Self { cause: Some(cause.to_string()), ..problem }
    }

    pub fn to_json(&self) -> String {
        serde_json::to_string(self).expect("a problem is plain data") + "\n"
    }
}

impl From<Invalid> for Problem {
    fn from(error: Invalid) -> Self {
        Code::InvalidRequest.because(error.0)
    }
}

impl From<engine::Error> for Problem {
    fn from(error: engine::Error) -> Self {
        let code = match error {
            engine::Error::NotFound(..) => Code::NotFound,
            engine::Error::TooLarge(_) => Code::TooManyJobs,
            engine::Error::OverQuota(..) | engine::Error::ShareIsStored => Code::QuotaExceeded,
            engine::Error::Overloaded(_) => Code::Unavailable,
            engine::Error::StoreDown(cause) => {
                let detail = "storage is unavailable; a write may or may not have been stored, so retry it with its id";
                return Self { cause: Some(cause), ..Code::Unavailable.because(detail) };
            }
            engine::Error::Internal(cause) => return Self::internal(cause),
        };
        code.because(error.to_string())
    }
}

impl From<SessionError> for Problem {
    fn from(error: SessionError) -> Self {
        let code = match error {
            SessionError::Complete => Code::SessionComplete,
            SessionError::TooManyJobs { .. } => Code::TooManyJobs,
            SessionError::IdConflict(_) => Code::IdConflict,
            SessionError::BadExclusion { .. } => Code::InvalidRequest,
            SessionError::Engine(error) => return error.into(),
        };
        code.because(error.to_string())
    }
}

impl From<placement::Error> for Problem {
    fn from(error: placement::Error) -> Self {
        let code = match error.kind() {
            ErrorKind::NotFound => Code::NotFound,
            ErrorKind::NoRoom => Code::NoRoom,
            ErrorKind::IdConflict => Code::IdConflict,
            ErrorKind::MachineNotEmpty => Code::MachineNotEmpty,
            ErrorKind::StaleMove => Code::StaleMove,
            ErrorKind::TooMany => Code::TooManyJobs,
            _ => Code::InvalidRequest,
        };
        code.because(error.to_string())
    }
}

impl From<ClusterError> for Problem {
    fn from(error: ClusterError) -> Self {
        match error {
            ClusterError::Refused(error) => error.into(),
            ClusterError::Engine(error) => error.into(),
        }
    }
}

impl From<QueueError> for Problem {
    fn from(error: QueueError) -> Self {
        let code = match error {
            QueueError::Closed(_) => Code::QueueClosed,
            QueueError::TooMany(_) | QueueError::OverBudget => Code::TooManyJobs,
            QueueError::IdConflict(_) => Code::IdConflict,
            QueueError::UnknownLease(_) => Code::UnknownLease,
            QueueError::NameTaken(_) => Code::WorkerNameTaken,
            QueueError::PartTaken => Code::PartTaken,
            QueueError::NoMember(_) => Code::NoMember,
            QueueError::Replaced(_) => Code::QueueReplaced,
            QueueError::Invalid(_) => Code::InvalidRequest,
        };
        code.because(error.to_string())
    }
}

impl From<queues::Error> for Problem {
    fn from(error: queues::Error) -> Self {
        match error {
            queues::Error::Refused(error) => error.into(),
            queues::Error::OtherOptions(_, ref differences) => {
                Self { fields: differences.fields(), ..Code::IdConflict.because(error.to_string()) }
            }
            queues::Error::Engine(error) => error.into(),
        }
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let mut response = super::answer::with_type(self.code.status(), MEDIA_TYPE, self.to_json());
        let extra = match self.code {
            Code::Unavailable => Some((header::RETRY_AFTER, "1")),
            Code::Unauthorized => Some((header::WWW_AUTHENTICATE, "Bearer")),
            Code::UnsupportedEncoding => Some((header::ACCEPT_ENCODING, "identity")),
            _ => None,
        };
        response
            .headers_mut()
            .extend(extra.map(|(name, value)| (name, HeaderValue::from_static(value))));
        response.extensions_mut().insert(self);
        response
    }
}
