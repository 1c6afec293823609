// What this tab has entered. It lasts through a reload, and no other tab sees it.

const MOST_UNDOS = 50;
export const EMPTY = { question: "plan", settings: {}, stops: null, order: null, changes: [] };

export const state = {
  draft: null, history: [], step: "study", against: "result", job: null, compared: [],
  ...JSON.parse(sessionStorage.getItem("workbench")),
};

const studyOf = ({ question, settings, stops }) => JSON.stringify([question, settings, stops]);

export function save() {
  // A long history of large drafts can fill the storage; the draft itself matters most.
  for (const history of [state.history, []]) {
    try {
      return sessionStorage.setItem("workbench", JSON.stringify({ ...state, history }));
    } catch { /* Try with less. */ }
  }
}

export function setDraft(changes) {
  const draft = { ...state.draft, ...changes };
  // Under other settings, the changes amend the order that those settings lead to.
  if (!draft.changes.length || (!("order" in changes) && studyOf(draft) !== studyOf(state.draft))) draft.order = null;
  if (JSON.stringify(draft) === JSON.stringify(state.draft)) return;
  Object.assign(state, { history: [...state.history, state.draft].slice(-MOST_UNDOS), draft, job: null });
  save();
}

/** Among what-ifs, undo reaches back only to the last change of the study itself. */
export function canUndo() {
  return state.history.length > 0 && (state.step === "study" || studyOf(state.history.at(-1)) === studyOf(state.draft));
}

export function undo() {
  Object.assign(state, { draft: state.history.pop(), job: null });
  save();
}
