// Applies and toggles the color theme. Runs before the first paint, so the wrong one never flashes.
document.documentElement.classList.add("scripted");
if (localStorage.theme) document.documentElement.dataset.theme = localStorage.theme;

document.addEventListener("click", (event) => {
  if (!event.target.closest("[data-toggle-theme]")) return;
  const root = document.documentElement;
  const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  localStorage.theme = root.dataset.theme =
    (root.dataset.theme ?? system) === "dark" ? "light" : "dark";
});
