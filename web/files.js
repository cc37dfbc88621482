// Job files: sending one, and starting a session or a plan from it.

import { exists, post, request, showCurl, write } from "./api.js";
import { element, input, once, onDrop } from "./dom.js";
import { counted } from "./figures.js";
import { forgetTypedSession, typedSession } from "./new_session.js";
import { openPlan } from "./plan.js";
import { linkTo, opened, pathOf, withParameters } from "./route.js";

/** @import { Assignment, Session } from "./api.js" */
/** @import { Plan } from "./plan.js" */
/** @typedef {{assignments: Assignment[], warnings?: string[]}} Placed */

const COLUMN_FIELDS = ["size-column", "id-column"];

/** The file that the columns were set for, once they have been used. */
let columnsOwner = "";
/** The session that the note on a file is about. */
let noted = "";

/** @type {(file: File) => string} */
const signatureOf = (file) => `${file.name} ${file.size} ${file.lastModified}`;

/** @type {(file: File | undefined) => void} */
function forgetColumnsOfOthers(file) {
  if (!file || !columnsOwner || columnsOwner === signatureOf(file)) return;
  for (const id of COLUMN_FIELDS) input(id).value = "";
  columnsOwner = "";
}

/** @type {(file: File) => Record<string, string>} */
export function columnsFor(file) {
  forgetColumnsOfOthers(file);
  columnsOwner = signatureOf(file);
  return { size_column: input("size-column").value.trim(), id_column: input("id-column").value.trim() };
}

/** @type {<T>(route: string, file: File, options?: Record<string, string>) => Promise<T>} */
export async function sendFile(route, file, options = {}) {
  const path = withParameters(route, options);
  showCurl(path, ["-H", "Content-Type: text/csv", "--data-binary", `@${file.name}`]);
  // The server takes a file with no line end for one that `curl -d` has mangled.
  const bytes = new Uint8Array(await file.arrayBuffer());
  const lineEnd = bytes[0] === 0xff ? [10, 0] : bytes[0] === 0xfe ? [0, 10] : [10];
  const body = new Blob(bytes.includes(10) ? [bytes] : [bytes, new Uint8Array(lineEnd)]);
  return write(path, { method: "POST", body, headers: { "Content-Type": "text/csv" } }, signatureOf(file));
}

/** @type {(answer: {warnings?: string[]}) => string} */
export const warningsOf = ({ warnings = [] }) => warnings.map((warning) => ` Note: ${warning}.`).join("");

/** @type {(file: File, columns: Record<string, string>) => Promise<void>} */
async function startSession(file, columns) {
  const [typed, needsTotal] = [typedSession(), input("total_size").required];
  // A plan without a search is the way to have the file's jobs counted.
  /** @type {Plan} */
  const { m, assignments } = await sendFile("v1/plans", file, { m: input("file-m").value, steps: "0", ...columns });
  const n = typed.n ?? assignments.length;
  const total_size = typed.total_size ?? (needsTotal && n === assignments.length ? assignments.reduce((sum, job) => sum + job.size, 0) : undefined);
  // Creating it again is no error, and a refused file would then delete it.
  if (typed.id && (await exists(pathOf("session", String(typed.id))))) throw new Error(`There is a session ${typed.id} already.`);
  /** @type {Session} */
  const { id } = await post("v1/sessions", { ...typed, m, n, total_size });
  try {
    /** @type {Placed} */
    const placed = await sendFile(`${pathOf("session", id)}/batches`, file, columns);
    element("file-note").textContent = `Placed ${counted(placed.assignments.length, "job")}.${warningsOf(placed)}`;
  } catch (error) {
    await request(pathOf("session", id), { method: "DELETE" }).catch(() => {});
    throw error;
  }
  noted = id;
  forgetTypedSession();
  location.hash = linkTo("session", id);
}

/** @type {(file: File, columns: Record<string, string>) => Promise<void>} */
async function makePlan(file, columns) {
  /** @type {Plan} */
  const plan = await sendFile("v1/plans", file, { m: input("file-m").value, ...columns });
  openPlan({ ...plan, name: file.name, notes: warningsOf(plan) });
}

/** @type {() => void} */
function noteNewFile() {
  element("file-note").textContent = "";
  forgetColumnsOfOthers(input("new-file").files?.[0]);
}

onDrop("from-file", (files) => {
  input("new-file").files = files;
  noteNewFile();
});
input("new-file").addEventListener("change", noteNewFile);
for (const id of COLUMN_FIELDS) input(id).addEventListener("input", () => (columnsOwner = ""));
once("from-file", "submit", (event) => {
  const file = input("new-file").files?.[0];
  const wantsPlan = event instanceof SubmitEvent && event.submitter?.id === "make-plan";
  element("file-note").textContent = "";
  return file && (wantsPlan ? makePlan : startSession)(file, columnsFor(file));
});
addEventListener("hashchange", () => {
  if (opened("session") !== noted) element("file-note").textContent = "";
});
