// The ingest rate and the shards' loads, from /v1/status.

import { get, sleep } from "./api.js";
import { $, element, fill, write } from "./dom.js";
import { connection } from "./follow.js";
import { counted, number } from "./words.js";

const EVERY_MS = 1000;
const SAMPLES = 5;

export async function watchVitals() {
  for (let samples = []; ; await sleep(connection.live ? EVERY_MS : EVERY_MS / 10)) {
    const wanted = connection.live && !document.hidden;
    const status = wanted && (await get("v1/status").catch(() => null));
    // The count of updates starts again with the server.
    if (!status || status.updates < samples.at(-1)?.updates) samples = [];
    if (!status) continue;
    samples = [...samples.slice(1 - SAMPLES), { updates: status.updates, at: performance.now() }];
    write($("edges"), counted(status.edges, "edge"));
    write($("rate"), `${number(rate(samples[0], samples.at(-1)))} updates/s`);
    showShards(status.shards);
  }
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
