//! Amounts by name: what a job uses beside its size, or what a machine has.

use std::fmt;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

/// Of one job or machine, and of a cluster or a rebalance.
#[doc(hidden)]
pub const MAX_RESOURCES: usize = 8;

/// Amounts by name, such as `{"cpu": 2, "replicas": 1}`.
///
/// ```
/// # use makespan_core as makespan;
/// let resources = makespan::placement::Resources::from([("cpu", 2.0), ("replicas", 1.0)]);
/// assert_eq!(resources.get("cpu"), Some(2.0));
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Resources(Box<[(Box<str>, f64)]>);

impl Resources {
    /// The amount of one.
    pub fn get(&self, name: &str) -> Option<f64> {
        self.iter().find(|&(other, _)| other == name).map(|(_, amount)| amount)
    }

    /// In the order of their names.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&str, f64)> + Clone {
        self.0.iter().map(|(name, amount)| (&**name, *amount))
    }

    /// Whether it names none.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// These, with the `others` added or in their place.
    pub fn with(&self, others: &Self) -> Self {
        self.iter().chain(others.iter()).collect()
    }

    /// The largest amount, or 0.
    pub fn largest(&self) -> f64 {
        self.iter().map(|(_, amount)| amount).fold(0.0, f64::max)
    }

    /// About what it takes in memory, or twice what it takes in a log or an answer.
    pub(crate) fn bytes(&self) -> usize {
        self.iter().map(|(name, _)| 48 + 2 * name.len()).sum()
    }
}

/// A load over a capacity, which may be 0.
pub(crate) fn fill_of(load: f64, capacity: f64) -> f64 {
    load / capacity.max(1e-15)
}

/// Of equal names, the last counts.
impl<N: Into<Box<str>>> FromIterator<(N, f64)> for Resources {
    fn from_iter<I: IntoIterator<Item = (N, f64)>>(amounts: I) -> Self {
        // Adding 0 turns -0 into 0.
        let mut all = Vec::from_iter(amounts.into_iter().map(|(name, it)| (name.into(), it + 0.0)));
        all.reverse();
        all.sort_by(|a, b| a.0.cmp(&b.0));
        all.dedup_by(|later, first| later.0 == first.0);
        Self(all.into())
    }
}

impl<const N: usize> From<[(&str, f64); N]> for Resources {
    fn from(amounts: [(&str, f64); N]) -> Self {
        amounts.into_iter().collect()
    }
}

impl Serialize for Resources {
    fn serialize<S: Serializer>(&self, output: S) -> Result<S::Ok, S::Error> {
        output.collect_map(self.iter())
    }
}

/// Null is none. Too many are refused before they are held in memory.
impl<'de> Deserialize<'de> for Resources {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        struct Visitor;

        impl<'de> de::Visitor<'de> for Visitor {
            type Value = Resources;

            fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.write_str("an object of numbers")
            }

            fn visit_unit<E: de::Error>(self) -> Result<Resources, E> {
                Ok(Resources::default())
            }

            fn visit_map<A: de::MapAccess<'de>>(self, mut input: A) -> Result<Resources, A::Error> {
                let mut all = smallvec::SmallVec::<[(Box<str>, f64); MAX_RESOURCES]>::new();
                while let Some((name, amount)) = input.next_entry()? {
                    if all.len() == MAX_RESOURCES || all.iter().any(|(other, _)| *other == name) {
                        let expected = format!("expected up to {MAX_RESOURCES} names, each once");
                        return Err(de::Error::custom(expected));
                    }
                    all.push((name, amount));
                }
                Ok(all.into_iter().collect())
            }
        }

        input.deserialize_any(Visitor)
    }
}

#[cfg(feature = "schema")]
impl utoipa::PartialSchema for Resources {
    fn schema() -> utoipa::openapi::RefOr<utoipa::openapi::Schema> {
        use utoipa::openapi::{ObjectBuilder, Type};

        let amount = ObjectBuilder::new().schema_type(Type::Number).minimum(Some(0));
        let all = ObjectBuilder::new().additional_properties(Some(amount));
        all.description(Some("Amounts by name.")).max_properties(Some(MAX_RESOURCES)).into()
    }
}

#[cfg(feature = "schema")]
impl utoipa::ToSchema for Resources {}
