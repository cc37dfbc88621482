// The form for a new session. A session from a file takes its algorithm too.

import { post, request } from "./api.js";
import { element, find, input, once } from "./dom.js";
import { SAMPLE_PREFIX, SAMPLE_SESSION } from "./sample.js";

/** @import { Session } from "./api.js" */
/** @typedef {{name: string, summary: string, requires: string[], options: string[]}} Algorithm */

const FIELDS = ["n", "total_size", "delta", "random_order"];

const algorithmChoice = find("algorithm", HTMLSelectElement);
/** @type {Algorithm[]} */
let algorithms = [];
export let justCreated = "";

/** @type {() => void} */
function showFields() {
  const algorithm = algorithms.find(({ name }) => name === algorithmChoice.value);
  if (!algorithm) return;
  element("summary").textContent = algorithm.summary;
  element("file-algorithm").textContent = `A session takes the algorithm above, ${algorithm.name}, and the fields below it.`;
  for (const name of FIELDS) {
    const field = input(name);
    field.required = algorithm.requires.includes(name) || (name === "n" && algorithm.options.includes("random_order") && input("random_order").checked);
    field.disabled = !field.required && !algorithm.options.includes(name);
    field.closest("label")?.toggleAttribute("hidden", field.disabled);
    if (name !== "delta") field.placeholder = field.required ? "required" : "if known";
  }
}

/** @type {() => Promise<void>} */
export async function loadAlgorithms() {
  if (algorithms.length > 0) return;
  const answer = await (await request("v1/algorithms")).json();
  if (algorithms.length > 0) return;
  algorithms = answer.algorithms;
  algorithmChoice.replaceChildren(...algorithms.map(({ name }) => new Option(name)));
  showFields();
}

/**
 * The id, the algorithm, and those of its options that are filled in.
 * @type {() => Record<string, unknown>}
 */
export function typedSession() {
  const given = FIELDS.map(input).filter((field) => !field.disabled);
  const options = given.map((field) =>
    [field.id, field.type === "checkbox" ? field.checked || undefined : field.value ? field.valueAsNumber : undefined]);
  return { id: input("session-id").value.trim() || undefined, algorithm: algorithmChoice.value || undefined, ...Object.fromEntries(options) };
}

/**
 * They describe one session's jobs.
 * @type {() => void}
 */
export function forgetTypedSession() {
  for (const id of ["session-id", "n", "total_size", "delta"]) input(id).value = "";
  input("random_order").checked = false;
  showFields();
}

/** @type {(body: object) => Promise<void>} */
async function create(body) {
  /** @type {Session} */
  const session = await post("v1/sessions", body);
  forgetTypedSession();
  location.hash = justCreated = session.id;
}

once("create", "submit", () => create({ m: input("m").valueAsNumber, ...typedSession() }));
once("start-tour", "click", () => create({ id: SAMPLE_PREFIX + Date.now().toString(36), ...SAMPLE_SESSION }));
element("create").addEventListener("change", showFields);
