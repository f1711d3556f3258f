// Moving about in the network, by pointer and by keyboard.

import { $, clamp, write } from "./dom.js";
import { draw } from "./drawing.js";
import { Forces } from "./forces.js";
import { counted } from "./words.js";

const DRAG_PIXELS = 4;
const MARGIN = 34;
const FIRST_MS = 150; // of layout before a new picture is shown
const FRAME_MS = 14;
const REMEMBERED = 20;
const DIRECTIONS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

export class Network {
  #canvas = $("network");
  #pictures = new Map(); // by what is open: its forces, its camera, and whether that is the reader's
  #picture = null;
  #cursor = null; // the id of the mark under the pointer or the keys
  #due = false;
  scene = null;

  /** `choose` takes a mark or nothing, and whether it is to be a second one. */
  constructor(choose) {
    this.choose = choose;
    this.#listenToPointer();
    this.#canvas.addEventListener("keydown", (event) => this.#press(event));
    new ResizeObserver(() => this.#redraw(true)).observe(this.#canvas);
  }

  show(scene, anew = false) {
    const { view } = scene;
    const changed = view !== this.scene?.view;
    this.scene = scene;
    if (changed || anew) {
      const key = view.kind === "part" ? view.open : view.kind;
      const known = !anew && this.#pictures.get(key);
      this.#picture = known || { forces: new Forces(), camera: { x: 0, y: 0, scale: 1 } };
      this.#pictures.delete(key);
      this.#pictures.set(key, this.#picture);
      if (this.#pictures.size > REMEMBERED) this.#pictures.delete(this.#pictures.keys().next().value);
      if (this.#picture.forces.arrange(view)) {
        this.#picture.forces.advance(FIRST_MS);
        this.#picture.fitting = true;
      }
    }
    this.#redraw();
  }

  fit() {
    this.#picture.steered = false;
    this.#redraw(true);
  }

  /** The point at `spot`, in pixels from the centre, stays where it is. */
  magnify(factor, [right, down] = [0, 0]) {
    const { camera } = this.#picture;
    const scale = clamp(camera.scale * factor, 0.05, 30);
    const shift = 1 / camera.scale - 1 / scale;
    this.#steer({ x: camera.x + right * shift, y: camera.y + down * shift, scale });
  }

  #steer(camera) {
    Object.assign(this.#picture.camera, camera);
    this.#picture.steered = true;
    this.#redraw();
  }

  #redraw(refit = false) {
    if (!this.scene) return;
    this.#picture.fitting ||= refit;
    this.#canvas.setAttribute("aria-busy", "true");
    if (this.#due) return;
    this.#due = true;
    requestAnimationFrame(() => {
      this.#due = false;
      if (this.#canvas.clientWidth) this.#frame();
    });
  }

  #frame() {
    const picture = this.#picture;
    const { forces, camera } = picture;
    forces.advance(FRAME_MS);
    if (!picture.steered) this.#follow(picture);
    const cursor = this.#markAtCursor();
    draw(this.#canvas, camera, this.scene, cursor, !forces.settled && picture.fitting);
    write($("hint"), cursor ? this.#describe(cursor) : "");
    if (!forces.settled) return this.#redraw();
    picture.fitting = false;
    this.#canvas.setAttribute("aria-busy", "false");
  }

  /** Frame a new picture. Later, move only for marks that would be out of sight. */
  #follow({ camera, fitting }) {
    const { marks } = this.scene.view;
    if (!marks.length) return;
    const [width, height] = [this.#canvas.clientWidth, this.#canvas.clientHeight];
    const out = ({ place }) =>
      2 * camera.scale * Math.abs(place.x - camera.x) > width - 16 ||
      2 * camera.scale * Math.abs(place.y - camera.y) > height - 16;
    if (!fitting && !marks.some(out)) return;
    const [[left, right], [top, bottom]] = ["x", "y"].map((axis) => [
      Math.min(...marks.map(({ place, radius }) => place[axis] - radius)),
      Math.max(...marks.map(({ place, radius }) => place[axis] + radius)),
    ]);
    const scales = [(width - MARGIN) / (right - left), (height - 2 * MARGIN) / (bottom - top)];
    const scale = clamp(Math.min(...scales), 0.05, 2.5);
    Object.assign(camera, { x: (left + right) / 2, y: (top + bottom) / 2 - 8 / scale, scale });
  }

  #describe({ name, size, degree, group }) {
    const { isMap, groupOf, counts } = this.scene.view;
    if (isMap) return `${name} · ${counted(size, "node")}`;
    const facts = [name, counts.edges && counted(degree, "edge"), group && `in ${groupOf.get(group).name}`];
    return facts.filter(Boolean).join(" · ");
  }

  #markAtCursor() {
    return this.scene.view.marks.find((mark) => mark.id === this.#cursor);
  }

  #point(mark) {
    if (this.#cursor === mark?.id) return;
    this.#cursor = mark?.id;
    this.#canvas.style.cursor = mark ? "pointer" : "";
    this.#redraw();
  }

  #markUnder({ offsetX, offsetY }) {
    const gap = (mark) => Math.hypot(mark.x - offsetX, mark.y - offsetY) - mark.r;
    return least(this.scene.view.marks.filter((mark) => gap(mark) < 5), gap);
  }

  #listenToPointer() {
    const canvas = this.#canvas;
    let [held, mark, dragged] = [null, null, false];
    canvas.onpointerdown = (event) => {
      [held, mark, dragged] = [event, this.#markUnder(event), false];
      canvas.setPointerCapture(event.pointerId);
    };
    canvas.onlostpointercapture = () => (held = null);
    canvas.onpointerleave = canvas.onblur = () => this.#point();
    canvas.onpointermove = (event) => {
      if (!held) return this.#point(this.#markUnder(event));
      const [right, down] = [event.clientX - held.clientX, event.clientY - held.clientY];
      dragged ||= Math.hypot(right, down) > DRAG_PIXELS;
      if (!dragged) return;
      const { x, y, scale } = this.#picture.camera;
      if (mark) {
        const [fx, fy] = [mark.place.x + right / scale, mark.place.y + down / scale];
        Object.assign(mark.place, { x: fx, y: fy, fx, fy, held: true });
      }
      this.#steer(mark ? {} : { x: x - right / scale, y: y - down / scale });
      held = event;
    };
    canvas.onclick = (event) => dragged || this.choose(this.#markUnder(event), event.shiftKey);
    const wheel = (event) => {
      event.preventDefault();
      const spot = [event.offsetX - canvas.clientWidth / 2, event.offsetY - canvas.clientHeight / 2];
      this.magnify(2 ** clamp(-event.deltaY / 300, -1, 1), spot);
    };
    canvas.addEventListener("wheel", wheel, { passive: false });
  }

  /** Go to the nearest mark that lies that way, or at first to the largest. */
  #step([right, down]) {
    const [{ marks }, from] = [this.scene.view, this.#markAtCursor()];
    const ahead = ({ x, y }) => (x - from.x) * right + (y - from.y) * down;
    const aside = ({ x, y }) => Math.abs((x - from.x) * down - (y - from.y) * right);
    const next = from
      ? least(marks.filter((mark) => ahead(mark) > 0), (mark) => ahead(mark) + 2 * aside(mark))
      : (this.scene.chosen[0] ?? least(marks, (mark) => -mark.radius));
    if (!next) return;
    this.#point(next);
    const { clientWidth, clientHeight } = this.#canvas;
    const seen = next.x > 0 && next.x < clientWidth && next.y > 0 && next.y < clientHeight;
    if (!seen) this.#steer({ x: next.place.x, y: next.place.y });
  }

  #press(event) {
    const direction = DIRECTIONS[event.key];
    const action = direction ? () => this.#step(direction) : {
      Enter: () => this.choose(this.#markAtCursor(), event.shiftKey),
      Escape: () => this.choose(),
      "+": () => this.magnify(1.5),
      "-": () => this.magnify(1 / 1.5),
      0: () => this.fit(),
    }[event.key];
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action();
  }
}

function least(items, cost) {
  return items.reduce((best, item) => (cost(item) < cost(best) ? item : best), items[0]);
}
