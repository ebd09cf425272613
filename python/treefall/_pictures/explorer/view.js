// Draws what lies in the window, and no more, so that the size of the tree hardly matters.

const byId = id => document.getElementById(id);
const tree = byId("tree");

// The window shows the point (x, y) of the layout at the pixel (x * scale + left, y * scale + top).
const view = { left: 0, top: 0, scale: 1, selected: roots[0], lit: new Set(), causes: new Set() };
// Below this scale no text can be read, and boxes are mere specks.
const FAR = 0.25, NEAREST = 4, MARGIN = 24;
const drawn = new Map();
let isFrameAsked = false;

function shape(parent, tag, attributes, text) {
  const node = document.createElementNS(tree.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  if (text !== undefined) node.textContent = text;
  return parent.appendChild(node);
}

function drawLines(group, lines, kind, top) {
  lines.forEach(([text, length], row) => {
    const squeeze = length ? { textLength: length, lengthAdjust: "spacingAndGlyphs" } : {};
    shape(group, "text", { class: kind, y: top + sizes.line * row, ...squeeze }, text);
  });
}

function drawBox(box) {
  const { element, height } = box, [name, label, caption] = element.lines;
  const symbol = data.symbols[element.symbol], isTransfer = box.target || box.isCut;
  const top = height + sizes.stem, bottom = top + sizes.symbol;
  const group = shape(byId("boxes"), "g", {
    id: `box-${box.id}`, transform: `translate(${box.x} ${box.y})`, role: "treeitem",
    "aria-label": element.name, "aria-level": box.level + 1, "aria-selected": box === view.selected,
  });
  const kinds = { cut: box.isCut, lit: view.lit.has(element), cause: view.causes.has(element) };
  group.classList.add("box", ...Object.keys(kinds).filter(kind => kinds[kind]));
  shape(group, "title", {}, element.name);
  shape(group, "rect", { class: "halo", x: -59, y: -3, width: 118, height: height + 6, rx: 3 });
  shape(group, "rect", { class: "shape", x: -56, width: 112, height, fill: element.tint });
  shape(group, "path", { class: "shape", d: `M0 ${height}V${top}` });
  shape(group, "path", {
    class: "shape symbol", transform: `translate(0 ${top})`, fill: element.tint,
    d: isTransfer ? data.transfer : symbol.outline,
  });
  if (caption.length) {
    const plate = { x: -20, y: bottom + 2, width: 40, height: sizes.line * caption.length };
    shape(group, "rect", { class: "plate", ...plate });
  }
  const first = (height - sizes.line * (name.length + label.length)) / 2 + 9.5;
  drawLines(group, name, "name", first);
  drawLines(group, label, "label", first + sizes.line * name.length);
  drawLines(group, caption, "caption", bottom + sizes.line - 1);
  (isTransfer ? [] : symbol.word.split(" ")).forEach((word, row) => {
    shape(group, "text", { class: "mark", x: 25, y: top + 20 + sizes.line * row }, word);
  });
  if (box.port) shape(group, "text", { class: "mark", x: 4, y: -4 }, box.port);
  if (element.cluster) {
    shape(group, "text", { class: "mark", x: 40, y: height + 13 }, `C${element.cluster}`);
  }
  if (box.inputs.length) group.setAttribute("aria-expanded", isOpen(box));
  if (box.inputs.length || box.target) {
    const toggle = shape(group, "g", { class: "toggle", transform: `translate(-42 ${top + 16})` });
    shape(toggle, "circle", { r: 9 });
    shape(toggle, "text", { y: 4.5 }, box.target ? "→" : isOpen(box) ? "−" : "+");
  }
  return group;
}

function drawFrame() {
  isFrameAsked = false;
  const { left, top, scale } = view, isFar = scale < FAR, room = tree.getBoundingClientRect();
  const [west, east] = [-left / scale - sizes.column, (room.width - left) / scale + sizes.column];
  const [north, south] = [-top / scale, (room.height - top) / scale];
  const paths = { wires: [], "lit-wires": [], specks: [], "lit-specks": [] };
  // The selected box is always there, for a screen reader to name.
  const wanted = new Set([view.selected]);
  for (const box of layout.shown) {
    const { x, y, parent } = box, isLit = view.lit.has(box.element);
    if (box.end < north || (parent ?? box).y > south) continue;
    if (parent && Math.max(x, parent.x) > west && Math.min(x, parent.x) < east) {
      const start = parent.y + parent.height + sizes.stem + 20, bus = y - sizes.bus;
      // The outermost inputs draw the line that all hang on.
      const isOuter = box === parent.shown[0] || box === parent.shown.at(-1);
      const whole = `M${parent.x} ${start}V${bus}H${x}V${y}`;
      if (isLit && view.lit.has(parent.element)) paths["lit-wires"].push(whole);
      if (isOuter) paths.wires.push(whole);
      else if (x > west && x < east) paths.wires.push(`M${x} ${bus}V${y}`);
    }
    if (x < west || x > east || y > south) continue;
    const specks = paths[isLit ? "lit-specks" : "specks"];
    if (isFar) specks.push(`M${x - 56} ${y}h112v${box.height + 30}h-112z`);
    else wanted.add(box);
  }
  for (const [id, parts] of Object.entries(paths)) byId(id).setAttribute("d", parts.join(""));
  for (const [box, group] of drawn) {
    if (!wanted.has(box)) {
      group.remove();
      drawn.delete(box);
    }
  }
  for (const box of wanted) if (!drawn.has(box)) drawn.set(box, drawBox(box));
  byId("scene").setAttribute("transform", `translate(${left} ${top}) scale(${scale})`);
  tree.classList.toggle("far", isFar);
  tree.setAttribute("aria-activedescendant", `box-${view.selected.id}`);
}

function askForFrame() {
  if (!isFrameAsked) requestAnimationFrame(drawFrame);
  isFrameAsked = true;
}

// For when the boxes themselves have changed, and not just the window.
function redraw() {
  drawn.clear();
  byId("boxes").replaceChildren();
  drawFrame();
}

function pan(right, down) {
  view.left += right;
  view.top += down;
  askForFrame();
}

// Keeps the pixel (x, y) of the window in its place.
function zoom(factor, x = tree.clientWidth / 2, y = tree.clientHeight / 2) {
  const whole = Math.min(tree.clientWidth / layout.width, tree.clientHeight / layout.height);
  const least = Math.min(FAR, whole) / 2;
  const change = Math.min(NEAREST, Math.max(least, view.scale * factor)) / view.scale;
  view.scale *= change;
  pan((x - view.left) * (1 - change), (y - view.top) * (1 - change));
}

// Shows these boxes whole; or, if that takes a scale below `least`, what lies below the first.
function fit(some = layout.shown, least = 0) {
  const most = value => some.reduce((best, box) => Math.max(best, value(box)), -Infinity);
  const half = sizes.column / 2;
  const [west, east] = [-most(box => half - box.x), most(box => box.x + half)];
  const [north, south] = [-most(box => -box.y), most(box => box.end)];
  const [width, height] = [tree.clientWidth - 2 * MARGIN, tree.clientHeight - 2 * MARGIN];
  const scale = Math.min(1.25, width / (east - west), height / (south - north));
  view.scale = Math.max(scale, least, 1e-9);
  const isTooWide = (east - west) * view.scale > width + 1;
  view.left = tree.clientWidth / 2 - view.scale * (isTooWide ? some[0].x : (west + east) / 2);
  view.top = MARGIN - view.scale * north;
  askForFrame();
}

// Brings a box to the middle, unless it can be read where it is.
function bringIntoView(box) {
  if (view.scale < 2 * FAR) view.scale = 1;
  const pixel = (at, offset) => at * view.scale + offset, half = (view.scale * sizes.column) / 2;
  const x = pixel(box.x, view.left), y = pixel(box.y, view.top);
  if (x < half || x > tree.clientWidth - half) view.left += tree.clientWidth / 2 - x;
  if (y < 0 || pixel(box.end, view.top) > tree.clientHeight) view.top += tree.clientHeight / 3 - y;
}
