//! How the fields of [`super::values`] are read from JSON: null is the same as leaving one out, and
//! a list that is too long is refused before it is held in memory.

use std::fmt;

use serde::de::value::MapAccessDeserializer;
use serde::{Deserialize, Deserializer, de};

use super::{Job, MAX_KEYS, Started};
use crate::model::json::{JobSize, List, Listed, Object};
use crate::model::{MAX_BATCH_JOBS, Seed, Whole};

pub(crate) fn one() -> f64 {
    1.0
}

pub(crate) fn or_one<'de, D: Deserializer<'de>>(input: D) -> Result<f64, D::Error> {
    Ok(Option::deserialize(input)?.unwrap_or_else(one))
}

pub(crate) fn or_default<'de, D, T>(input: D) -> Result<T, D::Error>
where
    D: Deserializer<'de>,
    T: Deserialize<'de> + Default,
{
    Ok(Option::deserialize(input)?.unwrap_or_default())
}

#[doc(hidden)]
pub fn count<'de, D: Deserializer<'de>>(input: D) -> Result<Option<u32>, D::Error> {
    Ok(Option::<Whole<0, { u32::MAX as u64 }>>::deserialize(input)?.map(Whole::as_u32))
}

pub(super) fn seed<'de, D: Deserializer<'de>>(input: D) -> Result<u64, D::Error> {
    Ok(Option::<Seed>::deserialize(input)?.map_or(0, |seed| seed.0))
}

pub(super) fn texts<'de, D: Deserializer<'de>>(input: D) -> Result<Vec<String>, D::Error> {
    let list = Option::<List<String, MAX_BATCH_JOBS, 0>>::deserialize(input)?;
    Ok(list.map_or_else(Vec::new, |list| list.0))
}

pub(super) fn keys<'de, D: Deserializer<'de>>(input: D) -> Result<Vec<String>, D::Error> {
    let list = Option::<List<String, MAX_KEYS, 0>>::deserialize(input)?;
    Ok(list.map_or_else(Vec::new, |list| list.0))
}

pub(super) fn starts<'de, D: Deserializer<'de>>(input: D) -> Result<Vec<Started>, D::Error> {
    let list = Option::<List<StartedOrId, MAX_BATCH_JOBS, 0>>::deserialize(input)?;
    let started = |item| match item {
        StartedOrId::Started(started) => started,
        StartedOrId::Id(id) => Started::new(id),
    };
    Ok(list.into_iter().flat_map(|list| list.0).map(started).collect())
}

/// A job's id, alone or with what was cached.
#[derive(serde::Serialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[serde(untagged)]
pub(super) enum StartedOrId {
    Id(String),
    Started(Started),
}

/// Not as `untagged`, whose errors name no field.
impl<'de> Deserialize<'de> for StartedOrId {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        struct Visitor;

        impl<'de> de::Visitor<'de> for Visitor {
            type Value = StartedOrId;

            fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.write_str("an id or an object")
            }

            fn visit_str<E: de::Error>(self, id: &str) -> Result<StartedOrId, E> {
                Ok(StartedOrId::Id(id.into()))
            }

            fn visit_map<A: de::MapAccess<'de>>(self, fields: A) -> Result<StartedOrId, A::Error> {
                Started::deserialize(MapAccessDeserializer::new(fields)).map(StartedOrId::Started)
            }
        }

        input.deserialize_any(Visitor)
    }
}

#[doc(hidden)]
pub fn objects<'de, D, T>(input: D) -> Result<Vec<T>, D::Error>
where
    D: Deserializer<'de>,
    T: Deserialize<'de>,
{
    objects_up_to::<D, T, MAX_BATCH_JOBS>(input)
}

pub(crate) fn objects_up_to<'de, D, T, const MAX: usize>(input: D) -> Result<Vec<T>, D::Error>
where
    D: Deserializer<'de>,
    T: Deserialize<'de>,
{
    let list = Option::<List<Object<T>, MAX, 0>>::deserialize(input)?;
    Ok(list.map_or_else(Vec::new, List::into_objects))
}

#[doc(hidden)]
pub fn jobs_up_to<'de, D: Deserializer<'de>, const MAX: usize>(
    input: D,
) -> Result<Vec<Job>, D::Error> {
    let list = Option::<List<Listed<Job>, MAX, 0>>::deserialize(input)?;
    Ok(list.map_or_else(Vec::new, List::into_jobs))
}

/// A job, or only its size.
#[derive(Deserialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[serde(untagged)]
#[doc(hidden)]
#[expect(clippy::large_enum_variant, reason = "only describes the items")]
pub enum ClusterJobOrSize {
    Job(Job),
    Size(JobSize),
}

/// As RFC 3339.
pub(super) mod time {
    use std::time::SystemTime;

    use jiff::Timestamp;
    use serde::{Deserialize, Deserializer, Serializer, de, ser};

    use crate::placement::{from_micros, micros};

    pub fn serialize<S: Serializer>(
        time: &Option<SystemTime>,
        output: S,
    ) -> Result<S::Ok, S::Error> {
        let Some(time) = *time else { return output.serialize_none() };
        let time =
            Timestamp::from_microsecond(micros(time).cast_signed()).map_err(ser::Error::custom)?;
        output.collect_str(&format_args!("{time:.6}"))
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(
        input: D,
    ) -> Result<Option<SystemTime>, D::Error> {
        let parsed = Option::<String>::deserialize(input)?.map(|text| text.parse::<Timestamp>());
        let time = parsed.transpose().map_err(de::Error::custom)?;
        Ok(time.map(|time| from_micros(time.as_microsecond().max(0).cast_unsigned())))
    }
}
