// Finding a node by a part of its id.

import { $, element, fill, write } from "./dom.js";

const SHOWN = 8;

function matches(home, text) {
  const found = home.has(text) ? [text] : [];
  const part = text.toLowerCase();
  for (const node of home.keys()) {
    if (found.length === SHOWN) break;
    if (node !== text && node.toLowerCase().includes(part)) found.push(node);
  }
  return found;
}

/** `homes` gives the current map of nodes; `pick` takes the chosen node, or null. */
export function offerSearch(homes, pick) {
  const look = () => {
    const text = $("query").value;
    const found = text ? matches(homes(), text) : [];
    fill($("matches"), found, () => element("button"), (button, node) => {
      write(button, node);
      button.onclick = () => pick(node);
    });
    write($("no-match"), text && !found.length ? "No node has that in its id." : "");
    if (!text) pick(null);
    return found;
  };
  $("query").oninput = look;
  $("search").onsubmit = (event) => {
    event.preventDefault();
    pick(look()[0] ?? null);
  };
}
