// Builds elements. Names from files only ever become text nodes.

export const byId = (id) => document.getElementById(id);
export const all = (selector) => [...document.querySelectorAll(selector)];
export const fileName = (reference) => reference.split("/").at(-1);
export const counted = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;

/** Properties with a hyphen, and `role`, are set as attributes. */
export function make(tag, properties = {}, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(properties)) {
    if (name.includes("-") || name === "role") made.setAttribute(name, value);
    else made[name] = value;
  }
  made.append(...children.filter((child) => child || child === 0));
  return made;
}

export const removeButton = (what, onclick) => make("button", { className: "remove", "aria-label": `Remove ${what}`, title: "Remove", onclick }, "×");

export function press(buttons, isPressed) {
  for (const button of buttons) button.setAttribute("aria-pressed", isPressed(button));
}
