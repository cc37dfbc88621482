//! Validated values, parsed once at the edge.

pub mod bytes;
mod chunked;
mod ids;
mod indexes;
mod job;
mod job_log;
pub mod json;
mod number;
mod params;
mod placement;
mod priority;
mod queue_job;
mod random;
mod records;
mod search;
mod size;
mod uneven;

pub use chunked::{Chunked, TextIndex, TextList, widen};
pub use ids::{Id, JobId, Kind, Name, Tenant, WorkerName, check_id_for_session, check_text};
pub(crate) use indexes::positions;
pub use indexes::{
    AttemptIndex, GroupIndex, JobIndex, LeaseIndex, Link, NodeIndex, Position, WorkerIndex,
};
pub use job::{Assignment, Job, Order, first_repeat, session_id};
pub use job_log::JobLog;
pub use number::{MachineCount, Seed, Whole};
pub use params::{Algorithm, Params};
pub use params::{ValidParams, default_delta};
pub use placement::{Phase, Placement, Rule};
pub use priority::Priority;
pub use queue_job::NewJob;
pub use random::Random;
pub use records::{Piece, Records};
pub use search::Search;
pub use size::Size;
pub use uneven::{Excluded, InitialLoads};

pub const MAX_MACHINES: u32 = 1_000_000;
pub const MAX_JOBS: u32 = 10_000_000;
pub const MAX_BATCH_JOBS: usize = 100_000;

/// A value that was refused. The message names it and says what was expected.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Invalid(#[doc(hidden)] pub String);

/// Shorthand for an [`Invalid`] with a formatted message.
#[macro_export]
macro_rules! invalid {
    ($($message:tt)*) => { $crate::model::Invalid(format!($($message)*)) };
}
pub use invalid;

/// A user's text as it goes into a message: quoted, escaped and cut short.
pub fn quoted(text: &str) -> String {
    match text.char_indices().nth(80) {
        Some((end, _)) => format!("{:?}…", &text[..end]),
        None => format!("{text:?}"),
    }
}

/// "1 job" or "2 jobs".
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

pub(crate) fn check_machines(m: u32) -> Result<(), Invalid> {
    match m {
        1..=MAX_MACHINES => Ok(()),
        _ => Err(invalid!("m: expected an integer from 1 to {MAX_MACHINES}, got {m}")),
    }
}

/// Whether a host name or address, without a port, can only mean this machine.
pub fn is_loopback(name: &str) -> bool {
    name.eq_ignore_ascii_case("localhost")
        || name
            .trim_matches(['[', ']'])
            .parse()
            .is_ok_and(|ip: std::net::IpAddr| ip.to_canonical().is_loopback())
}

/// `makespan / lower_bound`, and 1 where there is no work.
pub fn ratio(makespan: f64, lower_bound: f64) -> f64 {
    if lower_bound > 0.0 { (makespan / lower_bound).max(1.0) } else { 1.0 }
}

/// Defines a field-less enum whose variants have one spelling in JSON, storage and messages.
#[macro_export]
macro_rules! named_enum {
    ($(#[$meta:meta])* $visibility:vis enum $name:ident {
        $($(#[$variant_meta:meta])* $variant:ident = $text:tt,)+
    }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize)]
        $visibility enum $name {
            $($(#[$variant_meta])* #[serde(rename = $text)] $variant,)+
        }

        impl $name {
            /// Every value.
            $visibility const ALL: &[Self] = &[$(Self::$variant),+];

            /// The name used by the HTTP API.
            $visibility fn name(self) -> &'static str {
                match self { $(Self::$variant => $text,)+ }
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                formatter.pad(self.name())
            }
        }

        impl std::str::FromStr for $name {
            type Err = $crate::model::Invalid;

            fn from_str(text: &str) -> std::result::Result<Self, Self::Err> {
                Self::ALL.iter().copied().find(|value| value.name() == text).ok_or_else(|| {
                    let names = [$($text),+].join(", ");
                    let text = $crate::model::quoted(text);
                    $crate::model::invalid!("expected one of {names}, got {text}")
                })
            }
        }

        impl<'de> serde::Deserialize<'de> for $name {
            fn deserialize<D: serde::Deserializer<'de>>(input: D) -> std::result::Result<Self, D::Error> {
                String::deserialize(input)?.parse().map_err(serde::de::Error::custom)
            }
        }
    };
}
pub use named_enum;
