// A page shows only part of a large tree, chart or grid. Paper gets all of it, however printing
// was asked for, so it is fetched as printing starts. Nothing waits then but a blocking request.

// How many levels of the chart fit across A4 or Letter turned sideways.
const LEVELS_ACROSS = 4.5;
const ROWS_DOWN = 8;

document.addEventListener("click", ({ target }) => target.closest("[data-print]") && print());

addEventListener("beforeprint", () => {
  const part = document.querySelector("[data-prints-from]");
  if (part && !document.querySelector(".printed-whole")) {
    const request = new XMLHttpRequest();
    request.open("GET", part.dataset.printsFrom, false);
    request.setRequestHeader("For-Printing", "true");
    request.send();
    // Anything else, such as a sign-in page, leaves what is on the screen to be printed.
    if (request.status === 200 && !request.responseText.includes("<html")) {
      const whole = Object.assign(document.createElement("div"), { className: "printed-whole" });
      whole.innerHTML = request.responseText;
      part.before(whole);
    }
  }
  for (const tree of document.querySelectorAll(".branches")) {
    let levels = 1;
    while (tree.querySelector(`:scope ${"ul ".repeat(levels)}`)) levels++;
    tree.style.setProperty("--paper-zoom", Math.min(1, LEVELS_ACROSS / levels));
    // Keeping a taller one together would leave the page before it empty.
    tree.classList.toggle("short", tree.querySelectorAll("li:not(:has(li))").length <= ROWS_DOWN);
  }
});

addEventListener("afterprint", () => document.querySelector(".printed-whole")?.remove());
