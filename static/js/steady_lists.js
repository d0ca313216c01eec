// Keeps rows in place while the user edits a list. A removed row leaves a placeholder of the same
// size and a new row goes at the end, until the list is filtered, refreshed or added to.
// `data-list` identifies a list and `data-row` a row. A form that is itself a row needs neither.

const ROW = "[data-row], form.row";
const rowKey = (row) => row.dataset.row ?? row.getAttribute("action");
const rowsOf = (list) => [...list.children].filter((child) => child.matches(ROW));

let working = false;
let adding = false;
let before = new Map();
let scrolled;

function listsIn(region) {
  const lists = [...region.querySelectorAll("[data-list], .list")];
  return new Map(lists.map((list, position) => [list.dataset.list ?? position, list]));
}

function markerFor(row) {
  if (row.matches(".gone")) return row;
  const marker = document.createElement("div");
  const isCard = row.matches(".card");
  marker.className = isCard ? "card row gone" : "row gone";
  marker.dataset.row = rowKey(row);
  const heading = row.querySelector("h2")?.firstChild;
  const names = heading ? [heading] : row.querySelectorAll(".name");
  const text = [...(names.length ? names : [row.querySelector(".grow")])].map((name) =>
    name?.textContent.trim(),
  );
  const struck = Object.assign(document.createElement("s"), {
    className: "truncate",
    textContent: text.join(" · "),
  });
  marker.append(
    struck,
    Object.assign(document.createElement("span"), {
      className: "nowrap",
      textContent: "No longer listed",
    }),
  );
  return marker;
}

function measure(list) {
  const rows = rowsOf(list).map((row) => ({ row, height: row.getBoundingClientRect().height }));
  return {
    rows,
    start: [...list.children].indexOf(rows[0]?.row),
    nextId: rows.at(-1)?.row.nextElementSibling?.id,
  };
}

function putBack(list, { rows, start, nextId }) {
  if (!rows.length) return;
  const fresh = new Map(rowsOf(list).map((row) => [rowKey(row), row]));
  const follower = nextId ? list.children.namedItem(nextId) : null;
  const kept = rows.map(({ row, height }) => {
    const now = fresh.get(rowKey(row)) ?? markerFor(row);
    fresh.delete(rowKey(row));
    now.style[now.matches(".gone") ? "height" : "minHeight"] = `${height}px`;
    return now;
  });
  // Only rows that are out of place are moved.
  let next = rowsOf(list)[0] ?? follower ?? list.children[start] ?? null;
  for (const row of [...kept, ...fresh.values()]) {
    if (row === next) next = row.nextElementSibling;
    else list.insertBefore(row, next);
  }
}

document.addEventListener(
  "submit",
  ({ target }) => {
    if (target.closest("dialog")) return; // A preview keeps the state of the form that opened it.
    adding = Boolean(target.closest(".adder"));
    working = !adding && !target.matches("#status, [data-filters]");
  },
  true,
);

document.addEventListener("htmx:beforeSwap", ({ detail }) => {
  const { target, requestConfig } = detail;
  if (!target.matches("[data-region]")) return;
  if (requestConfig.boosted) working = false;
  const steady = requestConfig.verb === "post" ? !adding : working || target.matches(":hover");
  const lists = steady && !requestConfig.boosted ? [...listsIn(target)] : [];
  before = new Map(lists.map(([name, list]) => [name, measure(list)]));
  scrolled = { region: target.scrollTop, page: scrollY };
});

document.addEventListener("htmx:afterSwap", ({ target }) => {
  if (!target.matches("[data-region]") || !before.size) return;
  const focused = document.activeElement;
  for (const [name, list] of listsIn(target)) if (before.has(name)) putBack(list, before.get(name));
  // Restore focus and scroll: moving a row blurs it, and a briefly shorter page scrolls.
  focused?.focus({ preventScroll: true });
  target.scrollTop = scrolled.region;
  scrollTo(scrollX, scrolled.page);
  before = new Map();
});
