// The page's state, and what is shown of it.

import { $, write } from "./dom.js";
import { follow } from "./follow.js";
import { parse, spelled, ZERO } from "./fraction.js";
import { Groups } from "./groups.js";
import { Icicle } from "./icicle.js";
import { Layout } from "./layout.js";
import { report } from "./news.js";
import { colour, dark } from "./paint.js";
import { Replica } from "./replica.js";
import { Roster } from "./roster.js";
import { offerSearch } from "./search.js";
import { watchVitals } from "./vitals.js";
import { counted, named, number } from "./words.js";

const LEAST_PAUSE_MS = 100;
const REST = 8; // the pause after a new layout, in multiples of the time that it took

let replica = new Replica({ version: 0, clusters: [] });
let layout = new Layout(replica);
let chosen = parse(new URLSearchParams(location.search).get("threshold") ?? "");
let suggested = ZERO; // the threshold until one is chosen
let selection = {}; // a cluster's `id`, or a `node`
let pending = []; // changes wait here, so that the replica always matches the layout
let restUntil = 0;

const icicle = new Icicle((box) => select({ id: box?.id }));
const clusters = new Roster($("clusters"), describe);
const detail = new Roster($("selection"), describe, 30);
const groups = new Groups(show);

function describe(box) {
  return {
    title: `${counted(box.size, "node")}, strength ${spelled(box.strength)}`,
    members: layout.members(box),
    colour: colour(box),
    pick() {
      select({ id: box.id });
      icicle.zoomTo(box);
      $("icicle").scrollIntoView({ block: "nearest" });
    },
  };
}

function select(next) {
  selection = next;
  show();
}

function choose(threshold) {
  chosen = threshold;
  show();
}

function show() {
  const threshold = chosen ?? suggested;
  const stop = layout.stopOf(threshold);
  const { node, id = replica.home.get(node) } = selection;
  const selected = layout.byId.get(id);
  const position = node === undefined ? -1 : layout.nodes.indexOf(node);
  icicle.show({ layout, threshold, stop, selected, position });
  showThreshold(threshold, stop);
  detail.show(selected ? [selected] : []);
  write($("found"), node === undefined ? "" : whereIs(node, position, stop));
}

function showThreshold(threshold, stop) {
  Object.assign($("slider"), { max: layout.stops.length - 1, value: stop });
  $("slider").setAttribute("aria-valuetext", threshold.exact);
  if (document.activeElement !== $("threshold")) $("threshold").value = threshold.exact;
  const boxes = layout.clustersAt(stop);
  const rest = layout.nodes.length - boxes.reduce((sum, box) => sum + box.size, 0);
  const counts = `${counted(boxes.length, "cluster")} stronger than ${spelled(threshold)}.`;
  write($("clusters-note"), rest ? `${counts} ${counted(rest, "node")} in none.` : counts);
  clusters.show(boxes);
}

function whereIs(node, position, stop) {
  if (position < 0) return `${node} has left the graph.`;
  const [box, group] = [layout.boxAt(position, stop), groups.of(node)];
  const cluster = box ? `the cluster [${named(layout.members(box))}]` : "no cluster";
  const grouped = group ? `, and in the group [${named(group.members)}]` : "";
  return `${node} is in ${cluster} at this threshold${grouped}. Its strongest cluster:`;
}

function find(node) {
  select(node === null ? {} : { node });
  const box = layout.byId.get(replica.home.get(node));
  icicle.zoomTo(box?.parent?.size <= 50 * box?.size ? box.parent : box);
}

function lay() {
  layout = new Layout(replica);
  suggested = layout.stops[layout.tellingStop()];
  document.body.dataset.graph = layout.nodes.length ? "filled" : "empty";
  write($("version"), `version ${number(replica.version)}`);
  write($("nodes"), counted(layout.nodes.length, "node"));
  groups.expire();
  show();
}

function load(hierarchy) {
  [replica, pending] = [new Replica(hierarchy), []];
  $("news").replaceChildren();
  lay();
}

function catchUp() {
  if (!pending.length) return;
  const [began, before, threshold] = [performance.now(), layout, chosen ?? suggested];
  for (const changes of pending.splice(0)) replica.apply(changes);
  lay();
  report(before, layout, threshold, replica.version);
  const ended = performance.now();
  restUntil = ended + Math.max(LEAST_PAUSE_MS, REST * (ended - began));
}

function receive(changes) {
  if (pending.push(changes) === 1) setTimeout(catchUp, restUntil - performance.now());
}

$("slider").oninput = ({ target }) => choose(layout.stops[target.valueAsNumber]);
$("threshold").oninput = ({ target }) => {
  const threshold = parse(target.value);
  target.setAttribute("aria-invalid", String(!threshold));
  if (threshold) choose(threshold);
};
$("threshold").onblur = ({ target }) => {
  target.removeAttribute("aria-invalid");
  show();
};
for (const slot of document.querySelectorAll(".url")) {
  write(slot, new URL(".", location).href.slice(0, -1));
}
dark.addEventListener("change", show);
offerSearch(() => replica.home, find);
follow(load, receive);
watchVitals();
