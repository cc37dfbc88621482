// Numbers and times as text. Unequal ones never look equal beside each other.

/** @typedef {(value: number, moreDigits?: number) => string} Format */

const BYTE_UNITS = ["B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"];

/**
 * What only adding up floats can cause is no difference.
 * @type {(a: number, b: number) => boolean}
 */
const isEqual = (a, b) => Math.abs(a - b) <= 1e-12 * Math.max(a, b);

/**
 * A whole number has all its digits. Any other has five or more, and one that rounding would make look round says so.
 * @type {Format}
 */
export function short(value, moreDigits = 0) {
  if (Number.isSafeInteger(value)) return value.toLocaleString("en");
  const isExtreme = value > Number.MAX_SAFE_INTEGER || value < 1e-4;
  const digits = Math.min(17, Math.max(5 + moreDigits, isExtreme ? 0 : Math.floor(Math.log10(value)) + 2));
  const text = value.toLocaleString("en", { maximumSignificantDigits: digits, notation: isExtreme ? "scientific" : "standard" });
  const looksRound = /0(e|$)/.test(value.toPrecision(digits)) && !isEqual(value, Number(value.toPrecision(digits)));
  return looksRound ? `≈${text}` : text;
}

/** @type {Format} */
export function bytes(count, moreDigits = 0) {
  const power = Math.max(0, BYTE_UNITS.findLastIndex((_, power) => count >= 1024 ** power));
  return `${short(count / 1024 ** power, moreDigits)}\u00a0${BYTE_UNITS[power]}`;
}

/** @type {(seconds: number, moreDigits?: number) => string} */
export function duration(seconds, moreDigits = 0) {
  if (seconds > 0 && seconds < 0.005 && moreDigits === 0) return "<0.01\u00a0s";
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
 * With as many more digits as tell the values apart.
 * @type {(values: number[], format?: Format) => string[]}
 */
export function apart(values, format = short) {
  /** @type {(a: number, b: number) => boolean} */
  const isSame = (a, b) => isEqual(a, b) || Math.abs(a - b) <= 1e-15;
  for (let more = 0; ; more++) {
    const texts = values.map((value) => format(value, more));
    const digits = texts.map((text) => text.replace("≈", ""));
    const isClear = values.every((value, at) => isSame(value, values[digits.indexOf(digits[at])]));
    if (isClear || more === 9) return texts;
  }
}

/** @type {(count: number, noun: string) => string} */
export const counted = (count, noun) =>
  `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
