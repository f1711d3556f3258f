// The selection in words: a set and its ties, one node, or why two are together.

import { get } from "./api.js";
import { $, element, fill, write } from "./dom.js";
import { fraction, spelled } from "./fraction.js";
import { edgeRecord, List, nodeRecord } from "./list.js";
import { embedded } from "./source.js";
import { counted, cut, figure, moment, number } from "./words.js";

const EXPLAINED_EDGES = 10;
const heaviestFirst = (edges) => edges.toSorted((x, y) => y.weight - x.weight);

export class Details {
  #asked = { key: null };

  /** `act` has pick(key), choose(id, second), compare(), pair(a, b) and redraw(). */
  constructor(act) {
    this.act = act;
    const member = (node) => ({ text: cut(node.name), pick: (event) => act.choose(node.id, event.shiftKey) });
    const tie = ({ a, b, weight }) => ({
      text: `${cut(a.name)} – ${cut(b.name)}`,
      aside: figure(weight),
      pick: () => act.pair(a.id, b.id),
    });
    this.members = new List($("members"), 24, member, nodeRecord);
    this.ties = new List($("ties"), 5, tie, edgeRecord);
  }

  /** Return the ties that are listed. */
  show(view, set, nodes, comparing) {
    let found = set && ofSet(view, set);
    if (found && set.box && view.isMap) found.actions = [["Open it", () => this.act.pick(set.key)]];
    if (nodes.length === 1) found = this.#ofNode(view, nodes[0], comparing);
    if (nodes.length === 2) found = this.#ofPair(view, ...nodes);
    $("details").hidden = !found;
    if (!found) return [];
    const { title, about, members = [], ties, actions = [] } = found;
    write($("title"), title);
    write($("about"), about.filter(Boolean).join("\n"));
    fill($("actions"), actions, () => element("button"), (button, [text, action]) => {
      write(button, text);
      button.onclick = action;
    });
    [$("members").hidden, $("ties").hidden] = [!members.length, !ties.length];
    this.members.show(members);
    this.ties.show(ties);
    return ties;
  }

  #ofNode(view, node, comparing) {
    const [home, group] = [view.layout.byId.get(node.home), view.groupOf.get(node.group)];
    const attributes = Object.entries(node.attributes ?? {}).map(([key, value]) => `${key}: ${value}`);
    const strongest = home && `Its strongest cluster has ${counted(home.whole, "node")} and strength ${spelled(home.strength)}.`;
    return {
      title: node.name,
      about: [node.label && `id: ${node.id}`, ...attributes, node.degree && `${counted(node.degree, "edge")}.`, strongest],
      actions: [
        ...(group ? [[`Its group: ${group.name}`, () => this.act.pick(`group:${group.id}`)]] : []),
        [comparing ? "Now choose the other node" : "Compare with another node", this.act.compare],
      ],
      ties: heaviestFirst(view.edges.filter(({ a, b }) => a === node || b === node)),
    };
  }

  #ofPair(view, u, v) {
    const title = `Why ${cut(u.name)} and ${cut(v.name)} are together`;
    const answer = embedded || view.source === "past" ? null : this.#ask(view, u, v);
    const why = answer ?? explainInView(view, u, v);
    if (!why?.strength.value) return { title, about: ["They are not: no path joins them."], ties: [] };
    const { size, strength, parts, between, ties } = why;
    const falls = parts && `Above that it falls into ${number(parts)} parts, with a weight of ${figure(between)} between them.`;
    const about = [`Their smallest common cluster has ${counted(size, "node")} and strength ${spelled(strength)}.`, falls];
    return { title, about, ties };
  }

  /** An explanation reads every edge, so it is asked for once, and used while it fits the view. */
  #ask(view, u, v) {
    const key = JSON.stringify([u.id, v.id]);
    if (this.#asked.key !== key) {
      const asked = (this.#asked = { key });
      const keep = (answer) => Object.assign(asked, { answer }) && this.act.redraw();
      get("v1/explain", { u: u.id, v: v.id }).then(keep, () => {}); // the view's own account stands
    }
    const { answer } = this.#asked;
    if (!answer || answer.version < view.version) return null;
    const node = (id) => view.nodeOf.get(id) ?? { id, name: id };
    return {
      size: answer.size,
      strength: fraction(answer.exact),
      parts: answer.parts.length,
      between: fraction(answer.between).value,
      ties: answer.edges.map((x) => ({ a: node(x.u), b: node(x.v), weight: fraction(x.weight).value })),
    };
  }
}

/** The parts are known only if the whole cluster is in view. */
function explainInView({ layout, edges }, u, v) {
  const box = layout.common(u, v);
  if (!box) return null;
  const partOf = new Map(box.own.map((node) => [node, node]));
  for (const child of box.children) for (const node of layout.members(child)) partOf.set(node, child);
  const across = edges.filter(({ a, b }) => partOf.has(a) && partOf.has(b) && partOf.get(a) !== partOf.get(b));
  const parts = box.size === box.whole ? box.own.length + box.children.length : 0;
  const [ties, between] = [heaviestFirst(across).slice(0, EXPLAINED_EDGES), box.strength.value * (parts - 1)];
  return { size: box.whole, strength: box.strength, parts, between, ties };
}

function ofSet(view, { group, box, told, members }) {
  const inside = new Set(members);
  const found = {
    members: view.isMap ? [] : members.toSorted((a, b) => b.degree - a.degree),
    ties: heaviestFirst(view.edges.filter(({ a, b }) => inside.has(a) && inside.has(b))),
  };
  const sized = (size) => counted(size, "node") + (members.length < size && !view.isMap ? `, ${number(members.length)} in view` : "");
  if (group) return { ...found, title: group.name, about: [`Group ${group.id}: ${sized(group.size)}.`] };
  if (box) return { ...found, title: `Cluster ${box.id}`, about: [`${sized(box.whole)}, strength ${spelled(box.strength)}.`] };
  const gone = told.members.length - members.length;
  const title = told.kind ? `At ${moment(told)}` : `Ring, of score ${told.score.toPrecision(3)}`;
  return { ...found, title, about: [`${told.text}.`, gone && `Not in view: ${counted(gone, "member")}.`] };
}
