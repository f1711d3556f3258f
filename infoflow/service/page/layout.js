// One version of the hierarchy, laid out. Nothing here recurses: hierarchies are thousands deep.
//
// `stops` are 0 and the critical values, rising. A cluster is a box over the nodes
// [start, start + size) and the stops [top, bottom), the thresholds at which it is a cluster.
// `boxes` is in preorder, and a box's descendants are those from its `index` up to its `end`.

import { compare, ZERO } from "./fraction.js";

const GOLDEN_ANGLE = 137.508;
const FORK_SHARE = 0.1; // a second child this large, beside the first, makes a fork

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
  hue = 210;

  constructor(id, cluster) {
    this.id = id;
    this.cluster = cluster;
    this.strength = cluster.strength;
    this.size = cluster.own.size;
  }
}

export class Layout {
  byId = new Map();

  constructor(replica) {
    const roots = this.#link(replica.clusters);
    this.#rank();
    const parentsFirst = [...roots];
    for (const box of parentsFirst) for (const child of box.children) parentsFirst.push(child);
    for (const box of parentsFirst.reverse()) measure(box);
    this.boxes = new Array(this.byId.size);
    this.nodes = new Array(replica.home.size);
    this.#place(roots, 0, 0);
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

  /** The stop with the most nodes in clusters other than the largest. */
  tellingStop() {
    const entering = new Float64Array(this.stops.length);
    const largest = new Float64Array(this.stops.length);
    for (const { top, bottom, size } of this.boxes) {
      entering[top] += size;
      entering[bottom] -= size;
      if (bottom) largest[bottom - 1] = Math.max(largest[bottom - 1], size);
    }
    for (let i = largest.length - 2; i >= 0; i--) largest[i] = Math.max(largest[i], largest[i + 1]);
    let [best, most, covered] = [0, 0, 0];
    entering.forEach((count, stop) => {
      covered += count;
      if (covered - largest[stop] > most) [best, most] = [stop, covered - largest[stop]];
    });
    return best;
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
    for (const [id, cluster] of clusters) this.byId.set(id, new Box(id, cluster));
    const roots = [];
    for (const box of this.byId.values()) {
      box.parent = this.byId.get(box.cluster.parent) ?? null;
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
      box.hue = continues(box) ? parent.hue : Math.round(box.id * GOLDEN_ANGLE) % 360;
    }
    let position = this.#place(box.children, box.start, box.index + 1);
    for (const node of box.cluster.own) this.nodes[position++] = node;
  }
}

const largestFirst = (a, b) => b.size - a.size || a.id - b.id;

function measure(box) {
  if (box.children.length > 1) box.children.sort(largestFirst);
  if (!box.parent) return;
  box.parent.size += box.size;
  box.parent.count += box.count;
  box.parent.deepest = Math.max(box.parent.deepest, box.deepest);
}

/** Whether a cluster is its parent less some fringe. The layers of an onion share a colour. */
export function continues(box) {
  const siblings = box.parent.children;
  return box === siblings[0] && (siblings[1]?.size ?? 0) < FORK_SHARE * box.size;
}
