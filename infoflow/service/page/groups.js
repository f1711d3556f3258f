// The flat groups. They can cost the server seconds, so it is asked only now and then.

import { get, sleep } from "./api.js";
import { $, write } from "./dom.js";
import { connection } from "./follow.js";
import { Roster } from "./roster.js";
import { counted, number } from "./words.js";

const LEAST_PAUSE_MS = 2000;
const REST = 10; // the pause after an answer, in multiples of the time that it took
const LOOK_MS = 200;

function describe({ size, members, attached }) {
  const late = attached.length ? `, ${number(attached.length)} attached` : "";
  return { title: counted(size, "node") + late, members, attached: new Set(attached) };
}

export class Groups {
  #roster = new Roster($("groups"), describe);
  #stale = false;

  constructor(onAnswer) {
    this.#roster.show([]);
    this.#keepAsking(onAnswer);
  }

  expire() {
    this.#stale = true;
  }

  of(node) {
    return this.#roster.sets.find((group) => group.members.includes(node));
  }

  async #keepAsking(onAnswer) {
    for (;;) {
      await sleep(LOOK_MS);
      if (!this.#stale || !connection.live || document.hidden) continue;
      this.#stale = false;
      const began = performance.now();
      try {
        this.#show(await get("v1/groups"));
        onAnswer();
      } catch (error) {
        this.#stale = true;
        write($("groups-note"), `The groups could not be renewed: ${error.message}.`);
      }
      await sleep(Math.max(LEAST_PAUSE_MS, REST * (performance.now() - began)));
    }
  }

  #show({ version, affinity, clusters, ungrouped }) {
    const counts = `${counted(clusters.length, "group")} at version ${number(version)}`;
    const rest = ungrouped.length ? ` ${counted(ungrouped.length, "node")} in none.` : "";
    const key = clusters.some((group) => group.attached.length)
      ? " Dashed nodes were attached afterwards."
      : "";
    write($("groups-note"), `${counts}, by the affinity “${affinity}”.${rest}${key}`);
    this.#roster.show(clusters.sort((a, b) => b.size - a.size));
  }
}
