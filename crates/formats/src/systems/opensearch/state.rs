//! A live cluster's answers as an inventory.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::time::Duration;

use makespan_core::model::{Invalid, first_repeat, invalid, quoted};
use makespan_core::placement::{MAX_JOBS, Machine, MachineState};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::filters::{self, Filters, Node};
use super::settings::Settings;
use super::{listing, pools};
use crate::jobfile::{self, Inventory, InventoryColumns, MachineFile, Site};
use crate::systems::{self, some_of};

/// What to get, in the order of [`State::parse`].
pub const PATHS: [&str; 5] = [
    "_nodes?filter_path=_nodes,nodes.*.name,nodes.*.host,nodes.*.ip,nodes.*.version,nodes.*.roles,nodes.*.attributes",
    "_cluster/settings?include_defaults=true&flat_settings=true",
    "_all/_settings/index.routing.*,index.store.*,index.auto_expand_replicas?flat_settings=true&expand_wildcards=all",
    "_cat/shards?format=json&bytes=b&h=index,shard,prirep,state,store,node&s=index,shard,prirep,node",
    "_nodes/stats/fs?filter_path=nodes.*.fs.total",
];
const AWARENESS: &str = "cluster.routing.allocation.awareness";

#[derive(Deserialize)]
struct Nodes {
    nodes: BTreeMap<String, Node>,
    #[serde(default, rename = "_nodes")]
    tally: Value,
}

#[derive(Deserialize)]
struct Index {
    settings: Settings,
}

pub struct State {
    nodes: Vec<Node>,
    settings: Settings,
    indices: HashMap<String, Index>,
    shards: Vec<u8>,
    disks: Value,
}

fn json<T: DeserializeOwned>(answer: &[u8], what: &str) -> Result<T, Invalid> {
    // The error would quote the answer, which may be anyone's.
    serde_json::from_slice(answer)
        .map_err(|_| invalid!("its {what} are not as OpenSearch gives them"))
}

impl State {
    pub fn parse([nodes, settings, indices, shards, disks]: [Vec<u8>; 5]) -> Result<Self, Invalid> {
        let Nodes { nodes, tally } = json(&nodes, "nodes")?;
        if let Some(failed) = tally["failed"].as_u64().filter(|&failed| failed > 0) {
            return Err(invalid!("{failed} of its nodes did not answer"));
        }
        let mut nodes = Vec::from_iter(nodes.into_iter().map(|(id, node)| Node { id, ..node }));
        nodes.retain(|it| {
            it.roles.iter().any(|it| it.starts_with("data") || it == "search" || it == "warm")
        });
        nodes.sort_by(|a, b| a.name.cmp(&b.name));
        if let Some((.., name)) = first_repeat(nodes.iter().map(|node| Some(node.name.as_str()))) {
            return Err(invalid!("two of its nodes have the name {}", quoted(name)));
        }
        let mut layers: HashMap<String, Settings> = json(&settings, "settings")?;
        let layers = ["defaults", "persistent", "transient"].map(|name| layers.remove(name));
        let (indices, disks) = (json(&indices, "indices")?, json(&disks, "disks")?);
        Ok(Self {
            nodes,
            settings: Settings::of(layers.into_iter().flatten()),
            indices,
            shards,
            disks,
        })
    }

    /// A name could be read as a pattern in a command.
    pub fn id_of(&self, name: &str) -> Option<&str> {
        self.nodes.iter().find(|node| node.name == name).map(|node| node.id.as_str())
    }

    /// Whether the cluster's own balancer moves shards.
    pub fn balances_itself(&self) -> bool {
        self.settings
            .text("cluster.routing.rebalance.enable")
            .is_none_or(|it| !it.eq_ignore_ascii_case("none"))
    }

    /// Whether the cluster may put shards on this node by itself.
    pub fn takes_shards(&self, name: &str) -> bool {
        let filters = Filters::of(&self.settings, "cluster", &self.nodes);
        self.nodes.iter().any(|node| node.name == name && filters.allow(node))
    }

    /// How old the cluster's own readings of its disks may be.
    pub fn age_of_readings(&self) -> Duration {
        let seconds = self.settings.text("cluster.info.update.interval").and_then(jobfile::amount);
        Duration::from_secs_f64(seconds.filter(|it| (0.0..3600.0).contains(it)).unwrap_or(30.0))
    }

    /// With `max_fill` in place of the watermark, if the cluster does not keep to that.
    pub fn inventory(&self, max_fill: Option<f64>) -> Result<Inventory, Invalid> {
        let options = jobfile::Options {
            size_column: None,
            id_column: None,
            max_jobs: MAX_JOBS,
            option_names: ["", ""],
            needs_line_end: false,
        };
        let mut inventory =
            jobfile::read_inventory(&self.shards, &options, InventoryColumns::default())
                .map_err(|error| invalid!("its shards: {error}"))?;
        inventory.assumptions.clear();
        for notice in &mut inventory.notices {
            *notice = notice.trim_start_matches("line 1: ").into();
        }
        let (nodes, idle): (Vec<_>, Vec<_>) =
            self.nodes.iter().partition(|node| tier_of(node).is_some());
        listing::leave_alone(&mut inventory, &idle.iter().map(|node| node.name.clone()).collect());
        let file = self.machines(&nodes, max_fill, &mut inventory)?;
        systems::set_machines(&mut inventory, Some(file))
            .map_err(|_| invalid!("it has shards on a node that it does not list; try again"))?;
        self.bind_indices(&nodes, &mut inventory);
        if self.settings.text("cluster.routing.allocation.same_shard.host") == Some("true") {
            bar_own_hosts(&mut inventory);
        }
        systems::conclude(&mut inventory)?;
        inventory.rules.moves_start_together = false;
        Ok(inventory)
    }

    /// The attributes of awareness with their numbers of values, the coarsest first.
    fn awareness(&self) -> Vec<(usize, &str)> {
        let count = |attribute: &str| {
            let forced = self.settings.list(&format!("{AWARENESS}.force.{attribute}.values"));
            let present = self.nodes.iter().filter_map(|node| node.attributes.get(attribute));
            HashSet::<&str>::from_iter(present.map(String::as_str).chain(forced)).len()
        };
        let attributes = self.settings.list(&format!("{AWARENESS}.attributes"));
        let mut all = Vec::from_iter(attributes.into_iter().map(|it| (count(it), it)));
        // An attribute with a single value binds nothing.
        all.sort_by_key(|&(count, attribute)| (count <= 1, count, attribute));
        all
    }

    fn machines(
        &self,
        nodes: &[&Node],
        max_fill: Option<f64>,
        inventory: &mut Inventory,
    ) -> Result<MachineFile, Invalid> {
        let (awareness, filters) =
            (self.awareness(), Filters::of(&self.settings, "cluster", &self.nodes));
        let is_kept = self.settings.text("cluster.routing.allocation.disk.threshold_enabled")
            != Some("false");
        let mut file =
            MachineFile { has_capacities: true, has_byte_capacities: true, ..Default::default() };
        for (node, pool) in nodes.iter().zip(self.pools(nodes, &awareness)) {
            let disk = &self.disks["nodes"][&node.id]["fs"]["total"];
            let size = disk["total_in_bytes"].as_f64().filter(|&size| size > 0.0);
            let Some((size, free)) = size.zip(disk["available_in_bytes"].as_f64()) else {
                return Err(invalid!("the node {} did not tell of its disk", quoted(&node.name)));
            };
            let values = Vec::from_iter(awareness.iter().map(|(_, it)| node.attributes.get(*it)));
            let mut machine = Machine::new(&node.name, size);
            machine.pool = pool;
            machine.zone = values.first().copied().flatten().cloned();
            machine.max_jobs =
                self.settings.limit("cluster.routing.allocation.total_shards_per_node");
            if !filters.allow(node) || values.contains(&None) {
                machine.state = MachineState::Cordoned;
            }
            let domains = awareness.iter().zip(values).skip(1);
            let site = Site {
                used: Some(size - free),
                free: Some(free),
                watermark: Some(
                    max_fill
                        .filter(|_| !is_kept)
                        .map_or_else(|| self.settings.watermark(size), Ok)?,
                ),
                host: node.ip.clone().or_else(|| node.host.clone()),
                domains: domains
                    .filter_map(|((_, name), it)| Some(format!("{name}={}", it?)))
                    .collect(),
                ..Site::default()
            };
            file.sites.insert(node.name.clone(), site);
            file.machines.push(machine);
        }
        let low =
            self.settings.text("cluster.routing.allocation.disk.watermark.low").unwrap_or("85%");
        let assumptions = &mut inventory.assumptions;
        if is_kept || max_fill.is_none() {
            assumptions
                .push(format!("no move takes a disk past the low watermark, {}", quoted(low)));
        }
        if let Some(&(count, attribute)) = awareness.first() {
            inventory.rules.zones = count;
            assumptions.push(format!(
                "zones are by the attribute {}, which has {count}",
                quoted(attribute)
            ));
        }
        let barred = file.machines.iter().filter(|machine| machine.state != MachineState::Active);
        let barred = some_of(barred.map(|machine| machine.id.as_str()));
        assumptions.extend(
            (!barred.is_empty())
                .then(|| format!("the cluster's settings give no shard to {barred}")),
        );
        Ok(file)
    }

    /// By roles, by the attributes that indices ask for, and by version, as no shard goes to an older one.
    fn pools(&self, nodes: &[&Node], awareness: &[(usize, &str)]) -> Vec<Option<String>> {
        let mut asked = BTreeSet::new();
        for index in self.indices.values() {
            asked.extend(Filters::of(&index.settings, "index", &self.nodes).attributes());
        }
        let names_single_nodes = |key: &str| {
            let values = HashSet::<_>::from_iter(nodes.iter().map(|node| node.attributes.get(key)));
            values.len() == nodes.len() && nodes.len() > 2
        };
        asked.retain(|key| awareness.iter().all(|(_, it)| it != key) && !names_single_nodes(key));
        let traits = |node: &&Node| {
            let values = asked.iter().map(|&key| node.attributes.get(key).cloned());
            let all = [tier_of(node)].into_iter().chain(values).chain([Some(node.version.clone())]);
            all.map(|it| it.unwrap_or("none".into())).collect()
        };
        pools::names(&Vec::from_iter(nodes.iter().map(traits)))
    }

    /// Holds each shard to the settings of its index. The machines are the `nodes`.
    fn bind_indices(&self, nodes: &[&Node], inventory: &mut Inventory) {
        let Inventory { request, rules, assumptions, .. } = inventory;
        let index_of = |shard: &Option<String>| {
            self.indices.get_key_value(shard.as_ref()?.rsplit_once('/')?.0)
        };
        let mut reasons = BTreeMap::<String, BTreeSet<&str>>::new();
        request.jobs.retain(|job| {
            let expands = |it: &Index| {
                it.settings
                    .text("index.auto_expand_replicas")
                    .is_some_and(|it| it.ends_with("-all"))
            };
            let Some((name, _)) = index_of(&job.replica_of).filter(|(_, index)| expands(index))
            else {
                return true;
            };
            reasons.entry("it has a copy on every node".into()).or_default().insert(name);
            false
        });
        let pools =
            HashMap::<_, _>::from_iter(request.machines.iter().map(|it| (&it.id, &it.pool)));
        let mut bindings = HashMap::new();
        for job in &mut request.jobs {
            let Some(((name, Index { settings }), home)) =
                index_of(&job.replica_of).zip(job.machine.as_ref())
            else {
                continue;
            };
            let (barred, unexpressed) = bindings.entry(name).or_insert_with(|| {
                let limit = settings.limit("index.routing.allocation.total_shards_per_node");
                rules.group_limits.extend(limit.map(|limit| (name.clone(), limit)));
                let filters = Filters::of(settings, "index", &self.nodes);
                let barred =
                    nodes.iter().filter(|node| !filters.allow(node)).map(|node| &node.name);
                (Vec::from_iter(barred), filters::unexpressed(settings))
            });
            let reason = match unexpressed {
                Some(setting) => Some(format!("no plan can follow its {setting}")),
                None => barred
                    .contains(&home)
                    .then(|| "the cluster is to move it by its filters".into()),
            };
            job.pinned |= reason.map(|it| reasons.entry(it).or_default().insert(name)).is_some();
            job.exclude
                .extend(barred.iter().filter(|it| pools[*it] == pools[home]).map(|&it| it.clone()));
        }
        for (reason, names) in reasons {
            let names = Vec::from_iter(names.into_iter().map(quoted)).join(", ");
            assumptions.push(format!("an index stays where it is if {reason}: {names}"));
        }
    }
}

/// A shard counts as a copy of itself for `same_shard.host`.
fn bar_own_hosts(inventory: &mut Inventory) {
    let mut by_host = HashMap::<_, Vec<_>>::new();
    for (node, site) in &inventory.sites {
        site.host.as_ref().inspect(|&host| by_host.entry(host).or_default().push(node));
    }
    for job in &mut inventory.request.jobs {
        let Some(home) = &job.machine else { continue };
        let neighbours = inventory.sites[home].host.iter().flat_map(|host| &by_host[host]);
        job.exclude.extend(neighbours.filter(|&&node| node != home).map(|&node| node.clone()));
    }
}

/// OpenSearch keeps the data nodes that also search apart from the others.
fn tier_of(node: &Node) -> Option<String> {
    let tier = pools::tier_of(|(role, _)| node.has_role(role))?;
    Some(if node.has_role("search") || node.has_role("warm") { tier + "+search" } else { tier })
}
