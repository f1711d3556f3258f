// The counts, the ingest rate and the shards' loads, from /v1/status.

import { $, element, fill, write } from "./dom.js";
import { counted, number } from "./words.js";

const SAMPLES = 8;

let samples = [];

export function showVitals(status) {
  // The count of updates starts again with the server.
  if (status.updates < samples.at(-1)?.updates) samples = [];
  samples = [...samples.slice(1 - SAMPLES), { updates: status.updates, at: performance.now() }];
  const perSecond = rate(samples[0], samples.at(-1));
  write($("nodes"), counted(status.nodes, "node"));
  write($("edges"), counted(status.edges, "edge"));
  write($("version"), `version ${number(status.version)}`);
  write($("rate"), perSecond ? `${number(perSecond)} updates/s` : "");
  $("loads").hidden = status.shards.length < 2;
  showShards(status.shards);
}

function rate(first, last) {
  const perSecond = (1000 * (last.updates - first.updates)) / (last.at - first.at || 1);
  return Number(perSecond.toPrecision(2));
}

function showShards(shards) {
  const most = Math.max(1, ...shards.map((shard) => shard.edges));
  const make = () => {
    const row = element("label");
    row.append(element("span"), element("progress"));
    return row;
  };
  fill($("shards"), [...shards.entries()], make, ({ children: [text, bar] }, [i, { edges }]) => {
    write(text, `Shard ${i}: ${counted(edges, "edge")}`);
    bar.value = edges / most;
  });
}
