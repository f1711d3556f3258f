// Counts and lists in words.

const numbers = new Intl.NumberFormat("en");
const figures = new Intl.NumberFormat("en", { maximumSignificantDigits: 6 });
const NAME_LENGTH = 24;
const YEAR_1990 = 631_152_000; // smaller times are taken to count from the start of a record

export const number = (count) => numbers.format(count);

export const figure = (value) => figures.format(value);

export const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;

export const cut = (text) => (text.length > NAME_LENGTH ? `${text.slice(0, NAME_LENGTH)}…` : text);

/** Name a set of nodes after those with the most edges. */
export function named(nodes, shown = 2) {
  const best = nodes.toSorted((a, b) => b.degree - a.degree).slice(0, shown);
  const first = best.map((node) => cut(node.name)).join(", ");
  return nodes.length > shown ? `${first} +${number(nodes.length - shown)}` : first;
}

export function moment({ version, time }) {
  if (time === null || time === undefined) return `version ${number(version)}`;
  const date = new Date(1000 * time);
  if (time < YEAR_1990 || Number.isNaN(date.valueOf())) return `${number(Math.round(time))} s`;
  return `${date.toISOString().slice(0, 19).replace("T", " ")} UTC`;
}
