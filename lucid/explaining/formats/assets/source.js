// The program's text, with the chosen value's definition lit, and those of the values that it read.

class SourcePane {
  constructor(trace, showVariable) {
    this.trace = trace;
    this.marks = new Map(trace.variables.map((variable) => [variable, []]));
    this.lit = [];
    this.lines = trace.data.files.map((file, number) => this.show(file, number, showVariable));
  }

  // Adds a file's lines to the pane, and gives them. A library file has its name above them.
  show({ name, tokens }, file, showVariable) {
    const startingAt = new Map();
    for (const variable of this.trace.variables.filter((variable) => variable.file === file)) {
      startingAt.set(variable.start, [...(startingAt.get(variable.start) ?? []), variable]);
    }
    const lines = [element("div", "line")];
    for (const [start, kind, text] of tokens) {
      text.split("\n").forEach((part, number) => {
        if (number) lines.push(element("div", "line"));
        if (!part) return;
        const token = lines.at(-1).appendChild(element("span", kind, part));
        for (const variable of startingAt.get(start) ?? []) {
          this.marks.get(variable).push(token);
          token.classList.add("variable");
          token.onclick = () => showVariable(variable);
        }
      });
    }
    if (!lines.at(-1).firstChild) lines.pop();
    const listing = $("source").appendChild(element("div", "listing"));
    if (file) listing.append(element("div", "file quiet", name));
    for (const line of lines) listing.append(line);
    return lines;
  }

  choose(demand) {
    for (const lit of this.lit) lit.classList.remove("chosen", "read");
    this.lit = [];
    const own = this.trace.variableOf(demand);
    const read = new Set([...this.trace.reads(demand)].map((site) => this.trace.variableOf(site)));
    read.delete(own);
    for (const variable of read) this.light(variable, "read");
    this.light(own, "chosen");
    this.lines[own.file][own.line - 1].scrollIntoView({ block: "nearest" });
  }

  light(variable, how) {
    for (const part of [this.lines[variable.file][variable.line - 1], ...this.marks.get(variable)]) {
      part.classList.add(how);
      this.lit.push(part);
    }
  }
}
