// The page is a plain form that works without this script, which adds the keyboard, the choice of
// theme and the progress of a check, and changes the page in place.
"use strict";

const root = document.documentElement;
const byId = (id) => document.getElementById(id);

// A browser may forbid storage, and then the choice lasts as long as the page.
function storage(use) {
  try {
    return use(localStorage);
  } catch {
    return null;
  }
}

root.dataset.theme = storage((it) => it.getItem("theme")) ?? "";

function switchTheme() {
  const preferred = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  root.dataset.theme = (root.dataset.theme || preferred) === "dark" ? "light" : "dark";
  storage((it) => it.setItem("theme", root.dataset.theme));
}

async function copyLink(button) {
  const address = `${location.origin}/?${new URLSearchParams(new FormData(button.form))}`;
  const copied = await navigator.clipboard.writeText(address).then(() => true, () => false);
  button.textContent = copied ? "Copied" : "Copy the address bar";
}

// Each job waits for those before it, so that fast typing acts on the page that it was meant for.
let queue = Promise.resolve();

function enqueue(job) {
  queue = queue.then(job).catch(() => {
    byId("lost")?.remove();
    const notice = Object.assign(document.createElement("p"), { id: "lost", className: "notice" });
    notice.setAttribute("role", "alert");
    notice.textContent = "The explorer does not answer. Is it still running?";
    document.querySelector("main").prepend(notice);
  });
}

async function load(address) {
  const response = await fetch(address);
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  return { page, address: response.url };
}

function scrollToChange(box) {
  const changed = box.querySelector(".new rect, li.new, span.new")?.getBoundingClientRect();
  if (!changed) return;
  const frame = box.getBoundingClientRect();
  const gap = (start, end) =>
    Math.min(changed[start] - frame[start] - 24, Math.max(changed[end] - frame[end] + 24, 0));
  box.scrollBy(gap("left", "right"), gap("top", "bottom"));
}

// What does not fit scrolls to the last step's change. Failing one, a grid shows its latest rounds
// and a state stays where it was.
function revealChanges(before = []) {
  for (const grid of document.querySelectorAll("dd:has(> .blocks)")) {
    grid.scrollLeft = grid.scrollWidth;
    scrollToChange(grid);
  }
  document.querySelectorAll(".state").forEach((state, layer) => {
    state.scrollTo(...(before[layer] ?? [0, 0]));
    scrollToChange(state);
  });
}

function show(page) {
  const scrolled = [...document.querySelectorAll(".state")].map((it) => [it.scrollLeft, it.scrollTop]);
  const focused = document.activeElement?.id ?? "";
  document.title = page.title;
  document.body.replaceWith(page.body);
  revealChanges(scrolled);
  const fallback = focused.startsWith("take-") ? byId("take-0") : null;
  (byId(focused) ?? fallback)?.focus({ preventScroll: true });
  watchChecks();
}

let timer;

function watchChecks() {
  clearTimeout(timer);
  if (!document.querySelector("[data-busy]")) return;
  timer = setTimeout(() => enqueue(refresh), 250);
}

async function refresh() {
  const { page } = await load(location.href);
  const progress = page.getElementById("progress");
  if (!progress || !byId("progress")) return show(page);
  byId("progress").textContent = progress.textContent;
  watchChecks();
}

async function press(button) {
  if (!button || button.disabled) return;
  if (button.id === "theme") return switchTheme();
  if (button.id === "copy") return copyLink(button);
  const query = new URLSearchParams(new FormData(button.form));
  query.append(button.name, button.value);
  const { page, address } = await load(`/go?${query}`);
  if (address !== location.href) history.pushState(null, "", address);
  show(page);
  if (button.name === "open") scrollTo(0, 0);
}

function moveFocus(by) {
  const steps = [...document.querySelectorAll("#steps .row")];
  const at = steps.indexOf(document.activeElement);
  steps.at(at < 0 ? Math.min(by, 0) : (at + by) % steps.length)?.focus();
}

addEventListener("click", (event) => {
  const button = event.target.closest?.("button");
  if (!button) return;
  event.preventDefault();
  enqueue(() => press(byId(button.id)));
});

addEventListener("keydown", (event) => {
  if (event.altKey || event.ctrlKey || event.metaKey) return;
  const by = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  const keyed = () => document.querySelector(`[data-key="${CSS.escape(event.key)}"]`);
  if (!by && !keyed() && !/^[1-9]$/.test(event.key)) return;
  event.preventDefault();
  enqueue(() => (by ? moveFocus(by) : press(keyed())));
});

addEventListener("popstate", () => enqueue(async () => show((await load(location.href)).page)));
addEventListener("DOMContentLoaded", watchChecks);
addEventListener("load", () => revealChanges());
