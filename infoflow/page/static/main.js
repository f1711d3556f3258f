// Joins the parts: the reader's choices and the data go in, and everything shown follows from them.

import { change, readAddress, state } from "./address.js";
import { colourMarks, showCaptions, showThreshold } from "./captions.js";
import { Details } from "./details.js";
import { $, write } from "./dom.js";
import { announce, follow } from "./follow.js";
import { parse, ZERO } from "./fraction.js";
import { Icicle } from "./icicle.js";
import { download, edgeRecord, nodeRecord } from "./list.js";
import { cutAt, link, resolve } from "./model.js";
import { Network } from "./network.js";
import { offerThemes } from "./palette.js";
import { Panels } from "./panels.js";
import { offerSearch } from "./search.js";
import { embedded, source } from "./source.js";
import { Timeline } from "./timeline.js";
import { notify, offerUpload } from "./upload.js";
import { counted } from "./words.js";

const NOTHING = { pick: null, nodes: [] };

let view = null;
let story = { rings: [], events: [], points: [] };
let comparing = false; // whether the next node is a second one
let loading = null;

const act = {
  redraw: show,
  pair: (a, b) => update({ nodes: [a, b] }),
  compare() {
    comparing = !comparing;
    show();
  },
  pick(key) {
    update(view?.kind === "whole" ? { ...NOTHING, pick: key } : { ...NOTHING, open: key });
  },
  choose(id, second) {
    const first = second || comparing ? state.nodes.slice(0, 1).filter((x) => x !== id) : [];
    const away = view && view.kind !== "whole" && !view.nodeOf.has(id);
    const open = `node:${[...first, id].map(encodeURIComponent).join(" ")}`;
    update({ pick: null, nodes: [...first, id], ...(away && { open }) });
  },
};

export const network = new Network((mark, second) => {
  if (!mark) update(NOTHING);
  else if (view.isMap) act.pick(`group:${mark.id}`);
  else act.choose(mark.id, second);
});
const icicle = new Icicle((box) => update({ ...NOTHING, pick: box ? `cluster:${box.id}` : null }));
const timeline = new Timeline((version) => update({ version }));
const panels = new Panels(act.pick);
const details = new Details(act);
const picture = () => (state.view === "hierarchy" ? icicle : network);

function update(changes) {
  change(changes);
  if ("nodes" in changes) [comparing, document.querySelector("aside").scrollTop] = [false, 0];
  catchUp();
}

function catchUp() {
  show();
  if (view && !isWanted(view)) refreshView().catch(() => {}); // the next poll tells what is wrong
}

const isWanted = ({ open, asked }) => open === state.open && asked === state.version;

/** One request at a time, so that a drag along the timeline skips what it has passed. */
function refreshView() {
  loading ??= loadView().finally(() => (loading = null));
  return loading;
}

async function loadView() {
  for (let wanted = null; !wanted || !isWanted(wanted); ) {
    wanted = { open: state.open, asked: state.version };
    try {
      const answer = await source.view(wanted.open, wanted.asked, view && isWanted(view) ? view.stamp : null);
      if (!answer.kind) continue;
      view = link({ ...answer, ...wanted });
      show();
    } catch (error) {
      if (wanted.asked === null || ![400, 410].includes(error.status)) throw error;
      notify([`That moment cannot be shown: ${error.message}`]);
      change({ version: null });
    }
  }
}

async function refreshStory() {
  if (!view) await refreshView(); // the picture comes first
  const answer = await source.story(story.stamp);
  if (!answer.rings) return;
  story = answer;
  show();
}

function show() {
  if (!view) return;
  document.body.dataset.graph = view.counts.nodes || view.source === "past" ? "filled" : "empty";
  const threshold = parse(state.threshold ?? embedded?.threshold ?? "") ?? ZERO;
  const [boxes, cutting] = [cutAt(view, threshold), threshold.value > 0];
  const nodes = state.nodes.flatMap((id) => view.nodeOf.get(id) ?? []);
  const set = resolve(view, story, state.pick) ?? resolve(view, story, view.kind === "part" && view.open);
  const ties = details.show(view, set, nodes, comparing);
  showCaptions(view, picture() === icicle);
  showThreshold(view, threshold, boxes);
  colourMarks(view);
  panels.show(view, story, cutting ? boxes : null);
  timeline.show(story, state.version);
  const drawn = ties.filter(({ a, b }) => a.radius && b.radius);
  const near = nodes.length ? [...nodes, ...drawn.flatMap(({ a, b }) => [a, b])] : set?.members;
  const rings = view.source === "past" || !story.tracking ? [] : story.rings;
  network.show({
    view,
    cutting,
    chosen: nodes,
    lit: near?.length ? new Set(near) : null,
    stressed: nodes.length === 2 ? drawn : [],
    ringed: new Set(rings.flatMap((ring) => ring.members.map((id) => view.nodeOf.get(id)))),
  });
  const { layout } = view;
  const around = set?.members.length && !view.isMap ? set.members : [];
  const ends = (nodes.length ? nodes : around).toSorted((a, b) => a.position - b.position);
  const selected = (!nodes.length && set?.box) || (ends.length ? layout.common(ends[0], ends.at(-1)) : null);
  icicle.show({ layout, threshold, stop: layout.stopOf(threshold), selected, nodes });
}

$("show-network").onclick = () => update({ view: null });
$("show-icicle").onclick = () => update({ view: "hierarchy" });
$("back").onclick = () => update({ ...NOTHING, open: null });
$("clear").onclick = () => update(state.pick || state.nodes.length ? NOTHING : { open: null });
$("now").onclick = () => update({ version: null });
$("dismiss").onclick = () => notify([]);
$("arrange").onclick = () => network.show(network.scene, true);
$("zoom-in").onclick = () => picture().magnify(2);
$("zoom-out").onclick = () => picture().magnify(0.5);
$("zoom-all").onclick = () => picture().fit();
$("colour").onchange = ({ target }) => update({ colour: target.value });
$("nodes-csv").onclick = () => download("nodes", view.nodes.map(nodeRecord));
$("edges-csv").onclick = () => download("edges", view.edges.map(edgeRecord));
$("slider").oninput = ({ target }) => update({ threshold: view.layout.stops[target.valueAsNumber].exact });
$("threshold").oninput = ({ target }) => {
  const threshold = parse(target.value);
  target.setAttribute("aria-invalid", String(!threshold));
  if (threshold) update({ threshold: threshold.exact });
};
$("threshold").onblur = ({ target }) => {
  target.removeAttribute("aria-invalid");
  show();
};
addEventListener("popstate", () => {
  readAddress();
  catchUp();
});
readAddress();
offerThemes(show);
offerSearch(act);
if (embedded) {
  announce("report");
  write($("nodes"), counted(embedded.overview.counts.nodes, "node"));
  write($("edges"), counted(embedded.overview.counts.edges, "edge"));
  refreshStory();
} else {
  for (const slot of document.querySelectorAll(".url")) write(slot, new URL(".", location).href.slice(0, -1));
  offerUpload();
  follow(refreshView, refreshStory);
}
