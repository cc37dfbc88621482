use makespan_core::model::Random;
use serde_json::{Map, Value, json};

use super::*;
use crate::systems::opensearch::{self, ShardMove, State};

#[derive(Clone, Default)]
struct Node {
    role: &'static str,
    zone: usize,
    host: usize,
    size: f64,
    other: f64,
}

#[derive(Clone)]
struct Copy {
    index: usize,
    shard: u32,
    node: usize,
    size: f64,
}

#[derive(Clone, Default)]
struct Cluster {
    nodes: Vec<Node>,
    copies: Vec<Copy>,
    settings: Map<String, Value>,
    /// By index.
    indices: Vec<Value>,
}

impl Cluster {
    /// Index `i` is of the tier of node `i % 2`, and may have three shards on a node if `i` is 0.
    fn random(seed: u64) -> Self {
        let mut random = Random::new(seed, 0);
        let nodes = Vec::from_iter((0..10 + random.index(4)).map(|at| Node {
            role: ["data_hot", "data_cold"][at % 2],
            zone: at / 2 % 2,
            host: at % 8,
            size: GIB * [100.0, 100.0, 200.0][random.index(3)],
            other: GIB * random.index(8).pow(2) as f64,
        }));
        let mut it = Self { nodes, ..Self::default() };
        it.settings.insert("cluster.routing.allocation.awareness.attributes".into(), "zone".into());
        for index in 0..8 {
            let limit = if index == 0 { "3" } else { "-1" };
            it.indices.push(json!({
                "index.routing.allocation.include._tier_preference": format!("data_warm,{}", it.nodes[index % 2].role),
                "index.routing.allocation.total_shards_per_node": limit,
            }));
            let (copies, size) = (1 + random.index(2), GIB * (1 + random.index(18)) as f64);
            for shard in 0..2 + random.index(4) as u32 {
                let mut copy = Copy { index, shard, node: usize::MAX, size };
                let first = it.copies.len();
                for node in (0..60).map(|_| random.index(it.nodes.len() - 2)) {
                    copy.node = usize::MAX;
                    if it.copies.len() < first + copies && it.refusal(&copy, node, 0.0).is_none() {
                        it.copies.push(Copy { node, ..copy.clone() });
                    }
                }
            }
        }
        it
    }

    fn used(&self, node: usize) -> f64 {
        self.nodes[node].other
            + self.copies.iter().filter(|it| it.node == node).map(|it| it.size).sum::<f64>()
    }

    /// By the deciders, with so many bytes still `leaving` the node.
    fn refusal(&self, copy: &Copy, to: usize, leaving: f64) -> Option<&str> {
        let node = &self.nodes[to];
        let others =
            self.copies.iter().filter(|it| (it.index, it.shard) == (copy.index, copy.shard));
        let mut others = others.filter(|it| it.node != copy.node).map(|it| &self.nodes[it.node]);
        let of_index = self.copies.iter().filter(|it| it.index == 0 && it.node == to).count();
        let rules = [
            (node.role != self.nodes[copy.index % 2].role, "tier"),
            (others.any(|other| other.zone == node.zone || other.host == node.host), "awareness"),
            (copy.index == 0 && of_index >= 3, "shards limit"),
            (self.used(to) + leaving + copy.size > 0.85 * node.size, "disk"),
        ];
        rules.into_iter().find(|it| it.0).map(|it| it.1)
    }

    fn start_together(&mut self, moves: &[ShardMove], seed: u64) {
        let mut leaving = vec![0.0; self.nodes.len()];
        for step in moves {
            let [index, from, to] =
                [&step.index, &step.from_node, &step.to_node].map(|it| it[1..].parse().unwrap());
            let at = self
                .copies
                .iter()
                .position(|it| (it.index, it.shard, it.node) == (index, step.shard, from));
            let at = at.unwrap();
            assert_eq!(self.refusal(&self.copies[at], to, leaving[to]), None, "{seed}: {step}");
            self.copies[at].node = to;
            leaving[from] += step.bytes;
        }
    }

    fn state(&self) -> State {
        let by_node = |of: &dyn Fn(usize, &Node) -> Value| json!({"nodes": Map::from_iter(self.nodes.iter().enumerate().map(|(at, it)| (format!("id{at}"), of(at, it))))});
        let nodes = by_node(
            &|at, it| json!({"name": format!("n{at}"), "ip": format!("10.0.0.{}", it.host), "roles": [it.role], "attributes": {"zone": it.zone.to_string()}}),
        );
        let disks = by_node(
            &|at, it| json!({"fs": {"total": {"total_in_bytes": it.size, "available_in_bytes": it.size - self.used(at)}}}),
        );
        let indices = self
            .indices
            .iter()
            .enumerate()
            .map(|(at, it)| (format!("i{at}"), json!({"settings": it})));
        let shards = self.copies.iter().map(|it| json!({"index": format!("i{}", it.index), "shard": it.shard, "state": "STARTED", "store": it.size as u64, "node": format!("n{}", it.node)}));
        let answers = [
            nodes,
            json!({"persistent": self.settings}),
            Map::from_iter(indices).into(),
            shards.collect(),
            disks,
        ];
        State::parse(answers.map(|it| it.to_string().into_bytes())).unwrap()
    }

    fn inventory(&self) -> Inventory {
        self.state().inventory(None).unwrap()
    }
}

#[test]
fn the_deciders_refuse_no_wave_and_no_body() {
    let (mut moves, mut drains) = (0, 0);
    for seed in 0..24 {
        let mut cluster = Cluster::random(seed);
        let mut inventory = cluster.inventory();
        inventory.rules.moves_start_together = seed % 2 == 0;
        let drained = (seed % 3 == 0).then_some("n1");
        let plan = plan(&mut inventory, drained);
        let mut pending = opensearch::moves_of(&plan, &inventory.request.jobs).unwrap();
        if inventory.rules.moves_start_together {
            cluster.start_together(&std::mem::take(&mut pending), seed);
        }
        while !pending.is_empty() {
            let wave = opensearch::next_wave(&cluster.inventory(), None, &pending, &[], 2);
            let of_node = |node| {
                wave.iter().filter(|it| [&it.from_node, &it.to_node].contains(&node)).count()
            };
            assert!(
                !wave.is_empty() && plan.machines.iter().all(|it| of_node(&it.id) <= 2),
                "{seed}"
            );
            cluster.start_together(&wave, seed);
            pending.retain(|step| !wave.contains(step));
        }
        for machine in &plan.machines {
            let at: usize = machine.id[1..].parse().unwrap();
            assert!((machine.load - cluster.used(at)).abs() < 2.0, "{seed}");
            assert_eq!(
                machine.jobs as usize,
                cluster.copies.iter().filter(|it| it.node == at).count()
            );
        }
        assert!(drained.is_some() || plan.makespan <= plan.makespan_before, "{seed}");
        moves += plan.moves.len();
        drains += usize::from(drained.is_some() && cluster.copies.iter().all(|it| it.node != 1));
    }
    assert!(moves > 150 && drains >= 6, "{moves} {drains}");
}

#[test]
fn an_index_keeps_to_its_filters_and_stays_if_they_cannot_be_followed() {
    let mut cluster = Cluster::random(1);
    cluster.indices[0] = json!({"index.routing.allocation.total_primary_shards_per_node": "1"});
    cluster.indices[2] = json!({"index.routing.allocation.exclude._name": "x,n1*0,*8"});
    cluster.indices[4] = json!({"index.routing.allocation.require._ip": "10.9.*"});
    cluster.indices[6] = json!({"index.auto_expand_replicas": "0-all"});
    cluster.copies.retain(|it| it.index != 2 || it.node < 8);
    let inventory = cluster.inventory();
    let of = |index: &'static str| {
        inventory.request.jobs.iter().filter(move |it| it.group.as_deref() == Some(index))
    };
    assert!(of("i0").chain(of("i4")).all(|job| job.pinned) && of("i6").count() == 0);
    assert!(
        of("i2").count() > 0
            && of("i2").all(|job| !job.pinned
                && job.exclude.contains(&"n8".into())
                && !job.exclude.contains(&"n2".into()))
    );
    let said = inventory.assumptions.join("\n");
    for part in
        ["total_primary_shards_per_node: \"i0\"", "by its filters: \"i4\"", "every node: \"i6\""]
    {
        assert!(said.contains(part), "{said}");
    }
}

#[test]
fn watermarks_are_read_in_each_spelling() {
    let key = "cluster.routing.allocation.disk.watermark.low";
    for (low, headroom, fill) in [
        ("70%", "-1", 0.7),
        ("0.6", "-1", 0.6),
        ("25gb", "-1", 0.75),
        ("25G", "-1", 0.75),
        ("85%", "10GB", 0.9),
    ] {
        let mut cluster = Cluster::random(0);
        cluster.nodes[0].size = 100.0 * GIB;
        cluster
            .settings
            .extend([(key.into(), low.into()), (format!("{key}.max_headroom"), headroom.into())]);
        assert_eq!(cluster.inventory().sites["n0"].watermark, Some(fill), "{low}");
    }
}

#[test]
fn nodes_without_data_are_left_alone_and_excluded_ones_get_nothing() {
    let mut cluster = Cluster::random(2);
    [cluster.nodes[1].role, cluster.nodes[3].role, cluster.nodes[5].role] =
        ["data_frozen", "search", "warm"];
    cluster.nodes.push(Node { role: "master", size: GIB, ..Node::default() });
    cluster.settings.insert("cluster.routing.allocation.exclude._name".into(), "n8".into());
    let plan = plan(&mut cluster.inventory(), None);
    assert_eq!(plan.machines.len(), cluster.nodes.len() - 4);
    assert!(plan.machines.iter().all(|it| (it.id == "n8") == (it.state == MachineState::Cordoned)));
}

fn listing(shards: &[(&str, &str)], size: &str, allocation: &str) -> Result<Inventory, String> {
    let rows = shards
        .iter()
        .enumerate()
        .map(|(at, (index, node))| format!("{index} {at} p STARTED 900 {size} 10.0.0.1 {node}\n"));
    with_machines(read(&String::from_iter(rows)), Some(allocation))
}

#[test]
fn nodes_on_one_disk_share_it_and_are_still_evened_out() {
    for hosts in [["x", "x", "x"], ["x", "y", "z"]] {
        let rows = ["a", "b", "c"]
            .iter()
            .zip(hosts)
            .map(|(node, host)| format!("{node},{host},180gb,250gb\n"));
        let allocation = format!("node,host,disk.used,disk.total\n{}", String::from_iter(rows));
        let mut inventory = listing(&[("i", "a"); 6], "1mb", &allocation).unwrap();
        let plan = plan(&mut inventory, None);
        assert!(
            plan.met
                && plan.machines.iter().all(|it| it.jobs == 2 && (it.fill - 0.72).abs() < 1e-6)
        );
    }
}

#[test]
fn disks_of_unlike_sizes_are_tiers_only_if_they_share_no_index() {
    let allocation = "node,capacity\nh1,1tb\nh2,1tb\nc1,9tb\nc2,9tb\n";
    for (last, moves) in [("old", false), ("new", true)] {
        let shards = [
            ("new", "h1"),
            ("new", "h2"),
            ("old", "c1"),
            ("old", "c2"),
            (last, "c1"),
            (last, "c2"),
        ];
        let plan = plan(&mut listing(&shards, "100gb", allocation).unwrap(), None);
        assert_eq!(!plan.moves.is_empty(), moves);
    }
}

#[test]
fn sizes_in_another_unit_are_refused() {
    let shards = [("i", "a"), ("i", "a")];
    for (size, allocation, cause) in [
        ("30", "node,capacity\na,1tb\n", "fewer bytes than documents"),
        ("30720", "node,shards,disk.indices,disk.total\na,2,60gb,1tb\n", "disk.indices"),
        ("30720", "node,shards,disk.indices,disk.total\na,9,270gb,1tb\n", "disk.indices"),
        ("30gb", "node,shards,disk.indices,disk.total\na,2,60,1000\n", "disk.indices"),
        ("30gb", "node,used,capacity\na,70,1tb\n", "not in one unit"),
        ("30gb", "node,shards,disk.indices,disk.total\na,9,270gb,1tb\n", "accepted"),
    ] {
        let said = listing(&shards, size, allocation).err().unwrap_or("accepted".into());
        assert!(said.contains(cause), "{size} {allocation}: {said}");
    }
}
