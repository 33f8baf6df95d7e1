// One variable laid out over two of its axes, with each other axis fixed.

const RAMP = [[218, 238, 240], [170, 214, 226], [108, 178, 206], [56, 120, 184], [36, 57, 122]];
const MOST_GAPS_FILLED = 2000;

function rampColour(fraction) {
  const at = Math.min(Math.max(fraction, 0), 0.9999) * (RAMP.length - 1);
  const [from, to] = RAMP.slice(Math.floor(at));
  return `rgb(${from.map((part, n) => Math.round(part + (to[n] - part) * (at % 1)))})`;
}

/** The coordinates that were demanded along an axis, with the gaps too unless they are vast. */
function coordinatesAlong(trace, variable, axis, fillsGaps) {
  if (axis < 0) return [undefined];
  const found = [...new Set(variable.sites.map((site) => trace.data.at[site][axis]))];
  found.sort((a, b) => a - b);
  const length = found.at(-1) - found[0] + 1;
  const isDense = fillsGaps && length <= found.length + MOST_GAPS_FILLED;
  return isDense ? Array.from({ length }, (_, n) => found[0] + n) : found;
}

class Slice {
  /** An axis of -1 is none. `fixed` has a coordinate for every axis. */
  constructor(trace, variable, across, down, fixed) {
    Object.assign(this, { trace, variable, across, down });
    this.columns = coordinatesAlong(trace, variable, across, true);
    this.rows = coordinatesAlong(trace, variable, down, true);
    this.columnOf = new Map(this.columns.map((coordinate, n) => [coordinate, n]));
    this.rowOf = new Map(this.rows.map((coordinate, n) => [coordinate, n]));
    this.low = Infinity;
    this.high = -Infinity;
    for (const site of variable.sites) {
      const number = this.number(site);
      if (!Number.isFinite(number)) continue;
      this.low = Math.min(this.low, number);
      this.high = Math.max(this.high, number);
    }
    this.widest = variable.sites.reduce((most, site) => Math.max(most, this.text(site).length), 1);
    this.fix(fixed);
  }

  fix(fixed) {
    this.fixed = [...fixed];
    this.cells = new Map();
    for (const site of this.variable.sites) {
      if (this.holds(site)) this.cells.set(`${this.place(site)}`, site);
    }
  }

  holds(site) {
    const at = this.trace.data.at[site];
    const isFree = (axis) => axis === this.across || axis === this.down;
    return this.variable.axes.every((_, axis) => isFree(axis) || at[axis] === this.fixed[axis]);
  }

  /** The column and the row, in this slice or in any other. */
  place(site) {
    const at = this.trace.data.at[site];
    return [this.columnOf.get(at[this.across]), this.rowOf.get(at[this.down])];
  }

  siteAt(column, row) { return this.cells.get(`${column},${row}`); }

  number(site) { return this.trace.data.kind[site] === "n" ? Number(this.trace.value(site)) : NaN; }

  text(site) {
    const text = this.trace.rounded(site, 3);
    return text.length > 14 ? `${text.slice(0, 13)}…` : text;
  }

  /** The fill, and the ink that can be read on it. */
  colours(site) {
    const number = this.number(site);
    const kind = this.trace.data.kind[site];
    if (kind === "e") return ["#d32f2f", "#fff"];
    if (kind === "d" || kind === "u") return ["#d5d9e0", "#4a5463"];
    let fraction = kind === "b" ? (this.trace.value(site) === "true" ? 0.75 : 0.05) : 0.12;
    if (Number.isFinite(number)) fraction = (number - this.low) / (this.high - this.low || 1);
    return [rampColour(fraction), fraction > 0.58 ? "#fff" : "#1c2430"];
  }
}
