// The open session: its figures and chart, kept current, and the ways to add jobs.

import { Refusal, get, post, request, sessionPath, showCurl } from "./api.js";
import { counted, element, find, input, make, on, row, short } from "./dom.js";
import { RULES, SAMPLE_PREFIX, SAMPLE_SESSION, SAMPLE_SIZES, STAGES } from "./sample.js";

/** @import { Assignment, Session } from "./api.js" */
/** @typedef {{makespan: number, lower_bound: number, ratio: number, greedy_makespan: number}} Result */

const LATEST_JOBS = 5;
const PLAY_PAUSE_MS = 450;

/** @type {Session | null} */
let shown = null;
/** What was last drawn, so that an unchanged session costs one small request. */
let drawn = "";
let refreshing = Promise.resolve();
let playing = false;

/** @type {() => string} */
export const openId = () => location.hash.slice(1);

/** @type {() => Session | null} */
export const openSession = () => shown;

/**
 * One at a time, so that an older answer never replaces a newer one.
 * @type {() => Promise<void>}
 */
export const refreshSession = () => (refreshing = refreshing.then(refresh, refresh));

/** @type {() => Promise<void>} */
async function refresh() {
  const id = openId();
  try {
    shown = id ? await get(sessionPath(id)) : null;
    element("session").hidden = !shown;
    element("welcome").hidden = Boolean(shown);
    if (shown) await draw(shown);
  } catch (error) {
    if (error instanceof Refusal && error.status === 404 && id === openId()) location.hash = "";
    throw error;
  }
}

/** @type {(session: Session) => Promise<void>} */
async function draw(session) {
  const width = Math.min(2000, Math.max(280, element("chart-frame").clientWidth));
  const state = JSON.stringify([session, width]);
  if (state === drawn) return;
  const path = sessionPath(session.id);
  const first = Math.max(0, session.jobs - LATEST_JOBS);
  /** @type {[Result, {assignments: Assignment[]}, Blob]} */
  const [result, page, chart] = await Promise.all([
    get(`${path}/result`),
    get(`${path}/jobs?limit=${LATEST_JOBS}&cursor=${first}`),
    request(`${path}/chart.svg?width=${width}`).then((response) => response.blob()),
  ]);
  drawHeading(session);
  element("makespan").textContent = short(result.makespan);
  element("lower-bound").textContent = short(result.lower_bound);
  element("ratio").textContent = result.ratio.toFixed(3);
  element("greedy").textContent = short(result.greedy_makespan);

  const image = find("chart", HTMLImageElement);
  const previous = image.src;
  image.src = URL.createObjectURL(chart);
  image.alt = `Loads of ${counted(session.m, "machine")}; the highest is ${short(result.makespan)}`;
  URL.revokeObjectURL(previous);

  const rows = page.assignments.reverse().map((job) =>
    row([job.index, job.id ?? "", make("td", short(job.size)), job.machine, job.rule]));
  element("jobs").replaceChildren(...rows);
  element("latest").hidden = rows.length === 0;
  drawn = state;
}

/** @type {(session: Session) => void} */
function drawHeading(session) {
  const open = session.status === "open";
  const jobs = session.n ? `${session.jobs} of ${counted(session.n, "job")}` : counted(session.jobs, "job");
  const facts = [session.algorithm, jobs, open ? session.phase : "complete"];
  const isSample = session.id.startsWith(SAMPLE_PREFIX) && session.n === SAMPLE_SESSION.n;
  element("title").textContent = session.id;
  element("facts").textContent = facts.filter(Boolean).join(" · ");
  element("adding").hidden = isSample || !open;
  element("tour").hidden = !isSample;
  element("stage").textContent = STAGES[open ? String(session.phase) : "complete"] ?? "";
  for (const id of ["close", "step", "play"]) find(id, HTMLButtonElement).disabled = !open;
}

/** @type {(size: number, id?: string) => Promise<void>} */
async function addJob(size, id) {
  /** @type {Assignment} */
  const job = await post(`${sessionPath(openId())}/jobs`, { size, id });
  element("last").textContent =
    `Job ${job.index}, of size ${short(job.size)}, went to machine ${job.machine}: ${RULES[job.rule] ?? job.rule}.`;
  await refreshSession();
}

/** @type {(file: File | undefined) => Promise<void>} */
async function addFile(file) {
  if (!file) return;
  const query = new URLSearchParams();
  for (const name of ["size", "id"]) {
    const column = input(`${name}-column`).value.trim();
    if (column) query.set(`${name}_column`, column);
  }
  const path = `${sessionPath(openId())}/batches${query.size ? `?${query}` : ""}`;
  showCurl(path, ["-H", "Content-Type: text/csv", "--data-binary", `@${file.name}`]);
  // The server takes a file with no line end for one that `curl -d` has mangled.
  const bytes = new Uint8Array(await file.arrayBuffer());
  const lineEnd = bytes[0] === 0xff ? [10, 0] : bytes[0] === 0xfe ? [0, 10] : [10];
  const body = new Blob(bytes.includes(10) ? [bytes] : [bytes, new Uint8Array(lineEnd)]);
  input("file").value = "";
  const response = await request(path, { method: "POST", body, headers: { "Content-Type": "text/csv" } });
  const { assignments } = await response.json();
  element("last").textContent = `Placed ${counted(assignments.length, "job")} from ${file.name}.`;
  await refreshSession();
}

/** @type {() => Promise<void>} */
async function step() {
  if (shown?.status === "open") await addJob(SAMPLE_SIZES[shown.jobs], `job-${shown.jobs}`);
}

/** @type {() => Promise<void>} */
async function play() {
  const id = openId();
  try {
    while (playing && id === openId() && shown?.status === "open") {
      await step();
      await new Promise((resolve) => setTimeout(resolve, PLAY_PAUSE_MS));
    }
  } finally {
    setPlaying(false);
  }
}

/** @type {(value: boolean) => void} */
function setPlaying(value) {
  playing = value;
  element("play").textContent = value ? "Pause" : "Play";
}

on("add", "submit", async () => {
  await addJob(input("size").valueAsNumber, input("job-id").value || undefined);
  input("job-id").value = "";
  input("size").select();
});
on("file", "change", () => addFile(input("file").files?.[0]));
on("step", "click", step);
element("play").addEventListener("click", () => setPlaying(!playing));
on("play", "click", play);
on("close", "click", async () => {
  await post(`${sessionPath(openId())}/close`, {});
  await refreshSession();
});
on("delete", "click", async () => {
  if (!confirm(`Delete session ${openId()} and all its jobs?`)) return;
  const path = sessionPath(openId());
  location.hash = "";
  await refreshSession();
  showCurl(path, ["-X", "DELETE"]);
  await request(path, { method: "DELETE" });
});

/** @type {File | undefined} */
let dropped;
// A drop's files can only be read during its event.
element("session").addEventListener("drop", (event) => (dropped = event.dataTransfer?.files[0]));
on("session", "drop", () => addFile(dropped));
for (const type of ["dragover", "dragleave", "drop"]) {
  element("session").addEventListener(type, (event) => {
    event.preventDefault();
    element("drop").classList.toggle("over", type === "dragover");
  });
}
