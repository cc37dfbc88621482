//! Job files as people really save them. The form is told from the content.
//!
//! Every form is first turned into a [`table::Table`] of text; one set of rules then picks the
//! columns and reads the numbers. What is ambiguous is refused with its line, never guessed.

mod columns;
mod delimited;
mod encoding;
mod export;
mod json;
mod junit;
mod numbers;
mod table;
#[cfg(test)]
mod tests;

pub(crate) use export::{ASSIGNMENT_COLUMNS, CsvWriter};

use crate::model::{Invalid, Job, Size, invalid, quoted};
use table::Table;

/// How deep JSON values and XML elements may be nested.
const MAX_DEPTH: usize = 64;

pub(crate) struct Options<'a> {
    /// A column's name, or its number counting from 1.
    pub size_column: Option<&'a str>,
    /// Likewise, or `none`.
    pub id_column: Option<&'a str>,
    pub max_jobs: usize,
    /// How the caller's users spell those two options, for messages.
    pub option_names: [&'a str; 2],
}

/// At least one job, with no id twice.
pub(crate) fn read(bytes: &[u8], options: &Options) -> Result<Vec<Job>, Invalid> {
    let text = encoding::decode(bytes)?;
    let table = if junit::is_xml(&text) {
        junit::read(&text, options)?
    } else if json::is_json(&text) {
        json::read(&text, options)?
    } else {
        delimited::read(&text, options)?
    };
    if table.rows().len() == 0 {
        return Err(invalid!("the file holds no jobs"));
    }
    if table.rows().len() > options.max_jobs {
        return Err(table::too_many(options));
    }
    jobs_of(&table, options)
}

fn jobs_of(table: &Table, options: &Options) -> Result<Vec<Job>, Invalid> {
    let size_column = columns::size(table, options)?;
    let id_column = columns::id(table, size_column, options)?;
    let style =
        numbers::Style::of(table.rows().map(|row| row.cell(size_column)), table.has_semicolons);
    let jobs = table.rows().map(|row| {
        let at = |field, error| invalid!("line {}: {field}: {error}", row.line);
        let size =
            style.parse(row.cell(size_column)).and_then(Size::new).map_err(|e| at("size", e))?;
        let id = id_column.map(|column| row.cell(column)).filter(|id| !id.is_empty());
        Ok(Job { size, id: id.map(str::parse).transpose().map_err(|e| at("id", e))? })
    });
    let jobs = jobs.collect::<Result<Vec<_>, _>>()?;
    let line = |index| table.row(index).line;
    if let Some((first, again)) = Job::first_repeat(&jobs) {
        let (id, option) = (quoted(jobs[again].id().unwrap_or_default()), options.option_names[1]);
        return Err(invalid!(
            "line {}: the id {id} is repeated from line {}; if that column holds no ids, set \
             {option} to another one or to none",
            line(again),
            line(first)
        ));
    }
    if ends_with_a_total(&jobs) {
        let line = line(jobs.len() - 1);
        return Err(invalid!(
            "line {line}: this is the total of the rows above, not a job: remove it"
        ));
    }
    Ok(jobs)
}

fn ends_with_a_total(jobs: &[Job]) -> bool {
    let [others @ .., last] = jobs else { return false };
    let label = last.id().unwrap_or_default().trim_end_matches(':').to_lowercase();
    let sum: f64 = others.iter().map(|job| job.size.get()).sum();
    ["total", "totals", "sum", "grand total"].contains(&label.as_str())
        && (sum - last.size.get()).abs() < 0.01 * sum
}

/// Finds the lines of rising byte offsets in one pass.
struct Lines<'a> {
    text: &'a [u8],
    offset: usize,
    line: u32,
}

impl<'a> Lines<'a> {
    fn new(text: &'a str) -> Self {
        Self { text: text.as_bytes(), offset: 0, line: 1 }
    }

    fn at(&mut self, offset: usize) -> u32 {
        let offset = offset.clamp(self.offset, self.text.len());
        self.line +=
            self.text[self.offset..offset].iter().filter(|&&byte| byte == b'\n').count() as u32;
        self.offset = offset;
        self.line
    }
}

fn too_deep(line: u32) -> Invalid {
    invalid!("line {line}: nested more than {MAX_DEPTH} deep")
}
