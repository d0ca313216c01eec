// Updates a page once the data it was waiting for has loaded, and restores the focus.

const FOCUSABLE = "a, button, summary, input, select, [tabindex]";

function placeOfFocus(scope) {
  const focused = document.activeElement;
  const row = focused.closest("[data-row]");
  const within = row ?? scope;
  const position = [...within.querySelectorAll(FOCUSABLE)].indexOf(focused);
  return scope.contains(focused) && { row: row?.dataset.row, position };
}

function putFocusBack(scope, place) {
  if (!place || (scope.contains(document.activeElement) && document.activeElement !== scope))
    return;
  const row = place.row && scope.querySelector(`[data-row="${CSS.escape(place.row)}"]`);
  (row || scope).querySelectorAll(FOCUSABLE)[place.position]?.focus({ preventScroll: true });
}

let place;
document.addEventListener("htmx:beforeSwap", ({ detail }) => {
  const update = detail.requestConfig.verb === "get" && !detail.requestConfig.boosted;
  if (detail.target.matches("[data-region], #rows")) place = update && placeOfFocus(detail.target);
});

document.addEventListener("htmx:afterSettle", ({ detail }) => {
  if (detail.target.matches("[data-region], #rows")) putFocusBack(detail.target, place);
});

document.addEventListener("details-progress", ({ target, detail }) => {
  if (target.matches("progress")) target.value = detail.percent;
});

document.addEventListener("details-read", ({ target }) => {
  const interlude = target.closest(".blank");
  const cancelled = target.closest("dialog:not([open])");
  target.remove();
  if (cancelled) return;
  if (interlude) return carryOn(interlude);
  // If the user is typing in a filter, replace only the rows and leave the input alone.
  if (document.activeElement.closest("[data-filters]") && document.getElementById("rows")) {
    const headers = { "X-Update": "true" };
    htmx.ajax("GET", location.pathname + location.search, {
      source: "#rows",
      target: "#rows",
      headers,
    });
  } else htmx.trigger(document.body, "snapshot-updated");
});

document.addEventListener("page-ready", ({ target }) => {
  // Remove the id, or a later stage of the sync would start the download again.
  if (target.querySelector("template")) target.removeAttribute("id");
  carryOn(target);
});

function carryOn(interlude) {
  if ("leaving" in document.body.dataset) return setTimeout(carryOn, 400, interlude);
  const form = interlude.querySelector("form[data-continues]");
  if (form) return form.requestSubmit();
  // A download does not navigate away, so show the follow-up message on this page.
  const afterwards = interlude.querySelector("template");
  if (afterwards) interlude.replaceChildren(afterwards.content);
  location.reload();
}
