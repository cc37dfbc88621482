//! JSON: an array or a line a job, an object that holds such an array, or one object of name → size.
//!
//! Values are kept as raw text, whose place in the file gives each job its line.

use std::borrow::Cow;
use std::fmt;

use makespan_core::model::{Invalid, invalid, quoted};
use serde::de::{self, Deserializer};
use serde_json::value::RawValue;

use super::names::{
    is_id_name, is_same_name, is_size_name, is_size_or_elapsed_name, is_vague_size_name,
};
use super::nested::{holds_numbers, holds_sizes};
use super::numbers::is_numeric;
use super::table::{MAX_COLUMNS, Table, too_many, too_wide};
use super::units::is_amount;
use super::{Lines, MAX_DEPTH, Options};

/// A bracket alone is not enough: a test may be named "[slow] login".
pub(super) fn is_json(text: &str) -> bool {
    let mut marks = text.chars().filter(|c| !c.is_whitespace());
    match (marks.next(), marks.next()) {
        (Some('['), Some(second)) => {
            second.is_ascii_digit() || "[]{\"-".contains(second) || text.trim_end().ends_with(']')
        }
        (Some('{'), second) => second.is_none_or(|second| "\"'}".contains(second)),
        _ => false,
    }
}

/// The list under this key, if the text is an object that has one.
fn list_under<'a>(text: &'a str, key: &str) -> Option<&'a RawValue> {
    let whole = serde_json::from_str(text).ok().filter(|_| text.trim_start().starts_with('{'))?;
    let is_it = |(name, value): &Member| name == key && value.get().starts_with('[');
    members(whole, MAX_COLUMNS).ok()??.into_iter().find(is_it).map(|(_, list)| list)
}

pub(super) fn has_list(text: &str, key: &str) -> bool {
    list_under(text, key).is_some()
}

/// Reads only the list under this key.
pub fn read_list(text: &str, key: &str, options: &Options) -> Result<Table, Invalid> {
    let mut reader = Reader::new(text, options)?;
    list_under(text, key).map_or(Ok(()), |list| reader.document(list))?;
    Ok(reader.table)
}

pub(super) fn read(text: &str, options: &Options) -> Result<Table, Invalid> {
    let mut reader = Reader::new(text, options)?;
    let values = serde_json::Deserializer::from_str(text)
        .into_iter::<&RawValue>()
        .take(options.max_jobs + 1);
    let values: Vec<_> = values
        .collect::<Result<_, _>>()
        .map_err(|error| invalid!("line {}: not valid JSON: {error}", error.line()))?;
    match values[..] {
        [whole] => reader.document(whole)?,
        _ => values.into_iter().try_for_each(|value| reader.job(value))?,
    }
    Ok(reader.table)
}

#[derive(Clone, Copy, PartialEq)]
enum Shape {
    Size,
    NameAndSize,
    Record,
}

struct Reader<'a> {
    text: &'a str,
    options: &'a Options<'a>,
    lines: Lines<'a>,
    table: Table,
    shape: Option<Shape>,
    /// Whether the keys of inner objects are columns too, since the first record's own name no size.
    looks_inside: Option<bool>,
}

impl<'a> Reader<'a> {
    fn new(text: &'a str, options: &'a Options) -> Result<Self, Invalid> {
        check_depth(text)?;
        let (lines, table) = (Lines::new(text), Table::default());
        Ok(Self { text, options, lines, table, shape: None, looks_inside: None })
    }

    fn document(&mut self, whole: &'a RawValue) -> Result<(), Invalid> {
        let members =
            members(whole, self.options.max_jobs)?.ok_or_else(|| too_many(self.options))?;
        if whole.get().starts_with('[') {
            return members.into_iter().try_for_each(|(_, value)| self.job(value));
        }
        let is_list =
            |(key, value): &&Member| is_same_name(key, "jobs") && value.get().starts_with('[');
        if let Some((_, jobs)) = members.iter().find(is_list) {
            return self.document(jobs);
        }
        let is_size = |key: &str| {
            is_size_name(key) || self.options.size_column.is_some_and(|w| is_same_name(key, w))
        };
        let is_field =
            |(key, value): &Member| is_size(key) || is_id_name(key) || !is_amount(&text_of(value));
        let is_text =
            |(_, value): &Member| value.get().starts_with('"') && !is_amount(&text_of(value));
        let names_a_size = |(key, _): &Member| is_size_or_elapsed_name(key);
        let is_one_job = members.iter().any(|(key, _)| is_size(key))
            && members.iter().all(is_field)
            || members.iter().any(names_a_size) && members.iter().any(is_text);
        // cypress-split's `durations`, and the like.
        let holds_records = |(_, value): &&Member| {
            value.get().strip_prefix('[').is_some_and(|rest| rest.trim_start().starts_with('{'))
        };
        match members.iter().filter(holds_records).collect::<Vec<_>>()[..] {
            [(key, jobs)] if !is_one_job || ["tests", "durations"].contains(&key.as_str()) => {
                self.document(jobs)?;
                let is_unread = |(other, value): &&Member| other != key && holds_numbers(value);
                self.table.nested.extend(members.iter().filter(is_unread).map(|it| it.0.clone()));
                return Ok(());
            }
            _ if is_one_job => {
                let inner = members.iter().find(|(_, value)| holds_sizes(value));
                let Some((key, value)) = inner.filter(|_| self.options.size_column.is_none())
                else {
                    return self.job(whole);
                };
                return Err(invalid!(
                    "line {}: this may be one job, or the jobs may be inside {}: for one job set \
                     {}, and else make a flat list of them, as with jq",
                    self.line_of(value),
                    quoted(key),
                    self.options.option_names[0]
                ));
            }
            _ => {}
        }
        self.table = Table::of_ids_and_sizes();
        members.into_iter().try_for_each(|(name, size)| {
            let line = self.line_of(size);
            self.table.push(line, [name.into(), text_of(size)], self.options)
        })
    }

    fn job(&mut self, value: &'a RawValue) -> Result<(), Invalid> {
        let line = self.line_of(value);
        let shape = match value.get().as_bytes()[0] {
            b'{' => Shape::Record,
            b'[' => Shape::NameAndSize,
            _ => Shape::Size,
        };
        if *self.shape.get_or_insert(shape) != shape {
            return Err(invalid!(
                "line {line}: this value is not of the same form as the first job"
            ));
        }
        let fields =
            |limit| members(value, limit).map_err(|error| invalid!("line {line}: {error}"));
        let cells = match shape {
            Shape::Record => {
                let own = fields(MAX_COLUMNS)?.ok_or_else(|| too_wide(line))?;
                let fields = self.with_inner_fields(line, own)?;
                self.record(line, fields)?
            }
            Shape::Size => vec!["".into(), text_of(value)],
            Shape::NameAndSize => match fields(2)?.as_deref() {
                Some([(_, name), (_, size)]) if name.get().starts_with('"') => {
                    vec![text_of(name), text_of(size)]
                }
                _ => {
                    return Err(invalid!("line {line}: expected [name, size], got another array"));
                }
            },
        };
        if shape != Shape::Record && self.table.header.is_empty() {
            self.table = Table::of_ids_and_sizes();
        }
        self.table.push(line, cells, self.options)
    }

    /// The keys of an inner object become `outer.inner`, if it [looks inside](Self::looks_inside).
    fn with_inner_fields(
        &mut self,
        line: u32,
        own: Vec<Member<'a>>,
    ) -> Result<Vec<Member<'a>>, Invalid> {
        let is_size = |(key, _): &Member| match self.options.size_column {
            Some(wanted) => is_same_name(key, wanted),
            None => is_size_or_elapsed_name(key) && !is_vague_size_name(key),
        };
        if !*self.looks_inside.get_or_insert_with(|| !own.iter().any(is_size)) {
            let is_first = self.table.rows().len() == 0 && self.options.size_column.is_none();
            for (key, _) in own.iter().filter(|(_, value)| is_first && holds_sizes(value)) {
                let key = quoted(key);
                self.table
                    .notices
                    .push(format!("line {line}: the sizes inside {key} are not read"));
            }
            return Ok(own);
        }
        let mut fields = Vec::new();
        let mut unseen = own;
        unseen.reverse();
        while let Some((key, value)) = unseen.pop() {
            if value.get().starts_with('{') {
                let inner = members(value, MAX_COLUMNS)?.ok_or_else(|| too_wide(line))?;
                unseen.extend(
                    inner.into_iter().rev().map(|(name, it)| (format!("{key}.{name}"), it)),
                );
                continue;
            }
            if self.table.nested.is_empty() && holds_numbers(value) {
                self.table.nested.push(key.clone());
            }
            fields.push((key, value));
        }
        Ok(fields)
    }

    /// The values in the order of the header, which grows with each new key.
    fn record(&mut self, line: u32, fields: Vec<Member<'a>>) -> Result<Vec<Cow<'a, str>>, Invalid> {
        let header = &mut self.table.header;
        let mut cells = vec![None; header.len()];
        for (key, value) in fields {
            let key = key.trim().to_lowercase();
            let column = header.iter().position(|name| *name == key).unwrap_or(header.len());
            if column == header.len() {
                if column == MAX_COLUMNS {
                    return Err(too_wide(line));
                }
                header.push(key);
                cells.push(None);
            }
            if cells[column].replace(text_of(value)).is_some() {
                return Err(invalid!(
                    "line {line}: the key {} is repeated",
                    quoted(&header[column])
                ));
            }
        }
        Ok(cells.into_iter().map(Option::unwrap_or_default).collect())
    }

    fn line_of(&mut self, value: &RawValue) -> u32 {
        self.lines.at(value.get().as_ptr().addr() - self.text.as_ptr().addr())
    }
}

/// A string's content, nothing for null, and anything else as it is written.
fn text_of(value: &RawValue) -> Cow<'_, str> {
    match value.get() {
        "null" => "".into(),
        raw if raw.starts_with('"') => {
            serde_json::from_str::<String>(raw).map_or(raw.into(), |text| {
                if is_numeric(text.trim()) { text.trim().to_owned().into() } else { text.into() }
            })
        }
        raw => raw.into(),
    }
}

/// A key and its value; an array's keys are empty.
type Member<'a> = (String, &'a RawValue);

/// In order, repeated keys included; `None` if there are more than `limit`.
fn members(container: &RawValue, limit: usize) -> Result<Option<Vec<Member<'_>>>, Invalid> {
    struct Collect<'v, 'a>(&'v mut Vec<Member<'a>>, usize);

    impl<'a> de::Visitor<'a> for Collect<'_, 'a> {
        type Value = ();

        fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
            formatter.write_str("an array or an object")
        }

        fn visit_seq<A: de::SeqAccess<'a>>(self, mut items: A) -> Result<(), A::Error> {
            while self.0.len() <= self.1
                && let Some(item) = items.next_element()?
            {
                self.0.push((String::new(), item));
            }
            Ok(())
        }

        fn visit_map<A: de::MapAccess<'a>>(self, mut entries: A) -> Result<(), A::Error> {
            while self.0.len() <= self.1
                && let Some(entry) = entries.next_entry()?
            {
                self.0.push(entry);
            }
            Ok(())
        }
    }

    let mut found = Vec::new();
    match serde_json::Deserializer::from_str(container.get())
        .deserialize_any(Collect(&mut found, limit))
    {
        _ if found.len() > limit => Ok(None),
        Ok(()) => Ok(Some(found)),
        Err(error) => Err(invalid!("not valid JSON: {error}")),
    }
}

/// Raw values are skipped without serde_json's own limit.
fn check_depth(text: &str) -> Result<(), Invalid> {
    let mut depth = 0usize;
    let mut in_string = false;
    let mut escaped = false;
    for (offset, byte) in text.bytes().enumerate() {
        match byte {
            _ if escaped => escaped = false,
            b'\\' => escaped = in_string,
            b'"' => in_string = !in_string,
            b'[' | b'{' if !in_string => depth += 1,
            b']' | b'}' if !in_string => depth = depth.saturating_sub(1),
            _ => {}
        }
        if depth > MAX_DEPTH {
            return Err(super::too_deep(Lines::new(text).at(offset)));
        }
    }
    Ok(())
}
