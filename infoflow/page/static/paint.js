// Drawing the icicle. Only boxes that cover a pixel are drawn, and unseen subtrees are skipped.

import { clamp, sheetOf } from "./dom.js";
import { brief } from "./fraction.js";
import { colourOf, isDark, NEUTRAL } from "./palette.js";
import { counted, named } from "./words.js";

export const GUTTER = 46;
const LINE = 16;
const TICK_GAP = 34;
const NAMED_UP_TO = 12;
const MAJORITY = 0.75;

/** A cluster has the colour of the group that most of it is in. */
export function colour(layout, box) {
  if (box.group === undefined) {
    const [members, counts] = [layout.members(box), new Map()];
    for (const { group } of members) counts.set(group, (counts.get(group) ?? 0) + 1);
    box.group = [...counts].find(([, count]) => count >= MAJORITY * members.length)?.[0] ?? 0;
  }
  return box.group ? colourOf(box.group) : NEUTRAL;
}

/** `view` is the visible range: the nodes from left to right, and the stops from top to bottom. */
export function paint(canvas, view, { layout, threshold, stop, selected, nodes }) {
  const blank = sheetOf(canvas);
  const { width, height } = blank;
  const across = (width - GUTTER) / (view.right - view.left);
  const down = height / (view.bottom - view.top);
  const snap = (value, most) => Math.round(clamp(value, 0, most));
  const sheet = {
    ...blank,
    x: (node) => GUTTER + snap((node - view.left) * across, width - GUTTER),
    y: (rank) => snap((rank - view.top) * down, height),
  };
  const line = stop + 0.5 >= view.top && stop + 0.5 <= view.bottom ? sheet.y(stop + 0.5) : null;
  paintLabels(sheet, layout, paintBoxes(sheet, layout), line);
  paintNodes(sheet, layout);
  paintAxis(sheet, layout.stops, view, down);
  if (selected) outline(sheet, selected);
  for (const { position } of nodes) {
    if (position >= view.left && position < view.right) markNode(sheet, position);
  }
  if (line !== null) markThreshold(sheet, Math.max(line, 1), threshold);
}

/** Returns the boxes that are wide enough for a label. */
function paintBoxes({ pen, x, y, height }, layout) {
  const [{ boxes }, wide] = [layout, []];
  for (let i = 0; i < boxes.length; ) {
    const box = boxes[i];
    const left = x(box.start);
    const across = x(box.start + box.size) - left;
    const top = y(box.top);
    if (!across || top === height || y(box.deepest) === top) {
      i = box.end; // its descendants cannot be seen either
      continue;
    }
    i++;
    const down = y(box.bottom) - top;
    if (!down) continue;
    pen.fillStyle = colour(layout, box);
    pen.globalAlpha = box.depth % 2 ? 0.48 : 0.6;
    pen.fillRect(left, top, across - (across > 3 ? 1 : 0), down - (down > 8 ? 1 : 0));
    if (across > 40) wide.push({ box, left, top, across, down });
  }
  pen.globalAlpha = 1;
  return wide;
}

/** Each node hangs under its smallest cluster, in its group's colour. */
function paintNodes({ pen, x, y }, { nodes, byId }) {
  nodes.forEach(({ position, home, group }) => {
    const top = y(byId.get(home).bottom);
    pen.fillStyle = colourOf(group);
    if (top) pen.fillRect(x(position), top, x(position + 1) - x(position), 9);
  });
}

/** A label lies within its own box. A box that is too low has none, until it is zoomed to. */
function paintLabels({ pen, ink }, layout, wide, line) {
  pen.fillStyle = ink;
  for (const { box, left, top, across, down } of wide) {
    if (down < LINE - 3) continue;
    const dodges = line !== null && line >= top && line < top + LINE && top + down >= line + LINE;
    const text = label(pen, layout, box, across - 10);
    if (text) pen.fillText(text, left + 5, (dodges ? line : top) + Math.min(down, LINE + 4) / 2);
  }
}

function label(pen, layout, box, room) {
  const members = box.whole > NAMED_UP_TO ? [] : layout.members(box);
  const names = members.length === box.whole ? [NAMED_UP_TO, 6, 3, 2, 1] : [];
  const texts = [...names.map((shown) => named(members, shown)), counted(box.whole, "node")];
  return texts.find((text) => pen.measureText(text).width <= room);
}

function paintAxis({ pen, ink, y, height }, stops, view, down) {
  pen.fillStyle = ink;
  pen.textAlign = "right";
  const step = Math.ceil(TICK_GAP / down);
  const end = Math.min(view.bottom, stops.length);
  for (let rank = Math.ceil(view.top / step) * step; rank < end; rank += step) {
    const middle = Math.min(Math.max(y(rank), 7), height - 7);
    pen.fillText(brief(stops[rank]), GUTTER - 8, middle, GUTTER - 9);
    pen.fillRect(GUTTER - 5, y(rank), 4, 1);
  }
}

function outline({ pen, ink, x, y }, box) {
  const [left, top] = [x(box.start), y(box.top)];
  const [across, down] = [x(box.start + box.size) - left, y(box.deepest) - top];
  pen.strokeStyle = ink;
  pen.lineWidth = 2;
  if (down) pen.strokeRect(left + 1, top + 1, Math.max(across - 2, 1), Math.max(down - 2, 1));
}

function markNode({ pen, ink, x, height }, position) {
  pen.fillStyle = ink;
  pen.fillRect(x(position + 0.5), 0, 1, height);
}

function markThreshold({ pen, width, height }, line, threshold) {
  pen.fillStyle = pen.strokeStyle = isDark() ? "#ff9d7a" : "#c2360b";
  pen.lineWidth = 2;
  pen.setLineDash([7, 4]);
  pen.beginPath();
  pen.moveTo(GUTTER, line);
  pen.lineTo(width, line);
  pen.stroke();
  const beside = line + 2 * LINE > height ? line - 10 : line + 11;
  const text = `above ${brief(threshold)}`;
  const across = pen.measureText(text).width + 8;
  pen.clearRect(width - across, beside - 8, across, LINE);
  pen.fillText(text, width - 4, beside);
}
