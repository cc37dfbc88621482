//! The columns of a table of machines that bear on safety: what is used and free, the host, the roles.

use makespan_core::model::{Invalid, Size, invalid, quoted};

use super::sizes::Reader;
use super::table::{Row, Table};

/// What is known of a machine beyond the model.
#[derive(Clone, Default)]
pub struct Site {
    /// Of its disk, with what is no job.
    pub used: Option<f64>,
    pub free: Option<f64>,
    /// The fill above which its system gives it nothing.
    pub watermark: Option<f64>,
    pub host: Option<String>,
    /// What else it fails together with, beside its zone.
    pub domains: Vec<String>,
    /// These three are as `_cat/allocation` has them.
    pub roles: Option<String>,
    pub shards: Option<f64>,
    pub shard_bytes: Option<f64>,
}

impl Site {
    pub fn is_unknown(&self) -> bool {
        self.used.or(self.free).is_none() && self.host.is_none()
    }
}

pub(super) struct SiteColumns<'a> {
    table: &'a Table,
    /// What is used, what is free, the shards and their bytes.
    amounts: [Option<(usize, Reader<'a>)>; 4],
    host: Option<usize>,
    roles: Option<usize>,
}

impl<'a> SiteColumns<'a> {
    /// Those that are `taken` mean something else.
    pub fn of(
        table: &'a Table,
        taken: &[usize],
        capacities: Option<&Reader>,
    ) -> Result<Self, Invalid> {
        let column = |names: &[&str]| table.column(names).filter(|it| !taken.contains(it));
        let free = ["disk avail", "avail", "available", "free"];
        let amounts = [&["disk used", "used"][..], &free, &["shards"], &["disk indices"]]
            .map(|names| capacities.and(column(names)).map(|at| (at, Reader::new(table, at))));
        for (at, reader) in amounts[..2].iter().flatten() {
            if capacities.is_some_and(|it| it.reads_bytes() != reader.reads_bytes()) {
                let name = quoted(table.name(*at));
                return Err(invalid!("{name} and the capacity are not in one unit"));
            }
        }
        let host = column(&["host", "hostname", "host name"]).or_else(|| column(&["ip"]));
        Ok(Self { table, amounts, host, roles: column(&["node role"]) })
    }

    pub fn read(&self, row: Row) -> Result<Site, Invalid> {
        let text = |column: usize| Some(row.cell(column).to_owned()).filter(|it| !it.is_empty());
        let amount = |(at, reader): &(usize, Reader)| {
            let name = quoted(self.table.name(*at));
            let value = text(*at).map(|_| reader.value(row).and_then(Size::new).map(Size::get));
            value.map(|it| it.map_err(|error| invalid!("line {}: {name}: {error}", row.line)))
        };
        let [used, free, shards, shard_bytes] =
            self.amounts.each_ref().map(|column| column.as_ref().and_then(amount).transpose());
        Ok(Site {
            used: used?,
            free: free?,
            shards: shards?,
            shard_bytes: shard_bytes?,
            host: self.host.and_then(text),
            roles: self.roles.and_then(text),
            ..Site::default()
        })
    }
}
