// The open session: its figures and chart, kept current, and the ways to add jobs.

import { download, get, post, remove, request } from "./api.js";
import { counted, element, find, input, make, on, onDrop, oneAtATime, pause, row, short, showTip } from "./dom.js";
import { sendFile, warningsOf } from "./files.js";
import { opened, pathOf } from "./route.js";
import { RULES, SAMPLE_PREFIX, SAMPLE_SESSION, SAMPLE_SIZES, STAGES } from "./sample.js";

/** @import { Assignment, Session } from "./api.js" */
/** @import { Placed } from "./files.js" */
/** @typedef {{makespan: number, lower_bound: number, ratio: number, greedy_makespan: number}} Result */

const PAGE = 10;
const MOST = 10_000;
const PLAY_PAUSE_MS = 450;

/** @type {Session | null} */
let shown = null;
/** What was last drawn, so that an unchanged session costs one small request. */
let drawn = "";
let listed = PAGE;
let playing = false;

/** @type {() => Session | null} */
export const openSession = () => shown;

export const refreshSession = oneAtATime(async () => {
  const [id, path] = [opened("session"), pathOf("session")];
  const session = (shown = id ? /** @type {Session} */ (await get(path)) : null);
  if (!session || id !== opened("session")) return;
  element("session").hidden = false;
  const width = Math.min(2000, Math.max(280, element("chart").clientWidth));
  const search = input("session-search").value;
  const state = JSON.stringify([session, width, search, listed]);
  if (state === drawn) return;
  const filter = search ? `search=${encodeURIComponent(search)}` : `cursor=${Math.max(0, session.jobs - listed)}`;
  /** @type {[Result, {assignments: Assignment[], next_cursor: string | null}, string]} */
  const [result, page, chart] = await Promise.all([
    get(`${path}/result`),
    get(`${path}/jobs?limit=${listed}&${filter}`),
    request(`${path}/chart.svg?width=${width}`).then((response) => response.text()),
  ]);
  drawHeading(session);
  element("makespan").textContent = short(result.makespan);
  element("lower-bound").textContent = short(result.lower_bound);
  element("ratio").textContent = result.ratio.toFixed(3);
  element("greedy").textContent = short(result.greedy_makespan);
  drawChart(chart);
  element("jobs").replaceChildren(...page.assignments.reverse().map((job) =>
    row([job.index, job.id ?? "", make("td", short(job.size)), job.machine, job.rule])));
  element("more-placed").hidden = (search ? page.next_cursor === null : session.jobs <= listed) || listed >= MOST;
  drawn = state;
});

/**
 * The server has escaped users' text in it. The page's own styles and tips replace the picture's.
 * @type {(svg: string) => void}
 */
function drawChart(svg) {
  const picture = new DOMParser().parseFromString(svg.replace(/<style>.*?<\/style>/, ""), "image/svg+xml");
  for (const title of picture.querySelectorAll("rect > title")) {
    title.parentElement?.setAttribute("data-tip", title.textContent ?? "");
    title.remove();
  }
  element("chart").replaceChildren(picture.documentElement);
}

/** @type {(session: Session) => void} */
function drawHeading(session) {
  const open = session.status === "open";
  const jobs = session.n ? `${session.jobs} of ${counted(session.n, "job")}` : counted(session.jobs, "job");
  const facts = [session.algorithm, jobs, open ? session.phase : "complete"];
  const isSample = session.id.startsWith(SAMPLE_PREFIX) && session.n === SAMPLE_SESSION.n;
  element("title").textContent = session.id;
  element("facts").textContent = facts.filter(Boolean).join(" · ");
  element("no-n").hidden = session.algorithm !== "adaptive" || session.n !== null || session.total_size !== null;
  element("adding").hidden = isSample || !open;
  element("tour").hidden = !isSample;
  element("stage").textContent = STAGES[open ? String(session.phase) : "complete"] ?? "";
  for (const id of ["close", "step", "play"]) find(id, HTMLButtonElement).disabled = !open;
}

/** @type {(size: number, id?: string) => Promise<void>} */
async function addJob(size, id) {
  /** @type {Assignment} */
  const job = await post(`${pathOf("session")}/jobs`, { size, id });
  element("last").textContent =
    `Job ${job.index}, of size ${short(job.size)}, went to machine ${job.machine}: ${RULES[job.rule] ?? job.rule}.`;
  await refreshSession();
}

/** @type {(file: File | undefined) => Promise<void>} */
async function addFile(file) {
  if (!file) return;
  input("file").value = "";
  /** @type {Session} */
  const before = await get(pathOf("session"));
  /** @type {Placed} */
  const placed = await sendFile(`${pathOf("session")}/batches`, file);
  const known = placed.assignments.filter((job) => job.index < before.jobs).length;
  const repeated = known ? ` The session already had ${counted(known, "job")} of this file.` : "";
  element("last").textContent =
    `Placed ${counted(placed.assignments.length - known, "new job")} from ${file.name}.${repeated}${warningsOf(placed)}`;
  await refreshSession();
}

/** @type {() => Promise<void>} */
async function step() {
  if (shown?.status === "open") await addJob(SAMPLE_SIZES[shown.jobs], `job-${shown.jobs}`);
}

/** @type {() => Promise<void>} */
async function play() {
  const id = opened("session");
  try {
    while (playing && id === opened("session") && shown?.status === "open") {
      await step();
      await pause(PLAY_PAUSE_MS);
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
  if (!confirm(`Close the session ${opened("session")}? It will take no more jobs, and cannot be opened again.`)) return;
  await post(`${pathOf("session")}/close`, {});
  await refreshSession();
});
on("delete", "click", () => remove(pathOf("session"), `Delete the session ${opened("session")} and all its jobs?`));
on("session-csv", "click", () => download(`${pathOf("session")}/jobs`, opened("session")));
on("session-search", "input", refreshSession);
on("more-placed", "click", () => {
  listed = Math.min(MOST, 4 * listed);
  return refreshSession();
});
onDrop("session", (files) => addFile(files[0]));
for (const type of /** @type {const} */ (["pointermove", "pointerdown", "pointerleave"])) {
  element("chart").addEventListener(type, (event) =>
    showTip(event, (event.target instanceof Element && event.target.getAttribute("data-tip")) || ""));
}
addEventListener("hashchange", () => {
  [drawn, listed, input("session-search").value, element("last").textContent] = ["", PAGE, "", ""];
});
