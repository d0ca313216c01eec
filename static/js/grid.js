// Keyboard navigation, cell selection and the role editor in the permissions grid. Listeners are on
// the document, because each edit replaces the table.

const table = () => document.querySelector("table.grid");
const editor = () => document.getElementById("editor");
const cellAt = (row, column) => table()?.tBodies[0].rows[row]?.cells[column];
const place = (cell) => [cell.parentElement.sectionRowIndex, cell.cellIndex];
const header = (cell) => table().tHead.rows[0].cells[cell.cellIndex];
const keyOf = (cell) => `${cell.parentElement.dataset.key}:${header(cell).dataset.key}`;
const selected = () => [...table().querySelectorAll('[aria-selected="true"]')];
const gridCell = (target) => target.closest?.("table.grid tbody td");

let cursor = [0, 1];
let anchor = null;
let dragging = false;

function light(cell) {
  for (const lit of table().querySelectorAll(".lit")) lit.classList.remove("lit");
  header(cell).classList.add("lit");
  cell.parentElement.cells[0].classList.add("lit");
}

// The grid is one Tab stop.
function moveTo(cell, { focus = true, preventScroll = false } = {}) {
  table().querySelector('td[tabindex="0"]')?.removeAttribute("tabindex");
  cell.tabIndex = 0;
  cursor = place(cell);
  if (!focus) return;
  cell.focus({ preventScroll });
  light(cell);
}

function clearSelection() {
  for (const cell of selected()) cell.removeAttribute("aria-selected");
}

function selectFromAnchor(cell) {
  clearSelection();
  const [rows, columns] = place(cell).map((end, axis) => [end, anchor[axis]].sort((a, b) => a - b));
  for (let row = rows[0]; row <= rows[1]; row++) {
    for (let column = columns[0]; column <= columns[1]; column++)
      cellAt(row, column).ariaSelected = "true";
  }
}

function toggleSelected(cell) {
  cell.ariaSelected = cell.ariaSelected === "true" ? null : "true";
}

async function openEditor(cell) {
  const cells = selected().length ? selected() : [cell];
  const box = editor();
  const values = {
    cell: cells.map(keyOf).join(" "),
    csrfmiddlewaretoken: document.querySelector("[name=csrfmiddlewaretoken]").value,
  };
  box.replaceChildren();
  await htmx.ajax("POST", table().dataset.editor, { source: box, target: box, values });
  if (!box.firstElementChild || !cell.isConnected) return;
  box.hidden = false;
  const at = cell.getBoundingClientRect();
  const below = at.bottom + box.offsetHeight + 8 < innerHeight;
  box.style.top = `${below ? at.bottom + 4 : at.top - box.offsetHeight - 4}px`;
  box.style.left = `${Math.max(8, Math.min(at.left - 16, innerWidth - box.offsetWidth - 8))}px`;
  (
    box.querySelector(".roles > .own") ??
    box.querySelector(".roles > :enabled") ??
    box.querySelector("a")
  )?.focus();
}

function closeEditor() {
  if (!editor() || editor().hidden) return;
  const hadFocus = editor().contains(document.activeElement);
  editor().hidden = true;
  if (hadFocus) moveTo(cellAt(...cursor), { preventScroll: true });
}

document.addEventListener("mousedown", (event) => {
  if (!event.target.closest("#editor, dialog")) closeEditor();
  const cell = gridCell(event.target);
  if (!cell || event.button !== 0) return;
  event.preventDefault();
  if (event.ctrlKey || event.metaKey) toggleSelected(cell);
  else {
    if (event.shiftKey) anchor ??= cursor;
    else anchor = place(cell);
    if (event.shiftKey) selectFromAnchor(cell);
    else if (cell.ariaSelected !== "true") clearSelection();
    dragging = true;
  }
  moveTo(cell, { preventScroll: true });
});

document.addEventListener("mouseover", ({ target }) => {
  const cell = gridCell(target);
  if (!cell || !editor().hidden) return;
  light(cell);
  if (!dragging) return;
  selectFromAnchor(cell);
  moveTo(cell, { preventScroll: true });
});

for (const type of ["wheel", "touchmove"]) {
  document.addEventListener(
    type,
    ({ target }) => target.closest("#editor, dialog") || closeEditor(),
    { passive: true },
  );
}

document.addEventListener("mouseup", () => {
  if (dragging) openEditor(cellAt(...cursor));
  dragging = false;
});

function onGridKey(event, cell) {
  const [row, column] = place(cell);
  const lastColumn = cell.parentElement.cells.length - 1;
  const destination = {
    ArrowUp: [row - 1, column],
    ArrowDown: [row + 1, column],
    ArrowLeft: [row, Math.max(1, column - 1)],
    ArrowRight: [row, column + 1],
    Home: [row, 1],
    End: [row, lastColumn],
    PageUp: [0, column],
    PageDown: [table().tBodies[0].rows.length - 1, column],
  }[event.key];
  if (destination) {
    const next = cellAt(...destination) ?? cell;
    anchor = event.shiftKey ? (anchor ?? [row, column]) : null;
    if (anchor) selectFromAnchor(next);
    moveTo(next);
  } else if (event.key === "Enter") openEditor(cell);
  else if (event.key === " ") toggleSelected(cell);
  else if (event.key === "Escape") clearSelection();
  else return;
  event.preventDefault();
}

function onEditorKey(event) {
  const controls = [...editor().querySelectorAll("button:enabled, summary")].filter((c) =>
    c.checkVisibility(),
  );
  const step = { ArrowRight: 1, ArrowDown: 1, ArrowLeft: -1, ArrowUp: -1 }[event.key];
  const shortcut = ["Delete", "Backspace"].includes(event.key)
    ? editor().querySelector(".remove")
    : [...editor().querySelectorAll(".roles > button")].find(
        (button) => button.value[0] === event.key,
      );
  if (event.key === "Escape") closeEditor();
  else if (step) controls[controls.indexOf(event.target) + step]?.focus();
  else if (shortcut) shortcut.click();
  else return;
  event.preventDefault();
}

document.addEventListener("keydown", (event) => {
  if (event.altKey || event.ctrlKey || event.metaKey) return;
  if (
    event.target.closest("#editor") ||
    (event.key === "Escape" && !editor()?.hidden && gridCell(event.target))
  )
    onEditorKey(event);
  else if (gridCell(event.target)) onGridKey(event, event.target);
});

// Send the current row and column order, so that an edit, undo or sync does not move them.
document.addEventListener("htmx:configRequest", ({ detail }) => {
  if (detail.target.id !== "region" || !table()) return;
  const keys = (parent) =>
    [...parent.querySelectorAll("[data-key]")].map((item) => item.dataset.key).join(",");
  detail.headers["Grid-Layout"] = `${keys(table().tBodies[0])} ${keys(table().tHead)}`;
});

let scrolled = [0, 0];
let resumeFocus = false;
document.addEventListener("htmx:beforeSwap", ({ detail }) => {
  // Ignore swaps that do not replace the grid, such as polling in the top bar.
  if (
    detail.target.id === "editor" ||
    !detail.shouldSwap ||
    detail.target.closest("#filling, #status")
  )
    return;
  closeEditor();
  const frame = document.getElementById("grid-frame");
  const inPlace = detail.target.id === "region" && frame;
  scrolled = inPlace ? [frame.scrollLeft, frame.scrollTop] : [0, 0];
  resumeFocus =
    inPlace && (detail.requestConfig.verb === "post" || gridCell(document.activeElement));
});

function prepare() {
  if (!table()) return;
  for (const link of table().querySelectorAll("a")) link.tabIndex = -1;
  document.getElementById("grid-frame").scrollTo(...scrolled);
  anchor = null;
  moveTo(cellAt(...cursor) ?? cellAt(0, 1), { focus: Boolean(resumeFocus), preventScroll: true });
}

document.addEventListener("htmx:afterSettle", ({ detail }) => {
  if (["region", "rows"].includes(detail.target.id)) prepare();
});
prepare();
