// Prints the whole of a large tree, chart or grid, although the page shows only part of it. The
// rest is fetched on `beforeprint`, so it works however printing was started. The request is
// synchronous because the browser would not wait for an asynchronous one.

// How many levels of the chart fit across A4 or Letter in landscape.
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
    // On any other response, such as the sign-in page, print what is on screen.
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
    // Avoid page breaks only inside short trees. A tall one would leave the previous page empty.
    tree.classList.toggle("short", tree.querySelectorAll("li:not(:has(li))").length <= ROWS_DOWN);
  }
});

addEventListener("afterprint", () => document.querySelector(".printed-whole")?.remove());
