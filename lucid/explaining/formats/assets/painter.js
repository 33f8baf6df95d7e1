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
    const read = [...grid.read].filter((site) => site <= grid.moment);
    for (const site of read) this.outline(site, theme.read);
    if (grid.hasChosen) {
      if (read.length <= MOST_ARROWS) for (const site of read) this.arrow(site, grid.chosen);
      this.outline(grid.chosen, theme.chosen);
    }
    this.axes();
  }

  cell(site) {
    const { grid, pen, gap, slice } = this;
    const [x, y] = grid.corner(site);
    const { width, height } = grid;
    if (site > grid.moment || x > this.right || y > this.bottom || x < -width || y < -height) return;
    const isWaiting = this.trace.data.end[site] > grid.moment;
    const [fill, ink] = isWaiting ? ["#ffd9a0", "#1c2430"] : slice.colours(site);
    const [left, top] = [Math.round(x), Math.round(y)];
    const [right, bottom] = [Math.round(x + width) - gap, Math.round(y + height) - gap];
    pen.fillStyle = fill;
    pen.fillRect(left, top, right - left, bottom - top);
    if (grid.cone.has(site)) {
      const side = Math.max(2, Math.min(width, height, 26) / 3);
      pen.fillStyle = this.theme.read;
      this.triangle([right - side, top], [right, top], [right, top + side]);
    }
    const text = isWaiting ? "?" : slice.text(site);
    if (height >= 14 && text.length * CHARACTER + 3 <= width) {
      pen.fillStyle = ink;
      pen.fillText(text, x + width / 2, y + height / 2 + 0.5);
    }
  }

  triangle(...corners) {
    this.pen.beginPath();
    for (const corner of corners) this.pen.lineTo(...corner);
    this.pen.fill();
  }

  outline(site, colour) {
    const { grid, pen, gap } = this;
    const [x, y] = grid.corner(site);
    Object.assign(pen, { strokeStyle: colour, lineWidth: gap ? 2.5 : 1.5 });
    pen.setLineDash(this.slice.holds(site) ? [] : [3, 2]);
    pen.strokeRect(x + gap, y + gap, grid.width - 3 * gap, grid.height - 3 * gap);
    pen.setLineDash([]);
  }

  /** From edge to edge, so that it covers neither value. Neighbours need none. */
  arrow(from, to) {
    const { grid, pen } = this;
    const [[x, y], [toX, toY]] = [grid.corner(from), grid.corner(to)];
    const [dx, dy] = [toX - x, toY - y];
    const cells = Math.max(Math.abs(dx) / grid.width, Math.abs(dy) / grid.height);
    if (cells < 1.5 || Math.abs(dy) < grid.height * 1.5) return;
    const along = (part) => [x + grid.width / 2 + dx * part, y + grid.height / 2 + dy * part];
    const [tipX, tipY] = along(1 - 0.5 / cells);
    const barb = (turn) => {
      const angle = Math.atan2(dy, dx) + turn;
      return [tipX - 8 * Math.cos(angle), tipY - 8 * Math.sin(angle)];
    };
    Object.assign(pen, { strokeStyle: this.theme.read, fillStyle: this.theme.read, lineWidth: 1.5 });
    pen.beginPath();
    pen.moveTo(...along(0.5 / cells));
    pen.lineTo(tipX, tipY);
    pen.stroke();
    this.triangle(barb(0.4), [tipX, tipY], barb(-0.4));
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
