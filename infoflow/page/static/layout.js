// The hierarchy of what is in view, laid out. Nothing recurses: it can be thousands deep.
//
// `stops` are 0 and the critical values, rising. A cluster is a box over the nodes
// [start, start + size) and the stops [top, bottom), the thresholds at which it is a cluster.
// `boxes` is in preorder, and a box's descendants are those from its `index` up to its `end`.

import { compare, fraction, ZERO } from "./fraction.js";

class Box {
  parent = null;
  children = [];
  start = 0;
  top = 0;
  bottom = 0;
  deepest = 0; // the greatest `bottom` in its subtree
  index = 0;
  end = 0;
  count = 1; // the boxes in its subtree
  depth = 0;
  own = []; // the nodes in view that are in no child
  size = 0; // the nodes in view, which are all on a map

  constructor({ id, exact, size }) {
    Object.assign(this, { id, strength: fraction(exact), whole: size });
  }
}

export class Layout {
  byId = new Map();

  constructor({ tree, nodes, kind }) {
    const roots = this.#link(tree);
    for (const node of nodes) this.byId.get(node.home)?.own.push(node);
    this.#rank();
    const parentsFirst = [...roots];
    for (const box of parentsFirst) for (const child of box.children) parentsFirst.push(child);
    for (const box of parentsFirst.reverse()) measure(box, kind === "map");
    this.boxes = new Array(this.byId.size);
    this.nodes = [];
    this.width = this.#place(roots, 0, 0);
    for (const box of parentsFirst.reverse()) this.#settle(box);
  }

  members(box) {
    return this.nodes.slice(box.start, box.start + box.size);
  }

  /** The last stop that is not above a threshold. It has the same clusters. */
  stopOf(threshold) {
    let [low, high] = [0, this.stops.length - 1];
    while (low < high) {
      const middle = (low + high + 1) >> 1;
      if (compare(this.stops[middle], threshold) <= 0) low = middle;
      else high = middle - 1;
    }
    return low;
  }

  clustersAt(stop) {
    return this.boxes.filter((box) => box.top <= stop && stop < box.bottom).sort(largestFirst);
  }

  /** The smallest cluster that holds two nodes. */
  common(a, b) {
    let box = this.byId.get(a.home);
    while (box && !(box.start <= b.position && b.position < box.start + box.size)) box = box.parent;
    return box;
  }

  boxAt(position, stop) {
    for (let i = 0; i < this.boxes.length; ) {
      const box = this.boxes[i];
      if (position < box.start || position >= box.start + box.size) i = box.end;
      else if (stop < box.bottom) return box;
      else i++;
    }
    return null;
  }

  #link(clusters) {
    const roots = [];
    for (const cluster of clusters) {
      const box = new Box(cluster);
      this.byId.set(box.id, box);
      box.parent = this.byId.get(cluster.parent) ?? null;
      (box.parent?.children ?? roots).push(box);
    }
    return roots;
  }

  #rank() {
    const distinct = new Map([[ZERO.exact, ZERO]]);
    for (const { strength } of this.byId.values()) distinct.set(strength.exact, strength);
    this.stops = [...distinct.values()].sort(compare);
    const ranks = new Map(this.stops.map((stop, rank) => [stop.exact, rank]));
    for (const box of this.byId.values()) box.deepest = box.bottom = ranks.get(box.strength.exact);
  }

  #place(siblings, start, index) {
    for (const box of siblings) {
      box.start = start;
      box.index = index;
      box.end = index += box.count;
      start += box.size;
    }
    return start;
  }

  #settle(box) {
    const { parent } = box;
    this.boxes[box.index] = box;
    if (parent) {
      box.top = parent.bottom;
      box.depth = parent.depth + 1;
    }
    let position = this.#place(box.children, box.start, box.index + 1);
    for (const node of box.own.sort((a, b) => a.group - b.group)) {
      node.position = position++;
      this.nodes[node.position] = node;
    }
  }
}

const largestFirst = (a, b) => b.size - a.size || a.id - b.id;

function measure(box, whole) {
  box.size = whole ? box.whole : box.size + box.own.length;
  if (box.children.length > 1) box.children.sort(largestFirst);
  if (!box.parent) return;
  box.parent.size += box.size;
  box.parent.count += box.count;
  box.parent.deepest = Math.max(box.parent.deepest, box.deepest);
}
