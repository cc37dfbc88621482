//! JSON bodies, parsed straight into their types.

use std::fmt;
use std::marker::PhantomData;

use serde::de::value::MapAccessDeserializer;
use serde::de::{self, DeserializeOwned, IgnoredAny};
use serde::{Deserialize, Deserializer};

use crate::http::{Code, Problem, Result};

pub(super) fn parse<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
    serde_json::from_slice(bytes).map(|Object(value)| value).map_err(|_| explain::<T>(bytes))
}

/// Parses again, slowly, to tell bad JSON from a bad field and to find that field's path.
fn explain<T: DeserializeOwned>(bytes: &[u8]) -> Problem {
    let malformed = |cause: &dyn fmt::Display| {
        Code::MalformedRequest.because(format!("the body is not JSON: {cause}{}", advice(bytes)))
    };
    if let Err(error) = str::from_utf8(bytes) {
        return malformed(&error);
    }
    if let Err(error) = serde_json::from_slice::<IgnoredAny>(bytes) {
        return malformed(&error);
    }
    let mut input = serde_json::Deserializer::from_slice(bytes);
    let Err(error) = serde_path_to_error::deserialize::<_, Object<T>>(&mut input) else {
        return Problem::internal("a body was refused, and then accepted");
    };
    let message = error.inner().to_string();
    let message = message.rsplit_once(" at line ").map_or(message.as_str(), |(message, _)| message);
    let message = message.replace("expected f64", "expected a number");
    let path =
        if error.path().iter().len() == 0 { "the body".into() } else { error.path().to_string() };
    Code::InvalidRequest.because(format!("{path}: {message}"))
}

/// What to send, for a body that looks like a form upload or a job file.
fn advice(bytes: &[u8]) -> &'static str {
    let text = String::from_utf8_lossy(&bytes[..bytes.len().min(1024)]);
    let text = text.trim_start();
    let is_json_lines = text.lines().filter(|line| line.starts_with('{')).count() > 1;
    if text.starts_with("--") && text.to_lowercase().contains("content-disposition") {
        ". It looks like a form upload: send the file itself, with curl --data-binary @FILE -H \
         'Content-Type: text/csv' in place of -F"
    } else if is_json_lines || !text.is_empty() && !text.starts_with(['{', '[']) {
        ". If it is a job file, send it with curl --data-binary @FILE and the Content-Type text/csv \
         or application/xml, to a route that takes one"
    } else {
        ""
    }
}

/// A struct from an object only: serde would also take its fields from an array.
pub(in crate::http) struct Object<T>(pub T);

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Object<T> {
    fn deserialize<D: Deserializer<'de>>(input: D) -> std::result::Result<Self, D::Error> {
        struct Visitor<T>(PhantomData<T>);

        impl<'de, T: Deserialize<'de>> de::Visitor<'de> for Visitor<T> {
            type Value = T;

            fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.write_str("an object")
            }

            fn visit_map<A: de::MapAccess<'de>>(
                self,
                fields: A,
            ) -> std::result::Result<T, A::Error> {
                T::deserialize(MapAccessDeserializer::new(fields))
            }
        }

        input.deserialize_map(Visitor(PhantomData)).map(Self)
    }
}

/// An array of `MIN` to `MAX` items. A longer one is refused before it is held in memory.
pub(in crate::http) struct List<T, const MAX: usize, const MIN: usize = 1>(pub Vec<T>);

impl<T, const MAX: usize, const MIN: usize> List<Object<T>, MAX, MIN> {
    pub fn into_objects(self) -> Vec<T> {
        self.0.into_iter().map(|Object(item)| item).collect()
    }
}

impl<'de, T: Deserialize<'de>, const MAX: usize, const MIN: usize> Deserialize<'de>
    for List<T, MAX, MIN>
{
    fn deserialize<D: Deserializer<'de>>(input: D) -> std::result::Result<Self, D::Error> {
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

            fn visit_seq<A: de::SeqAccess<'de>>(
                self,
                mut input: A,
            ) -> std::result::Result<Vec<T>, A::Error> {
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
