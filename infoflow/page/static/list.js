// A list that opens a step at a time, and downloads whole as CSV.

import { element, fill, write } from "./dom.js";
import { number } from "./words.js";

const GROWTH = 4;

export class List {
  #items = [];

  /** `describe` gives an item's { text, aside, colour, current, pick }, and `record` its row. */
  constructor(section, rows, describe, record) {
    Object.assign(this, { section, rows, describe });
    this.more = section.querySelector(".more");
    this.csv = section.querySelector(".csv");
    this.more.onclick = () => {
      this.rows *= GROWTH;
      this.show(this.#items);
    };
    this.csv.onclick = () => download(section.id, this.#items.flatMap(record));
  }

  show(items) {
    this.#items = items;
    fillRows(this.section.querySelector("ul"), items.slice(0, this.rows).map(this.describe));
    [this.more.hidden, this.csv.hidden] = [items.length <= this.rows, !items.length];
    write(this.more, `${number(items.length - this.rows)} more`);
  }
}

export function fillRows(parent, rows) {
  const make = () => {
    const row = element("li");
    const button = row.appendChild(Object.assign(element("button"), { type: "button" }));
    button.append(element("i"), element("bdi"), element("small"));
    return row;
  };
  fill(parent, rows, make, ({ firstChild: button }, { text, aside = "", colour, current, pick }) => {
    const [swatch, name, small] = button.children;
    [swatch.hidden, swatch.style.background] = [!colour, colour ?? ""];
    write(name, text);
    write(small, aside);
    button.onclick = pick;
    button.setAttribute("aria-current", String(Boolean(current)));
  });
}

/** As in the commands' CSV, text that a spreadsheet would run gets a leading apostrophe. */
function cell(value) {
  const text = String(value ?? "");
  const isNumber = typeof value === "number" || /^-\d+(\.\d+)?$/.test(text);
  const safe = !isNumber && /^'*([\s\0-\x1f]*[-=+@]|[\t\r])/.test(text) ? `'${text}` : text;
  return /[",;\t\r\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

export function download(name, records) {
  const columns = [...new Set(records.flatMap(Object.keys))];
  const valueOf = (record) => (column) => (Object.hasOwn(record, column) ? record[column] : "");
  const rows = [columns, ...records.map((record) => columns.map(valueOf(record)))];
  const text = rows.map((row) => `${row.map(cell).join(",")}\r\n`).join("");
  const href = URL.createObjectURL(new Blob([text], { type: "text/csv;charset=utf-8" }));
  Object.assign(element("a"), { href, download: `${name}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export function nodeRecord({ id, name, group, degree, attributes = {} }) {
  const own = { id, label: name, group: group || "", edges: degree };
  const column = (key) => (Object.hasOwn(own, key) ? `attribute ${key}` : key);
  return { ...own, ...Object.fromEntries(Object.entries(attributes).map(([k, v]) => [column(k), v])) };
}

export const edgeRecord = ({ a, b, weight }) => ({ source: a.id, target: b.id, weight });
