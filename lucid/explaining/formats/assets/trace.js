// The trace. A demand is an index into its columns, in the order in which the demands were made.
// All the demands for one value share a *site*: the index of the first that computed it.

const $ = (id) => document.getElementById(id);

function element(tag, className, text) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  if (text !== undefined) made.textContent = text;
  return made;
}

class Trace {
  constructor(data) {
    this.data = data;
    this.length = data.parent.length;
    this.variables = data.variables.map((variable) => ({
      ...variable,
      axes: variable.instances > 1 ? [...variable.dimensions, "(instance)"] : variable.dimensions,
      sites: [],
    }));
    this.site = new Int32Array(this.length);
    this.level = new Int32Array(this.length);
    this.firstChild = new Int32Array(this.length).fill(-1);
    this.nextSibling = new Int32Array(this.length).fill(-1);
    this.firstRoot = -1;
    this.findSites();
    this.linkChildren();
  }

  findSites() {
    const { variable, at, outcome } = this.data;
    const sites = new Map();
    const keys = at.map((coordinates, demand) => `${variable[demand]} ${coordinates}`);
    for (const isWanted of [(demand) => outcome[demand] !== "w", () => true]) {
      keys.forEach((key, demand) => {
        if (sites.has(key) || !isWanted(demand)) return;
        sites.set(key, demand);
        this.variableOf(demand).sites.push(demand);
      });
    }
    keys.forEach((key, demand) => { this.site[demand] = sites.get(key); });
  }

  linkChildren() {
    const { parent } = this.data;
    for (let demand = this.length - 1; demand >= 0; demand--) {
      const above = parent[demand];
      this.nextSibling[demand] = above < 0 ? this.firstRoot : this.firstChild[above];
      if (above < 0) this.firstRoot = demand;
      else this.firstChild[above] = demand;
    }
    parent.forEach((above, demand) => {
      this.level[demand] = above < 0 ? 0 : this.level[above] + 1;
    });
  }

  variableOf(demand) { return this.variables[this.data.variable[demand]]; }
  heading(demand) { return this.data.texts[this.data.heading[demand]]; }
  value(demand) { return this.data.texts[this.data.value[demand]]; }
  calls(demand) { return this.data.texts[this.data.calls[demand]]; }
  complaint(demand) { return this.data.texts[this.data.errors[demand]]; }
  isError(demand) { return this.data.kind[demand] === "e"; }

  /** The value, with a long real rounded. */
  rounded(demand, digits) {
    const text = this.value(demand);
    if (this.data.kind[demand] !== "n" || text.length <= digits + 3 || /^-?\d{1,9}$/.test(text)) return text;
    const number = Number(Number(text).toPrecision(digits));
    if (Number.isNaN(number)) return text;
    return Math.abs(number) < 1e-3 || Math.abs(number) >= 1e6 ? number.toExponential() : `${number}`;
  }

  context(demand) {
    const at = this.data.at[demand];
    return this.variableOf(demand).dimensions.map((name, axis) => `${name}=${at[axis]}`).join(", ");
  }

  title(demand) {
    const context = this.context(demand);
    return context ? `${this.heading(demand)} at ${context}` : this.heading(demand);
  }

  /** The sites that the demand's value was computed from. */
  reads(demand) {
    const sites = new Set();
    const first = this.firstChild[this.site[demand]];
    for (let child = first; child >= 0; child = this.nextSibling[child]) sites.add(this.site[child]);
    return sites;
  }

  readers(demand) {
    const sites = new Set();
    this.data.parent.forEach((above, other) => {
      if (above >= 0 && this.site[other] === this.site[demand]) sites.add(this.site[above]);
    });
    return sites;
  }

  /** The sites of a variable that the demand depends on: all of them, or only the nearest. */
  upstream(demand, variable, onlyNearest) {
    const seen = new Set([this.site[demand]]);
    const found = new Set();
    for (const site of seen) {
      if (found.has(site) && onlyNearest) continue;
      for (let child = this.firstChild[site]; child >= 0; child = this.nextSibling[child]) {
        seen.add(this.site[child]);
        if (this.variableOf(child) === variable) found.add(this.site[child]);
      }
    }
    return found;
  }
}
