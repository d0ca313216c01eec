// Menus, toasts, pickers and local times.

const NOTICE_MILLISECONDS = 12000;

function closeMenus(except) {
  for (const menu of document.querySelectorAll(".menu[open]")) {
    if (!menu.contains(except)) menu.open = false;
  }
}

document.addEventListener("click", ({ target }) => {
  if (target.isConnected && !target.closest("dialog, #toasts")) closeMenus(target);
  if (!target.closest("[data-dismiss]")) return;
  target.closest("dialog")?.close();
  target.closest(".toast")?.remove();
});

document.addEventListener("keydown", (event) => {
  const menu = event.target.closest(".menu[open]");
  if (event.key === "Escape" && menu) {
    menu.open = false;
    menu.querySelector("summary").focus();
  }
  const picker = event.target.closest(".picker");
  if (picker) movePickerFocus(picker, event);
});

// Open and focus the add box here. The browser's toggle event is too late for the first keystrokes.
document.addEventListener("click", (event) => {
  const adder = event.target.closest(".adder > summary")?.parentElement;
  if (!adder || adder.open) return;
  event.preventDefault();
  adder.open = true;
  adder.querySelector("[type=search]").focus();
});

// Focus an add box opened by `?open=`, then remove the parameter so that it applies only once.
function focusOpenedBox() {
  const url = new URL(location.href);
  if (!url.searchParams.has("open") || !document.querySelector(".adder[open]")) return;
  document.querySelector(".adder[open] [type=search]").focus();
  url.searchParams.delete("open");
  history.replaceState(history.state, "", url);
}
focusOpenedBox();
document.addEventListener("htmx:afterSettle", focusOpenedBox);

document.addEventListener("click", async ({ target }) => {
  const button = target.closest("[data-copies]");
  if (!button) return;
  const box = document.getElementById(button.dataset.copies);
  box.select();
  const copied = await navigator.clipboard?.writeText(box.value).then(
    () => true,
    () => false,
  );
  button.querySelector("span").textContent = copied ? "Copied" : "Selected. Copy it with your keyboard";
});

function movePickerFocus(picker, event) {
  const stops = [...picker.querySelectorAll("input:enabled:not([type=hidden])")];
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (step) {
    event.preventDefault();
    stops[stops.indexOf(event.target) + step]?.focus();
  } else if (event.key === "Enter" && event.target.type === "search" && event.target.value) {
    // Enter selects the best match and clears the box. A second Enter submits the form.
    event.preventDefault();
    if (picker.dataset.showing !== event.target.value) return void (picker.dataset.takeBest = "");
    takeBestMatch(picker);
  }
}

function takeBestMatch(picker) {
  const best = picker.querySelector("label:not([data-kept]) input:enabled");
  if (!best) return;
  best.checked = true;
  picker.querySelector("[type=search]").value = "";
}

// Keep checked options in the list from one search to the next.
document.addEventListener("htmx:beforeSwap", ({ detail }) => {
  const picker = detail.target.closest(".picker");
  if (picker) picker.ticked = [...picker.querySelectorAll("label:has(:checked)")];
});

document.addEventListener("htmx:afterSwap", ({ detail }) => {
  const picker = detail.target.closest(".picker");
  if (!picker) return;
  const boxes = new Map([...picker.querySelectorAll("label input")].map((box) => [box.value, box]));
  for (const label of picker.ticked.reverse()) {
    const again = boxes.get(label.querySelector("input").value);
    label.dataset.kept = "";
    if (!again) detail.target.prepend(label);
    else if (again.parentElement.dataset.shown === label.dataset.shown) again.checked = true;
    else again.parentElement.replaceWith(label); // The name now belongs to a different item.
  }
  const shown = [...picker.querySelectorAll("label")].map((label) => label.dataset.shown);
  picker.querySelector("[name$=_shown]").value = shown.join(" ");
  const search = picker.querySelector("[type=search]");
  picker.dataset.showing = detail.requestConfig.parameters[search.name] ?? "";
  if ("takeBest" in picker.dataset && picker.dataset.showing === search.value) {
    delete picker.dataset.takeBest;
    takeBestMatch(picker);
  }
});

document.addEventListener("input", ({ target }) => {
  if (target.name === "until")
    target.form.utc_offset.value = target.value && new Date(target.value).getTimezoneOffset();
});

function showTimes() {
  for (const time of document.querySelectorAll("time[data-local]")) {
    time.textContent = new Date(time.dateTime).toLocaleString([], {
      dateStyle: "medium",
      timeStyle: time.dataset.local === "date" ? undefined : "short",
    });
    delete time.dataset.local;
  }
  for (const time of document.querySelectorAll("time[data-ago]")) {
    const minutes = Math.floor((Date.now() - new Date(time.dateTime)) / 60000);
    const [unit, size] =
      [
        ["day", 1440],
        ["hour", 60],
        ["minute", 1],
      ].find(([, size]) => minutes >= size) ?? [];
    if (unit)
      time.textContent = new Intl.RelativeTimeFormat("en").format(
        -Math.floor(minutes / size),
        unit,
      );
  }
}

// Success and info toasts disappear on a timer. Errors stay until they are dismissed.
function expireNotices() {
  for (const toast of document.querySelectorAll(".toast:is(.success, .info)")) {
    toast.shownAt = toast.matches(":hover, :focus-within")
      ? Date.now()
      : (toast.shownAt ?? Date.now());
    if (Date.now() - toast.shownAt > NOTICE_MILLISECONDS) toast.remove();
  }
}

function centerCurrentTabs(scope) {
  for (const tab of scope.querySelectorAll(".tabs [aria-current]")) {
    tab.parentElement.scrollLeft =
      tab.offsetLeft - (tab.parentElement.clientWidth - tab.offsetWidth) / 2;
  }
}
centerCurrentTabs(document);
document.addEventListener("htmx:afterSettle", ({ target }) => centerCurrentTabs(target));

showTimes();
document.addEventListener("htmx:afterSettle", showTimes);
setInterval(showTimes, 30000);
setInterval(expireNotices, 1000);
