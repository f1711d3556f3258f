// Moving about in the icicle, by pointer and by keyboard.

import { $, clamp } from "./dom.js";
import { spelled } from "./fraction.js";
import { GUTTER, paint } from "./paint.js";
import { counted } from "./words.js";

const DRAG_PIXELS = 4;
const FEWEST_STOPS = 8;
const WHOLE = { x: 0.5, y: 0.5, scale: 1 };

export class Icicle {
  #canvas = $("icicle");
  #scene = null;
  #focus = null; // the id of the cluster that fills the canvas, wherever changes move it
  #lens = WHOLE; // a centre and a magnification within that cluster
  #due = false;

  constructor(select) {
    this.select = select;
    this.#listenToPointer();
    this.#canvas.addEventListener("keydown", (event) => this.#press(event));
    new ResizeObserver(() => this.#redraw()).observe(this.#canvas);
  }

  show(scene) {
    this.#scene = scene;
    this.#redraw();
  }

  zoomTo(box) {
    [this.#focus, this.#lens] = [box?.id, WHOLE];
    this.#redraw();
  }

  fit() {
    this.zoomTo(null);
  }

  #redraw() {
    if (this.#due || !this.#scene) return;
    this.#due = true;
    requestAnimationFrame(() => {
      this.#due = false;
      if (this.#canvas.clientWidth) paint(this.#canvas, this.#view(), this.#scene);
    });
  }

  #frame() {
    const { byId, width, stops } = this.#scene.layout;
    const box = byId.get(this.#focus);
    // The last stop has no cluster; it is shown just far enough to hold the threshold's line.
    if (!box) return { left: 0, across: width, top: 0, down: stops.length - 0.4 };
    const margin = box.parent ? (box.deepest - box.top) / 12 : 0; // a strip of the parent to click
    const top = Math.max(box.top - margin, 0);
    return { left: box.start, across: box.size, top, down: box.deepest - top };
  }

  /** The shares of the frame's width and height that can be seen. */
  #shares(scale = this.#lens.scale) {
    return [1 / scale, clamp(FEWEST_STOPS / this.#frame().down, 1 / scale, 1)];
  }

  #view() {
    const [frame, [wide, high]] = [this.#frame(), this.#shares()];
    const left = frame.left + frame.across * (this.#lens.x - wide / 2);
    const top = frame.top + frame.down * (this.#lens.y - high / 2);
    return { left, top, right: left + frame.across * wide, bottom: top + frame.down * high };
  }

  #aim(x, y, scale) {
    const [wide, high] = this.#shares(scale);
    const within = (centre, share) => clamp(centre, share / 2, 1 - share / 2);
    this.#lens = { x: within(x, wide), y: within(y, high), scale };
    this.#redraw();
  }

  #pan(right, down) {
    const [{ x, y, scale }, [wide, high]] = [this.#lens, this.#shares()];
    this.#aim(x + right * wide, y + down * high, scale);
  }

  /** The point at `spot`, in shares of the canvas, stays where it is. */
  magnify(factor, spot = [0, 0]) {
    const { x, y, scale } = this.#lens;
    if (factor < 1 && scale === 1) {
      this.zoomTo(this.#widerThan(this.#scene.layout.byId.get(this.#focus)));
      return;
    }
    const next = clamp(scale * factor, 1, Math.max(this.#frame().across / 2, 1));
    const [before, after] = [this.#shares(), this.#shares(next)];
    const shift = (axis) => (spot[axis] - 0.5) * (before[axis] - after[axis]);
    this.#aim(x + shift(0), y + shift(1), next);
  }

  #widerThan(box) {
    let wider = box;
    while (wider && wider.size < 2 * box.size) wider = wider.parent;
    return wider;
  }

  #spot({ offsetX, offsetY }) {
    const { clientWidth, clientHeight } = this.#canvas;
    return [(offsetX - GUTTER) / (clientWidth - GUTTER), offsetY / clientHeight];
  }

  #boxUnder(event) {
    const [[x, y], { left, right, top, bottom }] = [this.#spot(event), this.#view()];
    if (x < 0) return null;
    return this.#scene.layout.boxAt(left + x * (right - left), top + y * (bottom - top));
  }

  #listenToPointer() {
    const canvas = this.#canvas;
    let [held, dragged] = [null, false];
    canvas.onpointerdown = (event) => {
      [held, dragged] = [event, false];
      canvas.setPointerCapture(event.pointerId);
    };
    canvas.onlostpointercapture = () => (held = null);
    canvas.onpointermove = (event) => {
      if (!held) return this.#hint(this.#boxUnder(event));
      const [right, down] = [held.clientX - event.clientX, held.clientY - event.clientY];
      dragged ||= Math.hypot(right, down) > DRAG_PIXELS;
      if (!dragged) return;
      this.#pan(right / (canvas.clientWidth - GUTTER), down / canvas.clientHeight);
      held = event;
    };
    canvas.onclick = (event) => {
      if (dragged) return;
      const box = this.#boxUnder(event);
      this.select(box);
      if (box) this.zoomTo(box);
    };
    const wheel = (event) => {
      if (!event.ctrlKey && !event.metaKey) return; // a plain wheel scrolls the page
      event.preventDefault();
      this.magnify(2 ** clamp(-event.deltaY / 100, -1, 1), this.#spot(event));
    };
    canvas.addEventListener("wheel", wheel, { passive: false });
  }

  #hint(box) {
    const text = box && `${counted(box.whole, "node")}, strength ${spelled(box.strength)}`;
    this.#canvas.title = text ?? "";
  }

  #step(pick) {
    const { selected, layout } = this.#scene;
    const box = selected ? pick(selected) : layout.boxes[0];
    if (!box) return;
    this.select(box);
    const { left, right, top, bottom } = this.#view();
    const seen = box.start < right && box.start + box.size > left;
    if (!seen || box.top >= bottom || box.bottom <= top) this.zoomTo(box);
  }

  #press(event) {
    const beside = (step) => (box) => box.parent?.children[box.parent.children.indexOf(box) + step];
    const action = {
      ArrowUp: () => this.#step((box) => box.parent),
      ArrowDown: () => this.#step((box) => box.children[0]),
      ArrowLeft: () => this.#step(beside(-1)),
      ArrowRight: () => this.#step(beside(1)),
      Enter: () => this.zoomTo(this.#scene.selected),
      Escape: () => this.zoomTo(null),
      "+": () => this.magnify(2),
      "-": () => this.magnify(0.5),
    }[event.key];
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action();
  }
}
