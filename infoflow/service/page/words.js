// Counts and lists in words.

const numbers = new Intl.NumberFormat("en");
const lists = new Intl.ListFormat("en-GB");
const collator = new Intl.Collator("en", { numeric: true });
const SORTED_UP_TO = 300;
const NAME_LENGTH = 24;

export const number = (count) => numbers.format(count);

export const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;

/** Short lists read best in order; long ones keep theirs, which starts at the core. */
export const tidy = (ids) => (ids.length > SORTED_UP_TO ? ids : [...ids].sort(collator.compare));

/** Name a set of nodes by its first few. */
export function named(ids, shown = 3) {
  const cut = (id) => (id.length > NAME_LENGTH ? `${id.slice(0, NAME_LENGTH)}…` : id);
  const first = tidy(ids).slice(0, shown).map(cut).join(", ");
  return ids.length > shown ? `${first} +${number(ids.length - shown)}` : first;
}

export function listed(items, name, shown = 3) {
  const rest = items.length > shown ? [`${number(items.length - shown)} more`] : [];
  return lists.format([...items.slice(0, shown).map(name), ...rest]);
}
