// Drawing the icicle. Only boxes that cover a pixel are drawn, and unseen subtrees are skipped.

import { brief } from "./fraction.js";
import { continues } from "./layout.js";
import { counted, named } from "./words.js";

export const GUTTER = 46;
const LINE = 16;
const TICK_GAP = 34;
const NAMED_UP_TO = 12;

export const dark = matchMedia("(prefers-color-scheme: dark)");

export function colour({ hue, depth, parent }) {
  const light = dark.matches ? 33 + 4 * (depth % 2) : 77 - 4 * (depth % 2);
  return `hsl(${hue} ${parent ? 48 : 16}% ${light}%)`;
}

/** `view` is the visible range: the nodes from left to right, and the stops from top to bottom. */
export function paint(canvas, view, { layout, threshold, stop, selected, position }) {
  const [width, height, ratio] = [canvas.clientWidth, canvas.clientHeight, devicePixelRatio];
  [canvas.width, canvas.height] = [Math.round(width * ratio), Math.round(height * ratio)];
  const pen = canvas.getContext("2d");
  pen.scale(ratio, ratio);
  pen.font = "12px system-ui, sans-serif";
  pen.textBaseline = "middle";
  const across = (width - GUTTER) / (view.right - view.left);
  const down = height / (view.bottom - view.top);
  const snap = (value, most) => Math.round(Math.min(Math.max(value, 0), most));
  const sheet = {
    pen,
    width,
    height,
    ink: getComputedStyle(canvas).color,
    x: (node) => GUTTER + snap((node - view.left) * across, width - GUTTER),
    y: (rank) => snap((rank - view.top) * down, height),
  };
  const line = stop + 0.5 >= view.top && stop + 0.5 <= view.bottom ? sheet.y(stop + 0.5) : null;
  paintLabels(sheet, layout, paintBoxes(sheet, layout), line);
  paintAxis(sheet, layout.stops, view, down);
  if (selected) outline(sheet, selected);
  if (position >= view.left && position < view.right) markNode(sheet, position);
  if (line !== null) markThreshold(sheet, Math.max(line, 1), threshold);
}

/** Returns the boxes that are wide enough for a label. */
function paintBoxes({ pen, x, y, height }, { boxes }) {
  const wide = [];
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
    pen.fillStyle = colour(box);
    pen.fillRect(left, top, across - (across > 3 ? 1 : 0), down - (down > 8 ? 1 : 0));
    if (across > 40) wide.push({ box, left, top, across, down });
  }
  return wide;
}

/** A box too low for its label lends it the layers below, if they look like one block. */
function paintLabels({ pen, ink, x, y }, layout, wide, line) {
  pen.fillStyle = ink;
  const taken = [];
  for (const { box, left, top, across, down } of wide) {
    let last = box;
    while (y(last.bottom) - top < LINE && last.children[0] && continues(last.children[0])) {
      last = last.children[0];
    }
    if (y(last.bottom) - top < LINE) continue;
    const crowded = (other) => other.hue === box.hue && top - other.top < 4 * LINE;
    if (down < LINE && taken.some(crowded)) continue;
    taken.push({ hue: box.hue, top });
    const room = Math.min(across, x(last.start + last.size) - left) - 10;
    const text = label(pen, layout, box, room);
    const struck = line !== null && line >= top && line < top + LINE;
    const dodges = struck && (down >= line - top + LINE || last !== box);
    if (text) pen.fillText(text, left + 5, (dodges ? line : top) + LINE / 2 + 2);
  }
}

function label(pen, layout, box, room) {
  const names = box.size > NAMED_UP_TO ? [] : [NAMED_UP_TO, 6, 3, 2, 1];
  const texts = names.map((shown) => named(layout.members(box), shown));
  return [...texts, counted(box.size, "node")].find((text) => pen.measureText(text).width <= room);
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
  pen.fillStyle = pen.strokeStyle = dark.matches ? "#ff9d7a" : "#c2360b";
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
