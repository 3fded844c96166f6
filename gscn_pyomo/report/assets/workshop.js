// The live page. The server holds the edits and the designs, so a reload loses nothing.

const POLL_MS = 200, RETRY_MS = 2000;
const token = new URLSearchParams(location.search).get("token");

let state = {edits: [], sites: {}}, loaded = {};

async function ask(path, content) {
  const headers = {"X-Token": token, "Content-Type": "application/json"};
  const response = await fetch(path, content ? {method: "POST", headers, body: JSON.stringify(content)} : {headers});
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

// True if the server took it. If not, its message shows, and all that was typed stays.
async function send(path, content) {
  try {
    const answer = await ask(path, content);
    byId("fault").textContent = answer.fault ?? "";
    answer.fault ? showLevers() : showState(answer);
    return !answer.fault;
  } catch (error) {
    byId("fault").textContent = `The workshop did not answer: ${error.message}`;
    return false;
  }
}

const isOnSameCells = (one, other) => ["table", "column", "where"].every(name => (one[name] ?? "") === (other[name] ?? ""));
const editOf = cells => state.edits.find(edit => isOnSameCells(edit, cells));

// A blank value takes the edit away.
function setEdit(cells, value) {
  const others = state.edits.filter(edit => !isOnSameCells(edit, cells));
  return send("edits", {edits: value ? [...others, {...cells, value}] : others});
}

detailExtras.push(site => {
  const cells = state.sites[site.id];
  if (!cells) return [];
  const choices = Object.entries({open: "Force open", closed: "Force closed", "": "As in the tables"});
  const buttons = choices.map(([value, name]) => element("button", {
    type: "button", ariaPressed: (editOf(cells)?.value ?? "") === value, onclick: () => setEdit(cells, value),
  }, name));
  return [element("div", {className: "row screen-only"}, ...buttons)];
});

function showLevers() {
  if (byId("levers").querySelector(":active")) return; // one is being dragged
  const focused = document.activeElement?.id;
  byId("levers").replaceChildren(...state.levers.map(({id, label, cells, prefix, unit, value, ...range}) => {
    const edited = parseFloat(editOf(cells)?.value.slice(prefix.length)), now = isNaN(edited) ? value : edited;
    const input = element("input", {id, type: "range", ...range}), figure = element("output", {});
    const inWords = number => number == null ? "none" : `${prefix.replace("x", "×")}${amount(Number(number))} ${unit}`;
    Object.assign(input, {value: now ?? range.max, oninput: () => figure.value = inWords(input.value)});
    input.onchange = () => setEdit(cells, prefix + input.value);
    figure.value = inWords(now);
    return element("label", {}, element("span", {}, `${label}: `, figure), input);
  }));
  if (focused && byId("levers").contains(byId(focused))) byId(focused).focus({preventScroll: true});
}

function showEdits() {
  byId("edits").replaceChildren(...state.edits.map((edit, at) => element("li", {}, state.in_words[at], element("button", {
    type: "button", ariaLabel: `Undo ${state.in_words[at]}`, onclick: () => send("edits", {edits: state.edits.toSpliced(at, 1)}),
  }, "×"))));
  byId("kept").replaceChildren(new Option("Open one…", ""), ...state.kept.map(name => new Option(name)));
  byId("kept-in").textContent = `Kept cases are saved in ${state.file}, which gscn sweep repeats. Your tables are never changed.`;
  byId("tables").replaceChildren(...Object.keys(state.columns).map(name => new Option(name)));
}

function showState(next) {
  if (next.serial < state.serial) return; // answers may overtake each other
  const differs = name => JSON.stringify(next[name]) !== JSON.stringify(state[name]);
  const [hasNewEdits, hasNewLevers] = [differs("edits") || differs("kept"), differs("levers")];
  state = next;
  byId("progress").textContent = state.progress;
  byId("stop").disabled = !state.is_solving;
  if (hasNewEdits || hasNewLevers) showLevers();
  if (hasNewEdits) showEdits();
  if (hasNewEdits && book) showDetails();
}

async function follow() {
  let wait = POLL_MS;
  try {
    showState(await ask("state"));
    if (state.version !== loaded.version) {
      const data = await ask("book");
      await openBook(data, data.case === loaded.case);
      loaded = data;
    }
  } catch (error) {
    byId("progress").textContent = `The workshop does not answer. Is gscn app still running? (${error.message})`;
    wait = RETRY_MS;
  }
  setTimeout(follow, wait);
}

function onSubmit(form, sent) {
  form.onsubmit = async event => {
    event.preventDefault();
    if (await sent(Object.fromEntries(new FormData(form)))) form.reset();
  };
}

function openWorkshop() {
  onSubmit(byId("typing"), edit => send("edits", {edits: [...state.edits, edit]}));
  onSubmit(byId("keeping"), ({name}) => send("keep", {name}));
  byId("typing").elements.table.oninput = ({target}) => {
    const columns = Object.hasOwn(state.columns, target.value) ? state.columns[target.value] : [];
    byId("columns").replaceChildren(...columns.map(name => new Option(name)));
  };
  byId("stop").onclick = () => send("stop", {});
  byId("start-again").onclick = () => send("edits", {edits: []});
  byId("kept").onchange = ({target}) => target.value && send("open", {name: target.value});
  follow();
}
