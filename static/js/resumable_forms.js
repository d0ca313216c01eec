// Restores a form when the user goes Back from its preview. The history entry gets a `?resume=` URL
// at which the server refills the form, including checkboxes that were found by searching.

const resumable = () => document.querySelector("form:has(input[name=resume])");

document.addEventListener("submit", ({ target }) => {
  if (target !== resumable()) return;
  const url = new URL(location.href);
  url.searchParams.set("resume", target.elements.resume.value);
  history.replaceState(history.state, "", url);
  // Otherwise the browser restores checkboxes by position, and the list order may have changed.
  target.autocomplete = "off";
});

addEventListener("pageshow", ({ persisted }) => {
  if (persisted && resumable()?.autocomplete === "off") location.reload();
});
