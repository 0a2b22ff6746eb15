// What surrounds the grid: the groups with their counts, the filters, and the selection's buttons.

import { get, outcome, post } from "./api.js";
import { $, announce, element, setText, spelled, toast } from "./dom.js";
import * as grid from "./grid.js";
import { filters, place, remember } from "./place.js";

const GROUPS = {
  "": "All", failed: "Failed", doubtful: "Doubtful", close: "Close call", changed: "Changed",
  suspect: "Maybe a cast", fine: "Left alone", decided: "Decided", pending: "Still to estimate",
};
let latestList = 0;
let model = null; // the photograph that "Treat like" copies

export async function relist() {
  const mine = ++latestList;
  const numbers = await get("order", filters());
  if (mine !== latestList) return;
  $("empty").hidden = numbers.length > 0;
  grid.setOrder(numbers);
}

export function show(state) {
  const matching = Object.values(state.groups).reduce((sum, count) => sum + count);
  for (const button of $("groups").children) {
    const count = button.value ? state.groups[button.value] : matching;
    const textContent = `${GROUPS[button.value]} ${spelled(count)}`;
    if (button.textContent !== textContent) button.textContent = textContent;
    Object.assign(button, { hidden: !count && button.value && button.value !== place.group, ariaPressed: button.value === place.group });
  }
  setChoices("folder", "All folders", state.folders);
  setChoices("action", "Any action", state.actions.map((name) => [name, name]));
  setChoices("reason", "Any reason", state.reasons.map((name) => [name, name]));
  setText("folder-name", place.folder ? $("folder").selectedOptions[0].textContent : "");
  setText("empty", state.total ? "Nothing matches." : state.busy ? "Looking for photographs…" : "No photographs found.");
}

function setChoices(id, all, choices) {
  const key = JSON.stringify(choices);
  if ($(id).dataset.choices === key) return;
  $(id).dataset.choices = key;
  const isGone = place[id] && !choices.some(([value]) => value === place[id]);
  const kept = isGone ? [[place[id], id === "folder" ? "A folder that has gone" : place[id]]] : [];
  $(id).replaceChildren(...[["", all], ...choices, ...kept].map(([value, textContent]) => element("option", { value, textContent })));
  $(id).value = place[id];
}

async function setFilter(key, value) {
  remember({ [key]: value, ...(key === "sort" ? {} : { photo: null, at: null }), top: 0 });
  $("grid").scrollTop = 0;
  announce("changed");
  await relist();
}

export function setModel(photo) {
  model = photo;
  Object.assign($("like"), { hidden: false, textContent: `Treat like ${photo.name}` });
}

export async function decide(decision) {
  if (!grid.selected.size) return toast("Select photographs first, with Space or Ctrl-A.");
  if (decision === "copy" && !model) return toast("Open the photograph to go by first.");
  const result = await post("decide", { decision, numbers: [...grid.selected], like: model?.number });
  if (!result) return;
  grid.select([]);
  toast(outcome(decision === "clear" ? "Unpinned" : "Pinned", result));
  announce("changed");
}

$("sort").value = place.sort;
for (const id of ["folder", "action", "reason", "sort"]) $(id).addEventListener("change", () => setFilter(id, $(id).value));
for (const value in GROUPS) {
  $("groups").append(element("button", { value, hidden: true, onclick: () => setFilter("group", value) }));
}
