// Made-up disks in three zones: uneven, with one new and one draining, and the rebalance that mends that.

import { post } from "./api.js";
import { once } from "./dom.js";
import { previewCluster } from "./rebalance.js";
import { linkTo } from "./route.js";

const ZONES = ["east", "north", "west"];
const CAPACITIES = [2000, 2000, 4000, 4000];
const SHARDS = 80;

const MACHINES = [
  ...ZONES.flatMap((zone) => CAPACITIES.map((capacity, at) =>
    ({ id: `${zone}-${at + 1}`, zone, capacity, state: zone === "west" && at === 0 ? "draining" : "active" }))),
  { id: "east-new", zone: "east", capacity: 4000, state: "active" },
];
const JOBS = ZONES.flatMap((zone, copy) => Array.from({ length: SHARDS }, (_, shard) =>
  ({ id: `logs-${shard}/${copy}`, replica_of: `logs-${shard}`, size: 20 + ((shard * 37) % 110), machine: `${zone}-${1 + ((shard + copy) % 4)}` })));

once("start-cluster", "click", async () => {
  const id = `sample-${Date.now().toString(36)}`;
  await post("v1/clusters", { id, machines: MACHINES, jobs: JOBS });
  const isOpen = new Promise((resolve) => addEventListener("hashchange", resolve, { once: true }));
  location.hash = linkTo("cluster", id);
  await isOpen;
  await previewCluster(id);
});
