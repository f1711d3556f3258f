// Where the data comes from: the server, or the report's own file.

import { get } from "./api.js";
import { $ } from "./dom.js";

const FOUND = 8;

export const embedded = $("embedded") && JSON.parse($("embedded").textContent);

const server = {
  view: (open, version, have) => get("v1/network", { open, version, have }),
  story: (have) => get("v1/network/story", { have }),
  search: (text) => get("v1/network/search", { text }),
};

const report = {
  async view(open) {
    const { overview, parts } = embedded;
    const last = open?.startsWith("node:") && open.slice("node:".length).split(" ").at(-1);
    const holds = ([, part]) => part.nodes.slice(0, part.focus).some((x) => encodeURIComponent(x.id) === last);
    const [, part] = Object.entries(parts).find((entry) => entry[0] === open || holds(entry)) ?? [];
    if (part) return structuredClone({ ...part, groups: [...overview.groups, ...part.groups] });
    return structuredClone({ ...overview, absent: open !== null && overview.kind !== "whole" });
  },

  story: async () => ({ ...embedded.story, sought: true }),

  async search(text) {
    const { overview, parts } = embedded;
    const has = (value) => String(value ?? "").toLowerCase().includes(text.toLowerCase());
    const all = [overview, ...Object.values(parts)].flatMap((x) => x.nodes.slice(0, x.focus));
    const alike = all.filter((x) => [x.id, x.label, ...Object.values(x.attributes ?? {})].some(has));
    const found = [...all.filter((x) => x.id === text), ...alike];
    const nodes = [...new Map(found.map((x) => [x.id, x])).values()].slice(0, FOUND);
    const fits = ({ id }) => `group ${id}` === text || nodes.some((x) => x.group === id);
    return { nodes, groups: overview.groups.filter(fits).slice(0, FOUND / 2) };
  },
};

export const source = embedded ? report : server;
