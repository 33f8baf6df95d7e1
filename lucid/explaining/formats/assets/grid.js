// The grid: its controls, and a canvas that shows the part of a slice that is in view.

const MARGIN = { left: 58, top: 44, end: 14 };
const CHARACTER = 7.3;
const LARGEST_CELL = 46;

class GridPane {
  constructor(trace, choose) {
    this.trace = trace;
    this.box = $("grid");
    this.moment = trace.length - 1;
    this.chosen = -1;
    this.read = this.cone = new Set();
    trace.variables.forEach(({ name, line }, number) => {
      const isShared = trace.variables.filter((other) => other.name === name).length > 1;
      $("variable").add(new Option(isShared ? `${name} (line ${line})` : name, number));
    });
    $("variable").onchange = () => this.show(trace.variables[$("variable").value]);
    $("across").onchange = () => this.turn(Number($("across").value), this.slice.down, "across");
    $("down").onchange = () => this.turn(this.slice.across, Number($("down").value), "down");
    $("larger").onclick = () => this.zoomBy(1.5);
    $("smaller").onclick = () => this.zoomBy(1 / 1.5);
    $("ramp").style.background = `linear-gradient(90deg, ${RAMP.map((rgb) => `rgb(${rgb})`)})`;
    const chooseIfAny = (site) => site !== undefined && choose(site);
    this.box.onscroll = () => this.draw();
    this.box.onclick = (event) => chooseIfAny(this.siteUnder(event));
    this.box.onmousemove = (event) => {
      const site = this.siteUnder(event);
      this.box.title = site === undefined ? "" : `${trace.title(site)} → ${trace.value(site)}`;
    };
    this.box.onkeydown = (event) => {
      const step = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
      if (!step || !this.hasChosen) return;
      const [column, row] = this.slice.place(this.chosen);
      chooseIfAny(this.slice.siteAt(column + step[0], row + step[1]));
      event.preventDefault();
    };
    new ResizeObserver(() => this.slice && this.fit()).observe($("stage"));
    matchMedia("(prefers-color-scheme: dark)").onchange = () => this.draw();
  }

  get hasChosen() {
    return this.chosen >= 0 && this.trace.variableOf(this.chosen) === this.slice.variable;
  }

  /** The last axis goes across and the one before it down, so `time` is down or is sliced. */
  show(variable) {
    const named = variable.dimensions.length;
    const axes = named > 2 ? [named - 2, named - 1] : named === 2 ? [1, 0] : [0, 1];
    const [across, down] = axes.map((axis) => (axis < variable.axes.length ? axis : -1));
    $("variable").value = this.trace.variables.indexOf(variable);
    for (const select of [$("across"), $("down")]) {
      const options = variable.axes.map((name, axis) => new Option(name, axis));
      select.replaceChildren(...options, new Option("none", -1));
    }
    this.layOut(variable, across, down);
  }

  turn(across, down, changed) {
    if (across === down && changed === "across") down = this.slice.across;
    else if (across === down) across = this.slice.down;
    this.layOut(this.slice.variable, across, down);
  }

  layOut(variable, across, down) {
    const isChosen = this.chosen >= 0 && this.trace.variableOf(this.chosen) === variable;
    const fixed = this.trace.data.at[isChosen ? this.chosen : variable.sites.at(-1)];
    const slice = (this.slice = new Slice(this.trace, variable, across, down, fixed));
    [$("across").value, $("down").value] = [across, down];
    $("scale").hidden = !(slice.low < slice.high);
    $("low").textContent = Number(slice.low.toPrecision(4));
    $("high").textContent = Number(slice.high.toPrecision(4));
    this.zoom = 1;
    this.makeSliders();
    this.findReads();
    this.fit();
  }

  makeSliders() {
    const { slice } = this;
    this.sliders = [];
    $("slices").replaceChildren();
    slice.variable.axes.forEach((name, axis) => {
      if (axis === slice.across || axis === slice.down) return;
      const stops = coordinatesAlong(this.trace, slice.variable, axis, false);
      const input = Object.assign(element("input"), { type: "range", max: stops.length - 1 });
      const output = element("output");
      const update = () => {
        input.value = stops.indexOf(slice.fixed[axis]);
        output.textContent = slice.fixed[axis];
      };
      input.oninput = () => this.fix(slice.fixed.map((at, n) => (n === axis ? stops[input.value] : at)));
      $("slices").appendChild(element("label", "", name)).append(input, output);
      this.sliders.push(update);
      update();
    });
  }

  fix(fixed) {
    this.slice.fix(fixed);
    for (const update of this.sliders) update();
    this.draw();
  }

  /** While a replay is running the whole cone is left out, since it can take a while to find. */
  choose(demand, moment, isReplaying) {
    Object.assign(this, { chosen: this.trace.site[demand], moment, isReplaying });
    this.findReads();
    if (this.hasChosen) {
      if (!this.slice.holds(this.chosen)) this.fix(this.trace.data.at[this.chosen]);
      this.scrollTo(this.chosen);
    }
    this.draw();
  }

  findReads() {
    const upstream = (onlyNearest) => this.trace.upstream(this.chosen, this.slice.variable, onlyNearest);
    const isWanted = this.chosen >= 0 && !this.isReplaying;
    this.read = isWanted ? upstream(true) : new Set();
    this.cone = isWanted ? upstream(false) : new Set();
  }

  zoomBy(factor) {
    this.zoom = Math.min(Math.max(this.zoom * factor, 0.1), 100);
    this.fit();
    if (this.hasChosen) this.scrollTo(this.chosen);
  }

  /** Cells are large enough for their text if that takes little scrolling, and else they all fit. */
  fit() {
    const { columns, rows, widest } = this.slice;
    const across = ($("stage").clientWidth - MARGIN.left - MARGIN.end) / columns.length;
    const down = ($("stage").clientHeight - MARGIN.top - MARGIN.end) / rows.length;
    const legible = widest * CHARACTER + 9;
    const hasText = rows.length === 1 || (across * 1.5 >= legible && down * 1.5 >= 20);
    const square = Math.max(2, Math.min(across, down, LARGEST_CELL));
    const [width, height] = hasText
      ? [Math.max(square, legible), Math.max(20, Math.min(down, LARGEST_CELL))]
      : [Math.max(2, Math.min(across, square * 4, LARGEST_CELL)), Math.max(2, Math.min(down, square * 4, LARGEST_CELL))];
    const isSquare = !hasText && width < height * 2 && height < width * 2;
    this.width = (isSquare ? square : width) * this.zoom;
    this.height = (isSquare ? square : height) * this.zoom;
    $("extent").style.width = `${Math.floor(MARGIN.left + columns.length * this.width)}px`;
    $("extent").style.height = `${Math.floor(MARGIN.top + rows.length * this.height)}px`;
    this.draw();
  }

  /** The top left of a site's cell, on the canvas. */
  corner(site) {
    const [column, row] = this.slice.place(site);
    return [this.left(column), this.top(row)];
  }

  left(column) { return MARGIN.left + column * this.width - this.box.scrollLeft; }
  top(row) { return MARGIN.top + row * this.height - this.box.scrollTop; }
  columnAt(x) { return Math.floor((x - this.left(0)) / this.width); }
  rowAt(y) { return Math.floor((y - this.top(0)) / this.height); }

  siteUnder({ clientX, clientY }) {
    const { left, top } = this.box.getBoundingClientRect();
    const [x, y] = [clientX - left, clientY - top];
    if (x < MARGIN.left || y < MARGIN.top) return undefined;
    return this.slice.siteAt(this.columnAt(x), this.rowAt(y));
  }

  scrollTo(site) {
    const [x, y] = this.corner(site);
    const { clientWidth, clientHeight } = this.box;
    if (x < MARGIN.left || x + this.width > clientWidth) this.box.scrollLeft += x - clientWidth / 2;
    if (y < MARGIN.top || y + this.height > clientHeight) this.box.scrollTop += y - clientHeight / 2;
  }

  draw() { new GridPainter(this).paint(); }
}
