// A layered drawing of a directed acyclic graph. Only a bounded part is drawn; the rest folds into "+n" nodes.

/** @typedef {{name: string, parents: string[]}} Vertex */
/** @typedef {{name: string, text: string, parents: Box[], row: number, x: number, width: number, action: () => void, isMore?: boolean}} Box */

const BUDGET = 80;
const PAGE = 8;
const ANCESTORS = 24;
const ROW = 44;
const HEIGHT = 24;
const GAP = 14;

/**
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 * @param {...(Node | string)} children
 * @returns {SVGElement}
 */
function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, String(value));
  made.append(...children);
  return made;
}

/**
 * Puts each box one row below its lowest parent, and as near as it can under the middle of its parents.
 * @param {Box[]} boxes
 * @returns {void}
 */
function layOut(boxes) {
  for (let moved = true; moved; ) {
    moved = false;
    for (const box of boxes) {
      const row = Math.max(0, ...box.parents.map((parent) => parent.row + 1));
      moved ||= row !== box.row;
      box.row = row;
    }
  }
  const rows = Math.max(0, ...boxes.map((box) => box.row));
  for (let row = 0; row <= rows; row++) {
    const wish = (/** @type {Box} */ box) => box.parents.reduce((sum, parent) => sum + parent.x, 0) / (box.parents.length || 1);
    const members = boxes.filter((box) => box.row === row).sort((a, b) => wish(a) - wish(b));
    let edge = -Infinity;
    for (const box of members) {
      box.x = Math.max(wish(box), edge + GAP + box.width / 2);
      edge = box.x + box.width / 2;
    }
    const drift = members.reduce((sum, box) => sum + box.x - wish(box), 0) / members.length;
    for (const box of members) box.x -= drift;
  }
}

export class Graph {
  /**
   * @param {Vertex[]} vertices
   * @param {HTMLElement} canvas
   * @param {(name: string) => void} onSelect
   */
  constructor(vertices, canvas, onSelect) {
    this.canvas = canvas;
    this.onSelect = onSelect;
    this.parents = new Map(vertices.map((vertex) => [vertex.name, vertex.parents]));
    /** @type {Map<string, string[]>} Roots are the children of the empty name. */
    this.children = new Map(["", ...this.parents.keys()].map((name) => [name, []]));
    for (const { name, parents } of vertices) {
      for (const parent of parents.length ? parents : [""]) this.children.get(parent)?.push(name);
    }
    /** @type {Map<string, number>} How many children the user has asked to see; zero for a folded vertex. */
    this.opened = new Map();
    this.selected = "";
    /** @type {string | undefined} Where the drawing starts, if the top of the graph would not reach the selection. */
    this.focus = undefined;
    /** @type {(name: string) => string} */
    this.classOf = () => "";
  }

  /** @returns {Set<string>} The vertices to draw: some ancestors of the focus, and what is below it, breadth first. */
  visible() {
    const shown = new Set(this.focus === undefined ? [] : [this.focus]);
    for (const name of shown) {
      for (const parent of this.parents.get(name) ?? []) if (shown.size < ANCESTORS) shown.add(parent);
    }
    const queue = new Set([this.focus ?? "", ...[...shown].filter((name) => this.opened.has(name))]);
    for (const name of queue) {
      const count = this.opened.get(name) ?? (shown.size < BUDGET ? PAGE : 0);
      for (const child of this.children.get(name)?.slice(0, count) ?? []) {
        shown.add(child);
        queue.add(child);
      }
    }
    return shown;
  }

  /**
   * @param {string} name
   * @returns {void}
   */
  select(name) {
    this.selected = name;
    if (!this.visible().has(name)) this.focus = name;
    this.draw();
    this.canvas.querySelector(".selected")?.scrollIntoView({ block: "nearest", inline: "nearest" });
  }

  /** @returns {Box[]} */
  boxes() {
    const shown = this.visible();
    /** @type {(name: string, text: string, action: () => void) => Box} */
    const box = (name, text, action) => ({ name, text, parents: [], row: 0, x: 0, width: text.length * 7.3 + 20, action });
    const short = (/** @type {string} */ name) => (name.length > 28 ? `${name.slice(0, 27)}…` : name);
    const boxes = new Map([...shown].map((name) => [name, box(name, short(name), () => this.onSelect(name))]));
    const folds = [];
    for (const [name, own] of [...boxes, .../** @type {[string, undefined][]} */ (this.focus === undefined ? [["", undefined]] : [])]) {
      const above = this.parents.get(name) ?? [];
      if (own) own.parents = above.flatMap((parent) => boxes.get(parent) ?? []);
      const below = this.children.get(name) ?? [];
      const hidden = below.filter((child) => !shown.has(child)).length;
      const open = () => {
        this.opened.set(name, below.length - hidden + 4 * PAGE);
        if (own && shown.size > 2 * BUDGET) this.focus = name;
        this.draw();
      };
      if (hidden) folds.push({ ...box(name, `+${hidden}`, open), parents: own ? [own] : [], isMore: true });
      const unseen = above.find((parent) => !shown.has(parent));
      if (own && unseen !== undefined) {
        const up = { ...box(name, "↑", () => this.refocus(unseen)), isMore: true };
        own.parents.push(up);
        folds.push(up);
      }
    }
    if (this.focus !== undefined) folds.push({ ...box("", "top", () => this.refocus(undefined)), isMore: true });
    return [...boxes.values(), ...folds];
  }

  /**
   * @param {string | undefined} name
   * @returns {void}
   */
  refocus(name) {
    this.focus = name;
    this.draw();
  }

  /** @returns {void} */
  draw() {
    const boxes = this.boxes();
    layOut(boxes);
    const left = Math.min(0, ...boxes.map((box) => box.x - box.width / 2)) - GAP;
    const width = Math.max(0, ...boxes.map((box) => box.x + box.width / 2)) + GAP - left;
    const height = Math.max(0, ...boxes.map((box) => box.row)) * ROW + HEIGHT + 2 * GAP;
    const edges = boxes.flatMap((box) =>
      box.parents.map((parent) => {
        const [from, to] = [parent.row * ROW + HEIGHT, box.row * ROW];
        // A link that skips rows bows out, so that it does not hide behind the boxes between.
        const bow = box.row - parent.row > 1 && Math.abs(box.x - parent.x) < 60 ? 70 : 0;
        const curve = `${parent.x + bow},${from + 12} ${box.x + bow},${to - 12} ${box.x},${to}`;
        return shape("path", { class: "edge", d: `M${parent.x},${from} C${curve}` });
      }),
    );
    const nodes = boxes.map((box) => {
      const state = box.isMore ? "more" : `${this.classOf(box.name)} ${box.name === this.selected ? "selected" : ""}`;
      const node = shape(
        "g",
        { class: `node ${state}`, transform: `translate(${box.x},${box.row * ROW})`, tabindex: 0, role: "button" },
        shape("title", {}, box.isMore ? "Show more" : `${box.name}\nRight-click to fold or unfold`),
        shape("rect", { x: -box.width / 2, width: box.width, height: HEIGHT, rx: 6 }),
        shape("text", { y: HEIGHT / 2 }, box.text),
      );
      node.addEventListener("click", box.action);
      node.addEventListener("keydown", (event) => event.key === "Enter" && box.action());
      node.addEventListener("contextmenu", (event) => {
        event.preventDefault();
        this.opened.set(box.name, this.opened.get(box.name) === 0 ? PAGE : 0);
        this.draw();
      });
      return node;
    });
    this.canvas.replaceChildren(shape("svg", { width, height, viewBox: `${left} ${-GAP} ${width} ${height}` }, ...edges, ...nodes));
  }
}
