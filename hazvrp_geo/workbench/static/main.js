// Joins the three steps: set up, what if, and compare.

import { showScenarios } from "./compare.js";
import { all, byId, counted, press } from "./dom.js";
import { buildForm, fillForm, showFieldProblems, showIntake } from "./form.js";
import { closeMap, openMap } from "./maps.js";
import { listenToResult, offerLanguages, showChanges, showResult } from "./result.js";
import { call, upload } from "./server.js";
import { EMPTY, canUndo, save, setDraft, state, undo } from "./state.js";
import { currentStops, editStops, listenToStops, setStops } from "./stops.js";
import { isWorking, showProblem, stopWork, work } from "./work.js";

const WORDS = { close: "to close it", add: "to add it to the order", remove: "to take it out of the order" };
const WANTED = {
  plan: "A spreadsheet of stops, and any roads, population or study file",
  designate: "The town’s boundary as a polygon, and any shipments, roads, population or study file",
  risk: "Roads, and any population or study file",
};
const tool = { action: "close", shape: "street" };
/** The map on the stage, with the settings that it shows; and the last answer, with its draft. */
let stage = null, shown = null, start;

const townOf = ({ settings }) => JSON.stringify([settings.roads, settings.place, settings.population]);

function report(error) {
  if (!error.field) return showProblem(error.message);
  // Among what-ifs the fields are as they were in a run that worked, so the change is at fault.
  if (state.step === "result" && state.draft.changes.length) return showProblem(`${error.message} You can undo the last change.`);
  setStep("study");
  showFieldProblems([error], { focus: true });
}

const attempt = (act) => async (...given) => {
  try {
    await act(...given);
  } catch (error) {
    report(error);
  }
  refresh();
};

/** An order is designed in both forms, until the user chooses one. No other question needs that. */
function settingsFor(question) {
  const { form = "best", ...others } = state.draft.settings;
  return question === "designate" || form !== "best" ? { ...others, form } : others;
}

/** What the question still needs, if it has no stops. */
function nextInSetUp({ question, settings }) {
  if (question === "plan") return "Drop in a spreadsheet of stops, or place them with “Add stops”.";
  const isReady = question === "risk" || ["boundary", "place", "shipments", "order"].some((name) => name in settings);
  return isReady ? "Press Run." : "Drop in the town’s boundary, as a GIS file with one polygon. Then press Run.";
}

function whatIfTool() {
  const { question } = state.draft, { shape } = tool;
  if (question !== "designate" && tool.action !== "inspect") tool.action = "close";
  const action = question === "risk" ? "inspect" : tool.action;
  for (const button of all("[data-action]")) button.hidden = question !== "designate" && ["add", "remove"].includes(button.dataset.action);
  press(all("[data-action]"), ({ dataset }) => dataset.action === action);
  press(all("[data-shape]"), ({ dataset }) => dataset.shape === shape);
  byId("actions").hidden = question === "risk";
  byId("shapes").hidden = action === "inspect";
  if (action === "inspect") return { words: "Click a street to see the people near it and its risk." };
  return {
    shape, ofOrder: action === "remove", onPlace: (place) => queueChange(action, place),
    onCorner: (count) => { byId("finish-zone").hidden = count < 3; },
    words: shape === "street" ? `Click a street ${WORDS[action]}.` : `Click the corners of a zone ${WORDS[action]}.`,
  };
}

/** Brings the controls into line with the state. */
function refresh() {
  const { step, draft } = state, isCurrent = shown?.draft === draft;
  document.body.dataset.step = step;
  document.body.dataset.figures = !isCurrent ? "stale" : shown.view.preview ? "preview" : "final";
  document.body.classList.toggle("mapped", Boolean(stage));
  for (const button of all("[data-go]")) button.setAttribute("aria-current", button.dataset.go === step && "step");
  fillForm();
  showChanges((index) => amend({ changes: draft.changes.filter((_, i) => i !== index) }));
  byId("run").hidden = isWorking() || step === "compare" || (step === "result" && isCurrent && !shown.view.preview);
  byId("run").textContent = step === "result" ? "Do the full run" : "Run";
  byId("wanted").textContent = WANTED[draft.question];
  byId("stop-tools").hidden = draft.question === "risk";
  byId("undo").disabled = !canUndo();
  byId("look").hidden = !("roads" in draft.settings || "place" in draft.settings || currentStops().length);
  byId("kept-changes").hidden = !draft.changes.length;
  byId("kept-changes").firstChild.textContent = `The run includes ${counted(draft.changes.length, "change")} to the streets.`;
  byId("finish-zone").hidden = true;
  if (!stage || step === "compare") return;
  const mapTool = step === "study" ? editStops(stage.view, nextInSetUp(draft)) : whatIfTool();
  if (step === "result") stage.view.showStops(draft.question === "risk" ? [] : currentStops());
  stage.view.setTool(mapTool);
  byId("prompt").firstChild.textContent = mapTool.words;
}

function setStep(step) {
  if (state.step !== step) byId("scroll").scrollTop = 0;
  state.step = step;
  save();
  if (step === "study") stage?.view.draw({});
  refresh();
}

async function showOnStage(key, drawing) {
  const before = stage?.key === key || stage?.town === townOf(state.draft) ? stage : null;
  const sight = before && [before.view.map.getCenter(), before.view.map.getZoom()], isNew = stage?.key !== key;
  if (isNew) stage = null;
  document.body.classList.add("mapped");
  const view = await openMap(byId("map-holder"), key, onKey);
  stage = { key, view, town: townOf(state.draft), hasRoutes: before?.hasRoutes || Boolean(drawing.routes) };
  await view.draw(drawing);
  if (!sight || stage.hasRoutes !== before.hasRoutes) view.goHome(currentStops());
  else if (isNew) view.map.setView([sight[0].lat, sight[0].lng], sight[1], { animate: false });
  if (isNew) byId("street-names").replaceChildren(...view.streetNames().map((name) => new Option(name)));
}

/** Starts a job, and shows the page as working meanwhile. */
function begin(startJob, onAnswer) {
  const working = work(startJob, onAnswer);
  refresh();
  return working;
}

async function check() {
  const { draft } = state, { stops, problems } = await call("check", { draft });
  if (draft !== state.draft) return false;
  setStops(stops);
  showFieldProblems(problems);
  showProblem(problems.find(({ field }) => !field)?.message);
  return !problems.length;
}

const look = () => begin(() => call("look", { draft: state.draft }), ({ map }) => showOnStage(map, {}));

/** After the study has changed: checks it, and draws its town if that needs no download. */
async function studyChanged() {
  stopWork();
  if (stage && stage.town !== townOf(state.draft)) {
    stage = null;
    closeMap(byId("map-holder"));
  }
  const before = currentStops().length;
  setStep("study");
  await check();
  if (!before && currentStops().length > 1) stage?.view.goHome(currentStops());
  const { roads, population } = state.draft.settings;
  if (!stage && roads && Array.isArray(population) && !isWorking()) await look();
}

const edit = attempt(async (changes) => {
  setDraft(changes);
  await studyChanged();
});

/** Runs the draft, or with `job`, follows the run that this tab had started before a reload. */
async function run(job = null) {
  const { draft, against } = state;
  const startJob = async () => {
    const started = job ? { job } : await call("run", { draft, against });
    if (draft === state.draft) state.job = started.job;
    save();
    return started;
  };
  await begin(startJob, async (view) => {
    if (draft !== state.draft) return;
    if (state.step !== "result") setStep("result");
    await showOnStage(view.map, { ...view.drawing, before: view.before, change: view.comparison?.change });
    if (draft !== state.draft) return;
    draft.order = view.order;
    save();
    shown = { draft, view };
    showResult(view);
    refresh();
  });
}

async function checkAndRun() {
  await check();
  await run();
}

async function rerun() {
  await Promise.all([run(), call("check", { draft: state.draft })]);
}

const amend = attempt(async (changes) => {
  setDraft(changes);
  await rerun();
});

let changing = Promise.resolve();

/** Each change waits for the one before, so that none of several quick clicks is lost. */
function queueChange(action, place) {
  changing = changing.then(async () => {
    const { draft } = await call("change", { draft: state.draft, action, place });
    stage?.view.mark(draft.changes.at(-1).shape);
    amend(draft);
  }).catch((error) => showProblem(error.message));
}

const undoLast = attempt(async () => {
  if (!canUndo() || state.step === "compare") return;
  undo();
  await (state.step === "study" ? studyChanged() : rerun());
});

function onKey(event) {
  const isTyping = event.target.matches("input:not([type=radio], [type=checkbox])");
  if ((event.ctrlKey || event.metaKey) && event.key === "z" && !isTyping) {
    event.preventDefault();
    undoLast();
  }
}

const takeFiles = attempt(async (files, setting = null) => {
  if (!files.length) return;
  setStep("study");
  try {
    const batch = await upload(files, start.mostBytes, (name) => { byId("intake").textContent = `Reading ${name}…`; });
    const intake = await call("take_in", { batch, setting, draft: state.draft });
    showIntake(intake);
    const { order, ...taken } = intake.draft;
    setDraft(taken);
  } catch (error) {
    return showIntake({ refusals: [error.message] });
  }
  await studyChanged();
});

function setSetting(name, entry) {
  const { [name]: _, ...others } = state.draft.settings;
  const settings = entry.length ? { ...others, [name]: entry } : others;
  return edit(name === "stops" ? { settings, stops: null } : { settings });
}

const openScenario = attempt(async (id) => {
  setDraft((await call("open_scenario", { id })).draft);
  await checkAndRun();
});

const goTo = attempt(async (step) => {
  stopWork();
  showProblem(null);
  if (step === "result") return checkAndRun();
  if (step === "study") return studyChanged();
  setStep(step);
  await showScenarios(openScenario);
});

function listenToDrops() {
  const over = (isOver) => document.body.classList.toggle("dropping", isOver);
  addEventListener("dragover", (event) => { event.preventDefault(); over(true); });
  addEventListener("dragleave", (event) => event.relatedTarget || over(false));
  addEventListener("drop", (event) => {
    event.preventDefault();
    over(false);
    const field = event.target.closest?.(".field:has([type=file])");
    takeFiles([...event.dataTransfer.files], field?.dataset.field);
  });
  byId("choose").onclick = () => byId("files").click();
  byId("files").onchange = ({ target }) => { takeFiles([...target.files]); target.value = ""; };
}

function listen() {
  const on = (selector, type, act) => all(selector).forEach((each) => each.addEventListener(type, (event) => act(each, event)));
  on("[data-go]", "click", ({ dataset }) => goTo(dataset.go));
  on("[name=question]", "change", ({ value }) => edit({ question: value, settings: settingsFor(value), changes: [] }));
  on("#run", "click", () => goTo("result"));
  on("#cancel", "click", () => { stopWork(); state.job = null; save(); refresh(); });
  on("#demo", "click", () => edit(state.draft.question === "designate" ? start.orderDemo : { ...start.demo, question: state.draft.question }));
  on("#start-again", "click", () => edit(EMPTY));
  on("#drop-changes", "click", () => edit({ changes: [] }));
  on("#look", "click", attempt(look));
  on("#by-place", "submit", attempt(async (form, event) => {
    event.preventDefault();
    const { roads, ...settings } = state.draft.settings, place = form.elements[0].value.trim();
    if (!place) return;
    await edit({ settings: { ...settings, place } });
    await look();
  }));
  on("[data-action], [data-shape]", "click", ({ dataset }) => { Object.assign(tool, dataset); refresh(); });
  on("#finish-zone", "click", () => stage.view.finishZone());
  on("#undo", "click", () => undoLast());
  on("#against", "change", attempt(({ value }) => { state.against = value; return run(); }));
  on("#find", "change", (input) => {
    if (stage.view.findStreet(input.value)) input.value = "";
    else if (input.value) byId("prompt").firstChild.textContent = `No street is called “${input.value}”. Choose one from the list.`;
  });
  addEventListener("keydown", onKey);
  listenToDrops();
  listenToResult();
  listenToStops({ refresh, set: (stops) => { setStops(stops); edit({ stops }); } });
}

async function open() {
  start = await call("start");
  buildForm(start, { set: setSetting, take: takeFiles });
  offerLanguages(start.languages);
  byId("limits").textContent = `${start.admitted}. Up to ${start.mostBytes / 1e6} MB each.`;
  byId("folder").textContent = `They are saved in ${start.folder}`;
  state.draft ??= start.opening ?? start.last ?? EMPTY;
  listen();
  refresh();
  document.body.dataset.ready = "true";
  await attempt(async () => {
    if (state.step === "compare" || !(state.job || state.step === "result")) return goTo(state.step);
    const { state: ended, answers } = state.job ? await call("news", { job: state.job, seen: 2 ** 31 }) : {};
    if (state.step === "study" && ended !== "running") return goTo("study");
    await check();
    await run(ended === "running" || (ended === "done" && answers) ? state.job : null);
  })();
}

open().catch((error) => showProblem(error.message));
