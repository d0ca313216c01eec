// Selecting teams in the tree, and moving them by drag or keyboard. Both open a preview.

const form = () => document.getElementById("tree-moves");
const rows = () => [...document.querySelectorAll("#tree li")];
const level = (row) => Number(row.getAttribute("aria-level"));
const chosen = new Set();
let dragged = [];

function show() {
  if (!form()) return;
  for (const row of rows()) row.classList.toggle("chosen", chosen.has(row.dataset.id));
  const hint = form().querySelector(".hint");
  hint.dataset.idle ??= hint.textContent;
  hint.textContent = chosen.size ? `${chosen.size} selected. Press M to move.` : hint.dataset.idle;
  for (const button of form().querySelectorAll("button")) button.hidden = !chosen.size;
}

function toggle(row) {
  if (!chosen.delete(row.dataset.id)) chosen.add(row.dataset.id);
  show();
}

function fill(ids, fields = {}) {
  for (const old of form().querySelectorAll("[data-filled]")) old.remove();
  const pairs = [...ids.map((id) => ["team", id]), ["team_shown", ids.join(" ")]];
  for (const [name, value] of [...pairs, ...Object.entries(fields)]) {
    const input = Object.assign(document.createElement("input"), { type: "hidden", name, value });
    input.dataset.filled = "";
    form().append(input);
  }
}

// A team cannot be moved under itself or one of its descendants.
function canTake(target) {
  if (!target.matches("li")) return true;
  let depth = Infinity;
  for (let row = target; row; row = row.previousElementSibling) {
    if (level(row) >= depth) continue;
    if (dragged.includes(row.dataset.id)) return false;
    depth = level(row);
  }
  return true;
}

function targetOf(event) {
  const target = dragged.length ? event.target.closest?.("#tree li, .tree-head") : null;
  return target && canTake(target) ? target : null;
}

function mark(target) {
  document.querySelector("#tree .target")?.classList.remove("target");
  target?.classList.add("target");
}

document.addEventListener(
  "click",
  (event) => {
    if (!form()) return;
    const link = event.target.closest("#tree li > a");
    if (link && (event.ctrlKey || event.metaKey)) {
      event.preventDefault();
      event.stopPropagation();
      toggle(link.parentElement);
    } else if (event.target.closest("#tree-moves [name=opening]")) {
      fill([...chosen]);
    } else if (event.target.closest("#tree-moves [type=reset]")) {
      chosen.clear();
      show();
    }
  },
  { capture: true },
);

document.addEventListener("keydown", (event) => {
  const row = form() && event.target.closest("#tree li > a")?.parentElement;
  if (!row || event.ctrlKey || event.metaKey || event.altKey) return;
  if (event.key === " ") toggle(row);
  else if (event.key === "Escape") form().querySelector("[type=reset]").click();
  else if (event.key.toLowerCase() === "m") {
    if (!chosen.size) toggle(row);
    form().querySelector("[name=opening]").click();
  } else return;
  event.preventDefault();
});

document.addEventListener("dragstart", ({ target }) => {
  const id = form() && target.closest?.("#tree li")?.dataset.id;
  dragged = !id ? [] : chosen.has(id) ? [...chosen] : [id];
  if (id) document.getElementById("tree").classList.add("dragging");
});

document.addEventListener("dragover", (event) => {
  const target = targetOf(event);
  mark(target);
  if (target) event.preventDefault();
});

document.addEventListener("drop", (event) => {
  const target = targetOf(event);
  if (!target) return;
  event.preventDefault();
  const id = target.dataset.id;
  fill(dragged, id ? { into: id, into_shown: id } : { top: "1" });
  form().requestSubmit();
});

document.addEventListener("dragend", () => {
  dragged = [];
  mark(null);
  document.getElementById("tree")?.classList.remove("dragging");
});

// Clear the selection after an edit.
document.addEventListener("htmx:afterSettle", ({ detail }) => {
  if (detail.target.id === "pane" && detail.requestConfig.verb === "post") chosen.clear();
  show();
});
