// The program's text, with the chosen value's definition lit, and those of the values that it read.

class SourcePane {
  constructor(trace, showVariable) {
    this.trace = trace;
    this.marks = new Map(trace.variables.map((variable) => [variable, []]));
    this.lit = [];
    const startingAt = new Map();
    for (const variable of trace.variables) {
      startingAt.set(variable.start, [...(startingAt.get(variable.start) ?? []), variable]);
    }
    this.lines = [element("div", "line")];
    for (const [start, kind, text] of trace.data.tokens) {
      text.split("\n").forEach((part, number) => {
        if (number) this.lines.push(element("div", "line"));
        if (!part) return;
        const token = this.lines.at(-1).appendChild(element("span", kind, part));
        for (const variable of startingAt.get(start) ?? []) {
          this.marks.get(variable).push(token);
          token.classList.add("variable");
          token.onclick = () => showVariable(variable);
        }
      });
    }
    if (!this.lines.at(-1).firstChild) this.lines.pop();
    for (const line of this.lines) $("source").append(line);
  }

  choose(demand) {
    for (const lit of this.lit) lit.classList.remove("chosen", "read");
    this.lit = [];
    const own = this.trace.variableOf(demand);
    const read = new Set([...this.trace.reads(demand)].map((site) => this.trace.variableOf(site)));
    read.delete(own);
    for (const variable of read) this.light(variable, "read");
    this.light(own, "chosen");
    this.lines[own.line - 1].scrollIntoView({ block: "nearest" });
  }

  light(variable, how) {
    for (const part of [this.lines[variable.line - 1], ...this.marks.get(variable)]) {
      part.classList.add(how);
      this.lit.push(part);
    }
  }
}
