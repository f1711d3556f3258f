// Places for the marks, by d3-force. Groups are placed first, and their nodes gather there.
// A mark that has a place keeps it, unless it changes its group or much else has changed.

const TICKS = 140;
const LINKS_A_MARK = 3; // the server lists each mark's heaviest edges first
const UPHEAVAL = 0.3; // the share of new or moved marks from which the others make room
const GOLDEN_ANGLE = 2.399963;

const roomFor = (size) => 12.5 * Math.sqrt(size) + 8;

function simulate(bodies, alpha = 1) {
  return d3.forceSimulation(bodies).stop().alpha(alpha).alphaDecay(1 - 0.001 ** (1 / TICKS));
}

export class Forces {
  #places = new Map(); // by a mark's id, also of marks that are out of view for now
  #anchors = new Map(); // by a group's id
  #simulation = null;

  get settled() {
    return !this.#simulation || this.#simulation.alpha() < 0.005;
  }

  /** Give each mark a `place`. Return whether the picture as a whole is new. */
  arrange(view) {
    const fresh = view.marks.filter((mark) => !this.#places.has(mark.id));
    const moved = view.marks.filter((mark) => this.#places.get(mark.id)?.group !== mark.group);
    const upheaval = moved.length > UPHEAVAL * view.marks.length || !this.settled;
    const anchored = view.kind === "whole" && view.groups.length > 1;
    if (anchored && moved.length) this.#anchor(view, upheaval);
    const loose = new Set(moved);
    fresh.forEach((mark, i) => {
      const { x, y } = (anchored && this.#anchors.get(mark.group)) || { x: 0, y: 0 };
      const [far, turn] = [(anchored ? 2 : 10) * Math.sqrt(i + 1), i * GOLDEN_ANGLE];
      this.#places.set(mark.id, { x: x + far * Math.cos(turn), y: y + far * Math.sin(turn) });
    });
    for (const mark of view.marks) {
      const place = (mark.place = this.#places.get(mark.id));
      const stays = place.held || !(upheaval || loose.has(mark));
      [place.fx, place.fy] = stays ? [place.x, place.y] : [null, null];
      [place.group, place.radius] = [mark.group, mark.radius];
    }
    if (moved.length) this.#simulation = this.#forces(view, anchored, fresh.length ? 1 : 0.6);
    if (this.#places.size > 10 * view.marks.length + 10_000) {
      this.#places = new Map(view.marks.map((mark) => [mark.id, mark.place]));
    }
    return fresh.length > UPHEAVAL * view.marks.length;
  }

  advance(milliseconds) {
    const end = performance.now() + milliseconds;
    while (!this.settled && performance.now() < end) this.#simulation.tick();
  }

  #forces({ marks, edges, isMap }, anchored, alpha) {
    const strongest = edges.slice(0, (isMap ? 1.5 : LINKS_A_MARK) * marks.length);
    const links = strongest.map(({ a, b }) => ({ source: a.place, target: b.place }));
    const link = d3.forceLink(links).distance((x) => x.source.radius + x.target.radius + 18);
    const usual = link.strength();
    const crosses = ({ source, target }) => anchored && source.group && target.group && source.group !== target.group;
    const anchor = (place) => anchored && this.#anchors.get(place.group);
    const pull = (share) => (place) => (anchor(place) ? 0.2 : anchored ? 0.01 : share);
    const push = d3.forceManyBody().strength(anchored ? -45 : isMap ? -50 : -70).theta(1.1);
    return simulate(marks.map((mark) => mark.place), alpha)
      .force("link", link.strength((x) => usual(x) * (crosses(x) ? 0.04 : isMap ? 0.3 : 0.6)))
      .force("push", push.distanceMax(anchored ? 110 : isMap ? 160 : 300))
      .force("room", d3.forceCollide((place) => place.radius + (isMap ? 4 + place.radius / 4 : 2)))
      .force("x", d3.forceX((place) => anchor(place)?.x ?? 0).strength(pull(0.05)))
      .force("y", d3.forceY((place) => anchor(place)?.y ?? 0).strength(pull(0.11)));
  }

  #anchor({ groups, marks, edges }, upheaval) {
    const known = this.#anchors;
    this.#anchors = new Map();
    for (const { id, size } of groups) {
      // A new group starts from where its members are.
      const from = known.get(id) ?? this.#places.get(marks.find((mark) => mark.group === id)?.id);
      const anchor = { id, room: roomFor(size), x: from?.x, y: from?.y };
      if (known.has(id) && !upheaval) [anchor.fx, anchor.fy] = [from.x, from.y];
      this.#anchors.set(id, anchor);
    }
    const ties = new Map();
    for (const { a, b, weight } of edges) {
      const [source, target] = [a.group, b.group].sort().map((id) => this.#anchors.get(id));
      if (!source || !target || source === target) continue;
      const key = `${source.id} ${target.id}`;
      ties.set(key, { source, target, weight: weight + (ties.get(key)?.weight ?? 0) });
    }
    const links = [...ties.values()].sort((a, b) => b.weight - a.weight).slice(0, 3 * groups.length);
    const link = d3.forceLink(links).distance((x) => x.source.room + x.target.room + 24);
    link.strength((x) => (0.7 * x.weight) / links[0].weight);
    const anchors = [...this.#anchors.values()];
    // At first groups may pass through each other, so that the closely tied end up side by side.
    if (!known.size) {
      const tied = new Set(links.flatMap(({ source, target }) => [source, target]));
      const ring = Math.max(...anchors.map((anchor) => anchor.room)) * Math.sqrt(anchors.length);
      simulate(anchors)
        .force("link", link)
        .force("push", d3.forceManyBody().strength((anchor) => -3 * anchor.room))
        .force("aside", d3.forceX(1.5 * ring).strength((anchor) => (tied.has(anchor) || tied.size < anchors.length / 2 ? 0 : 0.1)))
        .force("x", d3.forceX().strength(0.03))
        .force("y", d3.forceY().strength(0.08))
        .tick(TICKS);
    }
    simulate(anchors, 0.4)
      .force("link", link)
      .force("room", d3.forceCollide((anchor) => anchor.room + 12).iterations(3))
      .force("x", d3.forceX().strength(0.015))
      .force("y", d3.forceY().strength(0.12))
      .tick(TICKS);
  }
}
