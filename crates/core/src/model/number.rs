use std::fmt::{self, Debug};
use std::str::FromStr;
use std::time::Duration;

use serde::{Deserialize, Deserializer, de};

use super::{Invalid, MAX_MACHINES, invalid, quoted};

/// An integer from `MIN` to `MAX`. In JSON, `3.0` is the integer 3.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Whole<const MIN: u64, const MAX: u64>(pub u64);

pub type MachineCount = Whole<1, { MAX_MACHINES as u64 }>;
pub type Seed = Whole<0, { 1 << 53 }>;

impl<const MIN: u64, const MAX: u64> Whole<MIN, MAX> {
    pub fn as_u32(self) -> u32 {
        const { assert!(MAX <= u32::MAX as u64) };
        self.0 as u32
    }

    /// For a number of seconds.
    pub fn duration(self) -> Duration {
        Duration::from_secs(self.0)
    }

    fn checked(value: Option<u64>, shown: impl Debug) -> Result<Self, Invalid> {
        value
            .filter(|value| (MIN..=MAX).contains(value))
            .map(Self)
            .ok_or_else(|| invalid!("expected an integer from {MIN} to {MAX}, got {shown:?}"))
    }
}

impl<const MIN: u64, const MAX: u64> FromStr for Whole<MIN, MAX> {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        let digits = text.strip_suffix(".0").unwrap_or(text);
        Self::checked(digits.parse().ok(), format_args!("{}", quoted(text)))
    }
}

impl<'de, const MIN: u64, const MAX: u64> Deserialize<'de> for Whole<MIN, MAX> {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        input.deserialize_u64(WholeVisitor)
    }
}

struct WholeVisitor<const MIN: u64, const MAX: u64>;

impl<const MIN: u64, const MAX: u64> de::Visitor<'_> for WholeVisitor<MIN, MAX> {
    type Value = Whole<MIN, MAX>;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "an integer from {MIN} to {MAX}")
    }

    fn visit_u64<E: de::Error>(self, value: u64) -> Result<Self::Value, E> {
        Whole::checked(Some(value), value).map_err(E::custom)
    }

    fn visit_i64<E: de::Error>(self, value: i64) -> Result<Self::Value, E> {
        Whole::checked(value.try_into().ok(), value).map_err(E::custom)
    }

    fn visit_f64<E: de::Error>(self, value: f64) -> Result<Self::Value, E> {
        let whole = (value >= 0.0 && value.fract() == 0.0).then_some(value as u64);
        Whole::checked(whole, value).map_err(E::custom)
    }
}
