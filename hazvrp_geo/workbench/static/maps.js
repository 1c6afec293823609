// Opens a map in a frame. Each frame has its own copy of the report's variables.

import { make } from "./dom.js";

const opened = new WeakMap();

/** Resolves to the frame's `view`. The frame is loaded only if the holder shows another map. */
export function openMap(holder, key, onKey) {
  if (opened.get(holder)?.key !== key) {
    const frame = make("iframe", { title: "Map", src: `map/${key}` });
    const view = new Promise((resolve, reject) => {
      frame.onload = () => {
        const { view: own } = frame.contentWindow;
        if (!own) {
          opened.delete(holder);
          return reject(new Error("The map did not load. Run the study again."));
        }
        if (onKey) frame.contentWindow.addEventListener("keydown", onKey);
        // The frame then lets dragged files through to this page.
        frame.contentWindow.addEventListener("dragenter", () => document.body.classList.add("dropping"));
        own.ready.then(() => resolve(own));
      };
    });
    holder.replaceChildren(frame);
    opened.set(holder, { key, view });
  }
  return opened.get(holder).view;
}

export function closeMap(holder) {
  opened.delete(holder);
  holder.replaceChildren();
}
