// Shows the details of the operation under the pointer or the keyboard's focus, and moves that
// focus with the arrow keys. Times and keys arrive as strings, and are only ever set as text.

/**
 * @typedef {{label: string, items: string[], unsure: boolean}} Listing
 * @typedef {{action: string, facts: string, note: string | null, listings: Listing[]}} Detail
 */

/** @type {Record<string, Detail>} */
const details = JSON.parse(document.getElementById("details")?.textContent ?? "{}");

/**
 * @param {string} tag
 * @param {string} className
 * @param {...(Node | string)} children
 */
function element(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

/** @param {Listing} listing */
function listingElement({ label, items, unsure }) {
  const chips = items.map((item) => element("span", item === "…" ? "more" : "key", item));
  const held = chips.length > 0 ? chips : [element("span", "more", "none")];
  return element(
    "div",
    unsure ? "listing unsure" : "listing",
    element("span", "label", label),
    element("span", "keys", ...held),
  );
}

/** @param {Element | null | undefined} parent */
function barsIn(parent) {
  return [...(parent?.querySelectorAll("button") ?? [])];
}

/**
 * The bar that a key leads to from `bar`, if there is one.
 * @param {HTMLButtonElement} bar
 * @param {string} key
 */
function neighbour(bar, key) {
  const row = bar.closest(".row");
  const bars = barsIn(row);
  const middle = bar.offsetLeft + bar.offsetWidth / 2;
  /** @param {HTMLElement} other */
  const distance = (other) =>
    Math.max(other.offsetLeft - middle, middle - other.offsetLeft - other.offsetWidth);
  /** @param {Element | null | undefined} otherRow */
  const nearest = (otherRow) => barsIn(otherRow).sort((a, b) => distance(a) - distance(b))[0];
  switch (key) {
    case "ArrowLeft":
      return bars[bars.indexOf(bar) - 1];
    case "ArrowRight":
      return bars[bars.indexOf(bar) + 1];
    case "ArrowUp":
      return nearest(row?.previousElementSibling);
    case "ArrowDown":
      return nearest(row?.nextElementSibling);
    case "Home":
      return bars[0];
    case "End":
      return bars.at(-1);
    default:
      return undefined;
  }
}

/**
 * Scrolls a timeline, and not the page, until `bar` is in the middle.
 * @param {HTMLButtonElement} bar
 */
function center(bar) {
  const scroller = bar.closest(".scroller");
  if (!scroller) return;
  const [inner, outer] = [bar.getBoundingClientRect(), scroller.getBoundingClientRect()];
  const width = Math.min(inner.width, outer.width / 2);
  scroller.scrollLeft += inner.left - outer.left - (outer.width - width) / 2;
  scroller.scrollTop += inner.top - outer.top - (outer.height - inner.height) / 2;
}

/**
 * Brings a figure to life, and returns the bar that it opens on.
 * @param {Element} figure
 */
function activate(figure) {
  const bars = barsIn(figure);
  const opening = figure.getAttribute("data-focus");
  // Of all a figure's bars Tab stops at this one only, so that it can also leave the figure.
  let stop = bars.find((bar) => bar.dataset.op === opening) ?? bars[0];
  if (!stop) return undefined;
  for (const bar of bars) bar.tabIndex = bar === stop ? 0 : -1;

  /** @param {HTMLButtonElement} bar */
  function show(bar) {
    const detail = details[bar.dataset.op ?? ""];
    if (!detail || bar.classList.contains("current")) return;
    figure.querySelector(".current")?.classList.remove("current");
    bar.classList.add("current");
    figure.querySelector(".panel")?.replaceChildren(
      element("div", "subject", element("strong", "", detail.action), element("span", "", detail.facts)),
      element("div", "state", element("div", "note", detail.note ?? ""), ...detail.listings.map(listingElement)),
    );
  }

  for (const bar of bars) {
    // Not `pointerenter`, which also fires when the arrow keys scroll a bar under a resting pointer.
    bar.addEventListener("pointermove", () => show(bar));
    bar.addEventListener("focus", () => {
      if (stop) stop.tabIndex = -1;
      stop = bar;
      bar.tabIndex = 0;
      show(bar);
    });
    bar.addEventListener("keydown", (event) => {
      const next = event.altKey || event.ctrlKey || event.metaKey ? undefined : neighbour(bar, event.key);
      if (!next) return;
      event.preventDefault();
      next.focus({ preventScroll: true });
      next.scrollIntoView({ block: "nearest", inline: "nearest" });
    });
  }
  const names = figure.querySelector(".name")?.clientWidth ?? 0;
  figure.setAttribute("style", `--names: ${names}px`);
  show(stop);
  center(stop);
  return stop;
}

const [first] = [...document.querySelectorAll(".figure")].map(activate);
first?.focus({ preventScroll: true });
