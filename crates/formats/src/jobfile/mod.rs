//! Job files as people really save them. The form is told from the content.
//!
//! Every form is first turned into a [`table::Table`] of text; one set of rules then picks the
//! columns and reads the numbers. What is ambiguous is refused with its line, never guessed.

mod aligned;
mod cat;
mod columns;
mod delimited;
mod encoding;
mod export;
mod go_test;
mod grouped;
mod inventory;
mod json;
mod junit;
mod kafka;
mod lines;
mod list;
#[cfg(test)]
mod listing_tests;
mod ls;
mod machines;
mod names;
mod nested;
mod numbers;
mod resources;
mod ruled;
mod site;
mod sizes;
mod table;
#[cfg(test)]
pub(crate) mod tests;
mod timing;
mod totals;
mod units;

pub(crate) use encoding::decode;
pub use export::{ASSIGNMENT_COLUMNS, CLUSTER_COLUMNS, CsvWriter, OPTIONAL_COLUMNS, guarded};
pub use grouped::read_grouped;
pub use inventory::{Inventory, InventoryColumns, read_inventory};
pub use junit::CaseOutcome;
pub use list::{IdEnd, ListGuard, read_list};
pub use machines::{MachineFile, read_machines};
pub use site::Site;
pub use table::{Form, Listing, Transfer};
pub use timing::{Source, Timing, read_run_report, read_timings};
pub use units::{amount, bytes};

use makespan_core::model::{Invalid, Job, first_repeat, invalid, quoted};

use table::Table;

/// How deep JSON values and XML elements may be nested.
const MAX_DEPTH: usize = 64;

#[derive(Clone, Copy)]
pub struct Options<'a> {
    /// A column's name, or its number counting from 1.
    pub size_column: Option<&'a str>,
    /// Likewise, or `none`.
    pub id_column: Option<&'a str>,
    pub max_jobs: usize,
    /// How the caller's users spell those two options, for messages.
    pub option_names: [&'a str; 2],
    /// Refuses delimited text on one line, which is what `curl -d` makes of a file.
    pub needs_line_end: bool,
}

/// What a file is read for.
#[derive(Clone, Copy, PartialEq)]
enum Purpose {
    /// Every row is a job.
    Jobs,
    /// Only the rows that say how long a real run takes count.
    Timings,
}

#[derive(Default)]
pub struct JobFile {
    pub jobs: Vec<Job>,
    /// What was left out or assumed, for the user to see.
    pub notices: Vec<String>,
    /// Which columns were used, where the file has any to choose from.
    pub columns: Option<String>,
    has_machines: bool,
    lines: Vec<u32>,
}

impl JobFile {
    /// For a plan, which would move them all.
    pub fn notice_of_machines(&self, alternative: &str) -> Option<String> {
        self.has_machines.then(|| {
            format!("the column machine is not read: to move few jobs from where they are, use {alternative}")
        })
    }

    pub fn of(jobs: Vec<Job>) -> Self {
        Self { jobs, ..Self::default() }
    }
}

/// At least one job, with no id twice.
pub fn read(bytes: &[u8], options: &Options) -> Result<JobFile, Invalid> {
    let (text, notice) = encoding::decode(bytes)?;
    let mut file = read_text(&text, options, Purpose::Jobs)?;
    file.notices.extend(notice);
    if file.jobs.is_empty() {
        return Err(invalid!("the file holds no jobs"));
    }
    check_ids(file.jobs.iter().map(Job::id), &file.lines, options)?;
    Ok(file)
}

fn check_ids<'a>(
    ids: impl ExactSizeIterator<Item = Option<&'a str>>,
    lines: &[u32],
    options: &Options,
) -> Result<(), Invalid> {
    let Some((first, again, id)) = first_repeat(ids) else { return Ok(()) };
    let option = options.option_names[1];
    Err(invalid!(
        "line {}: the id {} is repeated from line {}; if that column holds no ids, set {option} to \
         another one or to none",
        lines[again],
        quoted(id),
        lines[first]
    ))
}

pub fn is_blank(bytes: &[u8]) -> bool {
    encoding::decode(bytes).is_ok_and(|(text, _)| text.trim().is_empty())
}

fn table_of(text: &str, options: &Options, purpose: Purpose) -> Result<Table, Invalid> {
    let table = if junit::is_xml(text) {
        junit::read(text, options)?
    } else if go_test::is_events(text) {
        go_test::read(text, options, purpose)?
    } else if let Some(start) = kafka::start(text) {
        kafka::read(text, start, options)?
    } else if kafka::describes_topics(text) {
        return Err(invalid!(
            "the output of kafka-topics has no sizes: give that of kafka-log-dirs --describe, and to \
             makespan rebalance this one as --topics"
        ));
    } else if json::is_json(text) {
        json::read(text, options)?
    } else {
        delimited::read(text, options)?
    };
    if table.rows().len() > options.max_jobs {
        return Err(table::too_many(options));
    }
    cat::with_job_columns(table, options)
}

fn read_text(text: &str, options: &Options, purpose: Purpose) -> Result<JobFile, Invalid> {
    let mut table = table_of(text, options, purpose)?;
    if table.rows().len() == 0 {
        return Ok(JobFile { notices: table.notices, ..JobFile::default() });
    }
    let notices = std::mem::take(&mut table.notices);
    jobs_of(&table, options, purpose, notices)
}

fn jobs_of(
    table: &Table,
    options: &Options,
    purpose: Purpose,
    mut notices: Vec<String>,
) -> Result<JobFile, Invalid> {
    let size_column = columns::size(table, options, &[], &mut notices)?;
    let id_column = columns::id(table, &[size_column], options)?;
    if table.header.iter().any(|name| name.eq_ignore_ascii_case("exclude")) {
        notices.push(
            "the column exclude is not read: only a JSON request to a session takes it".into(),
        );
    }
    let is_for_queues =
        |name: &&String| ["group", "priority"].iter().any(|word| name.eq_ignore_ascii_case(word));
    let unread = table
        .header
        .iter()
        .enumerate()
        .filter(|&(at, _)| at != size_column && Some(at) != id_column);
    for name in
        unread.map(|(_, name)| name).filter(is_for_queues).filter(|_| purpose == Purpose::Jobs)
    {
        notices.push(format!("the column {name} is not read: only a queue takes it"));
    }
    let sizes = sizes::read(table, size_column, purpose, &mut notices)?;
    let sized_rows = table.rows().zip(sizes).filter_map(|(row, size)| Some((row, size?)));
    let jobs = sized_rows.map(|(row, size)| {
        let id = id_column.map(|column| row.cell(column)).filter(|id| !id.is_empty());
        let id = id.map(str::parse).transpose();
        Ok((row.line, Job { size, id: id.map_err(|e| invalid!("line {}: id: {e}", row.line))? }))
    });
    let mut jobs = jobs.collect::<Result<Vec<_>, _>>()?;
    // Totals are told by their positions in the table.
    if !table.holds_only_jobs && jobs.len() == table.rows().len() {
        totals::leave_out(table, &mut jobs, &mut notices);
    }
    let columns = (!table.has_fixed_columns).then(|| {
        let ids = id_column.map_or("none".into(), |column| columns::label(table, column));
        format!("sizes: {}; ids: {ids}", columns::label(table, size_column))
    });
    let (lines, jobs) = jobs.into_iter().unzip();
    let has_machines = (0..).zip(&table.header).any(|(at, name)| {
        name.eq_ignore_ascii_case("machine") && at != size_column && Some(at) != id_column
    });
    Ok(JobFile { jobs, notices, columns, has_machines, lines })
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
