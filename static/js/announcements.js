// Announces htmx swaps to screen readers, because a live region that is itself replaced is silent.

const announcer = document.getElementById("announcer");
const textOf = (element) => element?.textContent.replace(/\s+/g, " ").trim() ?? "";

function summarise(target) {
  const empty = target.querySelector(".blank");
  if (target.id === "tree") return textOf(target.querySelector(".tree-head"));
  if (target.id === "progress") return textOf(target.querySelector(".tally"));
  if (target.matches(".options"))
    return `${target.querySelectorAll("label").length} to choose from`;
  const count = target.querySelectorAll(".row, tbody tr, .chart .team").length;
  return count ? `${count} shown` : textOf(empty);
}

document.addEventListener("htmx:afterSettle", ({ detail }) => {
  const { target, requestConfig } = detail;
  let news = "";
  if (requestConfig.boosted) news = document.title;
  else if (target.id === "progress") news = summarise(document.getElementById("progress"));
  else if (target.matches("#rows, .options, #tree") && requestConfig.elt.id !== "tree")
    news = summarise(target);
  if (news && news !== announcer.textContent) announcer.textContent = news;
});

// Announce a toast that came with the page. Screen readers only announce changes on their own.
addEventListener(
  "load",
  () => (announcer.textContent = textOf(document.querySelector(".toast p"))),
);
