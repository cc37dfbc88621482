//! Stricter forms of JSON than serde's own.

use std::fmt;
use std::marker::PhantomData;

use serde::de::value::{MapAccessDeserializer, MapDeserializer};
use serde::{Deserialize, Deserializer, de};

/// A struct from an object only: serde would also take its fields from an array.
pub struct Object<T>(pub T);

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Object<T> {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        struct Visitor<T>(PhantomData<T>);

        impl<'de, T: Deserialize<'de>> de::Visitor<'de> for Visitor<T> {
            type Value = T;

            fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.write_str("an object")
            }

            fn visit_map<A: de::MapAccess<'de>>(self, fields: A) -> Result<T, A::Error> {
                T::deserialize(MapAccessDeserializer::new(fields))
            }
        }

        input.deserialize_map(Visitor(PhantomData)).map(Self)
    }
}

/// In a list of jobs, a number stands for a job of that size.
#[derive(Deserialize)]
pub struct JobSize(pub f64);

#[cfg(feature = "schema")]
impl utoipa::PartialSchema for JobSize {
    fn schema() -> utoipa::openapi::RefOr<utoipa::openapi::Schema> {
        use utoipa::openapi::{ObjectBuilder, Type};

        let number = ObjectBuilder::new().schema_type(Type::Number);
        number.description(Some("A job of this size.")).minimum(Some(0)).maximum(Some(1e15)).into()
    }
}

#[cfg(feature = "schema")]
impl utoipa::ToSchema for JobSize {}

/// A job from an object, or from a bare number that is its size.
pub struct Listed<T>(pub T);

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Listed<T> {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        struct Visitor<T>(PhantomData<T>);

        impl<'de, T: Deserialize<'de>> de::Visitor<'de> for Visitor<T> {
            type Value = T;

            fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.write_str("an object or a number")
            }

            fn visit_map<A: de::MapAccess<'de>>(self, fields: A) -> Result<T, A::Error> {
                T::deserialize(MapAccessDeserializer::new(fields))
            }

            fn visit_f64<E: de::Error>(self, size: f64) -> Result<T, E> {
                T::deserialize(MapDeserializer::new([("size", size)].into_iter()))
            }

            fn visit_u64<E: de::Error>(self, size: u64) -> Result<T, E> {
                self.visit_f64(size as f64)
            }

            fn visit_i64<E: de::Error>(self, size: i64) -> Result<T, E> {
                self.visit_f64(size as f64)
            }
        }

        input.deserialize_any(Visitor(PhantomData)).map(Self)
    }
}

/// An array of `MIN` to `MAX` items. A longer one is refused before it is held in memory.
pub struct List<T, const MAX: usize, const MIN: usize = 1>(pub Vec<T>);

impl<T, const MAX: usize, const MIN: usize> List<Object<T>, MAX, MIN> {
    pub fn into_objects(self) -> Vec<T> {
        self.0.into_iter().map(|Object(item)| item).collect()
    }
}

impl<T, const MAX: usize, const MIN: usize> List<Listed<T>, MAX, MIN> {
    pub fn into_jobs(self) -> Vec<T> {
        self.0.into_iter().map(|Listed(job)| job).collect()
    }
}

impl<'de, T: Deserialize<'de>, const MAX: usize, const MIN: usize> Deserialize<'de>
    for List<T, MAX, MIN>
{
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        struct Visitor<T> {
            least: usize,
            most: usize,
            of: PhantomData<T>,
        }

        impl<'de, T: Deserialize<'de>> de::Visitor<'de> for Visitor<T> {
            type Value = Vec<T>;

            fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                write!(formatter, "an array of {} to {} items", self.least, self.most)
            }

            fn visit_seq<A: de::SeqAccess<'de>>(self, mut input: A) -> Result<Vec<T>, A::Error> {
                let mut items = Vec::new();
                let wrong = |got| {
                    de::Error::custom(format!(
                        "expected {} to {} items, got {got}",
                        self.least, self.most
                    ))
                };
                while let Some(item) = input.next_element()? {
                    if items.len() == self.most {
                        return Err(wrong("more"));
                    }
                    items.push(item);
                }
                if items.len() < self.least { Err(wrong("none")) } else { Ok(items) }
            }
        }

        input.deserialize_seq(Visitor { least: MIN, most: MAX, of: PhantomData }).map(Self)
    }
}
