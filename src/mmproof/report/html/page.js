"use strict";
// The page is complete without this script, which adds the filter and shows one step at a time.

const all = (selector, root = document) => [...root.querySelectorAll(selector)];

function element(tag, text, parent) {
  const made = document.createElement(tag);
  made.textContent = text;
  return parent.appendChild(made);
}

function enliven(stepper) {
  const list = stepper.querySelector(".frames");
  const frames = [...list.children];
  if (frames.length < 2) return;
  const last = frames.length - 1;
  const loop = frames.findIndex((frame) => frame.classList.contains("loop"));
  const isCalls = list.matches(".calls");
  let current = 0;
  let showsAll = false;

  const controls = element("div", "", stepper);
  controls.className = "controls";
  list.before(controls);
  const button = (text, act) => {
    const made = element("button", text, controls);
    made.addEventListener("click", act);
    return made;
  };
  const back = () => go(current - 1);
  const forward = () => go(current === last && loop >= 0 ? loop : current + 1);
  const previous = button("← Previous", back);
  const next = button("Next →", forward);
  const dots = frames.map((frame, index) => {
    const dot = button(index + list.start, () => go(index));
    dot.className = `step ${frame.className}`;
    dot.tabIndex = -1;
    return dot;
  });
  const toggle = button("All steps", () => {
    showsAll = !showsAll;
    go(current);
  });
  const position = element("output", "", controls);
  element("small", "keys: ← → Home End", controls).className = "quiet";

  function go(index) {
    current = Math.max(0, Math.min(last, index));
    frames.forEach((frame, each) => {
      frame.hidden = !showsAll && (isCalls ? each > current : each !== current);
      frame.value = each + list.start;
      dots[each].setAttribute("aria-current", each === current ? "step" : "false");
    });
    // A disabled button would drop the focus, and the keys with it.
    previous.setAttribute("aria-disabled", current === 0);
    next.setAttribute("aria-disabled", current === last && loop < 0);
    next.textContent = current === last && loop >= 0 ? "Again ↻" : "Next →";
    toggle.setAttribute("aria-pressed", showsAll);
    const repeats = loop < 0 ? "" : `; ↻ from ${loop + list.start} on, for ever`;
    position.textContent = `Step ${current + list.start} of ${last + list.start}${repeats}`;
  }

  const keys = { ArrowLeft: back, ArrowRight: forward, Home: () => go(0), End: () => go(last) };
  const check = stepper.closest(".check");
  check.addEventListener("keydown", (event) => {
    const isModified = event.altKey || event.ctrlKey || event.metaKey || event.shiftKey;
    // A wide picture that has the focus needs the arrows to scroll.
    if (!check.open || isModified || !keys[event.key] || event.target.matches(".picture")) return;
    event.preventDefault();
    keys[event.key]();
  });
  stepper.tabIndex = -1;
  list.setAttribute("aria-live", "polite");
  go(0);
}

const filter = document.getElementById("filter");
const [search, choice, count] = all("input, select, output", filter);
const checks = all(".check").map((row) => {
  const text = `${row.dataset.version} ${row.querySelector(".claim").textContent}`;
  return { row, text: text.toLowerCase() };
});
const versions = all(".version").map((group) => ({ group, wasOpen: group.open }));

function applyFilter() {
  const words = search.value.toLowerCase().split(/\s+/).filter(Boolean);
  for (const { row, text } of checks) {
    const isChosen = !choice.value || choice.value === row.dataset.word;
    row.hidden = !isChosen || !words.every((word) => text.includes(word));
  }
  for (const group of all(".version, .area")) {
    group.hidden = !group.querySelector(".check:not([hidden])");
  }
  for (const { group, wasOpen } of versions) {
    group.open = wasOpen || words.length > 0 || choice.value !== "";
  }
  count.textContent = `${checks.filter(({ row }) => !row.hidden).length} of ${checks.length}`;
}

function reveal(hash) {
  const target = document.getElementById(hash.slice(1));
  if (!target) return;
  if (target.hidden) {
    search.value = choice.value = "";
    applyFilter();
  }
  if (target.matches(".check")) {
    target.open = target.closest(".version").open = true;
    target.querySelector("summary").focus();
  }
  target.scrollIntoView();
}

all(".stepper").forEach(enliven);
filter.hidden = false;
filter.addEventListener("input", applyFilter);
applyFilter();
document.addEventListener("keydown", (event) => {
  if (event.key !== "/" || event.target === search || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  search.focus();
});
document.addEventListener("click", (event) => {
  const link = event.target.closest("a");
  if (!link || event.ctrlKey || event.metaKey) return;
  // Left to itself, the browser would move the focus away from the row's summary.
  event.preventDefault();
  history.pushState(null, "", link.hash);
  reveal(link.hash);
});
window.addEventListener("hashchange", () => reveal(location.hash));
reveal(location.hash);
