// Blocks accidental clicks. The second half of a double click can arrive after a dialog, a toast or
// a new page has put a different button under the pointer. This script runs before the first paint,
// because that new page may be this one.
{
  const WATCH_MILLISECONDS = 2000;
  const SLOWEST_PAGE_MILLISECONDS = 30000;
  const STORAGE_KEY = "last-click";

  // The position and button of the last click that submitted something, until the pointer moves.
  let watched = JSON.parse(sessionStorage.getItem(STORAGE_KEY));
  sessionStorage.removeItem(STORAGE_KEY);
  watched =
    watched && Date.now() - watched.since < SLOWEST_PAGE_MILLISECONDS
      ? { ...watched, since: Date.now() }
      : null;
  let pointer = null;
  let pressed = null;
  let meantBeforeSwap;

  const spot = (event) => ({
    x: event.clientX,
    y: event.clientY,
    reach: event.pointerType === "touch" ? 24 : 8,
  });
  const isAt = (place, event) =>
    Math.hypot(event.clientX - place.x, event.clientY - place.y) <= place.reach;
  const buttonAt = (place) =>
    place && document.elementFromPoint(place.x, place.y)?.closest("button");
  const meaning = (button) =>
    button &&
    [
      button.form?.getAttribute("action"),
      button.closest("[data-row]")?.dataset.row,
      button.name,
      button.value,
    ].join();

  function isStray(event) {
    if (!watched || !event.isTrusted || !event.detail || !isAt(watched, event)) return false;
    return (
      Date.now() - watched.since < WATCH_MILLISECONDS && !watched.button?.contains(event.target)
    );
  }

  for (const type of ["mousedown", "click"]) {
    addEventListener(
      type,
      (event) => {
        if (isStray(event)) {
          event.preventDefault();
          event.stopImmediatePropagation();
          return;
        }
        const button = event.target.closest?.("button");
        const acts = button?.matches("form[method=post]:not(#status) button, [data-dismiss]");
        if (type === "mousedown") pressed = button;
        else if (event.detail)
          watched = acts ? { ...spot(event), button, since: Date.now() } : null;
      },
      true,
    );
  }

  // A browser drops a click whose button was redrawn between the press and the release.
  addEventListener(
    "mouseup",
    (event) => {
      const button = event.target.closest?.("button");
      if (pressed && !pressed.isConnected && meaning(button) === meaning(pressed)) {
        button.click();
        watched = { ...spot(event), since: Date.now() };
      }
      pressed = null;
    },
    true,
  );

  addEventListener(
    "pointermove",
    (event) => {
      pointer = spot(event);
      if (watched && !isAt(watched, event)) watched = null;
    },
    true,
  );

  for (const type of ["keydown", "input", "wheel"]) {
    addEventListener(type, () => (watched = pointer = null), { capture: true, passive: true });
  }

  addEventListener("htmx:beforeSwap", () => (meantBeforeSwap = meaning(buttonAt(pointer))), true);

  addEventListener("htmx:afterSettle", ({ detail }) => {
    if (watched && detail.requestConfig?.verb === "post") watched.since = Date.now();
    const arrived = buttonAt(pointer);
    if (arrived?.form && meaning(arrived) !== meantBeforeSwap)
      watched = { ...pointer, since: Date.now() };
  });

  addEventListener("pagehide", () => {
    if (watched) sessionStorage.setItem(STORAGE_KEY, JSON.stringify({ ...watched, button: null }));
  });
}
