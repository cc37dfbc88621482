// The open session: its figures and chart, kept current, and the ways to add jobs.

import { download, get, getText, post, remove, request, search } from "./api.js";
import { element, fillOrSay, find, input, make, on, once, onDrop, oneAtATime, pause, row, showTip } from "./dom.js";
import { apart, counted, ratioText, short } from "./figures.js";
import { columnsFor, sendFile, warningsOf } from "./files.js";
import { opened, pathOf } from "./route.js";
import { RULES, SAMPLE_PREFIX, SAMPLE_SESSION, SAMPLE_SIZES, STAGES } from "./sample.js";

/** @import { Assignment, Session } from "./api.js" */
/** @import { Placed } from "./files.js" */
/** @typedef {{makespan: number, lower_bound: number, ratio: number, greedy_makespan: number, offline: {ignores_exclusions?: boolean}}} Result */

const PAGE = 10;
const MOST = 10_000;
const PLAY_PAUSE_MS = 450;

/** @type {Session | null} */
let shown = null;
/** What was last drawn, so that an unchanged session costs one small request. */
let drawn = "";
let listed = PAGE;
let playing = false;
/** Jobs are sent one after the other, in the order in which they were typed. */
let lastAdded = Promise.resolve();

/** @type {() => Session | null} */
export const openSession = () => (shown?.id === opened("session") ? shown : null);

export const refreshSession = oneAtATime(async () => {
  const [id, path] = [opened("session"), pathOf("session")];
  const session = (shown = id ? /** @type {Session} */ (await get(path)) : null);
  if (!session || id !== opened("session")) return;
  const width = Math.min(2000, Math.max(280, element("curl").clientWidth));
  const text = input("session-search").value.trim();
  const state = JSON.stringify([session, width, text, listed]);
  if (state === drawn) return;
  const cursor = text ? "" : String(Math.max(0, session.jobs - listed));
  /** @type {[Result, {found: Assignment[], next_cursor: string | null}, string, {note: string} | false]} */
  const [result, page, chart, anticipated] = await Promise.all([
    get(`${path}/result`),
    search(`${path}/jobs`, "assignments", text, { limit: String(listed), cursor }),
    getText(`${path}/chart.svg?width=${width}`),
    session.algorithm === "secretary" && get(`${path}/anticipated-loads`),
  ]);
  if (id !== opened("session")) return;
  drawHeading(session);
  drawFigures(result);
  element("session-note").textContent = anticipated ? anticipated.note : "";
  drawChart(chart);
  const rows = page.found.map((job) => row([job.index, job.id ?? "", make("td", short(job.size)), job.machine, job.rule]));
  fillOrSay("jobs", text ? rows : rows.reverse(), text && "No job has that in its id.");
  element("jobs-order").textContent = text ? "The jobs that match" : "The latest jobs come first";
  element("session").hidden = false;
  element("more-placed").hidden = (text ? page.next_cursor === null : session.jobs <= listed) || listed >= MOST;
  drawn = state;
});

/** @type {(result: Result) => void} */
function drawFigures({ makespan, lower_bound, greedy_makespan, ratio, offline }) {
  [element("makespan").textContent, element("lower-bound").textContent, element("greedy").textContent] =
    apart([makespan, lower_bound, greedy_makespan]);
  [element("ratio").textContent] = apart([ratio, 1], ratioText);
  element("exclusions").hidden = !offline.ignores_exclusions;
}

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

/** @type {(session: string, size: number, id?: string) => Promise<void>} */
async function addJob(session, size, id) {
  element("last").textContent = "";
  /** @type {Assignment} */
  const job = await post(`${pathOf("session", session)}/jobs`, { size, id });
  if (session !== opened("session")) return;
  element("last").textContent =
    `Job ${job.index}, of size ${short(job.size)}, went to machine ${job.machine}: ${RULES[job.rule] ?? job.rule}.`;
}

/** @type {() => Promise<void>} */
async function addTypedJob() {
  const [session, size, id] = [opened("session"), input("size").value, input("job-id").value];
  // At once, or what is typed next would be added to this size.
  input("size").value = input("job-id").value = "";
  input("size").focus();
  const added = lastAdded.catch(() => {}).then(() => addJob(session, Number(size), id || undefined));
  lastAdded = added;
  try {
    await added;
  } catch (error) {
    if (session === opened("session") && !input("size").value) [input("size").value, input("job-id").value] = [size, id];
    throw new Error(`The job of size ${size}: ${error instanceof Error ? error.message : error}`, { cause: error });
  }
  await refreshSession();
}

/** @type {(file: File | undefined) => Promise<void>} */
async function addFile(file) {
  if (!file) return;
  const [session, columns] = [opened("session"), columnsFor(file)];
  input("file").value = element("last").textContent = "";
  /** @type {Session} */
  const before = await (await request(pathOf("session"))).json();
  /** @type {Placed} */
  const placed = await sendFile(`${pathOf("session", session)}/batches`, file, columns);
  if (session !== opened("session")) return;
  const known = placed.assignments.filter((job) => job.index < before.jobs).length;
  const repeated = known ? ` The session already had ${counted(known, "job")} of this file.` : "";
  element("last").textContent =
    `Placed ${counted(placed.assignments.length - known, "new job")} from ${file.name}.${repeated}${warningsOf(placed)}`;
  await refreshSession();
}

/** @type {() => Promise<void>} */
async function step() {
  const session = openSession();
  if (session?.status !== "open") return;
  await addJob(session.id, SAMPLE_SIZES[session.jobs], `job-${session.jobs}`);
  await refreshSession();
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

on("add", "submit", addTypedJob);
on("file", "change", () => addFile(input("file").files?.[0]));
on("step", "click", () => (lastAdded = lastAdded.catch(() => {}).then(step)));
element("play").addEventListener("click", () => setPlaying(!playing));
once("play", "click", play);
once("close", "click", async () => {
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
