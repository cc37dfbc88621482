//! JUnit XML: each `testcase` is a job named `classname::name`, whose size is its `time`.

use std::collections::{HashMap, HashSet};

use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::table::{Table, too_many};
use super::{Lines, MAX_DEPTH, Options, too_deep};
use crate::model::{Invalid, invalid};

struct TestCase {
    line: u32,
    id: String,
    time: String,
}

/// A bracket alone is not enough: the first job's name may begin with one.
pub(super) fn is_xml(text: &str) -> bool {
    let text = text.trim();
    text.starts_with('<')
        && (text.ends_with('>') || text.starts_with("<?xml") || text.contains("<testcase"))
}

pub(super) fn read(text: &str, options: &Options) -> Result<Table, Invalid> {
    let (mut reader, mut lines) = (Reader::from_str(text), Lines::new(text));
    reader.config_mut().expand_empty_elements = true;
    let (mut cases, mut depth) = (Vec::<TestCase>::new(), 0);
    loop {
        let line = lines.at(reader.buffer_position() as usize);
        let malformed = |error| {
            invalid!("line {line}: not valid XML: {}", format!("{error:.200}").escape_debug())
        };
        match reader.read_event().map_err(malformed)? {
            Event::Start(_) if depth == MAX_DEPTH => return Err(too_deep(line)),
            Event::Start(element) => {
                depth += 1;
                let name = element.local_name();
                if name.as_ref().eq_ignore_ascii_case("testcase") {
                    cases.push(test_case(line, &element).map_err(malformed)?);
                } else if name.as_ref().eq_ignore_ascii_case("skipped")
                    && let Some(case) = cases.last_mut().filter(|case| case.time.is_empty())
                {
                    case.time = "0".into();
                }
            }
            Event::End(_) => depth -= 1,
            Event::Eof if depth > 0 => {
                return Err(invalid!("line {line}: the XML ends inside an element"));
            }
            Event::Eof => break,
            _ => {}
        }
        if cases.len() > options.max_jobs {
            return Err(too_many(options));
        }
    }
    if cases.is_empty() {
        return Err(invalid!("the XML holds no testcase element; expected a JUnit report"));
    }
    number_repeats(&mut cases);
    let mut table = Table::of_ids_and_sizes();
    cases.into_iter().try_for_each(|case| table.push(case.line, [case.id, case.time], options))?;
    Ok(table)
}

fn test_case(line: u32, element: &BytesStart) -> Result<TestCase, quick_xml::Error> {
    let mut values: [String; 3] = Default::default();
    // The check for repeated attributes takes quadratic time on an element with very many.
    for attribute in element.attributes().with_checks(false) {
        let attribute = attribute?;
        let is_key = |key: &&str| attribute.key.as_ref().eq_ignore_ascii_case(key);
        if let Some(position) = ["classname", "name", "time"].iter().position(is_key) {
            values[position] = attribute.normalized_value(XmlVersion::Implicit1_0)?.trim().into();
        }
    }
    let [class, name, time] = values;
    let separator = if class.is_empty() || name.is_empty() { "" } else { "::" };
    Ok(TestCase { line, id: format!("{class}{separator}{name}"), time })
}

/// Reports repeat names, and ids may not: the second becomes `name#2`, and so on.
fn number_repeats(cases: &mut [TestCase]) {
    let original: HashSet<String> = cases.iter().map(|case| case.id.clone()).collect();
    let mut last_number = HashMap::new();
    for case in cases.iter_mut().filter(|case| !case.id.is_empty()) {
        let number = last_number.entry(case.id.clone()).or_insert(0u32);
        *number += 1;
        if *number > 1 {
            while original.contains(&format!("{}#{number}", case.id)) {
                *number += 1;
            }
            case.id = format!("{}#{number}", case.id);
        }
    }
}
