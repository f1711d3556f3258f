// Text enters the page only through textContent, so an id is never read as markup.

export const $ = (id) => document.getElementById(id);

export function element(tag, className = "", text = "") {
  return Object.assign(document.createElement(tag), { className, textContent: text });
}

/** Leaves equal text alone, so that it stays selected and is not announced again. */
export function write(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

/** Give `parent` a child for each item. Children are reused, and so keep the keyboard's focus. */
export function fill(parent, items, make, update = write) {
  while (parent.children.length > items.length) parent.lastElementChild.remove();
  items.forEach((item, i) => update(parent.children[i] ?? parent.appendChild(make()), item));
}

/** Clear a canvas at the screen's density, and return what it takes to draw on it. */
export function sheetOf(canvas) {
  const [width, height, ratio] = [canvas.clientWidth, canvas.clientHeight, devicePixelRatio];
  [canvas.width, canvas.height] = [Math.round(width * ratio), Math.round(height * ratio)];
  const pen = canvas.getContext("2d");
  pen.scale(ratio, ratio);
  pen.font = "12px system-ui, sans-serif";
  pen.textBaseline = "middle";
  const style = getComputedStyle(canvas);
  const [ink, faint, paper] = ["--ink", "--faint", "--card"].map((x) => style.getPropertyValue(x));
  return { pen, width, height, ink, faint, paper };
}

export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
