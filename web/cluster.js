// The open cluster: its figures, kept current, and finding a job.

import { get, post, remove, search } from "./api.js";
import { element, fill, input, make, on, once, oneAtATime, row } from "./dom.js";
import { apart, counted, short } from "./figures.js";
import { hitRate, stateOf } from "./fills.js";
import { drawMachines } from "./machines.js";
import { previewCluster } from "./rebalance.js";
import { linkTo, opened, pathOf } from "./route.js";

/** @import { Machine } from "./fills.js" */

const LISTED = 10;

export const refreshCluster = oneAtATime(async () => {
  const [id, path] = [opened("cluster"), pathOf("cluster")];
  if (!id) return;
  /** @type {[{makespan: number, average_fill: number, machines: Machine[]}, void]} */
  const [{ makespan, average_fill, machines }] = await Promise.all([get(`${path}/loads`), refreshJobs()]);
  if (id !== opened("cluster")) return;
  const jobs = machines.reduce((sum, machine) => sum + machine.jobs, 0);
  element("cluster-title").textContent = id;
  const ejected = machines.filter((machine) => stateOf(machine) === "ejected").length;
  element("cluster-facts").textContent = `${counted(machines.length, "machine")} · ${counted(jobs, "job")}${ejected ? ` · ${ejected} ejected` : ""}`;
  element("cache-hits").textContent = hitRate(machines);
  element("cache-hits").parentElement?.toggleAttribute("hidden", !hitRate(machines));
  [element("fullest").textContent, element("average-fill").textContent] = apart([makespan, average_fill]);
  drawMachines(machines);
  element("cluster").hidden = false;
});

const refreshJobs = oneAtATime(async () => {
  const text = input("cluster-search").value.trim();
  /** @type {{found: {id: string, size: number, machine: string}[], next_cursor: string | null}} */
  const { found, next_cursor } = opened("cluster") && text
    ? await search(`${pathOf("cluster")}/jobs`, "jobs", text, { limit: String(LISTED) })
    : { found: [], next_cursor: null };
  fill("cluster-jobs", found.map((job) => row([job.id, job.machine, make("td", short(job.size))])));
  element("cluster-table").hidden = found.length === 0;
  const more = next_cursor ? "More jobs match than are listed." : "";
  element("cluster-found").textContent = text && found.length === 0 ? "No present job has that in its id." : more;
});

on("cluster-search", "input", refreshJobs);
once("rebalance-form", "submit", () => previewCluster(opened("cluster"), input("tolerance").valueAsNumber / 100));
on("cluster-delete", "click", () => remove(pathOf("cluster"), `Delete the cluster ${opened("cluster")}, with its machines and jobs?`));
once("create-cluster", "submit", async () => {
  /** @type {{id: string}} */
  const { id } = await post("v1/clusters", { id: input("cluster-id").value.trim() || undefined });
  input("cluster-id").value = "";
  location.hash = linkTo("cluster", id);
});
element("cluster").addEventListener("changed", () => refreshCluster().catch(() => {}));
addEventListener("hashchange", () => (input("cluster-search").value = ""));
