// One photograph at a time, and the decisions about it.

import { address, describe, get, isSaving, load, outcome, post } from "./api.js";
import { $, announce, on, pathOf, setText, shortened, spelled, toast } from "./dom.js";
import * as filmstrip from "./filmstrip.js";
import * as loupe from "./loupe.js";
import { place, remember } from "./place.js";
import * as pointer from "./pointer.js";
import * as sliders from "./sliders.js";

const GONE = { name: "", folder: "", words: "", message: "This file has gone.", file: null };
const DWELL = 400; // milliseconds on a picture, after which 100% is prepared
const KEPT = 5; // photographs that stay decoded
const prepared = new Map(); // the latest last
let order = [];
let index = 0;
let photo = null; // the one that is described
let seen = null; // the one whose pictures are on the screen; only that one can be decided
let leaving = null; // the one that was accepted or left, until that is saved
let isAmended = false; // by this page, since `seen` was shown
let turn = 0; // rises with everything shown, so that a late picture cannot replace a newer one
let trial = null; // what the sliders ask for while the last preview is still on its way
let isTrying = false;

export const isOpen = () => !$("viewer").hidden;
const number = () => order[index];

// The order stays as it was on opening, so that a decision does not change what comes next.
export function open(numbers, first) {
  order = numbers.includes(first) ? [...numbers] : numbers.toSpliced(place.at ?? 0, 0, first);
  [$("overview").hidden, $("viewer").hidden] = [true, false];
  $("frame").focus();
  return turnTo(order.indexOf(first));
}

export function close() {
  turn++;
  pointer.setPicking(false);
  [$("overview").hidden, $("viewer").hidden] = [false, true];
  remember({ view: "" });
  announce("closed", { seen, onward: order.slice(index), passed: order.slice(0, index).reverse() });
}

export function go(step) {
  if (order[index + step] !== undefined) return turnTo(index + step);
  toast(`This is the ${step > 0 ? "last" : "first"} photograph.`);
}

export const goToEnd = (end) => turnTo(end < 0 ? 0 : order.length - 1);

function turnTo(next) {
  [index, seen, leaving] = [next, null, null];
  sliders.forget();
  pointer.setPicking(false);
  pointer.showColor(null);
  remember({ view: "loupe", photo: number(), at: index });
  return show();
}

export function reveal(numbers) {
  return numbers.includes(number()) || !order.includes(numbers[0]) ? show() : turnTo(order.indexOf(numbers[0]));
}

// Follows what was changed elsewhere: in another tab, or by `correct` or `pin`.
export async function refresh() {
  const mine = turn;
  const [now = GONE] = await describe([number()]);
  if (mine !== turn || isSaving() || !photo) return;
  if (now.file !== photo.file || now.key !== photo.key) return show();
  showCaption(now);
  filmstrip.show(order, index);
}

function showCaption({ name, folder, words, sidecar, message, group }) {
  setText("name", name);
  setText("in-folder", folder);
  setText("words", [...new Set([sidecar, words, message])].filter(Boolean).join(" · "));
  $("words").className = group;
}

// Returns a promise of a photograph's two pictures and its sliders' values, or of why there are none.
function prepare(each) {
  if (!each.file) return { failure: each.message };
  const sources = ["before", "after"].map((side) => address(each, "large", side));
  const key = sources[1];
  const made = prepared.get(key) ?? Promise.all([get(`photos/${each.number}/sliders`), ...sources.map(load)]).then(
    ([values, ...pictures]) => ({ values, pictures }),
    (error) => {
      prepared.delete(key);
      return { failure: error instanceof DOMException ? "" : error.message };
    },
  );
  prepared.delete(key);
  prepared.set(key, made);
  if (prepared.size > KEPT) prepared.delete(prepared.keys().next().value);
  return made;
}

export async function show() {
  const mine = ++turn;
  [trial, photo] = [null, null];
  if (!isSaving()) sliders.settle();
  $("frame").classList.toggle("loading", !seen);
  setText("position", `${spelled(index + 1)} / ${spelled(order.length)}`);
  const [shown = GONE, ...coming] = await describe(order.slice(index, index + 3));
  if (mine !== turn) return;
  showCaption((photo = shown));
  $("frame").ariaLabel = `${pathOf(shown)}, before and after`;
  const { pictures, values, failure } = await prepare(shown);
  if (mine !== turn) return;
  const isDrawn = pictures && loupe.show(shown, pictures).catch(() => null);
  sliders.show(values ?? {});
  $("frame").classList.toggle("failed", !pictures);
  setText("failure", pictures ? "" : failure || shown.message || "This picture cannot be shown.");
  for (const button of document.querySelectorAll("[data-needs-picture]")) button.disabled = !pictures || !shown.decidable;
  $("zoom").disabled = !pictures;
  $("clear").disabled = !shown.pinned;
  await isDrawn;
  if (mine !== turn) return;
  [seen, isAmended] = [pictures && shown, false];
  $("frame").classList.remove("loading");
  if (sliders.unsaved()) preview(sliders.unsaved());
  filmstrip.show(order, index);
  for (const next of coming) if (mine === turn && next) await prepare(next);
  if (pictures) setTimeout(() => mine === turn && loupe.prepareZoom(), DWELL);
}

async function preview(values) {
  trial = values;
  if (isTrying) return;
  isTrying = true;
  while (trial && seen) {
    const [asked, mine] = [trial, turn];
    trial = null;
    const image = await load(address(seen, "large", "after", asked)).catch(() => null);
    if (image && mine === turn) loupe.showTrial(image.src);
  }
  isTrying = false;
}

export async function decide(decision, more = {}) {
  if (!seen) {
    sliders.forget();
    return toast("Nothing was decided: this photograph is not on the screen.");
  }
  const [about, goesOn] = [seen, decision === "accept" || decision === "leave"];
  const key = isAmended ? "" : about.key;
  isAmended = true;
  if (goesOn) [seen, leaving] = [null, about]; // a second key is meant for the next one
  const result = await post("decide", { decision, numbers: [about.number], key, ...more }, about.name);
  if (result && ["folder", "scene"].includes(decision)) toast(outcome("Applied to", result));
  if (result && ["gray", "chart"].includes(decision)) toast(`Pinned ${shortened(about.name)} at ${result.note}. U undoes it.`);
  const isDone = result && goesOn && leaving === about;
  if (goesOn && leaving === about) leaving = null;
  if (isOpen() && about.number === number() && !isSaving()) {
    if (isDone && index + 1 < order.length) go(1);
    else show();
    if (isDone && about.number === number()) toast("Saved. That was the last photograph.");
  }
  announce("changed");
}

export function togglePicker() {
  if (seen?.decidable) pointer.setPicking(!pointer.isPicking());
  else toast(`Nothing can be picked: this photograph ${seen ? "has nothing to balance" : "is not on the screen"}.`);
}

export function toggleTools(isShown = !$("viewer").classList.contains("tools")) {
  $("more").ariaExpanded = $("viewer").classList.toggle("tools", isShown);
}

// Someone who moves a slider has not finished with this photograph after all.
function stay() {
  if (leaving) [seen, leaving] = [leaving, null];
}

on("tried", (values) => (stay(), preview(values)));
on("untried", () => isSaving() || show());
on("adjusted", (values) => (stay(), decide("adjust", values)));
on("picked", (point) => decide("gray", point));
on("turned", (next) => turnTo(order.indexOf(next)));
