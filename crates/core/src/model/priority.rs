use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::{Invalid, invalid, quoted};

/// Of a queue's job: higher ones are given out first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "f64")]
pub struct Priority(pub i8);

const EXPECTED: &str = "expected an integer from -100 to 100";

impl TryFrom<f64> for Priority {
    type Error = Invalid;

    fn try_from(value: f64) -> Result<Self, Invalid> {
        if value.fract() != 0.0 || value.abs() > 100.0 {
            return Err(invalid!("{EXPECTED}, got {value:?}"));
        }
        Ok(Self(value as i8))
    }
}

impl FromStr for Priority {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        text.parse::<f64>().map_err(|_| invalid!("{EXPECTED}, got {}", quoted(text)))?.try_into()
    }
}
