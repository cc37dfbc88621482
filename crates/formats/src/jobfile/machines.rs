//! Files that list machines: `_cat/allocation`, a cluster's loads, or any table of them.

use std::collections::HashMap;

use makespan_core::model::{Invalid, first_repeat, invalid, quoted};
use makespan_core::placement::{Loads, Machine, MachineState, check};

use super::lines::{numbered, words_and_rest};
use super::names::words;
use super::resources::ResourceColumns;
use super::site::{Site, SiteColumns};
use super::table::{Row, Table};
use super::totals::names_a_total;
use super::units::is_amount;
use super::{Options, Purpose, aligned, columns, encoding, json, sizes, table_of};

/// The most telling first.
pub(super) const MACHINE_NAMES: &[&str] = &[
    "machine",
    "machine id",
    "node",
    "nodename",
    "node name",
    "node id",
    "broker",
    "broker id",
    "server",
    "worker",
    "instance",
    "osd",
    "host",
    "hostname",
    "host name",
];
pub(super) const ZONE_NAMES: &[&str] = &["zone", "az", "availability zone", "rack"];
pub(super) const POOL_NAMES: &[&str] = &["pool"];
pub(super) const CAPACITY_NAMES: &[&str] = &["capacity", "disk total"];
/// In a table of machines, these can mean nothing else.
const OTHER_CAPACITY_NAMES: &[&str] = &["size", "total", "disk", "disk size", "speed", "weight"];
const ALLOCATION_COLUMNS: [&str; 9] = [
    "shards",
    "disk.indices",
    "disk.used",
    "disk.avail",
    "disk.total",
    "disk.percent",
    "host",
    "ip",
    "node",
];
/// The last row of `_cat/allocation`.
const UNASSIGNED: &str = "UNASSIGNED";

#[derive(Default)]
pub struct MachineFile {
    pub machines: Vec<Machine>,
    /// By the machine's id.
    pub sites: HashMap<String, Site>,
    pub assumption: String,
    pub notice: Option<String>,
    pub has_capacities: bool,
    pub has_byte_capacities: bool,
}

/// The machines as the service gives or takes them.
fn of_the_service(text: &str) -> Option<Vec<Machine>> {
    #[derive(serde::Deserialize)]
    struct Listed {
        machines: Vec<Machine>,
    }

    let loads = serde_json::from_str::<Loads>(text).ok();
    let listed = || serde_json::from_str::<Listed>(text).ok().map(|listed| listed.machines);
    let has_more = |machines: &Vec<Machine>| machines.iter().any(|it| !it.resources.is_empty());
    let given = loads.map(|loads| loads.machines.into_iter().map(Machine::from).collect());
    given.or_else(|| listed().filter(has_more))
}

/// A table gives a capacity in one of the `resources` in a column of that name.
pub fn read_machines(
    bytes: &[u8],
    options: &Options,
    resources: &[String],
) -> Result<MachineFile, Invalid> {
    let (text, notice) = encoding::decode(bytes)?;
    if let Some(machines) = of_the_service(&text) {
        let assumption = "the machines are as the service has them".into();
        let has_capacities = true;
        return Ok(MachineFile {
            machines,
            assumption,
            notice,
            has_capacities,
            ..Default::default()
        });
    }
    let table = machine_table(&text, options)?;
    if table.rows().len() == 0 {
        return Err(invalid!("the file holds no machines"));
    }
    let all = || columns::list(&table, &Vec::from_iter(0..table.width()));
    let id = (table.column(&["id"]).filter(|_| table.column(&["disk total"]).is_none()))
        .or_else(|| table.column(MACHINE_NAMES))
        .or_else(|| table.column(&["name"]))
        .ok_or_else(|| invalid!("no column names the machine among {}: call one machine", all()))?;
    let names = resources.iter().map(String::as_str);
    let resources = ResourceColumns::of_capacities(&table, names, &["capacity", "total", ""]);
    let pool = table.column(POOL_NAMES);
    let known = Vec::from_iter(resources.columns().chain([id]).chain(pool));
    let capacity = capacity_column(&table, &known)?;
    let rows =
        || table.rows().filter(|row| row.cell(id) != UNASSIGNED && !names_a_total(row.cell(id)));
    let capacities = capacity.map(|column| sizes::Reader::new(&table, column));
    let zone = table.column(ZONE_NAMES);
    let (state, max_jobs) = (table.column(&["state"]), table.column(&["max jobs"]));
    let machine_of = |row: Row| -> Result<Machine, Invalid> {
        let cell =
            |column: Option<usize>| Some(row.cell(column?).trim()).filter(|it| !it.is_empty());
        let capacity = capacities.as_ref().map(|reader| reader.value(row)).transpose();
        let state = cell(state).map(|state| state.to_lowercase().parse::<MachineState>());
        let max_jobs =
            cell(max_jobs).map(|most| most.parse().map_err(|_| quoted(most))).transpose();
        let capacity = capacity.map_err(|error| invalid!("capacity: {error}"))?.unwrap_or(1.0);
        let mut machine = Machine::new(row.cell(id).trim(), capacity);
        machine.zone = cell(zone).map(String::from);
        machine.pool = cell(pool).map(String::from);
        machine.resources = resources.read(row).map_err(|error| invalid!("capacity in {error}"))?;
        machine.state =
            state.transpose().map_err(|error| invalid!("state: {error}"))?.unwrap_or_default();
        machine.max_jobs =
            max_jobs.map_err(|got| invalid!("max_jobs: expected a count, got {got}"))?;
        check::machine(&machine).map(|()| machine)
    };
    let machines =
        rows().map(|row| machine_of(row).map_err(|error| invalid!("line {}: {error}", row.line)));
    let machines: Vec<_> = machines.collect::<Result<_, _>>()?;
    if let Some((.., id)) = first_repeat(machines.iter().map(|machine| Some(machine.id.as_str()))) {
        return Err(invalid!("the machine {} is listed twice", quoted(id)));
    }
    let label = |column: Option<usize>, none: &str| {
        column.map_or(none.into(), |it| columns::label(&table, it))
    };
    let assumption = format!(
        "the machines' columns are names: {}; capacities: {}; zones: {}{}",
        label(Some(id), ""),
        label(capacity, "none, so all are equal"),
        label(zone, "none"),
        pool.map(|pool| format!("; pools: {}", label(Some(pool), ""))).unwrap_or_default()
    );
    let columns = SiteColumns::of(&table, &known, capacities.as_ref())?;
    let sites = rows().map(|row| Ok((row.cell(id).trim().into(), columns.read(row)?)));
    let has_byte_capacities = capacities.is_some_and(|reader| reader.reads_bytes())
        || table.column(&["disk total"]).is_some();
    Ok(MachineFile {
        machines,
        sites: sites.collect::<Result<_, Invalid>>()?,
        assumption,
        notice,
        has_capacities: capacity.is_some(),
        has_byte_capacities,
    })
}

/// It has a header, if need be of our own.
fn machine_table(text: &str, options: &Options) -> Result<Table, Invalid> {
    if json::has_list(text, "machines") {
        return json::read_list(text, "machines", options);
    }
    if let Some(table) = usual_allocation(text, options)? {
        return Ok(table);
    }
    let mut table =
        table_of(text, &Options { size_column: Some("capacity"), ..*options }, Purpose::Jobs)?;
    if table.width() == 1
        && let Some(of_words) = aligned::of_words(text, options)?
    {
        table = of_words;
    }
    let is_a_name =
        |cell: &str| MACHINE_NAMES.iter().chain(&["id", "name"]).any(|it| words(cell) == *it);
    if table.header.is_empty() && table.rows().next().is_some_and(|row| row.cells().any(is_a_name))
    {
        table.take_header(0);
    }
    if table.header.is_empty() {
        let is_plain = |row: Row| !row.cell(0).contains(' ') && row.width() <= 2;
        if !table.rows().all(is_plain) {
            return Err(invalid!(
                "expected a header that names the columns, such as machine,capacity,zone"
            ));
        }
        table.header =
            ["machine", "capacity"][..table.width()].iter().map(|&name| name.into()).collect();
    }
    Ok(table)
}

/// `_cat/allocation` with its usual columns, with or without their names.
fn usual_allocation(text: &str, options: &Options) -> Result<Option<Table>, Invalid> {
    let mut table = Table::default();
    table.header = ALLOCATION_COLUMNS.map(String::from).into();
    for (line, content) in numbered(text) {
        if content.split_whitespace().eq(ALLOCATION_COLUMNS) || content.ends_with(UNASSIGNED) {
            continue;
        }
        let is_usual = |cells: &Vec<&str>| {
            cells[..6].iter().all(|cell| is_amount(cell))
                && cells[7].parse::<std::net::IpAddr>().is_ok()
        };
        let Some(cells) = words_and_rest(content, 8).filter(is_usual) else { return Ok(None) };
        table.push(line, cells, options)?;
    }
    Ok(Some(table))
}

/// Numbers under another name are a question: they might be what is used, or free.
fn capacity_column(table: &Table, taken: &[usize]) -> Result<Option<usize>, Invalid> {
    let has_a_unit = |&column: &usize| words(table.name(column)).starts_with("capacity ");
    let named = (table.column(CAPACITY_NAMES))
        .or_else(|| (0..table.width()).find(has_a_unit))
        .or_else(|| table.column(OTHER_CAPACITY_NAMES).filter(|column| !taken.contains(column)));
    let known = [table.column(ZONE_NAMES), table.column(&["max jobs"])];
    let holds_numbers = |&column: &usize| {
        !known.contains(&Some(column))
            && !taken.contains(&column)
            && table.rows().any(|row| is_amount(row.cell(column)))
    };
    let numeric = Vec::from_iter((0..table.width()).filter(holds_numbers));
    if named.is_none() && !numeric.is_empty() {
        let numeric = columns::list(table, &numeric);
        return Err(invalid!("which column is the capacity? Of {numeric}, call that one capacity"));
    }
    Ok(named)
}
