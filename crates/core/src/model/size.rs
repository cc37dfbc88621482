use serde::{Deserialize, Deserializer, Serialize, de};

use super::{Invalid, invalid};

/// The size of a job: a number from 0 to 1e15, in any unit.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd, Serialize)]
pub struct Size(f64);

impl Size {
    const MAX: f64 = 1e15;

    /// Checks the range. NaN is refused.
    pub fn new(value: f64) -> Result<Self, Invalid> {
        if (0.0..=Self::MAX).contains(&value) {
            // `abs` turns -0 into 0, so that sizes and loads order as their bits do.
            Ok(Self(value.abs()))
        } else {
            Err(invalid!("expected a number from 0 to 1e15, got {value:?}"))
        }
    }

    /// The size as a plain number.
    #[inline]
    pub fn get(self) -> f64 {
        self.0
    }
}

impl std::str::FromStr for Size {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        let refused = |_| invalid!("expected a number from 0 to 1e15, got {}", super::quoted(text));
        Self::new(text.parse().map_err(refused)?)
    }
}

impl<'de> Deserialize<'de> for Size {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        struct Visitor;

        impl de::Visitor<'_> for Visitor {
            type Value = Size;

            fn expecting(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                formatter.write_str("a number from 0 to 1e15")
            }

            fn visit_f64<E: de::Error>(self, value: f64) -> Result<Size, E> {
                Size::new(value).map_err(E::custom)
            }

            fn visit_u64<E: de::Error>(self, value: u64) -> Result<Size, E> {
                self.visit_f64(value as f64)
            }

            fn visit_i64<E: de::Error>(self, value: i64) -> Result<Size, E> {
                self.visit_f64(value as f64)
            }
        }

        input.deserialize_f64(Visitor)
    }
}
