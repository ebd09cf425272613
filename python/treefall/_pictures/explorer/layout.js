// The boxes of the tree: which are unfolded, and where those that show are placed.

const data = JSON.parse(document.getElementById("data").textContent);
const { elements, sizes } = data;

// A gate is opened in one box. Wherever else it appears, the box has that one as its target.
const boxes = data.boxes.map(([number, , port], id) => ({
  id, element: elements[number], port, parent: null, shown: [], isCut: false,
}));
data.boxes.forEach(([, inputs, , target], id) => {
  const box = boxes[id];
  box.inputs = inputs.map(input => boxes[input]);
  box.inputs.forEach(input => { input.parent = box; });
  box.target = target === null ? null : boxes[target];
  (box.element.boxes ??= []).push(box);
});
data.cut.forEach(id => { boxes[id].isCut = true; });
const roots = data.roots.map(id => boxes[id]);

// The boxes that show, level by level and from left to right, and the room that they take.
const layout = { shown: [], width: 0, height: 0 };

// A box has its `inputs`, of which none, all, or those on the way to a cut set are `shown`.
const isOpen = box => box.shown.length === box.inputs.length;
const homeOf = element => element.boxes.find(box => !box.target);

function unfoldTo(box) {
  for (let above = box.parent; above; above = above.parent) above.shown = above.inputs;
}

// Shows these elements wherever a box that shows has them as inputs, and each where it is opened.
function unfoldOnly(some) {
  const wanted = new Set(boxes.filter(box => some.has(box.element)));
  for (const element of some) {
    for (let above = homeOf(element).parent; above && !above.isOnTheWay; above = above.parent) {
      above.isOnTheWay = true;
      wanted.add(above);
    }
  }
  for (const box of boxes) {
    box.shown = wanted.has(box) ? box.inputs.filter(input => wanted.has(input)) : [];
    box.isOnTheWay = false;
  }
}

// Unfolds from the top for as long as the tree stays within so many columns.
function unfoldUpTo(columns) {
  boxes.forEach(box => { box.shown = []; });
  const waiting = [roots[0]];
  let used = 1;
  for (const box of waiting) {
    if (!box.inputs.length || (box.parent && used + box.inputs.length - 1 > columns)) continue;
    used += box.inputs.length - 1;
    box.shown = box.inputs;
    box.inputs.forEach(input => waiting.push(input));
  }
}

// Nothing recurses, since a tree can be thousands of levels deep.
function layOut() {
  const shown = [...roots], levels = [];
  for (const box of shown) {
    box.level = box.parent ? box.parent.level + 1 : 0;
    const [name, label, caption] = box.element.lines;
    const level = (levels[box.level] ??= { height: 0, caption: 0 });
    level.height = Math.max(level.height, 9 + sizes.line * Math.max(1, name.length + label.length));
    level.caption = Math.max(level.caption, sizes.line * caption.length);
    box.shown.forEach(input => shown.push(input));
  }
  layout.height = 0;
  for (const level of levels) {
    level.y = layout.height;
    layout.height += level.height + sizes.stem + sizes.symbol + level.caption + 2 * sizes.bus;
    level.end = layout.height;
  }
  const upwards = [...shown].reverse();
  for (const box of upwards) {
    box.columns = box.shown.reduce((sum, input) => sum + input.columns, 0) || 1;
  }
  const sideBySide = (row, left) => row.reduce((at, box) => (box.left = at) + box.columns, left);
  layout.width = sizes.column * sideBySide(roots, 0);
  shown.forEach(box => sideBySide(box.shown, box.left));
  for (const box of upwards) {
    const inputs = box.shown, { y, height, end } = levels[box.level];
    box.x = inputs.length ? (inputs[0].x + inputs.at(-1).x) / 2 : sizes.column * (box.left + 0.5);
    Object.assign(box, { y, height, end });
  }
  layout.shown = shown;
}
