// Zooming, panning, collapsing and searching in the org chart. Each search replaces the chart, so
// listeners are on the document, and the zoom level and collapsed teams are stored here.

const STEP = 1.25;
const [SMALLEST, LEGIBLE, LARGEST] = [0.2, 0.6, 2];

const frame = () => document.querySelector(".chart-frame");
const chart = () => frame()?.querySelector(".chart");
const folds = () => [...frame().querySelectorAll(".fold")];
const idOf = (fold) => fold.parentElement.dataset.id;

const folded = new Set();
let chosenZoom = null;

function fitted() {
  chart().style.zoom = 1;
  const widest = Math.max(
    1,
    ...[...chart().querySelectorAll(".branches")].map((t) => t.offsetWidth),
  );
  const padding = 2 * parseFloat(getComputedStyle(frame()).paddingLeft);
  return Math.min(1, (frame().clientWidth - padding - 2) / widest);
}

function show() {
  if (!chart()) return;
  for (const fold of folds()) fold.ariaExpanded = !folded.has(idOf(fold));
  chart().style.zoom = chosenZoom ?? Math.max(LEGIBLE, fitted());
}

// Zooms while keeping the point (x, y) fixed. The default is the center of the frame.
function zoomBy(factor, x = frame().clientWidth / 2, y = frame().clientHeight / 2) {
  const before = Number(chart().style.zoom);
  const [left, top] = [frame().scrollLeft + x, frame().scrollTop + y];
  chosenZoom = Math.min(LARGEST, Math.max(SMALLEST, before * factor));
  show();
  frame().scrollTo((left * chosenZoom) / before - x, (top * chosenZoom) / before - y);
}

function zoom(how) {
  if (how !== "fit") return zoomBy(how === "in" ? STEP : 1 / STEP);
  chosenZoom = fitted() < LEGIBLE ? Math.max(SMALLEST, fitted()) : null;
  show();
}

function goToNextFound() {
  const found = [...frame().querySelectorAll(".found")];
  const next = found[(found.indexOf(frame().querySelector(".current")) + 1) % found.length];
  if (!next) return;
  frame().querySelector(".current")?.classList.remove("current");
  next.classList.add("current");
  for (let list = next.closest("ul"); list; list = list.parentElement.closest("ul")) {
    folded.delete(list.previousElementSibling?.dataset.id);
  }
  show();
  next.scrollIntoView({ block: "center", inline: "center" });
}

document.addEventListener("click", ({ target }) => {
  if (!chart()) return;
  if (target.closest("[data-zoom]")) return zoom(target.closest("[data-zoom]").dataset.zoom);
  if (target.matches(".chart .fold")) folded.delete(idOf(target)) || folded.add(idOf(target));
  else if (!target.closest("#fold-chart")) return;
  else if (folded.size) folded.clear();
  else for (const fold of folds()) folded.add(idOf(fold));
  show();
});

document.addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || !chart()) return;
  const how = { "+": "in", "=": "in", "-": "out", 0: "fit" }[event.key];
  if (how && frame().contains(event.target)) zoom(how);
  if (event.key !== "Enter" || event.target.id !== "find") return;
  event.preventDefault();
  goToNextFound();
});

document.addEventListener(
  "wheel",
  (event) => {
    if (!(event.ctrlKey || event.metaKey) || !frame()?.contains(event.target)) return;
    event.preventDefault();
    const { left, top } = frame().getBoundingClientRect();
    zoomBy(
      STEP ** Math.max(-1, Math.min(1, -event.deltaY / 50)),
      event.clientX - left,
      event.clientY - top,
    );
  },
  { passive: false },
);

// Drag with the mouse to pan. Touch uses the browser's native scrolling.
document.addEventListener("pointerdown", (event) => {
  const grabs = event.target.closest(".chart") && !event.target.closest("a, button");
  if (!grabs || event.pointerType !== "mouse" || event.button !== 0) return;
  const pan = ({ movementX, movementY }) => frame().scrollBy(-movementX, -movementY);
  addEventListener("pointermove", pan);
  addEventListener("pointerup", () => removeEventListener("pointermove", pan), { once: true });
});

function start() {
  show();
  if (chart()) goToNextFound();
}

document.addEventListener("htmx:afterSettle", ({ detail }) => {
  if (["region", "rows"].includes(detail.target.id)) start();
});
addEventListener("resize", show);
start();
