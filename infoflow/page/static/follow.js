// Staying current. The page polls and holds no connection open, so any number of tabs can.

import { get, hasToken, Refusal, setToken, sleep } from "./api.js";
import { $, write } from "./dom.js";
import { showVitals } from "./vitals.js";

const EVERY_MS = 600;
const PATIENCE_MS = 8000;

export function announce(state, detail = "") {
  document.body.dataset.connection = state;
  write($("connection"), detail ? `${state}: ${detail}` : state);
}

async function askForToken() {
  announce("locked");
  $("token-refused").hidden = !hasToken();
  $("token").focus();
  await new Promise((resolve) => $("login").addEventListener("submit", resolve, { once: true }));
  setToken($("token").value.trim());
  $("token").value = "";
}

/** Each of `refreshers` is called over and over, and none waits for another. */
export async function follow(...refreshers) {
  $("login").addEventListener("submit", (event) => event.preventDefault());
  const [busy, troubles] = [new Set(), new Map()];
  const start = async (refresh) => {
    busy.add(refresh);
    await refresh().then(() => troubles.delete(refresh), (error) => troubles.set(refresh, error));
    busy.delete(refresh);
  };
  for (let first = true; ; first = false) {
    try {
      if (first || !document.hidden) {
        showVitals(await get("v1/status", {}, PATIENCE_MS));
        const [trouble] = troubles.values();
        announce(trouble ? "stale" : "live", trouble?.message);
        for (const refresh of refreshers) if (!busy.has(refresh)) start(refresh);
      } else {
        announce("paused");
      }
    } catch (error) {
      troubles.clear();
      if (error.status === 401) {
        await askForToken();
        continue;
      }
      announce("reconnecting", error instanceof Refusal ? error.message : "");
    }
    await sleep(EVERY_MS);
  }
}
