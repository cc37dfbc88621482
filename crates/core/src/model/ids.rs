//! Names of tenants, sessions and jobs.

use std::str::FromStr;
use std::sync::{Arc, LazyLock};

use serde::{Deserialize, Serialize};

use super::{Invalid, invalid, named_enum, quoted};

/// Defines a string that has passed `$check`.
macro_rules! checked_text {
    ($(#[$meta:meta])* $name:ident($inner:ty), $check:expr) => {
        $(#[$meta])*
        #[derive(Clone, Debug, PartialEq, Eq, Hash, Deserialize)]
        #[serde(try_from = "String")]
        pub struct $name($inner);

        impl $name {
            pub fn as_str(&self) -> &str {
                &self.0
            }
        }

        impl FromStr for $name {
            type Err = Invalid;

            fn from_str(text: &str) -> Result<Self, Invalid> {
                $check(text).map(|()| Self(text.into()))
            }
        }

        impl TryFrom<String> for $name {
            type Error = Invalid;

            fn try_from(text: String) -> Result<Self, Invalid> {
                $check(&text).map(|()| Self(text.into()))
            }
        }

        impl Serialize for $name {
            fn serialize<S: serde::Serializer>(&self, output: S) -> Result<S::Ok, S::Error> {
                output.serialize_str(&self.0)
            }
        }
    };
}

checked_text!(
    /// The owner of sessions: the name of an API key.
    Tenant(Arc<str>),
    check_name
);
checked_text!(
    /// Unique among a tenant's names of one kind, and safe in a URL path.
    Id(Box<str>),
    check_name
);
checked_text!(
    /// Unique in its session or queue; what makes a retry safe.
    JobId(Box<str>),
    check_job_id
);

checked_text!(
    /// Unique among a queue's workers.
    WorkerName(Arc<str>),
    check_worker_name
);

impl Default for Tenant {
    fn default() -> Self {
        static DEFAULT: LazyLock<Tenant> = LazyLock::new(|| Tenant("default".into()));
        DEFAULT.clone()
    }
}

named_enum! {
    /// Each has a namespace of its own.
    pub enum Kind {
        Session = "session",
        Queue = "queue",
        History = "history",
        Cluster = "cluster",
    }
}

impl Kind {
    pub fn plural(self) -> &'static str {
        match self {
            Self::Session => "sessions",
            Self::Queue => "queues",
            Self::History => "histories",
            Self::Cluster => "clusters",
        }
    }
}

/// What a client addresses a session, a cluster, a queue or a history by.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Name {
    pub kind: Kind,
    pub tenant: Tenant,
    pub id: Id,
}

fn check_name(text: &str) -> Result<(), Invalid> {
    let allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"._-".contains(&byte);
    if text.len() <= 128 && text.bytes().all(allowed) && text.bytes().any(|byte| byte != b'.') {
        return Ok(());
    }
    Err(invalid!("expected 1 to 128 of A-Za-z0-9._- and not dots alone, got {}", quoted(text)))
}

/// Tests with parameters have ids of several thousand bytes.
fn check_job_id(text: &str) -> Result<(), Invalid> {
    check_text(text, 16_384)
}

/// A session holds ten times as many jobs as a queue, and so has shorter ids.
pub fn check_id_for_session(text: &str) -> Result<(), Invalid> {
    check_text(text, 1024)
}

fn check_worker_name(text: &str) -> Result<(), Invalid> {
    check_text(text, 256)
}

pub fn check_text(text: &str, most_bytes: usize) -> Result<(), Invalid> {
    if (1..=most_bytes).contains(&text.len()) && !text.contains('\0') {
        return Ok(());
    }
    let bytes = text.len();
    let text = quoted(text);
    Err(invalid!("expected text of 1 to {most_bytes} bytes without NUL, got {bytes} bytes: {text}"))
}
