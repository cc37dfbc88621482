//! Query parameters: each is taken by name, and any left over is refused.

use std::str::FromStr;

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use makespan_core::model::{Invalid, Search, invalid, quoted};

use crate::http::{Problem, Result};

pub(in crate::http) struct Query {
    pairs: Vec<(String, String)>,
    taken: Vec<&'static str>,
}

impl Query {
    pub fn text(&mut self, name: &'static str) -> Result<Option<String>> {
        self.taken.push(name);
        let mut values = self.pairs.extract_if(.., |(key, _)| key == name).map(|(_, value)| value);
        match (values.next(), values.next()) {
            (value, None) => Ok(value),
            _ => Err(invalid!("{name}: the query parameter is given twice").into()),
        }
    }

    pub fn value<T: FromStr<Err = Invalid>>(&mut self, name: &'static str) -> Result<Option<T>> {
        let parse = |text: String| text.parse().map_err(|error| invalid!("{name}: {error}").into());
        self.text(name)?.map(parse).transpose()
    }

    /// For what the body may give too.
    pub fn value_or<T: FromStr<Err = Invalid> + PartialEq>(
        &mut self,
        name: &'static str,
        in_body: Option<T>,
    ) -> Result<Option<T>> {
        agreed(name, self.value(name)?, in_body)
    }

    pub fn flag_or(&mut self, name: &'static str, in_body: Option<bool>) -> Result<Option<bool>> {
        agreed(name, self.flag(name)?, in_body)
    }

    pub fn flag(&mut self, name: &'static str) -> Result<Option<bool>> {
        let parse = |text: String| {
            text.parse().map_err(|_| {
                invalid!("{name}: expected true or false, got {}", quoted(&text)).into()
            })
        };
        self.text(name)?.map(parse).transpose()
    }

    /// `search`, with `ignore_case` and `exact`.
    pub fn search(&mut self) -> Result<Option<Search>> {
        let part = self.text("search")?;
        let ignores_case = self.flag("ignore_case")? == Some(true);
        let is_exact = self.flag("exact")? == Some(true);
        Ok(part.map(|part| Search::new(&part, ignores_case, is_exact)))
    }

    pub fn is_empty(&self) -> bool {
        self.pairs.is_empty()
    }

    pub fn finish(self) -> Result<()> {
        let Some((name, _)) = self.pairs.first() else { return Ok(()) };
        let known = if self.taken.is_empty() { "none".into() } else { self.taken.join(", ") };
        Err(invalid!("unknown query parameter {}; this request takes {known}", quoted(name)).into())
    }
}

fn agreed<T: PartialEq>(name: &str, in_query: Option<T>, in_body: Option<T>) -> Result<Option<T>> {
    if in_query.is_some() && in_body.is_some() && in_query != in_body {
        return Err(
            invalid!("{name}: the query and the body contradict each other; give it once").into()
        );
    }
    Ok(in_query.or(in_body))
}

impl<S: Sync> FromRequestParts<S> for Query {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self> {
        let query = parts.uri.query().unwrap_or_default();
        Ok(Self {
            pairs: form_urlencoded::parse(query.as_bytes()).into_owned().collect(),
            taken: Vec::new(),
        })
    }
}

/// Refuses any query parameter.
pub(in crate::http) struct NoQuery;

impl<S: Sync> FromRequestParts<S> for NoQuery {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self> {
        Query::from_request_parts(parts, state).await?.finish().map(|()| Self)
    }
}
