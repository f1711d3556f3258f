// The words and controls around the picture.

import { state } from "./address.js";
import { $, element, fill, write } from "./dom.js";
import { brief } from "./fraction.js";
import { colourOf, deal } from "./palette.js";
import { counted, cut, moment, number } from "./words.js";

const LEGEND = 12;
const HELP = {
  map: "Click one to open it.",
  nodes: "Click a node, and Shift-click a second to see why they are together.",
  icicle: "A box is a cluster: as wide as its nodes, and ending at its strength. Click one to zoom.",
};

export function showCaptions(view, icicle) {
  for (const [name, shown] of [["network", !icicle], ["icicle", icicle]]) {
    $(name).hidden = !shown;
    $(`show-${name}`).setAttribute("aria-pressed", String(shown));
  }
  $("arrange").hidden = $("hint").hidden = $("legend").hidden = icicle;
  $("colouring").hidden = icicle || view.isMap;
  $("downloads").hidden = view.isMap;
  $("back").hidden = view.kind === "whole" || !state.open;
  $("past").hidden = view.source !== "past";
  write($("past-text"), `As it was at ${moment(view)}. The past keeps groups and clusters, but no edges.`);
  write($("help"), HELP[icicle ? "icicle" : view.isMap ? "map" : "nodes"]);
  const age = view.version === undefined ? "" : `Version ${number(view.version)}. `;
  write($("caption"), age + (icicle && view.isMap ? `The ${number(view.tree.length)} largest clusters.` : caption(view)));
}

function caption({ kind, absent, counts, groups, nodes, edges, focus, members, edges_in_view: all }) {
  const lacking = absent ? "This report does not hold that part. " : "";
  if (kind === "map") {
    const held = `${number(groups.reduce((sum, { size }) => sum + size, 0))} of ${counted(counts.nodes, "node")}`;
    return `${lacking}Each disc is a group: ${number(groups.length)} of ${number(counts.groups)}, with ${held}.`;
  }
  const heaviest = edges.length < all ? ` The heaviest ${number(edges.length)} of ${counted(all, "edge")}.` : "";
  if (kind === "whole") return heaviest.trim();
  if (!members) return "That is no longer in the graph.";
  const best = focus < members ? `The ${number(focus)} best-connected of ` : "";
  return `${lacking}${best}${counted(members, "node")}, and ${counted(nodes.length - focus, "neighbour")}.${heaviest}`;
}

export function showThreshold({ layout, isMap }, threshold, boxes) {
  Object.assign($("slider"), { max: layout.stops.length - 1, value: layout.stopOf(threshold) });
  $("slider").setAttribute("aria-valuetext", threshold.exact);
  if (document.activeElement !== $("threshold")) $("threshold").value = threshold.exact;
  const rest = layout.width - boxes.reduce((sum, box) => sum + box.size, 0);
  const held = isMap
    ? `A disc is as full as its share of nodes in clusters above ${brief(threshold)}.`
    : `${counted(boxes.length, "cluster")} above ${brief(threshold)}; ${counted(rest, "node")} in none.`;
  write($("holding"), threshold.value ? held : "Raise it to see which parts still hold together.");
}

/** Colour the marks by their group, their cluster or an attribute, as the reader has chosen. */
export function colourMarks({ marks, isMap }) {
  const attributes = [...new Set(marks.flatMap((mark) => Object.keys(mark.attributes ?? {})))];
  const options = [["group", "group"], ["cluster", "cluster"], ...attributes.map((x) => [`.${x}`, x])];
  const by = !isMap && options.some(([value]) => value === state.colour) ? state.colour : "group";
  fill($("colour"), options, () => element("option"), (option, [value, text]) => {
    option.value = value;
    write(option, text);
  });
  $("colour").value = by;
  const valueOf = (mark) => (by === "cluster" ? mark.cluster?.id : mark.attributes?.[by.slice(1)]);
  const values = by === "group" ? [] : [...new Set(marks.map(valueOf))].filter((x) => x !== undefined).sort();
  const key = (value) => JSON.stringify([by, value]);
  deal(values.map(key));
  for (const mark of marks) mark.colour = colourOf(by === "group" ? mark.group : key(valueOf(mark)));
  fill($("legend"), by === "cluster" ? [] : values.slice(0, LEGEND), () => element("span"), (entry, value) => {
    write(entry, cut(String(value)));
    entry.style.borderColor = colourOf(key(value));
  });
}
