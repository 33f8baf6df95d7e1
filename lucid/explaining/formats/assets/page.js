// Ties the panes together: which demand is chosen, and how far the replay has come.

const OUTCOMES = { c: "computed", w: "found in the warehouse", s: "sent to a worker", u: "never finished" };
const MOST_LINKS = 60;
const SECONDS_PER_REPLAY = 30;
const SLOWEST_REPLAY = 8; // demands a second

class Page {
  constructor(trace) {
    this.trace = trace;
    this.last = this.moment = trace.length - 1;
    this.isPlaying = false;
    const choose = (demand) => this.pick(demand);
    this.source = new SourcePane(trace, (variable) => this.grid.show(variable));
    this.describeRun();
    if (!trace.length) return;
    this.tree = new TreePane(trace, choose);
    this.grid = new GridPane(trace, choose);
    this.bindReplay();
    const size = ({ dimensions, sites }) => Math.min(dimensions.length, 2) * trace.length + sites.length;
    const largest = trace.variables.reduce((best, other) => (size(other) > size(best) ? other : best));
    this.grid.show(largest);
    const shallowest = (best, site) => (trace.level[site] <= trace.level[best] ? site : best);
    this.choose(largest.sites.reduce(shallowest));
  }

  describeRun() {
    const { name, total, outcome } = this.trace.data;
    const count = (letter) => (outcome.split(letter).length - 1).toLocaleString("en");
    const cut = total > this.trace.length ? `the first ${this.trace.length.toLocaleString("en")} of ` : "";
    const sent = outcome.includes("s") ? ` · ${count("s")} sent to workers` : "";
    document.title = `${name} · Lucid explorer`;
    $("name").textContent = name;
    $("summary").textContent =
      `${cut}${total.toLocaleString("en")} demands · ${count("c")} computed · ${count("w")} from the warehouse${sent}`;
  }

  /** The user's own choice, which brings its variable into the grid. */
  pick(demand) {
    this.pause();
    this.moment = Math.max(this.moment, demand);
    this.choose(demand);
    const variable = this.trace.variableOf(demand);
    if (variable !== this.grid.slice.variable && variable.axes.length) this.grid.show(variable);
  }

  choose(demand) {
    this.chosen = demand;
    $("moment").value = this.moment;
    $("clock").textContent = `${(this.moment + 1).toLocaleString("en")} of ${(this.last + 1).toLocaleString("en")}`;
    this.describe(demand);
    this.source.choose(demand);
    this.tree.choose(demand, this.moment);
    this.grid.choose(demand, this.moment, this.isPlaying);
  }

  describe(demand) {
    const { trace } = this;
    const { role, file, line } = trace.variableOf(demand);
    const isKnown = trace.data.end[demand] <= this.moment;
    const value = isKnown ? trace.value(demand) : "…";
    const title = Object.assign(element("div", "", trace.title(demand)), { id: "title" });
    const result = Object.assign(element("div", value.length > 24 ? "long" : "", value), { id: "result" });
    const place = file ? `line ${line} of ${trace.data.files[file].name}` : `line ${line}`;
    const facts = [role === "input" ? "an input" : OUTCOMES[trace.data.outcome[demand]], place];
    if (trace.calls(demand)) facts.push(`in ${trace.calls(demand)}`);
    $("value").replaceChildren(title, result, element("div", "quiet", facts.join(" · ")));
    if (isKnown && trace.isError(demand)) {
      result.classList.add("error");
      result.after(element("div", "error", trace.complaint(demand)));
    }
    this.list("reads", "Reads", trace.reads(demand));
    if (!this.isPlaying) this.list("readers", "Read by", trace.readers(demand));
  }

  list(id, heading, sites) {
    const { trace } = this;
    const made = [...sites].filter((site) => site <= this.moment);
    if (!made.length) return;
    const links = Object.assign(element("div"), { id });
    for (const site of made.slice(0, MOST_LINKS)) {
      const link = links.appendChild(element("button", "link"));
      const value = trace.data.end[site] <= this.moment ? trace.value(site) : "…";
      link.append(element("span", "", trace.title(site)), element("span", trace.isError(site) ? "error" : "mi", value));
      link.onclick = () => this.pick(site);
    }
    const more = made.length - MOST_LINKS;
    if (more > 0) links.append(element("div", "quiet", `and ${more.toLocaleString("en")} more`));
    $("value").append(element("h3", "", heading), links);
  }

  bindReplay() {
    const stepTo = (moment) => {
      this.pause();
      this.goTo(moment);
    };
    $("moment").max = this.last;
    $("moment").oninput = () => stepTo(Number($("moment").value));
    $("back").onclick = () => stepTo(this.moment - 1);
    $("forward").onclick = () => stepTo(this.moment + 1);
    $("play").onclick = () => (this.isPlaying ? stepTo(this.moment) : this.play());
    document.onkeydown = ({ key, target, ctrlKey, metaKey }) => {
      const button = { "[": "back", "]": "forward", p: "play" }[key];
      if (button && !ctrlKey && !metaKey && !target.matches("select")) $(button).click();
    };
  }

  goTo(moment) {
    this.moment = Math.min(Math.max(moment, 0), this.last);
    this.choose(this.moment);
  }

  play() {
    const from = this.moment < this.last ? this.moment : 0;
    const rate = Math.max(SLOWEST_REPLAY, this.trace.length / SECONDS_PER_REPLAY);
    const began = performance.now();
    const frame = () => {
      const moment = from + Math.floor(((performance.now() - began) / 1000) * rate);
      if (moment >= this.last) this.pause();
      else this.frame = requestAnimationFrame(frame);
      if (moment !== this.moment) this.goTo(moment);
    };
    this.isPlaying = true;
    $("play").textContent = "Pause";
    frame();
  }

  pause() {
    cancelAnimationFrame(this.frame);
    this.isPlaying = false;
    $("play").textContent = "Replay";
  }
}

const page = new Page(new Trace(JSON.parse($("data").textContent)));
