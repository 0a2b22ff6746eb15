// The server, and what the views share. Names and messages only ever go into textContent.

export const $ = (id) => document.getElementById(id);
export const changes = new EventTarget();
export const announce = (name, detail) => changes.dispatchEvent(new CustomEvent(name, { detail }));

const descriptions = new Map();
let queue = Promise.resolve();
let toastTimer;

export async function get(path, parameters = {}) {
  return answer(await fetch(`api/${path}?${new URLSearchParams(parameters)}`));
}

// Changes are sent one after another, so that quick keys keep their order.
export function post(path, body = {}) {
  const headers = { "Content-Type": "application/json" };
  const send = async () => answer(await fetch(`api/${path}`, { method: "POST", headers, body: JSON.stringify(body) }));
  queue = queue.then(send).then(
    (result) => {
      for (const number of result.numbers ?? []) descriptions.delete(number);
      announce("decided", result.numbers ?? []);
      return result;
    },
    (error) => toast(`Not saved: ${error.message}`),
  );
  return queue;
}

async function answer(response) {
  if (response.ok) return response.json();
  const body = await response.json().catch(() => ({}));
  throw new Error(body.error ?? response.statusText);
}

export async function describe(numbers) {
  const missing = numbers.filter((number) => !descriptions.has(number));
  const fresh = new Map();
  if (missing.length) for (const photo of await get("photos", { numbers: missing })) fresh.set(photo.number, photo);
  const known = numbers.map((number) => fresh.get(number) ?? descriptions.get(number));
  for (const [number, photo] of fresh) descriptions.set(number, photo);
  return known;
}

export const forgetDescriptions = () => descriptions.clear();

export function address(photo, size, side, sliders = {}) {
  const look = side === "after" ? { look: photo.look, ...sliders } : {};
  return `pictures/${photo.number}/${size}/${side}?${new URLSearchParams({ file: photo.file, ...look })}`;
}

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function toast(text) {
  Object.assign($("toast"), { textContent: text, hidden: false });
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => ($("toast").hidden = true), 2000 + 40 * text.length);
}

export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
