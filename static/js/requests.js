// Submits plain forms with htmx, reports request errors, and updates the page after a sync.
// `data-region` marks the part of a page that is replaced after an edit.

const dialog = document.getElementById("dialog");
const toasts = document.getElementById("toasts");
const region = () => document.querySelector("[data-region]");

function notify(text) {
  const toast = Object.assign(document.createElement("div"), { className: "toast error" });
  const dismiss = Object.assign(document.createElement("button"), {
    className: "button small",
    textContent: "Dismiss",
  });
  dismiss.dataset.dismiss = "";
  toast.append(Object.assign(document.createElement("p"), { textContent: text }), dismiss);
  toasts.replaceChildren(toast);
}

document.addEventListener("submit", async (event) => {
  const form = event.target;
  if (event.defaultPrevented || form.method !== "post") return;
  const earlierRole = form.classList.contains("busy") && form.sentRole;
  const role = event.submitter?.name === "role" && event.submitter.value;
  // Ignore a double click. Queue a click on a different role after the first one.
  if (form.classList.contains("busy") && (!role || role === earlierRole))
    return event.preventDefault();
  form.classList.add("busy");
  if (!(form.matches("[data-in-place], [data-region] form.row") && region())) return;

  event.preventDefault();
  const data = new FormData(form, event.submitter);
  if (earlierRole) data.set("seen", earlierRole);
  form.sentRole = role;
  const values = Object.fromEntries([...data.keys()].map((key) => [key, data.getAll(key)]));
  const action = event.submitter?.getAttribute("formaction") ?? form.getAttribute("action");
  const send = () => htmx.ajax("POST", action, { source: region(), target: region(), values });
  if (dialog.contains(form)) await (applying = send().catch(() => {}));
  else await inTurn(send);
  form.classList.remove("busy");
});

// Edits are sent one at a time, so that quick clicks on several rows all apply, in order. An edit
// that opens a preview pauses the queue, or the next one would replace or close it.
let lastEdit = Promise.resolve();
let applying;
function inTurn(send) {
  const sent = lastEdit.then(send).catch(() => {});
  lastEdit = sent.then(async () => {
    if (dialog.open)
      await new Promise((resolve) => dialog.addEventListener("close", resolve, { once: true }));
    await applying;
  });
  return sent;
}

addEventListener("pageshow", () => document.querySelector("form.busy")?.classList.remove("busy"));

let filterTimer;
for (const type of ["input", "submit"]) {
  document.addEventListener(type, (event) => {
    const form = event.target.closest("[data-filters]");
    if (!form) return;
    event.preventDefault();
    clearTimeout(filterTimer);
    filterTimer = setTimeout(() => {
      if (!form.isConnected) return;
      const url = new URL(location.href);
      for (const pager of ["page", "team_page", "grant_page", "columns"])
        url.searchParams.delete(pager);
      for (const key of new Set([...form.elements].map((field) => field.name)))
        url.searchParams.delete(key);
      for (const [key, value] of new FormData(form)) if (value) url.searchParams.append(key, value);
      history.replaceState(history.state, "", url);
      htmx.ajax("GET", url.pathname + url.search, { source: "#rows", target: "#rows" });
    }, 150);
  });
}

// Add the current filters to a download link. `data-follows-filters` names the one parameter of the
// link's own that is kept.
document.addEventListener("click", ({ target }) => {
  const link = target.closest("a[data-follows-filters]");
  if (!link) return;
  const params = new URLSearchParams(location.search);
  const kept = link.dataset.followsFilters;
  if (kept) params.set(kept, new URLSearchParams(link.search).get(kept));
  link.search = params;
});

document.addEventListener("htmx:beforeSwap", ({ detail }) => {
  // An error response with `HX-Retarget` is meant for the user, so show it.
  if (detail.xhr.status >= 400 && detail.xhr.getResponseHeader("HX-Retarget")) {
    detail.shouldSwap = true;
    detail.isError = false;
    detail.selectOverride = "unset";
  }
  if (detail.shouldSwap && detail.target !== dialog && detail.requestConfig.verb === "post")
    dialog.close();
});

// If the session has expired, a search box inside a form must not redirect to the sign-in page.
// That would lose the form's input, whereas submitting the form saves it.
document.addEventListener("htmx:beforeOnLoad", (event) => {
  const { elt, xhr } = event.detail;
  if (
    !elt.matches("form[method=post] input") ||
    !xhr.getResponseHeader("HX-Redirect")?.startsWith("/login/")
  )
    return;
  event.preventDefault();
  notify(
    "Your session has expired, so search is unavailable. Submit the form to sign in again. What you typed is kept.",
  );
});

document.addEventListener("htmx:responseError", ({ detail }) => {
  notify(
    `teamsui returned an error (HTTP ${detail.xhr.status}). Reload the page and try again.`,
  );
});

document.addEventListener("htmx:sendError", ({ detail }) => {
  if (!("quiet" in detail.elt.dataset))
    notify("teamsui could not be reached. Check your connection and try again.");
});

let staleErrors = [];
document.addEventListener("htmx:beforeRequest", ({ detail }) => {
  if (detail.requestConfig.boosted) staleErrors = [...toasts.querySelectorAll(".error")];
});

document.addEventListener("htmx:afterSettle", ({ detail }) => {
  if (detail.target === dialog && !dialog.open) dialog.showModal();
  if (detail.target === dialog) dialog.querySelector("[autofocus], .picker [type=search]")?.focus();
  if (detail.target !== region() || detail.elt !== region()) return;
  if (detail.requestConfig.verb === "post") htmx.trigger(document.body, "org-changed");
  if (detail.requestConfig.boosted) {
    // Remove errors that belong to the previous page.
    for (const toast of staleErrors) toast.remove();
    region().scrollTop = 0;
    scrollTo(0, 0);
  }
  // The control that had the focus may be gone, such as a removed row's button.
  if (document.activeElement === document.body) region().focus({ preventScroll: true });
});

// After a sync, update the page, but wait until that would not interrupt the user.
const IN_USE =
  ".menu[open], .busy, :is(input, select, textarea):focus, [aria-selected], [form]:checked, " +
  "a:active, a.htmx-request, #editor:not([hidden]), #editor.htmx-request";
let typed = false;
for (const type of ["input", "submit"]) {
  document.addEventListener(type, ({ target }) => (typed ||= Boolean(target.closest("main"))), true);
}

// A page that was rendered during the first sync is updated even if it is not marked `data-live`,
// unless that would discard what someone typed.
const partialStage = () => !typed && document.getElementById("notices").dataset.partial;

// `data-leaving` on the body says that someone has just followed a link, which a reload would
// cancel. It is removed again because a download does not leave the page.
const LEAVING_MILLISECONDS = 3000;
let leavingTimer;
addEventListener("beforeunload", () => {
  clearTimeout(leavingTimer);
  document.body.toggleAttribute("data-leaving", true);
  leavingTimer = setTimeout(() => delete document.body.dataset.leaving, LEAVING_MILLISECONDS);
});

// `data-outdated` on the body says that an update is due and has not been requested yet.
let updateTimer;
document.addEventListener("snapshot-updated", function update() {
  clearTimeout(updateTimer);
  document.body.toggleAttribute("data-outdated", true);
  const loading = document.getElementById("loading");
  const scope = loading ?? region() ?? document.getElementById("main");
  // With only the team list loaded, even the top bar is incomplete.
  const reload = scope.id === "main" && partialStage() === "outline";
  if (
    (loading || reload ? "leaving" in document.body.dataset : scope.querySelector(IN_USE)) ||
    document.querySelector("dialog[open]") ||
    document.querySelector(".htmx-request:not([data-quiet], #status)")
  ) {
    updateTimer = setTimeout(update, 400);
    return;
  }
  if (reload) return location.reload();
  htmx.trigger(document.body, "org-changed");
  if (loading || scope.querySelector("[data-live]") || (region() && partialStage())) {
    const select = scope.id === "main" ? "#main > *" : undefined;
    const headers = { "X-Update": "true" };
    const url = () => location.pathname + location.search;
    inTurn(() => htmx.ajax("GET", url(), { source: scope, target: scope, select, headers }));
  }
  document.body.removeAttribute("data-outdated");
});

document.addEventListener("reading-ended", () => {
  if (document.querySelector("[data-history]")) htmx.trigger(document.body, "snapshot-updated");
});

// Postpone an update if the user started something while it was being fetched.
document.addEventListener("htmx:beforeSwap", ({ detail }) => {
  if (!detail.requestConfig.headers["X-Update"] || !detail.target.querySelector(IN_USE)) return;
  detail.shouldSwap = false;
  htmx.trigger(document.body, "snapshot-updated");
});

// Abort a pending update on navigation, so that it does not overwrite the new page.
document.addEventListener("htmx:beforeRequest", ({ detail }) => {
  if (detail.requestConfig.boosted && region()) htmx.trigger(region(), "htmx:abort");
});
