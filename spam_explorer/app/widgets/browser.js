function save(name, data) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([data]));
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

// For the dark theme, this adds a grey to each pixel: a negative one to light pixels, so that paper
// and ink swap. Hues stay as they are, and so do the meanings of the palette.
const DARK_FILTER = `<svg width="0" height="0" style="position: absolute" aria-hidden="true">
  <filter id="spam-dark" color-interpolation-filters="sRGB" x="0" y="0" width="1" height="1">
  <feColorMatrix values=".345 -.655 -.655 0 1.032  -.655 .345 -.655 0 1.032  -.655 -.655 .345 0 1.032  0 0 0 1 0"/>
  </filter></svg>`;

// After one click, another button or another meaning may lie under the pointer.
function ignoreSecondClick(event) {
  if (event.detail > 1 && event.target.closest?.(".spam-once")) event.stopPropagation();
}

function initialize({ model }) {
  addEventListener("click", ignoreSecondClick, true);
  if (!document.getElementById("spam-dark")) document.body.insertAdjacentHTML("beforeend", DARK_FILTER);
  model.on("msg:custom", ({ name }, [data]) => save(name, data));
}

// Keeps the address equal to the state. Each tab or lesson gets an entry for Back and Forward.
function keepAddress(model, address) {
  const placed = (place) => JSON.stringify(place) === JSON.stringify(history.state);
  const moves = () => model.get("move")[2] ?? 0;
  let timer = null;
  let unwritten = null;
  const write = () => {
    if (unwritten) history.replaceState(history.state, "", unwritten);
    clearTimeout(timer);
    timer = unwritten = null;
  };
  const update = () => {
    const place = model.get("place");
    if (!model.get("query") || model.get("followed") !== moves()) return;
    if (!history.state) history.replaceState(place, "", address());
    else if (!placed(place)) {
      write();
      history.pushState(place, "", address());
    } else {
      unwritten = address();
      timer ??= setTimeout(write, 300); // browsers refuse more than a few changes a second
    }
  };
  model.on("change:query change:place change:followed", update);
  addEventListener("popstate", ({ state }) => {
    unwritten = null;
    if (!state) return;
    model.set("move", [location.search.slice(1), state, moves() + 1]);
    model.save_changes();
  });

  history.replaceState(null, ""); // a reload leaves the place of the page before it
  // A kernel that was started before the visitor came has not seen the link.
  const link = location.search.slice(1);
  if (link === model.get("opened")) update();
  else model.send({ arrived: link });
}

function render({ model, el }) {
  el.classList.add("spam-share");
  el.innerHTML = `<button>Copy link</button><button title="Open a saved experiment">Load</button>
    <select aria-label="Export"></select><input type="file" accept=".json" hidden>
    <p class="spam-omissions" role="status" popover></p>`;
  const [copy, load, menu, picker, omissions] = el.children;
  const wholePage = model.get("owns_address") && "voila" in document.body.dataset;
  const address = () => `${location.origin}${location.pathname}?${model.get("query")}`;

  const fill = () => {
    menu.replaceChildren(...["Export", ...model.get("exports")].map((name) => new Option(name)));
    menu.options[0].hidden = true;
    menu.disabled = menu.length === 1;
  };
  model.on("change:exports", fill);
  fill();
  menu.onchange = () => {
    model.send({ export: menu.value });
    menu.selectedIndex = 0;
    menu.blur();
  };
  load.onclick = () => picker.click();
  picker.onchange = async () => {
    const [file] = picker.files;
    const buffers = file.size <= model.get("max_bytes") ? [await file.arrayBuffer()] : [];
    model.send({ size: file.size }, undefined, buffers);
    picker.value = "";
  };
  // Load opens a synthetic model, so it is off while another function shows.
  const enable = () => (load.disabled = !model.get("shows_model"));
  model.on("change:shows_model", enable);
  enable();
  copy.hidden = !wholePage;
  model.on("change:omissions", () => omissions.isConnected && omissions.togglePopover?.(false));
  copy.onclick = async () => {
    omissions.textContent = model.get("omissions");
    omissions.togglePopover?.(Boolean(omissions.textContent));
    try {
      await navigator.clipboard.writeText(address());
      copy.textContent = "Copied";
      setTimeout(() => (copy.textContent = "Copy link"), 1500);
    } catch {
      prompt("Copy this link:", address()); // plain http has no clipboard
    }
  };

  // The view is built before it is attached, so its root can only be reached a moment later.
  const attached = new ResizeObserver(() => {
    const root = el.closest(".spam-explorer");
    if (!root) return;
    root.tabIndex = -1;
    root.classList.toggle("spam-page", wholePage);
  });
  attached.observe(el);

  if (wholePage) keepAddress(model, address);
  return () => attached.disconnect();
}

export default { initialize, render };
