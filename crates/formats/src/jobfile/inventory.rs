//! Files that say which job is on which machine, for a rebalance.

use std::collections::{HashMap, HashSet};

use makespan_core::model::json::Object;
use makespan_core::model::{Invalid, Size, counted, invalid, quoted};
use makespan_core::placement::{Job, Machine, check};
use makespan_core::rebalance::{Request, Rules};

use super::export::{CLUSTER_COLUMNS, OPTIONAL_COLUMNS};
use super::machines::{CAPACITY_NAMES, MACHINE_NAMES, POOL_NAMES, ZONE_NAMES};
use super::names::words;
use super::resources::ResourceColumns;
use super::site::Site;
use super::table::{Form, Listing, Row, Table};
use super::{Options, Purpose, check_ids, columns, encoding, json, sizes, table_of, totals};

/// What a cell says for "no machine".
const BLANKS: [&str; 6] = ["", "-", "null", "none", "<none>", "unassigned"];
/// A part is known by its number within a whole.
const WHOLES: &[&str] = &["topic", "index", "table", "table name", "collection", "pool"];
const PARTS: &[&str] =
    &["partition", "shard", "shardid", "shard id", "segment", "segment name", "pg"];

/// Each is a column's name, or its number counting from 1.
#[derive(Clone, Copy, Default)]
pub struct InventoryColumns<'a> {
    pub machine: Option<&'a str>,
    /// Or `none`.
    pub replica_of: Option<&'a str>,
    pub resources: &'a [String],
}

#[derive(Default)]
pub struct Inventory {
    pub request: Request,
    /// What was left out.
    pub notices: Vec<String>,
    pub assumptions: Vec<String>,
    /// Whether the file gave the machines' capacities.
    pub has_capacities: bool,
    pub form: Form,
    pub has_byte_sizes: bool,
    pub has_byte_capacities: bool,
    /// Those that were read from a table's columns.
    pub resources: Vec<String>,
    pub listing: Listing,
    /// By the machine's id.
    pub sites: HashMap<String, Site>,
    /// Those that are not by machine.
    pub rules: Rules,
}

impl Inventory {
    /// Whether a fill above 1 cannot be.
    pub fn has_disks(&self) -> bool {
        self.has_byte_sizes && self.has_byte_capacities
    }

    /// A `move_cost` has a unit of its own.
    pub fn has_byte_costs(&self) -> bool {
        self.has_byte_sizes && self.request.jobs.iter().all(|job| job.move_cost.is_none())
    }

    /// Of moving every job that is on a machine.
    pub fn total_cost(&self) -> f64 {
        let placed = self.request.jobs.iter().filter(|job| job.machine.is_some());
        placed.map(|job| job.move_cost.unwrap_or(job.size).get()).sum()
    }
}

pub fn read_inventory(
    bytes: &[u8],
    options: &Options,
    wanted: InventoryColumns,
) -> Result<Inventory, Invalid> {
    let (text, notice) = encoding::decode(bytes)?;
    let mut inventory = match json::has_list(&text, "machines") {
        true => of_request(&text, options, wanted)?,
        false => of_table(&table_of(&text, options, Purpose::Jobs)?, options, wanted)?,
    };
    inventory.notices.extend(notice);
    if inventory.request.jobs.is_empty() {
        return Err(invalid!("the file holds no jobs"));
    }
    Ok(inventory)
}

fn of_request(
    text: &str,
    options: &Options,
    wanted: InventoryColumns,
) -> Result<Inventory, Invalid> {
    if options.size_column.or(options.id_column).or(wanted.machine).or(wanted.replica_of).is_some()
        || !wanted.resources.is_empty()
    {
        return Err(invalid!("this is the JSON of the route, which has no columns to choose"));
    }
    let mut input = serde_json::Deserializer::from_str(text);
    let Object(request) =
        serde_path_to_error::deserialize(&mut input).map_err(|error| invalid!("{error}"))?;
    Ok(Inventory { request, has_capacities: true, ..Inventory::default() })
}

struct Columns<'a> {
    size: usize,
    machine: usize,
    /// Joined by `/`.
    id: Vec<usize>,
    port: Option<usize>,
    replica_of: Option<usize>,
    pinned: Option<usize>,
    zone: Option<usize>,
    capacity: Option<usize>,
    move_cost: Option<usize>,
    group: Option<usize>,
    pool: Option<usize>,
    resources: ResourceColumns<'a>,
    resource_capacities: ResourceColumns<'a>,
    /// In a cluster's own CSV and a system's listing, every name is a name, whatever it looks like.
    is_literal: bool,
}

fn is_cluster_export(table: &Table) -> bool {
    let is_as_written =
        |row: Row| !row.cell(2).is_empty() && ["true", "false"].contains(&row.cell(4));
    table.header.iter().take(5).eq(CLUSTER_COLUMNS) && table.rows().all(is_as_written)
}

fn resource_columns<'a>(
    table: &'a Table,
    wanted: &'a [String],
    is_export: bool,
) -> Result<ResourceColumns<'a>, Invalid> {
    let named =
        wanted.iter().map(|name| Ok((name.as_str(), columns::named(table, name, "--resource")?)));
    let mut columns: Vec<_> = named.collect::<Result<_, Invalid>>()?;
    if is_export && wanted.is_empty() {
        let further = (CLUSTER_COLUMNS.len()..table.width()).map(|at| (table.name(at), at));
        let is_own =
            |name: &str| [&OPTIONAL_COLUMNS, ZONE_NAMES, CAPACITY_NAMES].concat().contains(&name);
        columns.extend(further.filter(|(name, _)| !is_own(name)));
    }
    Ok(ResourceColumns::new(table, columns))
}

impl<'a> Columns<'a> {
    fn of(
        table: &'a Table,
        options: &Options,
        wanted: InventoryColumns<'a>,
        notices: &mut Vec<String>,
    ) -> Result<Self, Invalid> {
        let chosen =
            |wanted: Option<&str>| wanted.and_then(|it| columns::named(table, it, "").ok());
        let is_export = is_cluster_export(table);
        let is_literal = is_export || table.form != Form::Other;
        let resources = resource_columns(table, wanted.resources, is_export)?;
        let resource_capacities =
            ResourceColumns::of_capacities(table, resources.names(), &["capacity"]);
        let of_resources = || resources.columns().chain(resource_capacities.columns()).map(Some);
        let mut taken = vec![chosen(options.size_column), chosen(options.id_column)];
        taken.extend(of_resources());
        let usual = |names: &[&str]| table.column(names).filter(|&it| !taken.contains(&Some(it)));
        let machine = match wanted.machine {
            Some(wanted) => columns::named(table, wanted, "--machine-column")?,
            None => usual(MACHINE_NAMES).ok_or_else(|| {
                let all = columns::list(table, &Vec::from_iter(0..table.width()));
                invalid!(
                    "no column names the machine among {all}: choose one with --machine-column"
                )
            })?,
        };
        let replica_of = match wanted.replica_of {
            Some("none") => None,
            Some(wanted) => Some(columns::named(table, wanted, "--replica-column")?),
            None => usual(&["replica of", "replicaof"]),
        };
        let port = usual(&["port", "nodeport"]);
        let (pinned, zone, capacity) =
            (usual(&["pinned"]), usual(ZONE_NAMES), usual(CAPACITY_NAMES));
        let pair = usual(WHOLES).zip(usual(PARTS));
        let reserved = [Some(machine), port, replica_of, pinned, zone, capacity, usual(PARTS)];
        let (move_cost, group) = (usual(&["move cost"]), usual(&["group"]));
        // Beside a `pg`, it is Ceph's, and a part of the id.
        let pool = usual(POOL_NAMES).filter(|&it| pair.is_none_or(|(whole, _)| whole != it));
        let reserved = reserved.into_iter().chain([move_cost, group, pool]).chain(of_resources());
        let mut reserved = Vec::from_iter(reserved.flatten());
        let size = columns::size(table, options, &reserved, notices)?;
        reserved.push(size);
        let id = match pair {
            _ if options.id_column.is_some() || usual(&["id"]).is_some() => None,
            Some((whole, part)) => Some(vec![whole, part]),
            None => usual(PARTS).map(|part| vec![part]),
        };
        let id = match id {
            Some(id) => id,
            None => columns::id(table, &reserved, options)?.into_iter().collect(),
        };
        Ok(Self {
            size,
            machine,
            id,
            port,
            replica_of,
            pinned,
            zone,
            capacity,
            move_cost,
            group,
            pool,
            resources,
            resource_capacities,
            is_literal,
        })
    }

    fn machine_of(&self, row: Row) -> Result<Option<String>, Invalid> {
        if self.is_literal {
            return Ok(Some(row.cell(self.machine).into()));
        }
        let name = row.cell(self.machine).trim();
        if BLANKS.iter().any(|blank| name.eq_ignore_ascii_case(blank)) {
            return Ok(None);
        }
        if name.contains(',') || name.starts_with(['[', '{']) {
            return Err(invalid!("machine: {} is a list; give each replica a row", quoted(name)));
        }
        Ok(Some(self.port.map_or_else(|| name.into(), |port| format!("{name}:{}", row.cell(port)))))
    }

    fn describe(&self, table: &Table) -> String {
        let label = |column: usize| columns::label(table, column);
        let ids = Vec::from_iter(self.id.iter().copied().map(label)).join(" with ");
        let others = [
            ("ports", self.port),
            ("replicas", self.replica_of),
            ("pins", self.pinned),
            ("zones", self.zone),
            ("capacities", self.capacity),
            ("costs of moves", self.move_cost),
            ("groups", self.group),
            ("pools", self.pool),
        ];
        let resources = self.resources.columns().map(|column| ("a resource", Some(column)));
        let others = others
            .into_iter()
            .chain(resources)
            .filter_map(|(what, it)| Some(format!("; {what}: {}", label(it?))));
        let (sizes, machines) = (label(self.size), label(self.machine));
        let ids = if ids.is_empty() { "the rows' numbers, from 0" } else { &ids };
        format!(
            "the columns are sizes: {sizes}; machines: {machines}; ids: {ids}{}",
            String::from_iter(others)
        )
    }
}

fn of_table(
    table: &Table,
    options: &Options,
    wanted: InventoryColumns,
) -> Result<Inventory, Invalid> {
    let mut inventory = Inventory { notices: table.notices.clone(), ..Inventory::default() };
    if table.rows().len() == 0 {
        return Ok(inventory);
    }
    let columns = Columns::of(table, options, wanted, &mut inventory.notices)?;
    check_colocation(table)?;
    let sizes = sizes::read(table, columns.size, Purpose::Jobs, &mut inventory.notices)?;
    let move_costs = columns.move_cost.map(|column| (column, sizes::Reader::new(table, column)));
    let mut lines = Vec::new();
    for (row, size) in table.rows().zip(sizes.into_iter().flatten()) {
        let at_line = |error| invalid!("line {}: {error}", row.line);
        let text = |column: usize| Some(row.cell(column).to_owned()).filter(|it| !it.is_empty());
        let id = Vec::from_iter(columns.id.iter().filter_map(|&column| text(column))).join("/");
        let machine = columns.machine_of(row).map_err(at_line)?;
        let label =
            if id.is_empty() { machine.as_deref() } else { machine.is_none().then_some(&*id) };
        if !columns.is_literal && label.is_some_and(totals::names_a_total)
            || id.is_empty() && machine.is_none() && !columns.id.is_empty()
        {
            inventory
                .notices
                .push(format!("line {}: left out, as the total of other rows", row.line));
            continue;
        }
        let pinned = is_true(columns.pinned.map_or("", |column| row.cell(column)));
        let mut job = Job::new("", size);
        job.id = Some(id).filter(|id| !id.is_empty());
        job.machine = machine;
        job.replica_of = columns.replica_of.and_then(text);
        job.pinned = pinned.map_err(at_line)?;
        job.resources = columns.resources.read(row).map_err(at_line)?;
        job.group = columns.group.and_then(text);
        job.pool = columns.pool.and_then(text).filter(|_| job.machine.is_none());
        if let Some((_, reader)) = move_costs.as_ref().filter(|(at, _)| !row.cell(*at).is_empty()) {
            let cost = reader.value(row).and_then(Size::new);
            job.move_cost = Some(cost.map_err(|error| at_line(invalid!("move_cost: {error}")))?);
        }
        check::job(&job).map_err(at_line)?;
        inventory.request.jobs.push(job);
        lines.push(row.line);
    }
    inventory.request.machines = machines_of(table, &columns, &lines)?;
    inventory.has_capacities = columns.capacity.is_some();
    inventory.has_byte_capacities =
        columns.capacity.is_some_and(|it| sizes::Reader::new(table, it).reads_bytes());
    inventory.resources = columns.resources.names().map(String::from).collect();
    inventory.form = table.form;
    inventory.listing = table.listing.clone();
    inventory.has_byte_sizes =
        table.form != Form::Other || sizes::Reader::new(table, columns.size).reads_bytes();
    inventory.assumptions.extend((!table.has_fixed_columns).then(|| columns.describe(table)));
    if columns.replica_of.is_none() && wanted.replica_of.is_none() {
        find_replicas(&mut inventory.request.jobs);
    }
    check_ids(inventory.request.jobs.iter().map(|job| job.id.as_deref()), &lines, options)?;
    inventory.assumptions.extend(describe_jobs(&inventory.request.jobs));
    Ok(inventory)
}

/// Citus moves the shards of colocated tables together, and does not list which those are.
fn check_colocation(table: &Table) -> Result<(), Invalid> {
    let Some(colocation) = table.column(&["colocation id"]) else { return Ok(()) };
    let name = table.column(&["table name", "table", "logicalrelid"]);
    let mut first_tables = HashMap::new();
    for row in table.rows() {
        let own = name.map(|column| row.cell(column));
        if own.is_none() || *first_tables.entry(row.cell(colocation)).or_insert(own) != own {
            return Err(invalid!(
                "line {}: shards with the colocation_id {} can only move together; list each such \
                 set as one row with the sum of their sizes, and leave that column out",
                row.line,
                quoted(row.cell(colocation))
            ));
        }
    }
    Ok(())
}

fn is_true(cell: &str) -> Result<bool, Invalid> {
    match words(cell).as_str() {
        "true" | "t" | "yes" | "y" | "1" | "x" => Ok(true),
        "false" | "f" | "no" | "n" | "0" | "" => Ok(false),
        _ => Err(invalid!("pinned: expected true or false, got {}", quoted(cell))),
    }
}

/// In the order of the file. Only the rows on these `lines` count.
fn machines_of(table: &Table, columns: &Columns, lines: &[u32]) -> Result<Vec<Machine>, Invalid> {
    let mut machines = Vec::from_iter(table.machines.iter().map(|id| Machine::new(id, 1.0)));
    let mut positions = HashMap::<_, _>::from_iter(table.machines.iter().cloned().zip(0..));
    let rows = table.rows().filter(|row| lines.binary_search(&row.line).is_ok());
    let capacities = columns.capacity.map(|column| sizes::Reader::new(table, column));
    for row in rows {
        let Some(id) = columns.machine_of(row)? else { continue };
        let at_line = |error| invalid!("line {}: capacity: {error}", row.line);
        let capacity =
            capacities.as_ref().map(|reader| reader.value(row)).transpose().map_err(at_line)?;
        let text = |column: usize| Some(row.cell(column).to_owned()).filter(|it| !it.is_empty());
        let mut machine = Machine::new(&id, capacity.unwrap_or(1.0));
        machine.zone = columns.zone.and_then(text);
        machine.pool = columns.pool.and_then(text);
        let resources = columns.resource_capacities.read(row);
        machine.resources =
            resources.map_err(|error| invalid!("line {}: capacity in {error}", row.line))?;
        let position = *positions.entry(id).or_insert(machines.len());
        match machines.get(position) {
            None => machines.push(machine),
            Some(known) if *known == machine => {}
            Some(known) => {
                let (line, id) = (row.line, quoted(&known.id));
                return Err(invalid!(
                    "line {line}: machine {id} had another zone, pool or capacity above"
                ));
            }
        }
    }
    Ok(machines)
}

/// Rows with one id on several machines are replicas.
fn find_replicas(jobs: &mut [Job]) {
    let mut seen = HashSet::new();
    let ids = jobs.iter().filter_map(|job| job.id.as_ref());
    let repeated = HashSet::<String>::from_iter(ids.filter(|id| !seen.insert(*id)).cloned());
    for job in jobs.iter_mut().filter(|job| job.id.as_ref().is_some_and(|id| repeated.contains(id)))
    {
        job.replica_of = job.id.take();
        let machine = job.machine.as_deref().unwrap_or_default();
        job.id = job.replica_of.as_ref().map(|id| format!("{id}@{machine}"));
    }
}

fn describe_jobs(jobs: &[Job]) -> Vec<String> {
    let mut copies = HashMap::<&str, usize>::new();
    jobs.iter()
        .filter_map(|job| job.replica_of.as_deref())
        .for_each(|it| *copies.entry(it).or_default() += 1);
    copies.retain(|_, count| *count > 1);
    let replicas = match copies.keys().min() {
        None => "no job is a replica of another".into(),
        Some(first) => format!(
            "{} jobs are replicas, in {} such as {}; those of a set are kept apart",
            copies.values().sum::<usize>(),
            counted(copies.len(), "set"),
            quoted(first)
        ),
    };
    let homeless = jobs.iter().filter(|job| job.machine.is_none()).count();
    let placed = (homeless > 0)
        .then(|| format!("{} without a machine will get one", counted(homeless, "job")));
    [replicas].into_iter().chain(placed).collect()
}
