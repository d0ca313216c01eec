// The search dialog: `/` opens it, the arrow keys select a result, and Enter opens the result.

const dialog = document.getElementById("search");
const input = dialog.querySelector("input");
const results = () => [...dialog.querySelectorAll("#results a")];
let answered = "";
let goWhenAnswered = false;

function choose(result) {
  dialog.querySelector("[role=status]").textContent = result?.textContent ?? "No results";
  if (!result) return;
  dialog.querySelector(".chosen")?.classList.remove("chosen");
  result.classList.add("chosen");
  result.scrollIntoView({ block: "nearest" });
}

function open(event) {
  event.preventDefault();
  dialog.showModal();
  input.select();
}

document.querySelector(".search-button").addEventListener("click", open);

document.addEventListener("keydown", (event) => {
  const typing = event.target.matches("textarea, select, input:not([type=checkbox], [type=radio])");
  if (
    event.key === "/" &&
    !typing &&
    !event.ctrlKey &&
    !event.metaKey &&
    !document.querySelector("dialog[open]")
  )
    open(event);
});

dialog.addEventListener("click", ({ target }) => target === dialog && dialog.close());

input.addEventListener("keydown", (event) => {
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (event.key === "Escape") dialog.close();
  if (!step) return;
  event.preventDefault();
  const all = results();
  choose(all.at((all.indexOf(dialog.querySelector(".chosen")) + step) % all.length));
});

input.form.addEventListener("submit", (event) => {
  event.preventDefault();
  // If Enter is pressed before the results arrive, wait for them.
  goWhenAnswered = answered !== input.value;
  if (!goWhenAnswered) dialog.querySelector(".chosen")?.click();
});

dialog.addEventListener("htmx:afterSettle", ({ detail }) => {
  answered = detail.requestConfig.parameters.q;
  choose(results()[0]);
  if (goWhenAnswered && answered === input.value) input.form.requestSubmit();
});
