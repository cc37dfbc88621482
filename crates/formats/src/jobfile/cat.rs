//! `_cat/shards` of Elasticsearch and OpenSearch.

use std::collections::HashMap;

use makespan_core::model::{Invalid, counted, invalid, quoted};

use super::Options;
use super::lines::{numbered, words_and_rest};
use super::table::{Form, Row, Table, Transfer};
use super::units::is_amount;

const STATES: [&str; 4] = ["STARTED", "RELOCATING", "INITIALIZING", "UNASSIGNED"];
/// Later versions of Elasticsearch also have `dataset`, after `store`.
const USUAL_COLUMNS: [&str; 8] =
    ["index", "shard", "prirep", "state", "docs", "store", "ip", "node"];
const ADDED_COLUMNS: [&str; 5] = ["id", "size", "machine", "replica_of", "pinned"];

fn is_usual_header(line: &str) -> bool {
    line.split_whitespace().filter(|&name| name != "dataset").eq(USUAL_COLUMNS)
}

/// Whether it has the usual columns, with or without their names.
pub(super) fn is_usual_text(text: &str) -> bool {
    let mut lines = numbered(text).map(|(_, line)| line).peekable();
    lines.next_if(|line| is_usual_header(line));
    lines.next().is_some_and(|line| usual_cells(line).is_some())
}

pub(super) fn read_usual_text(text: &str, options: &Options) -> Result<Table, Invalid> {
    let mut table = Table::default();
    table.header = USUAL_COLUMNS.map(String::from).into();
    for (line, content) in numbered(text).filter(|(_, line)| !is_usual_header(line)) {
        let refused =
            || invalid!("line {line}: expected a row of _cat/shards, got {}", quoted(content));
        table.push(line, usual_cells(content).ok_or_else(refused)?, options)?;
    }
    Ok(table)
}

/// Cells that a shard lacks are blank, and a node's name may hold spaces.
fn usual_cells(line: &str) -> Option<[&str; 8]> {
    let words = Vec::from_iter(line.split_whitespace().take(8));
    let [index, shard, prirep, state, ref rest @ ..] = words[..] else { return None };
    if shard.parse::<u32>().is_err() || prirep.len() != 1 || !STATES.contains(&state) {
        return None;
    }
    let is_address = |word: &str| word.parse::<std::net::IpAddr>().is_ok();
    let Some(sizes) = rest.iter().position(|word| is_address(word)) else {
        return rest.is_empty().then_some([index, shard, prirep, state, "", "", "", ""]);
    };
    let node = words_and_rest(line, 5 + sizes)?.pop()?;
    let (docs, store) = match rest[..sizes] {
        [] => ("", ""),
        [docs, store, ..] if is_amount(store) => (docs, store),
        _ => return None,
    };
    Some([index, shard, prirep, state, docs, store, rest[sizes], node])
}

struct Columns {
    index: usize,
    shard: usize,
    store: usize,
    node: usize,
    prirep: Option<usize>,
    state: Option<usize>,
    docs: Option<usize>,
    ip: Option<usize>,
}

impl Columns {
    /// Each also by the short names that `h=` takes.
    fn of(table: &Table) -> Option<Self> {
        Some(Self {
            index: table.column(&["index", "i", "idx"])?,
            shard: table.column(&["shard", "s", "sh"])?,
            store: table.column(&["store", "sto"])?,
            node: table.column(&["node", "n"])?,
            prirep: table.column(&["prirep", "p", "pr"]),
            state: table.column(&["state", "st"]),
            docs: table.column(&["docs", "d", "dc"]),
            ip: table.column(&["ip"]),
        })
    }

    fn shard_of(&self, row: Row) -> String {
        format!("{}/{}", row.cell(self.index), row.cell(self.shard))
    }
}

/// Gives a table of shards the columns of a job, after its own. Any other stays as it is.
pub(super) fn with_job_columns(listing: Table, options: &Options) -> Result<Table, Invalid> {
    let Some(columns) = Columns::of(&listing) else { return Ok(listing) };
    let mut table = Table::default();
    table.form = Form::CatShards;
    table.holds_only_jobs = true;
    table.has_semicolons = listing.has_semicolons;
    table.has_fixed_columns = options.size_column.is_none() && options.id_column.is_none();
    table.notices.clone_from(&listing.notices);
    let own_name =
        |name: &String| if ADDED_COLUMNS.contains(&name.as_str()) { "" } else { name }.to_owned();
    table.header =
        listing.header.iter().map(own_name).chain(ADDED_COLUMNS.map(String::from)).collect();
    let mut known_sizes = HashMap::new();
    for row in listing.rows().filter(|row| !row.cell(columns.store).is_empty()) {
        known_sizes.entry(columns.shard_of(row)).or_insert(row.cell(columns.store));
    }
    let mut copies = HashMap::<String, u32>::new();
    let [mut unassigned, mut under_way, mut sizeless] = [const { Vec::new() }; 3];
    for row in listing.rows() {
        let state = columns.state.map_or("", |column| row.cell(column));
        let Some((source, node)) = nodes_of(row.cell(columns.node), state, row.line)? else {
            unassigned.push(row.line);
            continue;
        };
        let shard = columns.shard_of(row);
        let mut size = row.cell(columns.store);
        if size.is_empty() {
            size = known_sizes.get(&shard).unwrap_or(&"0");
            sizeless.push(row.line);
        }
        let is_under_way = source.is_some() || state == "INITIALIZING";
        if is_under_way {
            under_way.push(row.line);
            let (replica_of, from) = (shard.clone(), source.map(String::from));
            table.listing.transfers.push(Transfer { replica_of, from, to: node.into() });
        }
        let (hosts, holder) = (&mut table.listing.hosts, source.unwrap_or(node));
        let ip = columns.ip.map_or("", |column| row.cell(column));
        if !ip.is_empty() && !hosts.contains_key(holder) {
            hosts.insert(holder.into(), ip.into());
        }
        let stays = is_under_way || !known_sizes.contains_key(&shard);
        let mut id =
            format!("{shard}/{}", columns.prirep.map_or("copy", |column| row.cell(column)));
        let copy = copies.entry(id.clone()).and_modify(|copy| *copy += 1).or_insert(1);
        id.extend((*copy > 1).then(|| copy.to_string()));
        let own = (0..listing.header.len()).map(|column| row.cell(column));
        let added = [id.as_str(), size, node, &shard, if stays { "true" } else { "" }];
        table.push(row.line, own.chain(added), options)?;
    }
    let sum = |column: usize| -> f64 {
        let cells = listing.rows().map(|row| row.cell(column)).filter(|cell| !cell.is_empty());
        cells.map(|cell| cell.parse().unwrap_or(f64::NAN)).sum()
    };
    table.listing.lacks_its_unit = columns.docs.is_some_and(|docs| sum(columns.store) < sum(docs));
    for (lines, kind, fate) in [
        (unassigned, "unassigned shard", "left out"),
        (under_way, "relocating or initializing shard", "counted at its target, and not moved"),
        (sizeless, "sizeless shard", "given that of another copy, or not moved"),
    ] {
        let count = counted(lines.len(), kind);
        table.notices.extend(lines.first().map(|line| format!("line {line}: {count}: {fate}")));
    }
    Ok(table)
}

/// The node that it leaves, if any, and the one that has or gets it.
type Nodes<'a> = (Option<&'a str>, &'a str);

/// A relocating shard has `source -> address id target`.
fn nodes_of<'a>(cell: &'a str, state: &str, line: u32) -> Result<Option<Nodes<'a>>, Invalid> {
    let Some((source, target)) = cell.split_once(" -> ") else {
        if cell.is_empty() && !["", "UNASSIGNED"].contains(&state) {
            return Err(invalid!("line {line}: a shard that is {} needs its node", quoted(state)));
        }
        return Ok((!cell.is_empty()).then_some((None, cell)));
    };
    match words_and_rest(target, 2).and_then(|mut cells| cells.pop()) {
        Some(target) => Ok(Some((Some(source), target))),
        None => Err(invalid!("line {line}: {} names no target", quoted(cell))),
    }
}
