// The open cluster: its machines, kept current, changing them, and finding a job.

import { get, post, Refusal, remove, request } from "./api.js";
import { element, fill, input, make, on, once, oneAtATime, row } from "./dom.js";
import { apart, counted, short } from "./figures.js";
import { drawFills, machineAt } from "./fills.js";
import { forgetPreview, previewCluster } from "./rebalance.js";
import { linkTo, opened, pathOf, searching, withParameters } from "./route.js";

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
  element("cluster-facts").textContent = `${counted(machines.length, "machine")} · ${counted(jobs, "job")}`;
  [element("fullest").textContent, element("average-fill").textContent] = apart([makespan, average_fill]);
  drawFills("fills", machines);
  element("cluster").hidden = false;
});

const refreshJobs = oneAtATime(async () => {
  const search = searching(input("cluster-search").value);
  /** @type {{jobs: {id: string, size: number, machine: string}[], next_cursor: string | null}} */
  const { jobs, next_cursor } = opened("cluster") && search.search
    ? await get(withParameters(`${pathOf("cluster")}/jobs`, { ...search, limit: String(LISTED) }))
    : { jobs: [], next_cursor: null };
  fill("cluster-jobs", jobs.map((job) => row([job.id, job.machine, make("td", short(job.size))])));
  element("cluster-table").hidden = jobs.length === 0;
  const more = next_cursor ? `These are the oldest ${LISTED} that match.` : "";
  element("cluster-found").textContent = search.search && jobs.length === 0 ? "No present job has that in its id." : more;
});

/** @type {(path: string) => Promise<boolean>} */
const exists = (path) => request(path).then(() => true, (error) => {
  if (error instanceof Refusal && error.status === 404) return false;
  throw error;
});

once("machine-form", "submit", async (event) => {
  const state = event instanceof SubmitEvent && event.submitter?.dataset.state;
  const name = input("machine-id").value.trim();
  if (/^\.\.?$/.test(name)) throw new Error("A machine's name cannot be dots alone.");
  const path = `${pathOf("cluster")}/machines/${encodeURIComponent(name)}`;
  const fields = { capacity: input("machine-capacity").valueAsNumber, zone: input("machine-zone").value.trim() || undefined };
  if (state) await post(path, { state }, "PATCH");
  else if (await exists(path)) throw new Error(`There is a machine ${name} already.`);
  else await post(path, fields, "PUT");
  forgetPreview();
  await refreshCluster();
});
on("fills", "click", (event) => (input("machine-id").value = machineAt(event)?.machine ?? input("machine-id").value));
on("cluster-search", "input", refreshJobs);
once("rebalance-form", "submit", () => previewCluster(opened("cluster"), input("tolerance").valueAsNumber / 100));
on("cluster-delete", "click", () => remove(pathOf("cluster"), `Delete the cluster ${opened("cluster")}, with its machines and jobs?`));
once("create-cluster", "submit", async () => {
  /** @type {{id: string}} */
  const { id } = await post("v1/clusters", { id: input("cluster-id").value.trim() || undefined });
  input("cluster-id").value = "";
  location.hash = linkTo("cluster", id);
});
element("preview").addEventListener("applied", () => refreshCluster().catch(() => {}));
addEventListener("hashchange", () => (input("cluster-search").value = input("machine-id").value = ""));
