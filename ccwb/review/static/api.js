// The server. Nothing is shown as saved until the server has said that it is.

import { $, announce, counted, shortened, spelled, toast } from "./dom.js";

const descriptions = new Map();
let era = 0; // rises when descriptions are forgotten, so that a late answer is not kept
let queue = Promise.resolve();
let unanswered = 0;
let isStopped = false;

// Each open page undoes only its own decisions. A reloaded one is the same, and a duplicated one is not.
if (!sessionStorage.page || performance.getEntriesByType("navigation")[0]?.type !== "reload") sessionStorage.page = Math.random();

class Unreachable extends Error {}

async function ask(path, options) {
  const response = await fetch(`api/${path}`, { ...options, headers: { ...options.headers, "X-Page": sessionStorage.page } }).catch(() => null);
  // A new review on the same port has another secret, and refuses this page.
  if (!response || response.status === 403) {
    stop();
    throw new Unreachable("ccwb review does not answer");
  }
  const body = await response.json().catch(() => null);
  if (response.ok && body) return body;
  throw new Error(body?.error ?? response.statusText);
}

function stop() {
  isStopped = true;
  if (unanswered) $("unsaved").hidden = false;
  if (!$("stopped").open) $("stopped").showModal();
}

// Called when the server answers again, as after a broken tunnel.
export function resume() {
  if (!isStopped) return;
  isStopped = false;
  $("stopped").close();
  if (!$("unsaved").hidden) toast("Connected again. Check your last decision, which may not have been saved.");
  $("unsaved").hidden = true;
  announce("resumed");
}

export const get = (path, parameters = {}, options = {}) => ask(`${path}?${new URLSearchParams(parameters)}`, options);
export const isSaving = () => unanswered > 0;
export const allSaved = () => queue;

// Changes are sent one after another, so that quick keys keep their order. A failure gives null.
export function post(path, body = {}, name = "") {
  const options = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  unanswered++;
  queue = queue.then(async () => {
    try {
      return isStopped ? null : await ask(path, options);
    } catch (error) {
      if (!(error instanceof Unreachable)) toast(["Not saved", shortened(name), error.message].filter(Boolean).join(": "));
      return null;
    } finally {
      unanswered--;
      forgetDescriptions();
    }
  });
  return queue;
}

// Returns the words for what a decision about several photographs came to.
export function outcome(verb, result) {
  const passed = Object.entries(result.passed_over).map(([why, count]) => ` Passed over ${spelled(count)}: ${why}.`);
  const replaced = result.replaced ? ` Replaced ${counted(result.replaced, "earlier decision")}.` : "";
  return `${verb} ${counted(result.numbers.length, "photograph")}.${replaced}${passed.join("")}${result.numbers.length ? " U undoes it." : ""}`;
}

// Returns each photograph's description, or undefined for one that has gone.
export async function describe(numbers) {
  const known = new Map(numbers.map((number) => [number, descriptions.get(number)]));
  const [missing, began] = [numbers.filter((number) => !known.get(number)), era];
  for (const photo of missing.length ? await get("photos", { numbers: missing }) : []) {
    known.set(photo.number, photo);
    if (began === era) descriptions.set(photo.number, photo);
  }
  return numbers.map((number) => known.get(number));
}

export function forgetDescriptions() {
  descriptions.clear();
  era++;
}

export function address(photo, size, side, more = {}) {
  const key = side === "after" ? { key: photo.key } : {};
  return `pictures/${photo.number}/${size}/${side}?${new URLSearchParams({ file: photo.file, ...key, ...more })}`;
}

export function load(source) {
  const image = new Image();
  image.src = source;
  return image.decode().then(() => image);
}

$("stopped").addEventListener("cancel", (event) => event.preventDefault());
$("stopped").addEventListener("close", () => isStopped && stop());
addEventListener("beforeunload", (event) => isSaving() && event.preventDefault());
// The dialog has said all that there is to say.
addEventListener("unhandledrejection", (event) => event.reason instanceof Unreachable && event.preventDefault());
