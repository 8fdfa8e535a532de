// Clickers send Page Down and Page Up, or arrows, and "." or "b" to blank the screen.
const FORWARD = { PageDown: 1, ArrowRight: 1, ArrowDown: 1, " ": 1, PageUp: -1, ArrowLeft: -1, ArrowUp: -1 };

function render({ model, el }) {
  const listening = new AbortController();
  const on = (target, type, handler) => target.addEventListener(type, handler, { signal: listening.signal });
  const changes = new MutationObserver(() => keepFocus());
  let page, title, pressed, focused;

  const startAtTitle = () => {
    page.querySelector("h2")?.focus({ preventScroll: true });
    const top = page.closest(".spam-explorer");
    if (top.getBoundingClientRect().top < 0) top.scrollIntoView();
  };
  // Redrawing what was clicked would drop a keyboard's place. A new lesson starts at its title.
  // Otherwise the same button gets the focus again, or else the text that replaced it.
  const keepFocus = () => {
    const heading = page.querySelector("h2")?.textContent ?? title;
    if (title && heading !== title) {
      pressed = null;
      startAtTitle();
    } else if (pressed && !pressed.isConnected) {
      const { action, value } = pressed.dataset;
      const same = page.querySelector(`[data-action="${action}"][data-value='${value}']`);
      const next = same ?? page.querySelector(action === "try" ? ".spam-explanation" : ".spam-try");
      if (next) pressed = null;
      next?.focus();
    } else if (focused && !focused.isConnected && document.activeElement === document.body) {
      const same = focused.matches("section") && page.querySelector(`[class="${focused.className}"]`);
      (same || page.querySelector("h2"))?.focus({ preventScroll: true });
    }
    title = heading;
  };
  // Space would press "Present" again, if it kept the focus, and so end the presentation.
  const leaveHeader = ({ target }) => {
    if (/present/i.test(target.closest(".spam-header button")?.textContent)) startAtTitle();
  };
  const click = ({ target }) => {
    const button = target.closest("[data-action]");
    if (!button) return;
    pressed = button;
    model.send([button.dataset.action, JSON.parse(button.dataset.value ?? "null")]);
  };
  const slide = ({ target }) => {
    const inputs = target.closest(".spam-inputs")?.querySelectorAll("input");
    if (!inputs) return;
    target.previousElementSibling.textContent = target.value.replace("-", "−");
    model.send(["query", [...inputs].map((input) => input.value)]);
  };
  const press = (event) => {
    const { key, target } = event;
    const mine = page.closest(".spam-page") || page.closest(".spam-explorer")?.contains(target);
    if (!model.get("presenting") || !mine || event.ctrlKey || event.metaKey || event.altKey) return;
    // A focused control keeps the keys that work it, but a clicker's paging keys always go through.
    if (!key.startsWith("Page") && target.matches(key === " " ? "input, button" : "input")) return;
    const blank = page.classList.contains("spam-blank");
    if (key === "." || key === "b" || (blank && key in FORWARD)) page.classList.toggle("spam-blank");
    else if (key === "Escape") {
      page.classList.remove("spam-blank");
      model.send(["present", false]);
    } else if (!(key in FORWARD)) return;
    else if (!event.repeat) model.send(["advance", FORWARD[key]]);
    event.preventDefault();
  };

  const listen = () => {
    if (!(page = el.closest(".spam-course"))) return;
    attached.disconnect();
    on(page, "click", click);
    on(page, "input", slide);
    on(page, "focusin", ({ target }) => (focused = target));
    on(page.closest(".spam-explorer"), "click", leaveHeader);
    on(window, "keydown", press);
    // A visitor who comes from the explorer has left the focus and the scrolling behind.
    if (page.closest(".spam-page") && navigator.userActivation?.hasBeenActive) startAtTitle();
    title = page.querySelector("h2")?.textContent;
    changes.observe(page, { childList: true, subtree: true });
  };
  // A widget's view is built before it is attached, so its page may be reached only a moment later.
  const attached = new ResizeObserver(listen);
  el.classList.add("spam-events");
  attached.observe(el);
  listen();
  return () => {
    attached.disconnect();
    changes.disconnect();
    listening.abort();
  };
}

export default { render };
