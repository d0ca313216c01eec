// Makes the browser's Back from a preview bring a form back whole. Its entry in the history gets
// the address at which the server fills it in, ticks found by searching included.

const resumable = () => document.querySelector("form:has(input[name=resume])");

document.addEventListener("submit", ({ target }) => {
  if (target !== resumable()) return;
  const url = new URL(location.href);
  url.searchParams.set("resume", target.elements.resume.value);
  history.replaceState(history.state, "", url);
  // The browser would put ticks back by position, onto a list in another order.
  target.autocomplete = "off";
});

addEventListener("pageshow", ({ persisted }) => {
  if (persisted && resumable()?.autocomplete === "off") location.reload();
});
