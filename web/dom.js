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

/** @type {(seconds: number) => string} */
export function duration(seconds) {
  if (seconds < 60) return `${seconds.toFixed(seconds < 10 ? 2 : 1)}\u00a0s`;
  const minutes = Math.floor(Math.round(seconds) / 60);
  return minutes < 60 ? `${minutes} min ${Math.round(seconds) % 60} s` : `${short(Math.floor(minutes / 60))} h ${minutes % 60} min`;
}

/** @type {(count: number, noun: string) => string} */
export const counted = (count, noun) =>
  `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

/** @type {(time: string) => HTMLElement} */
export function ageCell(time) {
  const seconds = Math.max(0, (Date.now() - Date.parse(time)) / 1000);
  const [unit, name] = /** @type {const} */ ([[86_400, "d"], [3600, "h"], [60, "min"]]).find(([unit]) => seconds >= unit) ?? [];
  const age = unit ? `${Math.floor(seconds / unit)} ${name} ago` : "just now";
  return Object.assign(make("td", age), { title: new Date(time).toLocaleString() });
}

/** @type {(text: string, href: string) => HTMLElement} */
export function linkCell(text, href) {
  const cell = make("td", "", "text");
  cell.append(Object.assign(make("a", text), { href }));
  return cell;
}

/** @type {(state: string) => HTMLElement} */
export const stateCell = (state) => make("td", state, `text state-${state}`);

/**
 * Leaves the children alone if they would look the same, so that focus and selection stay.
 * @type {(id: string, children: HTMLElement[]) => void}
 */
export function fill(id, children) {
  const parent = element(id);
  const isSame = children.length === parent.children.length && children.every((child, at) => child.isEqualNode(parent.children[at]));
  if (isSame) return;
  const focused = parent.querySelector("a:focus")?.getAttribute("href");
  parent.replaceChildren(...children);
  [...parent.querySelectorAll("a")].find((link) => link.getAttribute("href") === focused)?.focus();
}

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

/** @type {(id: string, action: (files: FileList) => unknown) => void} */
export function onDrop(id, action) {
  for (const type of ["dragover", "dragleave", "drop"]) {
    element(id).addEventListener(type, (event) => {
      event.preventDefault();
      element(id).querySelector(".drop")?.classList.toggle("over", type === "dragover");
      // A drop's files can only be read during its event.
      const files = type === "drop" && event instanceof DragEvent && event.dataTransfer?.files;
      if (!files || files.length === 0) return;
      element("error").hidden = true;
      (async () => action(files))().catch(showError);
    });
  }
}

/**
 * So that an older answer never replaces a newer one. Calls that come meanwhile share the next turn.
 * @type {(task: () => Promise<void>) => () => Promise<void>}
 */
export function oneAtATime(task) {
  let [last, isWaiting] = [Promise.resolve(), false];
  const begin = () => {
    isWaiting = false;
    return task();
  };
  return () => {
    if (!isWaiting) [last, isWaiting] = [last.then(begin, begin), true];
    return last;
  };
}

/** @type {(milliseconds: number) => Promise<void>} */
export const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/**
 * Beside the pointer. No text hides it.
 * @type {(event: MouseEvent, text: string) => void}
 */
export function showTip({ clientX, clientY }, text) {
  const tip = Object.assign(element("tip"), { textContent: text, hidden: !text });
  tip.style.left = "0";
  tip.style.left = `${Math.max(0, Math.min(clientX + 12, innerWidth - tip.offsetWidth - 20))}px`;
  tip.style.top = `${Math.min(clientY + 16, innerHeight - tip.offsetHeight)}px`;
}
