use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;

use makespan_core::model::{Invalid, invalid};

/// The value of `--store`. It may hold a password, so no message repeats it.
#[derive(Clone, serde::Deserialize)]
#[serde(try_from = "String")]
pub(crate) enum Location {
    Memory,
    Sqlite(PathBuf),
    #[cfg_attr(
        not(feature = "postgres"),
        expect(dead_code, reason = "only a shared store reads it")
    )]
    Postgres(String),
}

impl FromStr for Location {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        match text.split_once("://") {
            None if text == "memory" => Ok(Self::Memory),
            Some(("sqlite", path)) if !path.is_empty() => Ok(Self::Sqlite(path.into())),
            Some(("postgres" | "postgresql", _)) => Ok(Self::Postgres(text.into())),
            _ => Err(invalid!("expected memory, sqlite://PATH or postgres://USER@HOST/DATABASE")),
        }
    }
}

impl TryFrom<String> for Location {
    type Error = Invalid;

    fn try_from(text: String) -> Result<Self, Invalid> {
        text.parse()
    }
}

impl fmt::Display for Location {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Memory => formatter.write_str("memory"),
            Self::Sqlite(path) => write!(formatter, "sqlite://{}", path.display()),
            Self::Postgres(_) => formatter.write_str("postgres"),
        }
    }
}
