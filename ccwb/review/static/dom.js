// What the views share. Names and messages only ever go into textContent.

export const $ = (id) => document.getElementById(id);
export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
export const spelled = (count) => count.toLocaleString("en");
export const counted = (count, noun) => `${spelled(count)} ${noun}${count === 1 ? "" : "s"}`;
export const shortened = (name) => name.replace(/^(.{16}).{2,}(.{16})$/su, "$1…$2");
export const pathOf = (photo) => [photo.folder, photo.name].filter(Boolean).join("/");

const events = new EventTarget();
export const announce = (name, detail) => events.dispatchEvent(new CustomEvent(name, { detail }));
export const on = (name, act) => events.addEventListener(name, ({ detail }) => act(detail));

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// Only a change is written, since a screen reader speaks each write to a live region.
export function setText(id, text) {
  if ($(id).textContent !== text) $(id).textContent = text;
}

export function setBox(node, box) {
  for (const [key, value] of Object.entries(box)) node.style[key] = `${value}px`;
}

let toastTimer;

export const withdrawToast = (text) => $("toast").textContent === text && setText("toast", "");

export function toast(text) {
  $("toast").textContent = text;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => ($("toast").textContent = ""), 2500 + 60 * text.length);
}

// On a phone a message lies over the caption, which makes room for it.
new ResizeObserver(() => $("viewer").style.setProperty("--toast", `${$("toast").offsetHeight}px`)).observe($("toast"));
