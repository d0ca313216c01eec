// Collapsing, keyboard navigation and highlighting the current team in the team tree.

const tree = () => document.getElementById("tree");
const rows = () => [...(tree()?.querySelectorAll("li") ?? [])];
const level = (row) => Number(row.getAttribute("aria-level"));
const storageKey = () => `folded-${tree().dataset.org}`;
const loadFolded = () => new Set(JSON.parse(sessionStorage.getItem(storageKey()) ?? "[]"));

function show(folded) {
  const filtered = tree().querySelector("[data-filtered]");
  let hiddenBelow = Infinity;
  for (const row of rows()) {
    row.hidden = level(row) > hiddenBelow;
    const isFolded = folded.has(row.dataset.id);
    if (!row.hidden) hiddenBelow = isFolded ? level(row) : Infinity;
    row.querySelector(".fold")?.setAttribute("aria-expanded", !isFolded);
  }
  if (!filtered) sessionStorage.setItem(storageKey(), JSON.stringify([...folded]));
}

function foldedNow() {
  if (!tree().querySelector("[data-filtered]")) return loadFolded();
  return new Set(
    rows()
      .filter((row) => row.querySelector('[aria-expanded="false"]'))
      .map((row) => row.dataset.id),
  );
}

function toggle(row) {
  const folded = foldedNow();
  if (!folded.delete(row.dataset.id)) folded.add(row.dataset.id);
  show(folded);
}

function parentOf(row) {
  let above = row.previousElementSibling;
  while (above && level(above) >= level(row)) above = above.previousElementSibling;
  return above;
}

// The tree is one Tab stop, and the arrow keys move within it.
function setTabStop(row) {
  for (const control of tree().querySelectorAll("li > *")) control.tabIndex = -1;
  row?.querySelector("a").removeAttribute("tabindex");
}

function markCurrent({ reveal }) {
  if (!tree()) return;
  const id = document.querySelector("[data-team]")?.dataset.team;
  const current = rows().find((row) => row.dataset.id === id);
  tree().querySelector("[aria-current]")?.removeAttribute("aria-current");
  current?.querySelector("a").setAttribute("aria-current", "page");
  const folded = foldedNow();
  for (let row = reveal && current && parentOf(current); row; row = parentOf(row))
    folded.delete(row.dataset.id);
  show(folded);
  setTabStop(current && !current.hidden ? current : rows()[0]);
  const offset = current ? current.offsetTop - tree().scrollTop : 0;
  if (reveal && current && (offset < 30 || offset > tree().clientHeight - 30)) {
    tree().scrollTop = current.offsetTop - tree().clientHeight / 2;
  }
}

document.addEventListener("click", ({ target }) => {
  if (target.closest("#tree .fold")) toggle(target.closest("li"));
  if (target.closest("#fold-all")) {
    const parents = rows().filter((row) => row.querySelector(".fold"));
    const anyOpen = parents.some(
      (row) => !row.hidden && row.querySelector('[aria-expanded="true"]'),
    );
    show(new Set(anyOpen ? parents.map((row) => row.dataset.id) : []));
    setTabStop(rows()[0]);
  }
});

document.addEventListener("keydown", (event) => {
  const row = event.target.closest("#tree li");
  if (!row && !(event.target.id === "tree-filter" && event.key === "ArrowDown")) return;
  const visible = rows().filter((other) => !other.hidden);
  const at = visible.indexOf(row);
  const expanded = row?.querySelector(".fold")?.getAttribute("aria-expanded");
  const moves = {
    ArrowDown: () => visible[at + 1],
    ArrowUp: () => visible[at - 1] ?? document.getElementById("tree-filter").focus(),
    ArrowRight: () => (expanded === "false" ? toggle(row) : expanded && visible[at + 1]),
    ArrowLeft: () => (expanded === "true" ? toggle(row) : parentOf(row)),
    Home: () => visible[0],
    End: () => visible.at(-1),
  };
  if (!moves[event.key] || event.altKey || event.metaKey) return;
  event.preventDefault();
  const next = moves[event.key]();
  if (next) {
    setTabStop(next);
    next.querySelector("a").focus();
  }
});

// Keep the filter in the URL when navigating between teams.
document.addEventListener("htmx:configRequest", ({ detail }) => {
  const filter = document.getElementById("tree-filter")?.value;
  if (filter && (detail.boosted || detail.target.id === "tree")) detail.parameters.q = filter;
});

let focusedId;
document.addEventListener("htmx:beforeSwap", ({ detail }) => {
  if (detail.target.id === "tree")
    focusedId = document.activeElement.closest("#tree li")?.dataset.id;
});

document.addEventListener("htmx:afterSettle", ({ detail }) => {
  if (!["tree", "pane"].includes(detail.target.id)) return;
  markCurrent({ reveal: detail.requestConfig.boosted });
  if (detail.target.id === "tree")
    rows()
      .find((row) => row.dataset.id === focusedId)
      ?.querySelector("a")
      .focus();
});

markCurrent({ reveal: true });
