// Temperature, tint, strength and brightness, each as a slider and as a number that can be typed.

import { $, announce, toast } from "./dom.js";

// `place` and `read` lead to and from a slider's position. Equal steps in mired look equal.
const SLIDERS = {
  kelvin: {
    place: (kelvin) => -1e6 / kelvin, read: (at) => Math.round(-1e6 / at),
    text: (kelvin) => `${Math.round(kelvin)}`, unit: " kelvin", range: [1667, 100000],
  },
  tint: {
    place: Number, read: Number,
    text: (tint) => `${tint >= 0.5 ? "+" : ""}${Math.round(tint) || 0}`, unit: "", range: [-400, 400],
  },
  strength: {
    place: Number, read: Number,
    text: (strength) => `${Math.round(100 * strength)}`, unit: "%", range: [0, 100], scale: 100,
  },
  brightness: { place: Number, read: Number, text: (stops) => stops.toFixed(1), unit: " stops", range: [0, 4] },
};
let saved = {};
// By name, the values that a person has set, and that `saved` may not have yet. No answer moves these sliders.
let moved = {};
let held = null; // the name of the slider that is being dragged

export const unsaved = () => Object.keys(moved).length > 0 && moved;
export const forget = () => ([moved, held] = [{}, null]);
// Called when every save has been answered.
export const settle = () => (moved = held ? { [held]: moved[held] } : {});

export function focus(name) {
  if (!$(name).disabled) $(`${name}-typed`).focus();
  else if (!saved.why_no_light) toast(`Nothing can be set: ${saved.why_nothing ?? "this photograph is not on the screen"}.`);
  else toast(`It has no temperature or tint, since ${saved.why_no_light}. W takes a light from something gray.`);
}

export function show(values) {
  saved = values;
  for (const [name, slider] of Object.entries(SLIDERS)) {
    if (name in moved) continue;
    const value = values[name];
    $(name).disabled = $(`${name}-typed`).disabled = value == null;
    if (value != null) $(name).value = slider.place(value);
    showValue(name, value, document.activeElement === $(`${name}-typed`));
  }
}

function showValue(name, value, isBeingTyped = false) {
  const { text, unit } = SLIDERS[name];
  if (!isBeingTyped) $(`${name}-typed`).value = value == null ? "" : text(value);
  $(name).ariaValueText = value == null ? "none" : text(value) + unit;
}

// Reads a number as people type it: "3200 K", "5,500", "−12", "7,5" or "80%". Anything else is NaN.
function numberIn(text) {
  const bare = text.normalize("NFKC").replace(/[\s'’]/g, "").replace(/[k%]$/i, "").replace(/^[−–]/, "-");
  const plain = /^[1-9]\d{0,2}[.,]\d{3}$/.test(bare) ? bare.replace(/[.,]/, "") : bare.replace(",", ".");
  return /^[-+]?(\d+\.?\d*|\.\d+)$/.test(plain) ? Number(plain) : NaN;
}

function adjust(name, value) {
  [moved[name], held] = [value, null];
  announce("adjusted", { [name]: value });
}

// A slider that is let go where it began sends no "change".
for (const type of ["pointerup", "pointercancel"]) {
  addEventListener(type, () => setTimeout(() => {
    if (!held) return;
    held = null;
    announce("untried");
  }));
}

for (const [name, { read, range: [low, high], scale = 1 }] of Object.entries(SLIDERS)) {
  const [slider, box] = [$(name), $(`${name}-typed`)];
  slider.addEventListener("input", () => {
    showValue(name, read(slider.value));
    [moved[name], held] = [read(slider.value), name];
    announce("tried", moved);
  });
  slider.addEventListener("change", () => name in moved && adjust(name, moved[name]));
  slider.addEventListener("pointerup", () => $("frame").focus()); // the arrows turn pages again
  box.addEventListener("focus", () => box.select());
  box.addEventListener("change", () => {
    const value = numberIn(box.value);
    if (low <= value && value <= high) return adjust(name, value / scale);
    toast(`Not saved: “${box.value}” is not a number from ${low} to ${high}.`);
    showValue(name, saved[name]);
  });
  box.addEventListener("keydown", ({ key }) => {
    if (key === "Escape") showValue(name, saved[name]);
    if (key === "Escape" || key === "Enter") $("frame").focus();
  });
}
