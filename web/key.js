// The API key, which the page and the API docs share within one tab.

const NAME = "makespan-key";

/** @type {() => string} */
export const storedKey = () => sessionStorage.getItem(NAME) ?? "";

/** @type {(key: string) => void} */
export function storeKey(key) {
  const [foreign] = key.match(/[^!-~]/u) ?? [];
  if (foreign) {
    const code = foreign.codePointAt(0)?.toString(16).toUpperCase().padStart(4, "0");
    throw new Error(`A key has only visible ASCII characters, and this one has ${foreign} (U+${code}). An editor may have put in a curly quote or a space.`);
  }
  if (key === storedKey()) return;
  // The plans that were kept are the former tenant's.
  sessionStorage.clear();
  sessionStorage.setItem(NAME, key);
}
