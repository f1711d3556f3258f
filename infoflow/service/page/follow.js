// Staying connected: the hierarchy, then its changes, and again from the start when they end.

import { events, get, hasToken, Refusal, setToken, sleep } from "./api.js";
import { $, write } from "./dom.js";

const FIRST_RETRY_MS = 250;
const LAST_RETRY_MS = 4000;

export const connection = { live: false };

function announce(state, detail = "") {
  connection.live = state === "live";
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

export async function follow(onLoad, onChanges) {
  $("login").addEventListener("submit", (event) => event.preventDefault());
  for (let pause = FIRST_RETRY_MS; ; ) {
    try {
      // Never resume: a server that comes back may hold other data under the same version.
      const hierarchy = await get("v1/hierarchy");
      announce("live");
      onLoad(hierarchy);
      for await (const changes of events(`v1/changes?since=${hierarchy.version}`)) {
        onChanges(changes);
        pause = FIRST_RETRY_MS;
      }
      announce("reconnecting");
    } catch (error) {
      if (error.status === 401) {
        await askForToken();
        continue;
      }
      announce("reconnecting", error instanceof Refusal ? error.message : "");
    }
    await sleep(pause);
    pause = Math.min(2 * pause, LAST_RETRY_MS);
  }
}
