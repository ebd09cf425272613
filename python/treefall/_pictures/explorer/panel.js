// The side of the page. Whatever comes from the model is set as text, and never as markup.

const MOST_CHOICES = 50;

function add(parent, tag, text, className = "") {
  const node = Object.assign(document.createElement(tag), { textContent: text, className });
  return parent.appendChild(node);
}

function addChoice(parent, box) {
  const button = add(parent, "button", "");
  add(button, "bdi", box.element.name);
  if (box.element.label) add(button, "bdi", box.element.label, "quiet");
  button.addEventListener("click", () => {
    goTo(box);
    tree.focus();
  });
}

function showDetails({ element }) {
  const details = byId("details"), symbol = data.symbols[element.symbol];
  details.replaceChildren();
  add(add(details, "h2", ""), "bdi", element.name);
  if (element.label) add(add(details, "p", ""), "bdi", element.label);
  const share = symbol.word.includes("/") ? ` (${symbol.word})` : "";
  add(details, "p", symbol.meaning + share, "quiet");
  add(details, "p", (element.facts ?? []).join("; "));
  if (element.importance) {
    add(add(details, "h3", "Importance for "), "bdi", details.dataset.top);
    const list = add(details, "dl", "");
    for (const [title, value] of element.importance) {
      add(list, "dt", title);
      add(list, "dd", value);
    }
  } else if (symbol.meaning.startsWith("basic event")) {
    add(details, "p", data.noImportance ?? "", "quiet");
  }
  const readers = [...new Set(element.boxes.map(box => box.parent).filter(Boolean))];
  if (readers.length > 1) {
    const some = readers.length > MOST_CHOICES ? `, such as` : "";
    add(details, "h3", `Used in ${readers.length} places${some}`);
    const list = add(details, "div", "", "choices");
    readers.slice(0, MOST_CHOICES).forEach(reader => addChoice(list, reader));
  }
}

// Lists the names that are equal to the text first, and then those that start with it.
function showMatches(text) {
  const wanted = text.trim().toLowerCase(), ranks = [[], [], []];
  for (const element of wanted ? elements : []) {
    const name = element.name.toLowerCase();
    if (name.includes(wanted) || element.label?.toLowerCase().includes(wanted)) {
      ranks[name === wanted ? 0 : name.startsWith(wanted) ? 1 : 2].push(element);
    }
  }
  const found = ranks.flat();
  const more = found.length > MOST_CHOICES ? `; the first ${MOST_CHOICES}:` : "";
  byId("matches").textContent = wanted && `${found.length} found${more}`;
  byId("results").replaceChildren();
  found.slice(0, MOST_CHOICES).forEach(element => addChoice(byId("results"), homeOf(element)));
}
