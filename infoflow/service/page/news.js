// What happened to the clusters at one threshold between two layouts, in words.

import { $, element } from "./dom.js";
import { listed, named, number } from "./words.js";

const KEPT = 12;
const AT_ONCE = 4;

/** For each cluster before and after, the clusters on the other side that share a node with it. */
function overlaps(before, after, threshold) {
  const sides = [before, after].map((layout) => layout.clustersAt(layout.stopOf(threshold)));
  const [heirs, sources] = sides.map((boxes) => new Map(boxes.map((box) => [box, []])));
  const was = new Map();
  for (const box of heirs.keys()) for (const node of before.members(box)) was.set(node, box);
  for (const [box, found] of sources) {
    for (const node of after.members(box)) {
      const old = was.get(node);
      if (!old || heirs.get(old).at(-1) === box) continue;
      heirs.get(old).push(box);
      found.push(old);
    }
  }
  return { heirs, sources };
}

function* sentences(before, after, threshold) {
  const { heirs, sources } = overlaps(before, after, threshold);
  const [then, now] = [before, after].map((side) => (box) => `[${named(side.members(box), 2)}]`);
  for (const [box, olds] of sources) {
    if (olds.length > 1) yield `${listed(olds, then)} merged into ${now(box)}`;
  }
  for (const [old, boxes] of heirs) {
    if (boxes.length > 1) yield `${then(old)} split into ${listed(boxes, now)}`;
  }
  for (const [box, olds] of sources) if (!olds.length) yield `${now(box)} formed`;
  for (const [old, boxes] of heirs) if (!boxes.length) yield `${then(old)} dissolved`;
}

export function report(before, after, threshold, version) {
  const items = [];
  for (const sentence of sentences(before, after, threshold)) {
    const full = items.length === AT_ONCE;
    const item = element("li", "", full ? "Smaller clusters changed too " : `${sentence} `);
    item.append(element("small", "", `version ${number(version)}, above ${threshold.exact}`));
    items.push(item);
    if (full) break;
  }
  const list = $("news");
  list.prepend(...items);
  while (list.children.length > KEPT) list.lastElementChild.remove();
}
