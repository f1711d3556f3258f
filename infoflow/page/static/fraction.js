// Exact numbers, written as the server writes them: "5" or "7/2".

export function fraction(exact) {
  const [up, down = "1"] = exact.split("/");
  return { exact, up, down, value: Number(up) / Number(down) };
}

export const ZERO = fraction("0");

export function compare(a, b) {
  // Floats decide only where they are much further apart than their rounding could put them.
  const gap = a.value - b.value;
  if (Math.abs(gap) > 1e-9 * (a.value + b.value)) return gap;
  const cross = BigInt(a.up) * BigInt(b.down) - BigInt(b.up) * BigInt(a.down);
  return Number(cross > 0n) - Number(cross < 0n);
}

/** Read "3", "3.5" or "7/2"; anything else gives null. */
export function parse(text) {
  const exact = text.trim();
  if (exact.length > 100) return null;
  if (/^\d+(\/0*[1-9]\d*)?$/.test(exact)) return fraction(exact);
  const decimal = /^(\d*)\.(\d+)$/.exec(exact);
  if (!decimal) return null;
  return { ...fraction(`${decimal[1]}${decimal[2]}/1${"0".repeat(decimal[2].length)}`), exact };
}

const rounded = ({ value }) => String(Number(value.toPrecision(4)));
const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });

/** Short enough for an axis. */
export function brief(number) {
  return number.value < 1e4 ? rounded(number) : compact.format(number.value);
}

export function spelled(number) {
  return number.exact.includes("/") ? `${number.exact} ≈ ${rounded(number)}` : number.exact;
}
