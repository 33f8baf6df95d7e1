// Paints the grid once: cells, then the marks of what the chosen value read, then the axes.

class GridPainter {
  constructor(grid) {
    Object.assign(this, { grid, slice: grid.slice, trace: grid.trace });
    const canvas = $("canvas");
    [this.right, this.bottom] = [canvas.clientWidth, canvas.clientHeight];
    canvas.width = this.right * devicePixelRatio;
    canvas.height = this.bottom * devicePixelRatio;
    this.pen = canvas.getContext("2d");
    this.pen.scale(devicePixelRatio, devicePixelRatio);
    const style = getComputedStyle(canvas);
    const names = ["paper", "ground", "ink", "quiet", "chosen", "read", "code"];
    this.theme = Object.fromEntries(names.map((name) => [name, style.getPropertyValue(`--${name}`)]));
    this.gap = Math.min(grid.width, grid.height) > 9 ? 1 : 0;
  }

  paint() {
    const { grid, pen, slice, theme } = this;
    Object.assign(pen, { font: `12px ${theme.code}`, textAlign: "center", textBaseline: "middle" });
    pen.fillStyle = theme.ground;
    pen.fillRect(grid.left(0), grid.top(0), slice.columns.length * grid.width, slice.rows.length * grid.height);
    for (const site of slice.cells.values()) this.cell(site);
    for (const site of grid.read) if (site <= grid.moment) this.outline(site, theme.read);
    if (grid.hasChosen) this.outline(grid.chosen, theme.chosen);
    this.axes();
  }

  cell(site) {
    const { grid, pen, gap, slice } = this;
    const [x, y] = grid.corner(site);
    const { width, height } = grid;
    if (site > grid.moment || x > this.right || y > this.bottom || x < -width || y < -height) return;
    const isWaiting = this.trace.data.end[site] > grid.moment;
    const [fill, ink] = this.colours(site, isWaiting);
    const [left, top] = [Math.round(x), Math.round(y)];
    const [right, bottom] = [Math.round(x + width) - gap, Math.round(y + height) - gap];
    pen.fillStyle = fill;
    pen.fillRect(left, top, right - left, bottom - top);
    if (grid.cone.has(site) && !grid.read.has(site)) {
      const side = Math.max(2, Math.min(width, height, 26) / 3);
      pen.fillStyle = this.theme.read;
      pen.beginPath();
      for (const corner of [[right - side, top], [right, top], [right, top + side]]) pen.lineTo(...corner);
      pen.fill();
    }
    const text = isWaiting ? "?" : slice.text(site);
    if (height >= 14 && text.length * CHARACTER + 3 <= width) {
      pen.fillStyle = ink;
      pen.fillText(text, x + width / 2, y + height / 2 + 0.5);
    }
  }

  /** An error keeps its own colour, even when it is lit. */
  colours(site, isWaiting) {
    const isPlain = !this.trace.isError(site);
    if (isWaiting || (isPlain && site === this.grid.chosen)) return ["#ffd3e5", "#1c2430"];
    return isPlain && this.grid.read.has(site) ? ["#ffdf9e", "#1c2430"] : this.slice.colours(site);
  }

  outline(site, colour) {
    const { grid, pen, gap } = this;
    const [x, y] = grid.corner(site);
    Object.assign(pen, { strokeStyle: colour, lineWidth: gap ? 2.5 : 1.5 });
    pen.setLineDash(this.slice.holds(site) ? [] : [3, 2]);
    pen.strokeRect(x + gap, y + gap, grid.width - 3 * gap, grid.height - 3 * gap);
    pen.setLineDash([]);
  }

  axes() {
    const { grid, pen, slice, theme } = this;
    pen.fillStyle = theme.paper;
    pen.fillRect(0, 0, this.right, MARGIN.top);
    pen.fillRect(0, 0, MARGIN.left, this.bottom);
    Object.assign(pen, { fillStyle: theme.quiet, font: `11px ${theme.code}` });
    const widest = Math.max(`${slice.columns[0]}`.length, `${slice.columns.at(-1)}`.length);
    const columnStep = roundStep((widest * CHARACTER + 6) / grid.width);
    for (const n of ticks(slice.columns, grid.columnAt(MARGIN.left + 2), grid.columnAt(this.right), columnStep)) {
      pen.fillText(slice.columns[n], grid.left(n) + grid.width / 2, MARGIN.top - 10);
    }
    pen.textAlign = "right";
    for (const n of ticks(slice.rows, grid.rowAt(MARGIN.top + 2), grid.rowAt(this.bottom), roundStep(16 / grid.height))) {
      pen.fillText(slice.rows[n], MARGIN.left - 7, grid.top(n) + grid.height / 2, MARGIN.left - 10);
    }
    Object.assign(pen, { fillStyle: theme.ink, font: `600 12px ${theme.code}` });
    const { axes } = slice.variable;
    if (slice.down >= 0) pen.fillText(`${axes[slice.down]} ↓`, MARGIN.left - 4, MARGIN.top - 10, MARGIN.left - 8);
    pen.textAlign = "left";
    if (slice.across >= 0) pen.fillText(`${axes[slice.across]} →`, MARGIN.left + 4, MARGIN.top - 29);
  }
}

/** The least of 1, 2, 5, 10, 20 and so on that is at least this. */
function roundStep(least) {
  const decade = 10 ** Math.floor(Math.log10(Math.max(1, least)));
  return decade * [1, 2, 5, 10].find((factor) => decade * factor >= least);
}

function* ticks(coordinates, first, last, step) {
  for (let n = Math.max(0, first); n <= last && n < coordinates.length; n++) {
    const isEven = coordinates.at(-1) - coordinates[0] === coordinates.length - 1;
    if (coordinates[n] !== undefined && (isEven ? coordinates[n] : n) % step === 0) yield n;
  }
}
