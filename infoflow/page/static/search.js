// Finding nodes by id, label or attribute, and their groups.

import { $, write } from "./dom.js";
import { fillRows } from "./list.js";
import { colourOf } from "./palette.js";
import { source } from "./source.js";
import { cut } from "./words.js";

const TYPING_MS = 150;

export function offerSearch({ choose, pick }) {
  let timer;
  const close = () => {
    clearTimeout(timer);
    $("results").hidden = true;
  };
  const closing = (action) => (event) => {
    close();
    action(event);
  };
  const look = async () => {
    const text = $("query").value;
    if (!text) return close();
    const failed = (error) => ({ nodes: [], groups: [], problem: `The search failed: ${error.message}.` });
    const { nodes, groups, problem } = await source.search(text).catch(failed);
    if (text !== $("query").value) return;
    const rows = [
      ...nodes.map(({ id, label = id }) => ({
        text: label,
        aside: label === id ? "" : cut(id),
        pick: closing((event) => choose(id, event.shiftKey)),
      })),
      ...groups.map(({ id, name }) => ({
        text: name,
        aside: `group ${id}`,
        colour: colourOf(id),
        pick: closing(() => pick(`group:${id}`)),
      })),
    ];
    fillRows($("matches"), rows);
    write($("no-match"), problem ?? (rows.length ? "" : "No node or group has that."));
    $("results").hidden = false;
    return rows[0];
  };
  $("query").oninput = () => {
    clearTimeout(timer);
    timer = setTimeout(look, TYPING_MS);
  };
  $("search").onsubmit = async (event) => {
    event.preventDefault();
    clearTimeout(timer);
    (await look())?.pick(event);
  };
  addEventListener("click", ({ target }) => $("search").contains(target) || close());
  addEventListener("keydown", (event) => {
    if (event.key === "Escape") close();
    if (event.key !== "/" || event.target.matches("input")) return;
    event.preventDefault();
    $("query").select();
  });
}
