// The largest groups as bands over the versions. A band leaves the one that it split from, and
// runs into the one that it merged with.

import { $, clamp, sheetOf, write } from "./dom.js";
import { colourOf, deal } from "./palette.js";
import { moment } from "./words.js";

const [TOP, BOTTOM, SIDE, GAP] = [15, 16, 8, 3];

export class Timeline {
  #canvas = $("timeline");
  #shown = null;

  /** `travel` takes a version, or null for the present. */
  constructor(travel) {
    const slider = $("when");
    const go = () => travel(slider.value === slider.max ? null : slider.value);
    slider.oninput = go;
    const drag = (event) => {
      if (event.buttons !== 1 || slider.hidden) return;
      this.#canvas.setPointerCapture(event.pointerId);
      const share = (event.offsetX - SIDE) / (this.#canvas.clientWidth - 2 * SIDE);
      slider.value = Math.round(Number(slider.min) + share * (slider.max - slider.min));
      go();
    };
    this.#canvas.onpointerdown = this.#canvas.onpointermove = drag;
    new ResizeObserver(() => this.#shown && this.#draw()).observe(this.#canvas);
  }

  show(story, version) {
    const { points, history, tracking } = story;
    $("time").hidden = points.length < 2;
    this.#shown = points.length < 2 ? null : { story, version };
    if (!this.#shown) return;
    const [min, max] = [points[0].version, points.at(-1).version];
    Object.assign($("when"), { min, max, value: version ?? max, hidden: !history });
    this.#canvas.style.cursor = history ? "ew-resize" : "";
    const bands = tracking ? "The largest groups; ◆ marks a new ring." : "Serve with --track to see groups here.";
    write($("time-note"), `${bands} ${history ? "Drag to look back." : "Serve with --history to look back."}`);
    this.#draw();
  }

  #draw() {
    const { story: { points, events, names }, version } = this.#shown;
    const sheet = sheetOf(this.#canvas);
    const { pen, width, height, ink, faint } = sheet;
    const [first, last] = [points[0].version, points.at(-1).version];
    const x = (at) => SIDE + (width - 2 * SIDE) * clamp((at - first) / (last - first), 0, 1);
    const order = orderOf(points, events);
    deal(order);
    const stacks = stack(points, order, height - TOP - BOTTOM);
    const xs = points.map((point) => x(point.version));
    drawBands(pen, xs, stacks, events);
    labelBands(sheet, xs, stacks, order, names);
    [pen.fillStyle, pen.textAlign] = [ink, "center"];
    for (const event of events) if (event.kind === "ring") pen.fillText("◆", x(event.version), 7);
    if (version !== null) pen.fillRect(x(version) - 1, 0, 2, height - BOTTOM);
    pen.fillStyle = faint;
    const ticks = width < 700 ? [0, 1] : [0, 0.25, 0.5, 0.75, 1];
    for (const share of ticks) {
      const at = Math.round(share * (points.length - 1));
      pen.textAlign = ["left", "right"][share] ?? "center";
      pen.fillText(moment(points[at]), xs[at], height - 6);
    }
  }
}

/** Relatives lie side by side. */
function orderOf(points, events) {
  const order = [];
  for (const id of new Set(points.flatMap((point) => point.groups.map((group) => group.id)))) {
    const kin = events.find((e) => (e.kind === "split" && e.target === id) || (e.kind === "merged" && e.source === id));
    const at = order.indexOf(kin?.kind === "split" ? kin.source : kin?.target);
    order.splice(at < 0 ? order.length : at + 1, 0, id);
  }
  return order;
}

/** For each point, the top and the bottom of each group's band. */
function stack(points, order, room) {
  const total = (point) => point.groups.reduce((sum, group) => sum + group.size, 0);
  const gaps = GAP * Math.max(...points.map((point) => point.groups.length));
  const scale = (room - gaps) / Math.max(1, ...points.map(total));
  return points.map((point) => {
    let y = TOP + (room - scale * total(point) - GAP * (point.groups.length - 1)) / 2;
    const groups = point.groups.toSorted((a, b) => order.indexOf(a.id) - order.indexOf(b.id));
    return new Map(groups.map(({ id, size }) => [id, [y, (y += scale * size + GAP) - GAP]]));
  });
}

function drawBands(pen, xs, stacks, events) {
  const kin = (kind, from, to) => new Map(events.filter((e) => e.kind === kind).map((e) => [e[from], e[to]]));
  const [origins, heirs] = [kin("split", "target", "source"), kin("merged", "source", "target")];
  // Without a relative, a band comes from a point or goes to one.
  const within = (relative, [top, bottom]) => {
    if (!relative) return [(top + bottom) / 2, (top + bottom) / 2];
    const thick = Math.min(bottom - top, relative[1] - relative[0]);
    const start = clamp(top, relative[0], relative[1] - thick);
    return [start, start + thick];
  };
  for (let i = 1; i < xs.length; i++) {
    const [before, after] = [stacks[i - 1], stacks[i]];
    const [left, right] = [Math.round(xs[i - 1]), Math.round(xs[i])];
    const middle = (left + right) / 2;
    for (const id of new Set([...before.keys(), ...after.keys()])) {
      const from = before.get(id) ?? within(before.get(origins.get(id)), after.get(id));
      const to = after.get(id) ?? within(after.get(heirs.get(id)), from);
      pen.beginPath();
      pen.moveTo(left, from[0]);
      pen.bezierCurveTo(middle, from[0], middle, to[0], right, to[0]);
      pen.lineTo(right, to[1]);
      pen.bezierCurveTo(middle, to[1], middle, from[1], left, from[1]);
      [pen.fillStyle, pen.globalAlpha] = [colourOf(id), 0.62];
      pen.fill();
    }
  }
  pen.globalAlpha = 1;
}

function labelBands({ pen, ink }, xs, stacks, order, names) {
  [pen.fillStyle, pen.textAlign, pen.font] = [ink, "right", "11px system-ui, sans-serif"];
  for (const id of order) {
    const end = stacks.findLastIndex((bands) => bands.has(id));
    const text = names[id] ?? `group ${id}`;
    const start = xs.findLastIndex((x) => x <= xs[end] - pen.measureText(text).width - 6);
    if (start < 0) continue;
    const bands = stacks.slice(start, end + 1).map((each) => each.get(id) ?? [0, 0]);
    const [top, bottom] = [Math.max(...bands.map((b) => b[0])), Math.min(...bands.map((b) => b[1]))];
    if (bottom - top >= 10) pen.fillText(text, xs[end] - 4, (top + bottom) / 2 + 1);
  }
}
