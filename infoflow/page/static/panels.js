// The lists beside the picture: clusters, groups, rings and events.

import { state } from "./address.js";
import { $, write } from "./dom.js";
import { brief } from "./fraction.js";
import { List } from "./list.js";
import { colour } from "./paint.js";
import { colourOf } from "./palette.js";
import { counted, moment, named, number } from "./words.js";

const SOURCES = {
  tracked: ", tracked as the edges change",
  sketch: " by a quick first pass, which is refined when the server has time",
  past: " at that time",
};

export class Panels {
  #view = null;

  /** `pick` takes a key. */
  constructor(pick) {
    const row = (key, rest) => ({ current: [state.pick, state.open].includes(key), pick: () => pick(key), ...rest });
    const members = (box) => this.#view.layout.members(box);
    this.clusters = new List($("clusters"), 6, (box) => row(`cluster:${box.id}`, {
      text: named(members(box)) || counted(box.size, "node"),
      aside: `strength ${brief(box.strength)}`,
      colour: colour(this.#view.layout, box),
    }), (box) => {
      const record = { cluster: box.id, strength: box.strength.value, size: box.whole };
      return this.#view.isMap ? record : members(box).map(({ id }) => ({ ...record, node: id }));
    });
    this.groups = new List(
      $("groups"), 12,
      ({ id, name }) => row(`group:${id}`, { text: name, aside: `group ${id}`, colour: colourOf(id) }),
      ({ id, name, size }) => ({ group: id, name, size }),
    );
    this.rings = new List(
      $("rings"), 3,
      ({ key, text, score }) => row(key, { text, aside: `score ${score.toPrecision(3)}` }),
      ({ key, score, inside, outside, members }) =>
        members.map((node) => ({ ring: key.slice("ring:".length), score, inside, outside, node })),
    );
    this.events = new List(
      $("events"), 8,
      (event) => row(event.key, { text: event.text, aside: moment(event).replace(/^\S+ (.*) UTC$/, "$1") }),
      ({ version, time, kind, id, source, target, size, text }) => ({ version, time, kind, id, source, target, size, text }),
    );
  }

  show(view, story, boxes) {
    this.#view = view;
    const past = view.source === "past";
    $("clusters").hidden = !boxes;
    this.clusters.show(boxes ?? []);
    this.groups.show(view.groups);
    const listed = view.groups.length < view.counts.groups ? ` ${number(view.groups.length)} are listed.` : "";
    write($("groups-note"), `${counted(view.counts.groups, "group")}${SOURCES[view.source] ?? ""}.${listed}`);
    this.rings.show(past ? [] : story.rings);
    write($("rings-note"), ringsNote(story, past));
    const events = story.events.filter((event) => !past || event.version <= view.version);
    this.events.show(events.reverse());
    const none = story.tracking ? "None so far." : "Serve with --track to see groups form, merge and split.";
    write($("events-note"), events.length ? "" : none);
  }
}

function ringsNote({ sought, rings }, past) {
  if (past) return "Those of the past are among the events.";
  if (!sought) return "They are sought when the server has time.";
  return rings.length ? "Small sets that are unusually tied together." : "No small set is unusually tied together.";
}
