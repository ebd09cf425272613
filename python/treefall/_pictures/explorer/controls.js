// What the mouse and the keys do.

const STEP = 80, ZOOM = 1.4, READABLE = 0.6;
const setButtons = [...document.querySelectorAll("#cut-sets button")];

function select(box) {
  view.selected = box;
  showDetails(box);
  redraw();
}

// Lays the tree out again, with `anchor` staying where it is in the window.
function refold(anchor) {
  const { x, y } = anchor;
  layOut();
  pan((x - anchor.x) * view.scale, (y - anchor.y) * view.scale);
}

function goTo(box) {
  if (!layout.shown.includes(box)) unfoldTo(box);
  refold(view.selected);
  bringIntoView(box);
  select(box);
}

function toggle(box) {
  if (box.target) return goTo(box.target);
  box.shown = isOpen(box) ? [] : box.inputs;
  refold(box);
  select(box);
}

function foldTo(columns, least) {
  unfoldUpTo(columns);
  layOut();
  fit(layout.shown, least);
  select(roots[0]);
}

// Lights up the cut set of one button, or none.
function light(chosen) {
  setButtons.forEach(button => button.setAttribute("aria-pressed", button === chosen));
  const set = data.cutSets[setButtons.indexOf(chosen)] ?? { events: [], failed: [] };
  [view.causes, view.lit] = [set.events, set.failed].map(all => new Set(all.map(n => elements[n])));
  if (!chosen) return redraw();
  unfoldOnly(view.lit);
  layOut();
  // What has not failed shows beside it, if there is room.
  const hidden = box => box.shown.length && box.inputs.length - box.shown.length;
  const others = layout.shown.reduce((sum, box) => sum + hidden(box), 0);
  if ((layout.width + others * sizes.column) * READABLE < tree.clientWidth) {
    layout.shown.forEach(box => { if (box.shown.length) box.shown = box.inputs; });
    layOut();
  }
  fit([roots[0], ...layout.shown.filter(box => view.lit.has(box.element))]);
  select(roots[0]);
}

function neighbour(offset) {
  const other = layout.shown[layout.shown.indexOf(view.selected) + offset];
  return other?.level === view.selected.level ? other : null;
}

const KEYS = {
  Enter: () => toggle(view.selected),
  " ": () => toggle(view.selected),
  Home: () => goTo(roots[0]),
  "+": () => zoom(ZOOM),
  "=": () => zoom(ZOOM),
  "-": () => zoom(1 / ZOOM),
  0: () => fit(),
};
// For each arrow, the box that it leads to and the way that it pans.
const ARROWS = {
  ArrowUp: [() => view.selected.parent, 0, STEP],
  ArrowDown: [() => view.selected.target ?? view.selected.inputs[0], 0, -STEP],
  ArrowLeft: [() => neighbour(-1), STEP, 0],
  ArrowRight: [() => neighbour(1), -STEP, 0],
};

tree.addEventListener("keydown", event => {
  const { key } = event;
  if (event.ctrlKey || event.metaKey || event.altKey || !(key in KEYS || key in ARROWS)) return;
  event.preventDefault();
  if (key in KEYS) return KEYS[key]();
  const [next, right, down] = ARROWS[key];
  if (event.shiftKey) pan(right, down);
  else goTo(next() ?? view.selected);
});

document.addEventListener("keydown", event => {
  if (event.key === "Escape") light(null);
  if (event.key === "/" && event.target !== byId("search")) {
    event.preventDefault();
    byId("search").select();
    byId("search").focus();
  }
});

// A press that moves is a drag, and no click.
let press = null;
tree.addEventListener("pointerdown", ({ button, clientX: x, clientY: y, target }) => {
  if (button === 0) press = { x, y, on: target, isDrag: false };
});
addEventListener("pointermove", ({ clientX: x, clientY: y }) => {
  if (!press || (!press.isDrag && Math.hypot(x - press.x, y - press.y) < 4)) return;
  pan(x - press.x, y - press.y);
  press = { x, y, isDrag: true };
});
addEventListener("pointercancel", () => { press = null; });
addEventListener("pointerup", event => {
  const on = press?.on, group = on?.closest(".box");
  press = null;
  if (group) (on.closest(".toggle") ? toggle : select)(boxes[group.id.slice("box-".length)]);
  else if (on && view.scale < FAR) zoom(1 / view.scale, ...inWindow(event));
});

function inWindow({ clientX, clientY }) {
  const room = tree.getBoundingClientRect();
  return [clientX - room.left, clientY - room.top];
}

tree.addEventListener("wheel", event => {
  event.preventDefault();
  const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
  zoom(ZOOM ** (-Math.max(-200, Math.min(200, pixels)) / 150), ...inWindow(event));
}, { passive: false });

byId("search").addEventListener("input", event => showMatches(event.target.value));
byId("search").addEventListener("keydown", event => {
  const first = byId("results").firstChild;
  if (!first || (event.key !== "Enter" && event.key !== "ArrowDown")) return;
  event.preventDefault();
  if (event.key === "Enter") first.click();
  else first.focus();
});
for (const button of setButtons) {
  const isLit = () => button.getAttribute("aria-pressed") === "true";
  button.addEventListener("click", () => light(isLit() ? null : button));
}
byId("unfold").addEventListener("click", () => {
  boxes.forEach(box => { box.shown = box.inputs; });
  refold(view.selected);
  redraw();
});
byId("fold").addEventListener("click", () => foldTo(0, READABLE));
byId("fit").addEventListener("click", () => fit());
byId("smaller").addEventListener("click", () => zoom(1 / ZOOM));
byId("larger").addEventListener("click", () => zoom(ZOOM));
addEventListener("resize", askForFrame);

foldTo(tree.clientWidth / sizes.column / READABLE - roots.length, READABLE);
