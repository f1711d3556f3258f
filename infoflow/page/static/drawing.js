// Drawing the network: haloes, edges, marks, and the labels that have room.

import { sheetOf } from "./dom.js";
import { colourOf, NEUTRAL } from "./palette.js";
import { cut } from "./words.js";

const EDGES = 4000; // beside those of the selection
const EDGES_IN_MOTION = 1200;
const LABELS = 60;
const DIM = 0.18;

function disc(pen, { x, y }, radius) {
  pen.moveTo(x + radius, y);
  pen.arc(x, y, radius, 0, 2 * Math.PI);
}

function gather(items, keyOf) {
  const found = new Map();
  for (const item of items) {
    const key = keyOf(item);
    if (found.has(key)) found.get(key).push(item);
    else found.set(key, [item]);
  }
  return found;
}

/** `lit` is the set of marks to stand out, if any, and `chosen` are those with a ring around. */
export function draw(canvas, camera, scene, cursor, moving) {
  const sheet = sheetOf(canvas);
  const { marks, isMap } = scene.view;
  const growth = isMap ? camera.scale : Math.min(camera.scale, camera.scale ** 0.5);
  for (const mark of marks) {
    mark.x = sheet.width / 2 + (mark.place.x - camera.x) * camera.scale;
    mark.y = sheet.height / 2 + (mark.place.y - camera.y) * camera.scale;
    mark.r = Math.max(2, mark.radius * growth);
    mark.faded = scene.cutting && !mark.held;
    mark.dim = Boolean(scene.lit) && !scene.lit.has(mark);
  }
  const groups = gather(isMap ? [] : marks.filter((mark) => mark.group), (mark) => mark.group);
  if (scene.view.kind === "whole" && !moving) drawHaloes(sheet, groups, 17 * camera.scale);
  drawEdges(sheet, scene, moving ? EDGES_IN_MOTION : EDGES);
  drawMarks(sheet, scene, cursor);
  drawLabels(sheet, scene, groups, camera.scale);
}

function drawHaloes({ pen }, groups, radius) {
  for (const [id, members] of groups) {
    pen.beginPath();
    for (const mark of members) if (!mark.faded && !mark.dim) disc(pen, mark, radius);
    [pen.fillStyle, pen.globalAlpha] = [colourOf(id), 0.1];
    pen.fill();
  }
}

function drawEdges({ pen, ink }, { view, lit, chosen, cutting, stressed }, most) {
  const heaviest = view.edges.reduce((top, edge) => Math.max(top, edge.weight), 0);
  const even = view.edges.every((edge) => edge.weight === heaviest);
  const veil = Math.min(1, Math.max(even ? 0.2 : 0.4, (even ? 14 : 25) / Math.sqrt(view.edges.length)));
  const line = (a, b, colour, alpha, width) => {
    [pen.strokeStyle, pen.globalAlpha, pen.lineWidth] = [colour, alpha, width];
    pen.beginPath();
    pen.moveTo(a.x, a.y);
    pen.lineTo(b.x, b.y);
    pen.stroke();
  };
  view.edges.forEach(({ a, b, weight }, i) => {
    const own = lit && !a.dim && !b.dim && (!chosen.length || chosen.includes(a) || chosen.includes(b));
    const broken = cutting && !view.isMap && (!a.cluster || a.cluster !== b.cluster);
    if (own ? i >= most && lit.size > 200 : i >= most || broken) return;
    const share = even ? 0.25 : Math.sqrt(weight / heaviest);
    const alpha = (0.22 + 0.6 * share) * (own ? Math.min(1, 1.6 * veil) : lit ? 0.45 * veil : veil);
    line(a, b, a.colour === b.colour && !view.isMap ? a.colour : NEUTRAL, alpha, share > 0.4 ? 3 * share : 1);
  });
  for (const { a, b } of stressed) line(a, b, ink, 0.9, 2);
}

function drawMarks({ pen, ink, paper }, { view, chosen, cutting, ringed }, cursor) {
  const circle = (mark, radius, fill, stroke, width = 1) => {
    pen.beginPath();
    disc(pen, mark, radius);
    [pen.fillStyle, pen.strokeStyle, pen.lineWidth] = [fill, stroke, width];
    if (fill) pen.fill();
    pen.stroke();
  };
  for (const mark of view.marks) {
    pen.globalAlpha = mark.dim ? (view.kind === "part" ? 2.5 * DIM : DIM) : 1;
    const share = cutting ? mark.held : 1;
    if (share < 1) circle(mark, view.isMap ? mark.r : 0.7 * mark.r, paper, mark.colour);
    if (share) circle(mark, mark.r * Math.sqrt(share), mark.colour, ringed.has(mark) ? ink : paper, 1.2);
  }
  pen.globalAlpha = 1;
  for (const mark of chosen) circle(mark, mark.r + 3, "", ink, 2);
  pen.setLineDash([3, 2]);
  if (cursor) circle(cursor, cursor.r + 5, "", ink, 1.5);
  pen.setLineDash([]);
}

function drawLabels({ pen, ink, paper, width, height }, { view, lit, chosen }, groups, scale) {
  const taken = [];
  Object.assign(pen, { textAlign: "center", lineJoin: "round", lineWidth: 3.5 });
  [pen.fillStyle, pen.strokeStyle] = [ink, paper];
  const put = (text, middle, y, font) => {
    if (taken.length >= LABELS || middle < 0 || middle > width || y < 0 || y > height) return;
    pen.font = `${font} system-ui, sans-serif`;
    const half = pen.measureText(text).width / 2 + 4;
    const x = Math.max(half, Math.min(middle, width - half));
    if (taken.some((o) => Math.abs(o.x - x) < o.half + half && Math.abs(o.y - y) < 16)) return;
    taken.push({ x, y, half });
    pen.strokeText(text, x, y);
    pen.fillText(text, x, y);
  };
  for (const mark of chosen) put(cut(mark.name), mark.x, mark.y - mark.r - 12, "700 13px");
  for (const { id, name } of view.kind === "whole" ? view.groups.slice(0, 30) : []) {
    const members = groups.get(id);
    if (members.length < 3 || members.every((mark) => mark.dim)) continue;
    const middle = members.reduce((sum, mark) => sum + mark.x, 0) / members.length;
    put(name, middle, Math.max(8, Math.min(...members.map((mark) => mark.y)) - 19), "600 13px");
  }
  const few = view.marks.length <= 40 || lit?.size <= 40;
  if (view.kind === "whole" && !few && scale < 2.6) return;
  const shown = view.marks.filter((mark) => !mark.dim && !chosen.includes(mark));
  const most = few || scale > 2.6 ? shown.length : (view.isMap ? 16 : 30) * Math.max(1, scale) ** 2;
  const seen = shown.filter(({ x, y }) => x > 0 && x < width && y > 0 && y < height);
  for (const mark of seen.sort((a, b) => b.radius - a.radius).slice(0, most)) {
    if (!view.isMap) put(cut(mark.name), mark.x, mark.y + mark.r + 8, "11px");
    else if (few || mark.r > 13) put(mark.name, mark.x, mark.y, "600 11px");
  }
}
