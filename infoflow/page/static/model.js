// A view from the server, linked up. `marks` are what is drawn: its nodes, or a map's groups.

import { Layout } from "./layout.js";
import { deal } from "./palette.js";

export function link(view) {
  const isMap = view.kind === "map";
  deal(view.groups.map((group) => group.id));
  for (const node of view.nodes) node.name = node.label ?? node.id;
  const most = Math.max(1, ...(isMap ? view.groups.map((x) => x.size) : view.nodes.map((x) => x.degree)));
  const marks = isMap ? view.groups.map((x) => ({ ...x, group: x.id })) : view.nodes;
  for (const mark of marks) {
    if (isMap) mark.radius = 3 + 60 * Math.sqrt(mark.size / most);
    else mark.radius = view.counts.edges ? 3 + (view.kind === "part" ? 9 : 4.5) * Math.sqrt(mark.degree / most) : 6;
  }
  return {
    ...view,
    isMap,
    marks,
    edges: view.edges.map(([a, b, weight]) => ({ a: marks[a], b: marks[b], weight })),
    nodeOf: new Map(view.nodes.map((node) => [node.id, node])),
    groupOf: new Map(view.groups.map((group) => [group.id, group])),
    layout: new Layout(view),
  };
}

/** Note on each mark what the threshold leaves of it, and return the clusters. */
export function cutAt(view, threshold) {
  const { layout } = view;
  const boxes = layout.clustersAt(layout.stopOf(threshold));
  for (const mark of view.marks) {
    mark.cluster = null;
    mark.held = view.isMap ? mark.holds.filter((x) => x > threshold.value).length / mark.holds.length : 0;
  }
  for (const box of boxes) {
    for (const node of layout.members(box)) [node.cluster, node.held] = [box, 1];
  }
  return boxes;
}

/** What a key stands for: a `group`, a cluster's `box`, or a ring or event that is `told`. */
export function resolve(view, story, key) {
  if (!key) return null;
  const [kind, id] = [key.split(":", 1)[0], Number(key.slice(key.indexOf(":") + 1))];
  if (kind === "group") {
    const group = view.groupOf.get(id);
    return group && { key, group, members: view.marks.filter((mark) => mark.group === id) };
  }
  if (kind === "cluster") {
    const box = view.layout.byId.get(id);
    return box && { key, box, members: view.layout.members(box) };
  }
  const told = [...story.rings, ...story.events].find((each) => each.key === key);
  return told && { key, told, members: told.members.flatMap((x) => view.nodeOf.get(x) ?? []) };
}
