// Numbers and times as text. Unequal ones never look equal beside each other.

/** @type {(value: number, moreDigits?: number) => string} */
export const short = (value, moreDigits = 0) => value.toLocaleString("en", {
  maximumSignificantDigits: 5 + moreDigits,
  notation: value >= 1e9 || (value > 0 && value < 1e-4) ? "scientific" : "standard",
});

/** @type {(seconds: number, moreDigits?: number) => string} */
export function duration(seconds, moreDigits = 0) {
  if (seconds < 60) return `${seconds.toFixed((seconds < 10 ? 2 : 1) + moreDigits)}\u00a0s`;
  if (moreDigits > 0) return `${seconds.toLocaleString("en", { maximumFractionDigits: moreDigits - 1 })}\u00a0s`;
  const minutes = Math.floor(Math.round(seconds) / 60);
  return minutes < 60 ? `${minutes} min ${Math.round(seconds) % 60} s` : `${short(Math.floor(minutes / 60))} h ${minutes % 60} min`;
}

/** @type {(ratio: number, moreDigits?: number) => string} */
export const ratioText = (ratio, moreDigits = 0) => ratio.toFixed(3 + moreDigits);

/** @type {(share: number, moreDigits?: number) => string} */
export const percent = (share, moreDigits = 0) => `${(100 * share).toFixed(1 + moreDigits)}%`;

/**
 * With as many more digits as tell the values apart. What only adding up floats can cause is no difference.
 * @type {(values: number[], format?: (value: number, moreDigits: number) => string) => string[]}
 */
export function apart(values, format = short) {
  /** @type {(a: number, b: number) => boolean} */
  const isEqual = (a, b) => Math.abs(a - b) <= 1e-12 * Math.max(1e-3, a, b);
  for (let more = 0; ; more++) {
    const texts = values.map((value) => format(value, more));
    const isClear = values.every((value, at) => isEqual(value, values[texts.indexOf(texts[at])]));
    if (isClear || more === 9) return texts;
  }
}

/** @type {(count: number, noun: string) => string} */
export const counted = (count, noun) =>
  `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
