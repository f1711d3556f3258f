// What the reader has chosen. It lives after the address's #, which a report on disk has too.
//
// `open` is the part of a large graph to fetch, and `pick` a set to highlight within the view. Both
// are keys such as group:3, cluster:7 or ring:2. `nodes` are one or two selected ids.

const FIELDS = ["view", "open", "pick", "threshold", "version", "colour"];
const SETTLE_MS = 150; // browsers limit how often the address may change

export const state = {};
let timer;

export function readAddress() {
  const given = new URLSearchParams(location.hash.slice(1));
  for (const field of FIELDS) state[field] = given.get(field);
  state.threshold ??= new URLSearchParams(location.search).get("threshold");
  if (!/^\d{1,15}$/.test(state.version)) state.version = null;
  state.nodes = given.getAll("node").slice(0, 2);
}

/** Opening a part is a step that the browser's Back undoes. */
export function change(changes) {
  const isStep = "open" in changes && changes.open !== state.open;
  Object.assign(state, changes);
  clearTimeout(timer);
  if (isStep) store("pushState");
  else timer = setTimeout(store, SETTLE_MS, "replaceState");
}

function store(method) {
  const fields = FIELDS.filter((field) => state[field] !== null).map((x) => [x, state[x]]);
  const text = new URLSearchParams([...fields, ...state.nodes.map((id) => ["node", id])]);
  try {
    history[method](null, "", `#${text}`);
  } catch {
    // A frame in a notebook has no address of its own.
  }
}
