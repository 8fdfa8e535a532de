const STORED = "spam-explorer-poll";
const ENDING = "End the poll, with its link and its votes? If you keep it, later lessons use the same link.";

// The poll's code and secret key last as long as this tab, so that a reload keeps the poll.
// A frame may have no storage.
let ticket = {};
try {
  ticket = JSON.parse(sessionStorage.getItem(STORED)) ?? {};
} catch {}

function keep({ code, key }) {
  ticket = code ? { code, key } : {};
  try {
    sessionStorage.setItem(STORED, JSON.stringify(ticket));
  } catch {}
}

function render({ model, el }) {
  el.classList.add("spam-poll");
  el.innerHTML = `<section tabindex="-1" aria-label="Poll" hidden><p class="spam-warning" role="alert" hidden></p>
    <div></div></section><button></button>`;
  const [panel, toggle] = el.children;
  const [problem, content] = panel.children;
  let poll = {}; // the server's last answer
  let drawn = "";
  let shown = model.get("asking");
  let requests = Promise.resolve(); // one at a time, so that an old count never undoes an action
  let waiting = 0;
  let acting = false;
  let failure = { text: "", action: "" };

  const isOfLesson = () => poll.lesson === model.get("lesson");
  const paint = () => {
    const html = isOfLesson() ? poll.html : "";
    if (html !== drawn) content.innerHTML = drawn = html;
    for (const link of content.querySelectorAll("[data-origin]")) {
      link.href = link.dataset.origin + location.pathname + location.search;
    }
    const count = `${poll.votes} ${poll.votes === 1 ? "vote" : "votes"}`;
    const write = (node, text) => node && node.textContent !== text && (node.textContent = text);
    write(content.querySelector("output"), count);
    write(problem, failure.text);
    problem.hidden = !failure.text;
    panel.hidden = !shown || !(html || failure.text);
    write(toggle, !panel.hidden ? "Hide the poll" : html ? `Show the poll (${count})` : "Poll the room");
  };

  const request = async (action) => {
    const fields = { action, ...ticket, origin: location.origin };
    const body = new URLSearchParams({ ...fields, kernel: model.get("kernel"), lesson: model.get("lesson") });
    const response = await fetch(model.get("url"), { method: "POST", body }).catch(() => null);
    const answer = await response?.json().catch(() => null);
    if (response?.ok && answer) {
      keep((poll = answer));
      if (action !== "count" || failure.action === "count") failure = { text: "", action };
    } else if (answer && ticket.code && [403, 404].includes(response.status)) {
      const text = poll.code ? "The server has ended this poll, or was started again." : "";
      keep((poll = {}));
      failure = { text, action: "" };
      if (action === "ask") await request(action);
    } else {
      failure = { text: answer?.error ?? "The server does not answer, so this may be out of date.", action };
    }
  };
  const send = (action) => {
    waiting++;
    return (requests = requests.then(() => request(action)).then(() => (waiting--, paint())));
  };
  const act = async (action) => {
    if (acting) return;
    acting = shown = true;
    await send(action);
    acting = false;
    // Space then goes on with the lesson, and does not press whichever button has taken this place.
    (panel.hidden ? toggle : panel).focus({ preventScroll: true });
  };

  toggle.onclick = () => {
    if (panel.hidden && !isOfLesson()) return act("ask");
    shown = panel.hidden;
    paint();
  };
  content.onclick = ({ target, detail }) => {
    const action = target.dataset.poll;
    if (!action || detail > 1) return; // a double click would land on the next button
    if (action !== "end" || confirm(ENDING)) act(action);
  };
  // Going on with the lesson uncovers the pictures.
  model.on("change:lesson change:asking", () => {
    shown = false;
    paint();
  });
  const timer = setInterval(() => isOfLesson() && poll.open && !waiting && send("count"), 1000);
  if (ticket.code) send("count");
  paint();
  return () => clearInterval(timer);
}

export default { render };
