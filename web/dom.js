// Users' text reaches the page only through textContent.

/**
 * @template {HTMLElement} T
 * @param {string} id
 * @param {new () => T} kind
 * @returns {T}
 */
export function find(id, kind) {
  const found = document.getElementById(id);
  if (!(found instanceof kind)) throw new Error(`no element ${id}`);
  return found;
}

/** @type {(id: string) => HTMLElement} */
export const element = (id) => find(id, HTMLElement);

/** @type {(id: string) => HTMLInputElement} */
export const input = (id) => find(id, HTMLInputElement);

/** @type {(tag: string, text: string, className?: string) => HTMLElement} */
export const make = (tag, textContent, className = "") =>
  Object.assign(document.createElement(tag), { textContent, className });

/**
 * Numbers are set to the right, text to the left.
 * @param {(string | number | HTMLElement)[]} cells
 * @returns {HTMLElement}
 */
export function row(cells) {
  const tr = make("tr", "");
  for (const cell of cells) {
    if (cell instanceof HTMLElement) tr.append(cell);
    else tr.append(make("td", String(cell), typeof cell === "string" ? "text" : ""));
  }
  return tr;
}

/** @type {(value: number) => string} */
export const short = (value) => value.toLocaleString("en", {
  maximumSignificantDigits: 5,
  notation: value >= 1e9 || (value > 0 && value < 1e-4) ? "scientific" : "standard",
});

/** @type {(count: number, noun: string) => string} */
export const counted = (count, noun) =>
  `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

/** @type {(error: unknown) => void} */
export function showError(error) {
  element("error-text").textContent = error instanceof Error ? error.message : String(error);
  element("error").hidden = false;
}

/**
 * Runs one action at a time for this element, and shows what goes wrong.
 * @param {string} id
 * @param {string} type
 * @param {(event: Event) => unknown} action
 * @returns {void}
 */
export function on(id, type, action) {
  let queue = Promise.resolve();
  element(id).addEventListener(type, (event) => {
    event.preventDefault();
    element("error").hidden = true;
    queue = queue.then(async () => void (await action(event))).catch(showError);
  });
}
