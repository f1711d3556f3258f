// A list of node sets with their members. Both the list and the sets open a step at a time.

import { element, fill, write } from "./dom.js";
import { number, tidy } from "./words.js";

const ROWS = 8;
const GROWTH = 4;
const MOST = 2000; // rows of a list, and members of a row

export class Roster {
  #list = element("ul", "roster");
  #more = element("button", "more");
  #rows = ROWS;
  #opened = new Map(); // a set's id → the number of members shown

  /** `describe` turns a set into { title, members, colour?, attached?, pick? }. */
  constructor(parent, describe, members = 12) {
    Object.assign(this, { describe, members, sets: [] });
    parent.append(this.#list, this.#more);
    this.#more.onclick = () => {
      this.#rows = Math.min(this.#rows * GROWTH, MOST);
      this.show(this.sets);
    };
  }

  show(sets) {
    this.sets = sets;
    fill(this.#list, sets.slice(0, this.#rows), makeRow, (row, set) => this.#update(row, set));
    offer(this.#more, sets.length, this.#rows);
  }

  #update(row, set) {
    const [head, members, more] = row.children;
    const { title, colour, attached, pick, members: all } = this.describe(set);
    const shown = this.#opened.get(set.id) ?? this.members;
    write(head, title);
    head.onclick = pick;
    head.disabled = !pick;
    row.style.borderColor = colour ?? "";
    fill(members, tidy(all).slice(0, shown), () => element("bdi"), (chip, id) => {
      write(chip, id);
      chip.className = attached?.has(id) ? "attached" : "";
    });
    offer(more, all.length, shown);
    more.onclick = () => {
      this.#opened.set(set.id, Math.min(shown * GROWTH, MOST));
      this.show(this.sets);
    };
  }
}

function makeRow() {
  const row = element("li");
  row.append(element("button", "head"), element("span", "members"), element("button", "more"));
  return row;
}

function offer(button, count, shown) {
  button.hidden = count <= shown;
  button.disabled = shown >= MOST;
  write(button, `${number(count - shown)} more`);
}
