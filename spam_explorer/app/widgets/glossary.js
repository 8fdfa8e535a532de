const TEXTS = ".widget-html-content";
// A label's term is no stop for the Tab key: it is explained when its control gets the focus.
const LABELS = ".widget-label, .spam-slider > span, .spam-stepper output, .spam-verdict span, h2, th";
const CONTROLS = ".spam-slider, .widget-inline-hbox";
const PLAIN = "[data-term], .spam-plain, .spam-strip, a, button, summary, code, pre, h1, math, td";
let count = 0;

function render({ model, el }) {
  const [meanings, forms] = [model.get("meanings"), model.get("forms")];
  const spellings = Object.keys(forms)
    .sort((a, b) => b.length - a.length)
    .map((form) => form.replace(/[()]/g, "\\$&"));
  const pattern = new RegExp(`(?<![\\p{L}\\d_-])(${spellings.join("|")})(?![\\p{L}\\d_=-])`, "giu");
  el.classList.add("spam-glossary");
  el.innerHTML = `<div role="tooltip" popover="manual" id="spam-meaning-${++count}"></div>`;
  const tip = el.firstChild;
  let explained = null;

  const mark = (block) => {
    const seen = new Set([...block.querySelectorAll("[data-term]")].map((term) => term.dataset.term));
    const walker = document.createTreeWalker(block, NodeFilter.SHOW_TEXT);
    const nodes = [];
    while (walker.nextNode()) nodes.push(walker.currentNode);
    for (const node of nodes.filter((text) => !text.parentElement.closest(PLAIN))) {
      const fresh = (match) => !seen.has(match.word) && seen.add(match.word);
      const matches = [...node.data.matchAll(pattern)]
        .map((match) => Object.assign(match, { word: forms[match[0].toLowerCase()] }))
        .filter(fresh);
      for (const match of matches.reverse()) {
        const term = document.createElement("dfn");
        term.dataset.term = match.word;
        term.tabIndex = node.parentElement.closest(LABELS) ? -1 : 0;
        const range = new Range();
        range.setStart(node, match.index);
        range.setEnd(node, match.index + match[0].length);
        range.surroundContents(term);
      }
    }
  };
  const blocks = `${TEXTS}, ${LABELS}`;
  const changes = new MutationObserver((records) => {
    const changed = new Set();
    for (const { target, addedNodes } of records) {
      const block = target.closest(blocks);
      if (block) changed.add(block);
      else for (const node of addedNodes) node.querySelectorAll?.(blocks).forEach((inner) => changed.add(inner));
    }
    changed.forEach(mark);
    changes.takeRecords(); // those of marking
    if (explained && !explained.isConnected) hide();
  });

  const hide = () => {
    explained?.removeAttribute("aria-describedby");
    explained = null;
    tip.togglePopover(false);
  };
  const show = (term, owner = term) => {
    hide();
    if (!term) return;
    const word = term.dataset.term;
    const more = term.closest("[data-meaning]")?.dataset.meaning;
    tip.innerHTML = `<b></b> <span>${meanings[word]}</span>`;
    tip.firstChild.textContent = `${word[0].toUpperCase()}${word.slice(1)}:`;
    if (more) tip.lastChild.textContent = more;
    (explained = owner).setAttribute("aria-describedby", tip.id);
    tip.togglePopover(true);
    const [place, box] = [term.getBoundingClientRect(), tip.getBoundingClientRect()];
    const left = Math.min(place.left, document.documentElement.clientWidth - box.width - 6);
    const top = place.top > box.height + 6 ? place.top - box.height - 3 : place.bottom + 3;
    const zoom = tip.currentCSSZoom ?? 1;
    Object.assign(tip.style, { left: `${Math.max(left, 6) / zoom}px`, top: `${top / zoom}px` });
  };
  const pointAt = ({ target }) => show(target.closest("[data-term]"));
  const focusOn = ({ target }) => {
    const label = target.matches("select:focus-visible, input:not([type=range]):focus-visible");
    show(label ? target.closest(CONTROLS)?.querySelector("[data-term]") : target.closest("[data-term]"), target);
  };

  const listening = new AbortController();
  // The view is built before it is attached, so its root can only be reached a moment later.
  const attached = new ResizeObserver(() => {
    const root = el.closest(".spam-explorer");
    if (!root) return;
    attached.disconnect();
    const on = (type, handler) => root.addEventListener(type, handler, { signal: listening.signal });
    on("pointerover", pointAt);
    on("click", pointAt);
    on("focusin", focusOn);
    on("focusout", hide);
    on("input", hide);
    on("mouseleave", hide);
    const options = { signal: listening.signal, capture: true };
    addEventListener("scroll", () => explained && show(explained.closest("[data-term]:focus")), options);
    addEventListener(
      "keydown",
      (event) => {
        if (event.key !== "Escape" || !explained) return;
        event.stopPropagation();
        hide();
      },
      options,
    );
    root.querySelectorAll(blocks).forEach(mark);
    changes.observe(root, { childList: true, subtree: true });
  });
  attached.observe(el);
  return () => {
    attached.disconnect();
    changes.disconnect();
    listening.abort();
  };
}

export default { render };
