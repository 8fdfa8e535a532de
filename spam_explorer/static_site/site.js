// Shows the screens that screens.py has computed. It only chooses among them.
// site.py puts three names before this script: `course`, and the served page's `events` and `glossary`.
const $ = (selector, root = document) => root.querySelector(selector);
const page = $(".spam-course");
const NO_PREDICTION = -1;
const COMPARISONS = { "=": (a, b) => a === b, "<": (a, b) => a < b, ">": (a, b) => a > b, "<=": (a, b) => a <= b, ">=": (a, b) => a >= b };

// A lesson's data and the visitor's state in it: the screen, the prediction and any queries.
let lesson = null;
let presenting = false;
const screen = () => lesson.screens[lesson.screen];
const text = (id) => lesson.shared[id].map((line) => lesson.lines[line]).join("\n");

// Loading. A page that is opened from disk cannot fetch, so each lesson is a script.
const loading = [];
const arrivals = [];
let requested = 0;
window.receiveLesson = (place, packed) => arrivals[place](packed);

function load(place) {
  const request = async () => {
    const packed = await new Promise((resolve, reject) => {
      arrivals[place] = resolve;
      const script = document.createElement("script");
      // After a sound script the promise is settled already. A host's error page is no such script.
      document.head.append(Object.assign(script, { src: course.lessons[place].script, onerror: reject, onload: reject }));
    });
    const bytes = Uint8Array.from(atob(packed), (character) => character.charCodeAt(0));
    const data = await new Response(new Response(bytes).body.pipeThrough(new DecompressionStream("gzip"))).json();
    return { ...data, place, screen: 0, prediction: null, queries: data.readings[0] };
  };
  return (loading[place] ??= request().catch(() => (loading[place] = null)));
}

// Go to a lesson as it was left. `prepare` may change that, and return a notice.
async function openLesson(place, prepare = () => "", isNewEntry = true) {
  const request = ++requested;
  const loaded = await load(place);
  if (request !== requested) return;
  if (!loaded) return notify("This lesson could not be loaded. Check your connection, and try again.");
  if (lesson && isNewEntry) remember("replaceState");
  lesson = loaded;
  notify(prepare());
  if (isNewEntry) remember("pushState");
  draw();
}

function notify(message) {
  Object.assign($("#notice"), { textContent: message || "", hidden: !message });
}

// Links. They are those of the served page.
const lessonName = () => course.lessons[lesson.place].name;

function link() {
  const shown = new URLSearchParams(lesson.screen ? screen().link : screen().link.split("&")[0]);
  shown.set("lesson", lessonName());
  shown.set("view", presenting ? "presenter" : "lesson");
  if (lesson.prediction !== null) shown.set("prediction", lesson.prediction + 1);
  if (lesson.queries.length) shown.set("inputs", lesson.queries.at(-1));
  return new URL(`?${shown}`.replace(/%2C|%3A/g, decodeURIComponent), location.href).href;
}

let pendingLink;
function remember(method) {
  clearTimeout(pendingLink);
  try {
    history[method](null, "", link());
  } catch {} // a sandboxed frame has no address of its own
}

// How far two values of a link differ: 0 if not at all, and at most 1.
function distance(wanted, present) {
  const NUMBER = /\d+(?:\.\d+)?(?:e-?\d+)?/g;
  if (wanted === null || present === null) return wanted === present ? 0 : 1;
  if (wanted.replace(NUMBER, "#") !== present.replace(NUMBER, "#")) return 1;
  const [a, b] = [wanted, present].map((value) => (value.match(NUMBER) ?? []).map(Number));
  return a.reduce((sum, x, k) => sum + (Math.abs(x - b[k]) / (x + b[k]) || 0), 0) / (a.length || 1);
}

// Choose the screen nearest to a link, and name the settings in which it differs.
function chooseScreen(query) {
  const opening = new URLSearchParams(lesson.screens[0].link);
  const isWhole = query.has("v") && course.settings.some((key) => query.has(key));
  const keys = [...course.settings, ...course.views];
  const binding = keys.filter((key) => query.has(key) || (isWhole && course.settings.includes(key)));
  const links = lesson.screens.map((other) => new URLSearchParams(other.link));
  const differences = (some, a, b) => some.reduce((sum, key) => sum + distance(a.get(key), b.get(key)), 0);
  // Of screens that fit equally well, the one most like the opening wins.
  const scores = links.map((other) => differences(binding, query, other) + 1e-9 * differences(keys, opening, other));
  lesson.screen = scores.indexOf(Math.min(...scores));
  return binding.filter((key) => distance(query.get(key), links[lesson.screen].get(key)));
}

function openLink() {
  clearTimeout(pendingLink);
  const query = new URLSearchParams(location.search);
  const place = course.lessons.findIndex(({ name }) => name === (query.get("lesson") ?? course.lessons[0].name));
  presenting = query.get("view") === "presenter";
  if (place < 0) return openLesson(0, () => `There is no lesson “${query.get("lesson")}” here, so this is the first.`, false);
  const follow = () => {
    const unmet = chooseScreen(query);
    const choice = /^\d+$/.test(query.get("prediction")) ? Number(query.get("prediction")) : null;
    lesson.prediction = choice !== null && choice < lesson.tasks.length - 1 ? choice - 1 : null;
    const point = query.get("inputs")?.split(",").map(Number);
    if (String(point) !== String(lesson.queries.at(-1))) {
      lesson.queries = point?.every((x) => Math.abs(x) <= 1) ? [point] : lesson.readings[0];
    }
    const advice = "This is the nearest screen. The explorer takes any settings.";
    return unmet.length ? `These pages were not computed for the link’s ${unmet.join(", ")}. ${advice}` : "";
  };
  return openLesson(place, follow, false);
}

function openExplorer() {
  const settings = `${screen().link}&view=explorer&tab=recover`;
  if (!course.explorer) {
    $("#settings").textContent = `?${settings}`;
    return $("#no-explorer").showModal();
  }
  const url = new URL(course.explorer);
  // Binder and JupyterHub go on to the path in one of these, and drop every other key.
  const key = ["urlpath", "next"].find((name) => url.searchParams.has(name));
  const extended = (address) => `${address}${address.includes("?") ? "&" : "?"}${settings}`;
  if (key) url.searchParams.set(key, extended(url.searchParams.get(key)));
  else url.search = extended(url.search);
  window.open(url, "_blank", "noopener");
}

// The function that the visitor queries: the sum of its parts' tables.
function queried(f) {
  const nearest = (items, gap) => items.reduce((best, item) => (gap(item) < gap(best) ? item : best));
  const stopOf = (x = 0) => f.stops.indexOf(nearest(f.stops, (stop) => Math.abs(stop - x)));
  const points = [[], ...lesson.queries].map((point) => Array.from({ length: f.d }, (_, j) => stopOf(point[j])));
  const part = ({ variables, table }, point) => table[variables.reduce((row, j) => row * f.stops.length + point[j], 0)];
  const valueAt = (point) => {
    const sum = f.parts.reduce((total, other) => total + part(other, point), f.constant);
    return nearest(f.values, (value) => Math.abs(value.f - sum));
  };
  const seen = f.parts.filter((other) => other.variables.length > 1 && points.some((point) => part(other, point)));
  return { points, valueAt, readings: points.length, interactions: seen.length };
}

function counts() {
  const picture = lesson.shared[screen().pictures].find(({ name }) => name === "function");
  return picture ? queried(lesson.shared[picture.function]) : {};
}

function isExplained() {
  const { until, isChange } = screen();
  const numbers = counts();
  const change = lesson.readings[1].at(-1);
  if (until?.every(([name, comparison, value]) => COMPARISONS[comparison](numbers[name], value))) return true;
  return Boolean(isChange) && (!change || String(change) === String(lesson.queries.at(-1)));
}

// Drawing. An element is touched only if it changes, so that a drag and the focus survive.
const written = new WeakMap();
function write(element, html) {
  const target = $(":scope > .widget-html-content", element) ?? element;
  if (written.get(target) !== html) target.innerHTML = html;
  written.set(target, html);
}

// Give a parent one child for each [key, template], and keep those that it has.
function children(parent, wanted) {
  const fresh = (key, id) => Object.assign($(`#${id}`).content.firstElementChild.cloneNode(true), { key });
  const elements = wanted.map(([key, id]) => [...parent.children].find((child) => child.key === key) ?? fresh(key, id));
  if (elements.length !== parent.children.length || elements.some((element, k) => element !== parent.children[k])) {
    parent.replaceChildren(...elements);
  }
  return elements;
}

function drawControls() {
  const shown = lesson.prediction === null ? [] : screen().controls.map((ids) => ids.map((id) => lesson.shared[id]));
  const elements = children($(".spam-controls"), shown.map(([{ name, label }]) => [name, label ? "slider" : "buttons"]));
  shown.forEach(([{ name, label, value, html }, moves], k) => {
    if (!label) return write(elements[k], text(html));
    const [caption, number, range] = elements[k].children;
    if (caption.textContent !== label) caption.textContent = label;
    number.textContent = (Number.isInteger(value) ? value : Number(value.toPrecision(3))).toLocaleString("en", { maximumSignificantDigits: 9 });
    range.setAttribute("aria-label", `${label}: slider`);
    range.setAttribute("aria-valuetext", number.textContent);
    range.max = moves.length - 1;
    range.value = moves.findIndex(([stop]) => stop === value);
    range.oninput = () => act(name, moves[range.value][0]);
  });
}

// Choose among the widths at which a chart was drawn, and keep it as low as on the served page.
function drawChart(element, svgOfSize) {
  const misfits = course.widths.map((width) => Math.abs(Math.log(element.clientWidth / width)));
  const svg = svgOfSize(element.clientWidth ? misfits.indexOf(Math.min(...misfits)) : 0);
  write(element, svg);
  element.style.setProperty("--height", `${element.firstElementChild.getAttribute("height")}px`);
}

function drawFunction(element, f) {
  const { points, valueAt } = queried(f);
  write($(".spam-inputs", element), text(f.inputs));
  element.querySelectorAll("input").forEach((input, j) => {
    input.value = f.stops[points.at(-1)[j]];
    input.previousElementSibling.textContent = String(f.stops[points.at(-1)[j]]).replace("-", "−");
  });
  write($(".spam-value", element), text(valueAt(points.at(-1)).html));
  drawChart($(".spam-drawing", element), (size) => {
    const marks = [...points.keys()].slice(-f.room[size]).map((k, slot) => {
      const moved = [...points[k].keys()].filter((j) => points[k][j] !== points[k - 1]?.[j]);
      const caption = !k ? f.first : moved.length === 1 ? f.one[moved[0]][points[k][moved[0]]] : f.moved[moved.length];
      const bar = valueAt(points[k]).bars[Number(k === points.length - 1)];
      return `<g transform="translate(${slot * f.slot})">${text(bar[size])}${text(caption[size])}</g>`;
    });
    return text(f.axes[size]).replace(/<\/svg>$/, () => `${withCounts(text(f.count[size]))}${marks.join("")}</svg>`);
  });
}

function withCounts(html) {
  const numbers = counts();
  return Object.entries(course.counts).reduce((filled, [name, mark]) => filled.replaceAll(mark, numbers[name]), html);
}

function drawPictures() {
  const shown = lesson.shared[(lesson.prediction === null ? lesson.asking : null) ?? screen().pictures];
  const wanted = shown.map(({ name, svg }, k) => [`${k} ${name}`, svg ? "chart" : name]);
  children($(".spam-pictures"), wanted).forEach((element, k) => {
    const { html, svg, alt } = shown[k];
    if (html !== undefined) return write(element, text(html));
    if (!svg) return drawFunction(element, lesson.shared[shown[k].function]);
    element.setAttribute("aria-label", alt);
    drawChart(element, (size) => text(svg[size]));
  });
}

function draw() {
  const { prediction, answer } = lesson;
  const asking = prediction === null;
  document.title = `${course.lessons[lesson.place].title} · SPAM Explorer`;
  page.hidden = false;
  page.classList.toggle("spam-presenting", presenting);
  $("#present").textContent = presenting ? "Stop presenting" : "Present";
  write($(".spam-introduction"), text(lesson.introductions[Number(!asking)]));
  write($(".spam-invitation"), text(lesson.tasks[asking ? 0 : prediction + 2]));
  write($(".spam-contents"), text(lesson.contents));
  const outcome = () => (isExplained() ? screen().answers[Number(prediction === answer)] : lesson.button);
  write($(".spam-outcome"), asking ? "" : withCounts(text(outcome())));
  drawControls();
  drawPictures();
  // Browsers refuse to change the address as often as a slider moves.
  clearTimeout(pendingLink);
  pendingLink = setTimeout(remember, 150, "replaceState");
  if (!asking && course.lessons[lesson.place + 1]) load(lesson.place + 1);
}

// What the visitor does. Any other name is that of a control.
const restart = (prediction) => void Object.assign(lesson, { screen: 0, queries: lesson.readings[0], prediction });
const ACTIONS = {
  predict: (choice) => (lesson.prediction = choice),
  try: () => Object.assign(lesson, { screen: lesson.changed, queries: [...lesson.queries, ...lesson.readings[1]] }),
  query: (texts) => (lesson.queries = [...lesson.queries, texts.map(Number)]),
  present: (on) => (presenting = on),
  explore: openExplorer,
  open: openLesson,
  // A clicker goes from the question to the invitation, to the explanation, and onwards.
  advance(by) {
    const asking = lesson.prediction === null;
    const explained = !asking && isExplained();
    if (by < 0 && !asking) restart(explained ? lesson.prediction : null);
    else if (by < 0 || explained) course.lessons[lesson.place + by] && openLesson(lesson.place + by);
    else if (asking) lesson.prediction = NO_PREDICTION;
    else ACTIONS.try();
  },
};

function act(name, value) {
  if (!lesson) return;
  notify("");
  if (name in ACTIONS) ACTIONS[name](value);
  else {
    const [, moves] = screen().controls.find(([control]) => lesson.shared[control].name === name);
    lesson.screen = new Map(lesson.shared[moves]).get(value);
  }
  draw();
}

$("#explore").onclick = () => act("explore");
$("#present").onclick = () => act("present", !presenting);
$("#copy").onclick = async ({ target }) => {
  try {
    await navigator.clipboard.writeText(link());
    target.textContent = "Copied";
    setTimeout(() => (target.textContent = "Copy link"), 1500);
  } catch {
    notify(`This browser keeps its clipboard closed. The link is ${link()}`);
  }
};
addEventListener("popstate", openLink);
addEventListener("resize", () => lesson && drawPictures());
// Both scripts expect a widget's model, of which they use only these methods.
const model = {
  get: (name) => ({ presenting, ...course.glossary })[name],
  send: ([name, value]) => act(name, value),
  on() {},
};
events.render({ model, el: $("#events") });
glossary.render({ model, el: $("#glossary") });
openLink();
