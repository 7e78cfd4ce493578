// Plays the runs of a report. The user's text reaches the page through `textContent` alone.

/**
 * @typedef {boolean | number | string} Datum
 * @typedef {{title: string, process: string, member: number | null}} Lane
 * @typedef {{role: "shared"} | {role: "parameter"} | {role: "control" | "local", lane: number}
 *   | {role: "count", crowd: string}} Role
 * @typedef {Role & {name: string, start: Datum}} Slot
 * @typedef {{line: number, depth: number, text: string}} Quote
 * @typedef {{lane: number, line: number | null, text: string, calls?: Quote[], way?: Quote[],
 *   effects: string[], notes?: [number, string][], reads: boolean, writes: boolean, faults: boolean,
 *   updates: [number, Datum][], resets?: number[]}} Step
 * @typedef {{lanes: Lane[], slots: Slot[], events: Step[], loopStart: number | null,
 *   opening: string[], ending: string[]}} Timeline
 * @typedef {{heading: string, statement: string | null, timeline: Timeline}} Run
 * @typedef {{runs: Record<string, Run>, lines: Record<number, string | null>, context: number}} Report
 * @typedef {{position: number, looping: boolean, isNotes: boolean} | {divider: string}} Row
 */

// Sizes in pixels.
const ROW = 30;
const GUTTER = 56;
const CHARACTER = 7.9;
const BOX_PADDING = 14;
const BOX_MARGIN = 24;
const SCROLLBAR = 20;
/** Room for long steps of the last lane. */
const OVERHANG = 70;
const NARROWEST_LANE = 150;
const WIDEST_LANE = 460;

/** Of a state, at most this many groups are listed, with this many values in each. */
const MOST_LISTED = 60;

/** @param {string} id */
function byId(id) {
  const found = document.getElementById(id);
  if (!found) throw new Error(`the page has no #${id}`);
  return found;
}

/** @param {string} tag @param {string} className @param {string} [text] */
function make(tag, className, text = "") {
  return Object.assign(document.createElement(tag), { className, textContent: text });
}

/** What stands between backticks becomes code. @param {string} sentence */
function paragraph(sentence) {
  const element = make("p", "");
  element.append(...sentence.split("`").map((part, index) => (index % 2 ? make("code", "", part) : part)));
  return element;
}

/** @param {number} value @param {number} low @param {number} high */
function clamp(value, low, high) {
  return Math.max(low, Math.min(value, high));
}

/**
 * Keeps integers exact that a double cannot hold, where the browser shows their source.
 * @param {string} _key @param {unknown} value @param {{source?: string}} [context]
 */
function exactly(_key, value, context) {
  return typeof value === "number" && !Number.isSafeInteger(value) ? (context?.source ?? value) : value;
}

/** @type {Report} */
const report = JSON.parse(byId("data").textContent ?? "", exactly);
const diagram = byId("diagram");
const slider = /** @type {HTMLInputElement} */ (byId("slider"));

/** A place in a run: position 0 is the start, and position n the state after step n. */
class Cursor {
  /** @param {Timeline} timeline */
  constructor(timeline) {
    this.timeline = timeline;
    this.position = 0;
    this.values = timeline.slots.map((slot) => slot.start);
    /** For each step taken, the values that it replaced. @type {[number, Datum][][]} */
    this.undo = [];
  }

  /** @param {number} position */
  seek(position) {
    const { events } = this.timeline;
    const goal = clamp(position, 0, events.length);
    for (; this.position < goal; this.position++) {
      const { updates } = events[this.position];
      this.undo.push(updates.map(([slot]) => [slot, this.values[slot]]));
      for (const [slot, value] of updates) this.values[slot] = value;
    }
    for (; this.position > goal; this.position--) {
      for (const [slot, value] of this.undo.pop() ?? []) this.values[slot] = value;
    }
  }

  /** The step that led here. @returns {Step | undefined} */
  lastStep() {
    return this.timeline.events[this.position - 1];
  }

  /** The slots that the last step changed, other than by ending a call. */
  changed() {
    const resets = this.lastStep()?.resets ?? [];
    const replaced = (this.undo.at(-1) ?? []).filter(([slot]) => !resets.includes(slot));
    return new Set(replaced.filter(([slot, old]) => this.values[slot] !== old).map(([slot]) => slot));
  }
}

/** The sequence diagram. Only the rows in view exist, so its length costs nothing. */
class Diagram {
  /** @param {Timeline} timeline */
  constructor(timeline) {
    this.timeline = timeline;
    this.rows = Diagram.rowsOf(timeline);
    const involved = timeline.events.flatMap((step) => [step.lane, ...(step.notes ?? []).map(([lane]) => lane)]);
    const active = [...new Set(involved)].sort((a, b) => a - b);
    /** Column 0 is the shared memory. */
    this.columns = new Map(active.map((lane, index) => [lane, index + 1]));
    this.titles = ["shared", ...active.map((lane) => timeline.lanes[lane].title)];
    this.laneWidth = NARROWEST_LANE;
    this.width = 0;
  }

  /** @param {Timeline} timeline @returns {Row[]} */
  static rowsOf({ events, loopStart }) {
    /** @type {Row[]} */
    const rows = [{ position: 0, looping: false, isNotes: false }];
    events.forEach((step, index) => {
      const row = { position: index + 1, looping: loopStart !== null && index >= loopStart, isNotes: false };
      if (index === loopStart) rows.push({ divider: "the loop starts here" });
      rows.push(row);
      if (step.notes) rows.push({ ...row, isNotes: true });
    });
    if (loopStart === events.length) {
      rows.push({ divider: "↻ then it idles for ever" });
    } else if (loopStart !== null) {
      rows.push({ divider: `↻ back to step ${loopStart + 1}, for ever` });
    }
    return rows;
  }

  /** Shares the available width out among the lanes. */
  layOut() {
    const count = this.titles.length;
    const available = diagram.clientWidth - SCROLLBAR;
    this.laneWidth = clamp(Math.floor((available - GUTTER - OVERHANG) / count), NARROWEST_LANE, WIDEST_LANE);
    this.width = Math.max(GUTTER + count * this.laneWidth + OVERHANG, available);
    const sizes = { row: `${ROW}px`, gutter: `${GUTTER}px`, lane: `${this.laneWidth}px`, lanes: `${count}` };
    for (const [name, value] of Object.entries(sizes)) diagram.style.setProperty(`--${name}`, value);
    byId("lanes").replaceChildren(...this.titles.map((title) => Object.assign(make("div", "", title), { title })));
    byId("lanes").style.width = byId("rows").style.width = `${this.width}px`;
    byId("rows").style.height = `${this.rows.length * ROW}px`;
  }

  /** Scrolls just far enough to show a position and the row after it. @param {number} position */
  reveal(position) {
    const top = ROW * this.rows.findIndex((row) => "position" in row && row.position === position);
    diagram.scrollTop = clamp(diagram.scrollTop, top + 3 * ROW - diagram.clientHeight, top - ROW);
    const column = this.columns.get(this.timeline.events[position - 1]?.lane) ?? 0;
    const left = column * this.laneWidth;
    diagram.scrollLeft = clamp(diagram.scrollLeft, left + GUTTER + this.laneWidth - diagram.clientWidth, left);
  }

  /** @param {number} current */
  draw(current) {
    const first = Math.floor(diagram.scrollTop / ROW);
    const visible = this.rows.slice(first, first + Math.ceil(diagram.clientHeight / ROW) + 1);
    const elements = visible.map((row, index) => {
      const element = "divider" in row ? Diagram.divider(row.divider) : this.row(row.position, row.isNotes);
      if ("position" in row) {
        element.classList.toggle("looping", row.looping);
        element.classList.toggle("current", row.position === current);
      }
      element.style.top = `${(first + index) * ROW}px`;
      return element;
    });
    byId("rows").replaceChildren(...elements);
  }

  /** @param {string} text */
  static divider(text) {
    const element = make("div", "row looping divider");
    element.append(make("span", "", text));
    return element;
  }

  /** @param {number} position @param {boolean} isNotes */
  row(position, isNotes) {
    const element = make("div", "row");
    element.dataset.position = `${position}`;
    const step = this.timeline.events[position - 1];
    if (isNotes) {
      element.append(...this.notes(step));
      return element;
    }
    element.append(make("span", "number", position === 0 ? "start" : `${position}`));
    if (!step) return element;
    const action = this.box(this.columns.get(step.lane) ?? 0, step.faults ? "fault" : "", Diagram.caption(step));
    const written = step.updates.filter(([slot]) => this.timeline.slots[slot].role === "shared");
    const values = written.map(([slot, value]) => `${this.timeline.slots[slot].name} = ${value}`);
    const memory = this.box(0, "value", values.join(", "));
    if (step.reads || step.writes) {
      const arrow = make("span", `arrow${step.reads ? " reads" : ""}${step.writes ? " writes" : ""}`);
      Object.assign(arrow.style, { left: `${memory.right}px`, width: `${action.left - memory.right}px` });
      element.append(arrow);
    }
    element.append(action.element, ...(values.length > 0 ? [memory.element] : []));
    return element;
  }

  /** The innermost call, and the statement or those that ran in it. @param {Step} step */
  static caption({ calls, way, text }) {
    const [head, ...ran] = (way ?? []).map((quote) => quote.text);
    const call = calls?.at(-1);
    return `${call ? `${call.text} › ` : ""}${head ? `${head}: ${ran.join("; ")}` : text}`;
  }

  /** A note on each process that the step wakes, changes or puts to sleep. @param {Step} step */
  notes(step) {
    const own = this.columns.get(step.lane) ?? 0;
    const centre = GUTTER + (own + 0.5) * this.laneWidth;
    const arrows = [];
    const labels = [];
    for (const [lane, text] of step.notes ?? []) {
      const column = this.columns.get(lane) ?? 0;
      const { element, left, right } = this.box(column, "remark", text);
      element.style.maxWidth = `${this.laneWidth - BOX_MARGIN}px`;
      labels.push(element);
      if (column === own) continue;
      const arrow = make("span", `arrow acts ${column < own ? "leftward" : "rightward"}`);
      const [from, to] = column < own ? [right, centre] : [centre, left];
      Object.assign(arrow.style, { left: `${from}px`, width: `${to - from}px` });
      arrows.push(arrow);
    }
    return [...arrows, ...labels];
  }

  /**
   * A label on a lifeline, with the places of its two edges.
   * @param {number} column @param {string} className @param {string} text
   */
  box(column, className, text) {
    const element = Object.assign(make("span", `box ${className}`, text), { title: text });
    const centre = GUTTER + (column + 0.5) * this.laneWidth;
    const half = text ? Math.min(text.length * CHARACTER + BOX_PADDING, this.laneWidth - BOX_MARGIN) / 2 : 0;
    // A row has one step, so its text may run on over the lanes to its right.
    const end = column === 0 ? centre + half : this.width - BOX_PADDING / 2;
    Object.assign(element.style, { left: `${centre - half}px`, maxWidth: `${end - (centre - half)}px` });
    return { element, left: centre - half, right: centre + half };
  }
}

/** @param {number | null | undefined} line */
function showSource(line) {
  const rows = [];
  for (let offset = -report.context; line && offset <= report.context; offset++) {
    const text = report.lines[line + offset];
    if (typeof text !== "string") continue;
    rows.push(make("div", offset === 0 ? "current" : "", `${`${line + offset}`.padStart(3)}  ${text}`));
  }
  byId("source").replaceChildren(...(rows.length > 0 ? rows : [make("div", "note", "No step yet.")]));
}

/** Lists the calls that lead to a step, and the statements that ran in it. @param {Step | undefined} step */
function showWay(step) {
  const calls = step?.calls ?? [];
  const own = step?.way ?? [{ line: step?.line, depth: 0, text: step?.text }];
  const quotes = [...calls, ...own.map((quote) => ({ ...quote, depth: calls.length + quote.depth }))];
  const rows = quotes.map(({ line, depth, text }) =>
    make("div", "", `${`${line}`.padStart(3)}  ${"  ".repeat(depth)}${text}`),
  );
  byId("way").replaceChildren(...rows);
  byId("way-panel").hidden = quotes.length < 2;
}

/** Lists the variables and the occupied places. @param {Cursor} cursor */
function showState(cursor) {
  const { slots, lanes } = cursor.timeline;
  const changed = cursor.changed();
  /** @type {Map<string, HTMLElement[]>} */
  const groups = new Map();
  /** @param {number} index @param {string} group @param {string} text */
  const add = (index, group, text) => {
    const items = groups.get(group) ?? [];
    if (changed.has(index) || (groups.size < MOST_LISTED && items.length < MOST_LISTED)) {
      items.push(make("li", changed.has(index) ? "changed" : "", text));
      groups.set(group, items);
    } else if (items.length > 0 && items.at(-1)?.textContent !== "…") {
      items.push(make("li", "", "…"));
    }
  };
  for (const roles of [["parameter"], ["shared"], ["count"], ["control", "local"]]) {
    slots.forEach((slot, index) => {
      const value = cursor.values[index];
      if (!roles.includes(slot.role)) return;
      if (slot.role === "shared") add(index, "Shared", `${slot.name} = ${value}`);
      else if (slot.role === "parameter") add(index, "Parameters", `${slot.name} = ${value}`);
      else if (slot.role !== "count") {
        add(index, lanes[slot.lane].title, slot.role === "control" ? `at ${value}` : `${slot.name} = ${value}`);
      } else if (value !== 0 || changed.has(index)) {
        add(index, `Count of ${slot.crowd} by place`, `${value} at ${slot.name}`);
      }
    });
  }
  byId("state").replaceChildren();
  for (const [title, items] of groups) {
    const list = make("ul", "");
    list.append(...items);
    byId("state").append(make("h3", "", title), list);
  }
}

/** Marks the states of the automata in which somebody stands. @param {Cursor} cursor */
function showOccupied({ timeline, values }) {
  const occupied = new Set();
  timeline.slots.forEach((slot, index) => {
    if (slot.role === "control") occupied.add(`${timeline.lanes[slot.lane].process} ${values[index]}`);
    if (slot.role === "count" && values[index] !== 0) occupied.add(`${slot.crowd} ${slot.name}`);
  });
  for (const state of document.querySelectorAll("[data-state]")) {
    const process = state.closest("figure")?.dataset.process;
    state.classList.toggle("occupied", occupied.has(`${process} ${state.getAttribute("data-state")}`));
  }
}

class Player {
  /** @param {string} id The key of the run, which is also the address of its link. */
  constructor(id) {
    const { heading, statement, timeline } = report.runs[id];
    this.id = id;
    this.cursor = new Cursor(timeline);
    this.diagram = new Diagram(timeline);
    byId("player").hidden = false;
    byId("heading").textContent = heading;
    byId("statement").textContent = statement;
    const notes = [...timeline.opening, ...timeline.ending];
    byId("notes").replaceChildren(...notes.map(paragraph));
    for (const link of document.querySelectorAll("a.name")) {
      link.setAttribute("aria-current", `${link.getAttribute("href") === id}`);
    }
    slider.max = `${timeline.events.length}`;
    this.diagram.layOut();
    this.go(0);
  }

  /** @param {number} position */
  go(position) {
    const { cursor } = this;
    cursor.seek(position);
    slider.value = `${cursor.position}`;
    byId("position").textContent = `step ${cursor.position} of ${cursor.timeline.events.length}`;
    this.diagram.reveal(cursor.position);
    this.redraw();
    showSource(cursor.lastStep()?.line);
    showWay(cursor.lastStep());
    showState(cursor);
    showOccupied(cursor);
  }

  /** After the last step of a loop comes its first again. */
  forward() {
    const { position, timeline } = this.cursor;
    this.go((position === timeline.events.length ? (timeline.loopStart ?? position) : position) + 1);
  }

  back() {
    this.go(this.cursor.position - 1);
  }

  redraw() {
    this.diagram.draw(this.cursor.position);
  }
}

/** @param {string[]} ids The keys of the runs; at least one. */
function start(ids) {
  let player = new Player(ids.includes(location.hash) ? location.hash : ids[0]);
  /** @param {number} by */
  const otherRun = (by) => {
    player = new Player(ids[(ids.indexOf(player.id) + by + ids.length) % ids.length]);
    location.replace(player.id);
  };
  /** @type {Record<string, (() => void) | undefined>} */
  const keys = {
    ArrowRight: () => player.forward(),
    ArrowLeft: () => player.back(),
    Home: () => player.go(0),
    End: () => player.go(Infinity),
    n: () => otherRun(1),
    p: () => otherRun(-1),
  };
  addEventListener("keydown", (event) => {
    const action = keys[event.key.length === 1 ? event.key.toLowerCase() : event.key];
    if (!action || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    action();
  });
  addEventListener("hashchange", () => {
    if (!ids.includes(location.hash) || location.hash === player.id) return;
    player = new Player(location.hash);
    byId("player").scrollIntoView({ block: "nearest" });
  });
  addEventListener("resize", () => {
    player.diagram.layOut();
    player.redraw();
  });
  diagram.addEventListener("scroll", () => player.redraw());
  diagram.addEventListener("click", ({ target }) => {
    const row = target instanceof Element ? target.closest("[data-position]") : null;
    if (row) player.go(Number(row.getAttribute("data-position")));
  });
  slider.addEventListener("input", () => player.go(slider.valueAsNumber));
  byId("back").addEventListener("click", () => player.back());
  byId("forward").addEventListener("click", () => player.forward());
}

const ids = Object.keys(report.runs);
if (ids.length > 0) start(ids);
