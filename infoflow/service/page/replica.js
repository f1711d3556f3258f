// A copy of the server's hierarchy, kept current by the change feed.

import { fraction } from "./fraction.js";

export class Replica {
  clusters = new Map(); // id → { parent, strength, own: the members that are in no child }
  home = new Map(); // node → the id of its smallest cluster

  constructor({ version, clusters }) {
    this.version = version;
    for (const cluster of clusters) {
      this.#put(cluster);
      for (const node of cluster.members) this.#move(node, cluster.id);
    }
  }

  apply({ version, created, changed, removed, moved }) {
    for (const cluster of [...created, ...changed]) this.#put(cluster);
    for (const { node, cluster } of moved) this.#move(node, cluster);
    for (const id of removed) this.clusters.delete(id);
    this.version = version;
  }

  #put({ id, parent, exact }) {
    const own = this.clusters.get(id)?.own ?? new Set();
    this.clusters.set(id, { parent, strength: fraction(exact), own });
  }

  #move(node, id) {
    this.clusters.get(this.home.get(node))?.own.delete(node);
    if (id === null) {
      this.home.delete(node);
    } else {
      this.home.set(node, id);
      this.clusters.get(id).own.add(node);
    }
  }
}
