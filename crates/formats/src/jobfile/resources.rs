//! A table's columns for further resources: what each job uses, or what each machine has.

use makespan_core::model::{Invalid, invalid, quoted};
use makespan_core::placement::Resources;

use super::names::words;
use super::sizes::Reader;
use super::table::{Row, Table};

/// Each resource's name, with its column.
pub(super) struct ResourceColumns<'a>(Vec<(&'a str, usize, Reader<'a>)>);

impl<'a> ResourceColumns<'a> {
    pub fn new(table: &'a Table, columns: impl IntoIterator<Item = (&'a str, usize)>) -> Self {
        Self(columns.into_iter().map(|(name, at)| (name, at, Reader::new(table, at))).collect())
    }

    /// Those of the `names` that have a column, whose own name is theirs with one of the `endings`.
    pub fn of_capacities(
        table: &'a Table,
        names: impl Iterator<Item = &'a str>,
        endings: &[&str],
    ) -> Self {
        let column = |name: &'a str| {
            let mut own = endings.iter().map(|ending| words(&format!("{name} {ending}")));
            Some((name, own.find_map(|own| table.column(&[&own]))?))
        };
        Self::new(table, names.filter_map(column))
    }

    pub fn names(&self) -> impl Iterator<Item = &'a str> {
        self.0.iter().map(|&(name, ..)| name)
    }

    pub fn columns(&self) -> impl Iterator<Item = usize> {
        self.0.iter().map(|&(_, column, _)| column)
    }

    /// An empty cell names no amount: a job then uses none, and a machine lacks its capacity.
    pub fn read(&self, row: Row) -> Result<Resources, Invalid> {
        let filled = self.0.iter().filter(|(_, column, _)| !row.cell(*column).is_empty());
        let amounts = filled.map(|(name, _, reader)| match reader.value(row) {
            Ok(amount) => Ok((*name, amount)),
            Err(error) => Err(invalid!("{}: {error}", quoted(name))),
        });
        amounts.collect()
    }
}
