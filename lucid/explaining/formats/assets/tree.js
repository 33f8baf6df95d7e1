// The tree of demands. Only the rows that are in view exist as elements.

const ROW_HEIGHT = 22;
const INDENT = 11;
const MOST_INDENTS = 7;

class TreePane {
  constructor(trace, choose) {
    this.trace = trace;
    this.isFolded = new Uint8Array(trace.length);
    this.rows = [];
    this.chosen = -1;
    this.moment = trace.length - 1;
    this.box = $("tree");
    this.box.onscroll = () => this.draw();
    this.box.onclick = ({ target }) => {
      const row = target.closest(".row");
      if (!row) return;
      const demand = Number(row.dataset.demand);
      if (target.matches(".twist") && trace.firstChild[demand] >= 0) this.toggle(demand);
      else choose(demand);
    };
    this.box.onkeydown = (event) => {
      const step = { ArrowUp: -1, ArrowDown: 1 }[event.key];
      const folds = { ArrowLeft: 1, ArrowRight: 0 }[event.key];
      if (step) choose(this.rows[this.rows.indexOf(this.chosen) + step] ?? this.chosen);
      else if (folds === undefined) return;
      else if (this.isFolded[this.chosen] !== folds) this.toggle(this.chosen);
      event.preventDefault();
    };
    $("fold").onclick = () => this.foldAll(1);
    $("unfold").onclick = () => this.foldAll(0);
    new ResizeObserver(() => this.draw()).observe(this.box);
    this.layOut();
  }

  toggle(demand) {
    this.isFolded[demand] ^= 1;
    this.layOut();
  }

  foldAll(isFolded) {
    this.isFolded.fill(isFolded);
    this.layOut();
  }

  layOut() {
    const { firstChild, nextSibling, firstRoot } = this.trace;
    this.rows = [];
    for (const waiting = [firstRoot]; waiting.length; ) {
      const demand = waiting.pop();
      if (demand < 0) continue;
      this.rows.push(demand);
      waiting.push(nextSibling[demand], this.isFolded[demand] ? -1 : firstChild[demand]);
    }
    $("tree-extent").style.height = `${this.rows.length * ROW_HEIGHT}px`;
    this.draw();
  }

  choose(demand, moment) {
    const { parent } = this.trace.data;
    Object.assign(this, { chosen: demand, moment });
    let wasHidden = 0;
    for (let above = parent[demand]; above >= 0; above = parent[above]) {
      wasHidden |= this.isFolded[above];
      this.isFolded[above] = 0;
    }
    if (wasHidden) this.layOut();
    const top = this.rows.indexOf(demand) * ROW_HEIGHT;
    const { scrollTop, clientHeight } = this.box;
    if (top < scrollTop || top + ROW_HEIGHT > scrollTop + clientHeight) {
      this.box.scrollTop = top - Math.round(clientHeight / 4 / ROW_HEIGHT) * ROW_HEIGHT;
    }
    this.draw();
  }

  draw() {
    const count = Math.ceil(this.box.clientHeight / ROW_HEIGHT) + 1;
    // Just after a fold, the box is still scrolled to where there are no rows.
    const first = Math.max(0, Math.min(Math.floor(this.box.scrollTop / ROW_HEIGHT), this.rows.length - count));
    const shown = this.rows.slice(first, first + count);
    // Indentation is relative to the rows in view, so a tree of any depth fits.
    const levels = shown.map((demand) => this.trace.level[demand]);
    const least = Math.min(...levels);
    const indent = INDENT * Math.min(1, MOST_INDENTS / (Math.max(...levels) - least));
    $("rows").style.top = `${first * ROW_HEIGHT}px`;
    $("rows").replaceChildren(...shown.map((demand, n) => this.row(demand, (levels[n] - least) * indent)));
  }

  row(demand, indent) {
    const { trace } = this;
    const isKept = trace.data.outcome[demand] === "w";
    const row = element("div", "row");
    row.dataset.demand = demand;
    row.title = `${trace.title(demand)}, at depth ${trace.level[demand]}`;
    row.style.paddingLeft = `${4 + indent}px`;
    row.classList.toggle("chosen", demand === this.chosen);
    row.classList.toggle("read", trace.data.parent[demand] === this.chosen);
    row.classList.toggle("kept", isKept);
    row.classList.toggle("future", demand > this.moment);
    const leaf = isKept ? "↺" : "·";
    const twist = trace.firstChild[demand] < 0 ? leaf : this.isFolded[demand] ? "▸" : "▾";
    const what = element("span", "what", `${trace.heading(demand)} `);
    what.append(element("span", "at", trace.context(demand)));
    const answer = trace.data.end[demand] <= this.moment ? trace.rounded(demand, 4) : "…";
    const style = trace.isError(demand) ? "answer error" : "answer";
    row.append(element("span", "twist", twist), what, element("span", style, answer));
    return row;
  }
}
