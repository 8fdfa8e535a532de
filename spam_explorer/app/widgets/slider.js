const NOTCHES = 1000;

function render({ model, el }) {
  el.classList.add("spam-slider");
  el.innerHTML = `<span></span><button></button><input type="text" inputmode="decimal">
    <input type="range"><div class="spam-marks"></div>`;
  const [label, planned, number, range, marks] = el.children;
  const view = () => model.get("view");
  let dragging = false;
  let gesture = null; // lasts while the pointer or a key is held down

  const scale = (value) => (view().log ? Math.log(Math.max(value, view().low)) : value);
  const share = (value) => {
    const { low, high } = view();
    return Math.min(Math.max((scale(value) - scale(low)) / (scale(high) - scale(low)), 0), 1) || 0;
  };
  const stepwise = () => view().whole && !view().log;
  const chosen = () => {
    const { low, high, log, whole } = view();
    if (stepwise()) return range.valueAsNumber;
    const place = scale(low) + (range.valueAsNumber / NOTCHES) * (scale(high) - scale(low));
    const value = log ? Math.exp(place) : place;
    return whole ? Math.round(value) : Number(value.toPrecision(2));
  };
  const nextRequest = () => (model.get("request")[1] ?? 0) + 1;
  const ask = (value) => {
    model.set("request", [value, nextRequest(), gesture ?? nextRequest()]);
    model.save_changes();
  };

  const paint = () => {
    const { value, low, high, whole, name } = view();
    if (value === undefined) return;
    if (label.textContent !== view().label) label.textContent = view().label;
    el.dataset.meaning = view().meaning;
    number.ariaLabel = name;
    range.ariaLabel = `${name}: slider`;
    planned.hidden = view().planned === null;
    planned.disabled = view().planned;
    planned.textContent = view().planned ? "planned" : "use plan";
    planned.ariaLabel = `${name}: ${planned.textContent}`;
    marks.replaceChildren(
      ...Object.entries(view().marks).map(([text, at], index, all) => {
        const mark = document.createElement("span");
        const crowded = all.some(([, other]) => other !== at && Math.abs(share(other) - share(at)) < 0.16);
        const leftmost = all.every(([, other]) => other >= at);
        mark.textContent = text;
        mark.title = `${text}: ${Number(at.toPrecision(3))}`;
        mark.style.left = `${100 * share(at)}%`;
        mark.className = (crowded && leftmost) || share(at) > 0.88 ? "spam-before" : "";
        return mark;
      }),
    );
    // While a request is on its way, the visitor's own value is the newer one.
    if (dragging || model.get("answered") !== (model.get("request")[1] ?? 0)) return;
    [range.min, range.max] = stepwise() ? [low, high] : [0, NOTCHES];
    range.value = stepwise() ? value : NOTCHES * share(value);
    if (!number.dataset.typing) number.value = whole ? value : Number(value.toPrecision(3));
    number.style.minWidth = `calc(${number.value.length}ch + 12px)`;
  };

  range.oninput = () => ask(Number((number.value = chosen())));
  range.onpointerdown = () => {
    dragging = true;
    gesture = nextRequest();
  };
  range.onpointerup = range.onpointercancel = () => {
    dragging = false;
    gesture = null;
    paint();
  };
  range.onkeyup = () => (gesture = null);
  number.onfocus = planned.onfocus = range.onkeyup;
  // One notch of a logarithmic slider may round to the same value, so keys move further.
  range.onkeydown = (event) => {
    if (!event.repeat) gesture = nextRequest();
    const way = { ArrowRight: 1, ArrowUp: 1, ArrowLeft: -1, ArrowDown: -1 }[event.key];
    if (!way || stepwise()) return;
    event.preventDefault();
    const before = chosen();
    do range.valueAsNumber += 10 * way;
    while (chosen() === before && range.valueAsNumber % NOTCHES);
    range.oninput();
  };
  number.oninput = () => (number.dataset.typing = "yes");
  number.onchange = () => {
    delete number.dataset.typing;
    const text = number.value.trim();
    ask(!text && view().planned !== null ? null : text); // the kernel reads the number
  };
  // JupyterLab takes the Enter key for itself, so the box reports no change there.
  number.onkeyup = (event) => event.key === "Enter" && number.dataset.typing && number.onchange();
  planned.onclick = () => ask(null);
  model.on("change:view change:answered", paint);
  paint();
}

export default { render };
