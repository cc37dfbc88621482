//! Rows of text cells, kept in one buffer.

use std::collections::HashMap;

use makespan_core::model::{Invalid, counted, invalid};

use super::Options;
use super::names::words;
use super::units::is_amount;

pub(super) const MAX_COLUMNS: usize = 256;
/// Titles and the header come within this many rows.
pub(super) const MAX_LEADING_ROWS: usize = 20;

/// Whose listing a table is.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Form {
    /// Each `replica_of` is `index/shard`.
    CatShards,
    KafkaLogDirs,
    #[default]
    Other,
}

/// A replica that is under way. It is a job of the machine that it goes `to`.
#[derive(Clone)]
pub struct Transfer {
    pub replica_of: String,
    pub from: Option<String>,
    pub to: String,
}

/// What a system's listing says beside its jobs.
#[derive(Clone, Default)]
pub struct Listing {
    /// Each machine's.
    pub hosts: HashMap<String, String>,
    pub transfers: Vec<Transfer>,
    /// Whether its sizes are bare numbers that are too small to be bytes.
    pub lacks_its_unit: bool,
}

#[derive(Default)]
pub(super) struct Table {
    /// Empty if the file names no columns.
    pub header: Vec<String>,
    pub has_semicolons: bool,
    pub has_tabs: bool,
    /// Whether only spaces part the cells.
    pub is_spaced: bool,
    /// Whether the header is ours, as the file's form has no columns to choose from.
    pub has_fixed_columns: bool,
    /// Whether each row is known to be a job, and none a total.
    pub holds_only_jobs: bool,
    pub is_from_psql: bool,
    pub form: Form,
    pub listing: Listing,
    /// Those that the file lists apart from its jobs.
    pub machines: Vec<String>,
    /// The keys of JSON values that hold numbers, but are no column.
    pub nested: Vec<String>,
    /// What the user should know about how the file was read.
    pub notices: Vec<String>,
    text: String,
    cell_ends: Vec<u32>,
    /// Each row's line, and where its cells end in `cell_ends`.
    row_ends: Vec<(u32, u32)>,
    /// How many rows at the top are no jobs.
    skipped: usize,
}

#[derive(Clone, Copy)]
pub(super) struct Row<'a> {
    pub line: u32,
    text: &'a str,
    start: u32,
    cell_ends: &'a [u32],
}

impl<'a> Row<'a> {
    /// Empty past the end of the row.
    pub fn cell(self, column: usize) -> &'a str {
        let Some(&end) = self.cell_ends.get(column) else { return "" };
        let start = column.checked_sub(1).map_or(self.start, |before| self.cell_ends[before]);
        &self.text[start as usize..end as usize]
    }

    pub fn cells(self) -> impl Iterator<Item = &'a str> {
        (0..self.width()).map(move |column| self.cell(column))
    }

    /// Up to the last cell that holds anything.
    pub fn width(self) -> usize {
        self.cell_ends.len()
    }

    pub fn filled(self) -> usize {
        self.cells().filter(|cell| !cell.is_empty()).count()
    }
}

pub(super) fn too_many(options: &Options) -> Invalid {
    invalid!("the file holds more than {} jobs", options.max_jobs)
}

pub(super) fn too_wide(line: u32) -> Invalid {
    invalid!("line {line}: more than {MAX_COLUMNS} columns; put each job on a line of its own")
}

impl Table {
    /// For forms that are a list of names and sizes.
    pub fn of_ids_and_sizes() -> Self {
        let header = vec!["id".into(), "size".into()];
        Self { header, has_fixed_columns: true, ..Self::default() }
    }

    /// For a test runner's report.
    pub fn of_tests() -> Self {
        Self { holds_only_jobs: true, ..Self::of_ids_and_sizes() }
    }

    /// Whether it has the form of `du` and `wc`: no header, a size, a tab or a space, and a path.
    pub fn is_listing(&self) -> bool {
        let starts_with_a_size = self.rows().next().is_some_and(|row| is_amount(row.cell(0)));
        self.header.is_empty() && (self.has_tabs || self.is_spaced) && starts_with_a_size
    }

    /// Empty for a column without one.
    pub fn name(&self, column: usize) -> &str {
        self.header.get(column).map_or("", String::as_str)
    }

    /// The one with the first of these names that any has. They are in lower-case words.
    pub fn column(&self, names: &[&str]) -> Option<usize> {
        let own = Vec::from_iter(self.header.iter().map(|name| words(name)));
        names.iter().find_map(|name| own.iter().position(|own| own == name))
    }

    pub fn note_skipped(&mut self, lines: &[u32], expected: &str) {
        if let Some(first) = lines.first() {
            let count = counted(lines.len(), "line");
            self.notices.push(format!("skipped {count}, from line {first}: not {expected}"));
        }
    }

    pub fn push<T: AsRef<str>>(
        &mut self,
        line: u32,
        cells: impl IntoIterator<Item = T>,
        options: &Options,
    ) -> Result<(), Invalid> {
        if self.row_ends.len() >= options.max_jobs + MAX_LEADING_ROWS {
            return Err(too_many(options));
        }
        let first = self.cell_ends.len();
        for (column, cell) in
            cells.into_iter().enumerate().filter(|(_, cell)| !cell.as_ref().is_empty())
        {
            if column >= MAX_COLUMNS {
                return Err(too_wide(line));
            }
            self.cell_ends.resize(first + column, self.text.len() as u32);
            self.text.push_str(cell.as_ref());
            self.cell_ends.push(self.text.len() as u32);
        }
        self.row_ends.push((line, self.cell_ends.len() as u32));
        Ok(())
    }

    /// Makes this row the header, and drops it and all above it.
    pub fn take_header(&mut self, index: usize) {
        self.header = self.row(index).cells().map(String::from).collect();
        self.skip_rows(index + 1);
    }

    pub fn skip_rows(&mut self, count: usize) {
        self.skipped += count;
    }

    pub fn row(&self, index: usize) -> Row<'_> {
        let index = index + self.skipped;
        let (line, end) = self.row_ends[index];
        let first = index.checked_sub(1).map_or(0, |before| self.row_ends[before].1) as usize;
        let start = first.checked_sub(1).map_or(0, |before| self.cell_ends[before]);
        Row { line, text: &self.text, start, cell_ends: &self.cell_ends[first..end as usize] }
    }

    pub fn rows(&self) -> impl ExactSizeIterator<Item = Row<'_>> + Clone {
        (0..self.row_ends.len() - self.skipped).map(|index| self.row(index))
    }

    pub fn width(&self) -> usize {
        self.rows().map(Row::width).fold(self.header.len(), usize::max)
    }
}
