// Builds the page from nodes and text only, so that no name is ever read as markup.

export const byId = (id) => document.getElementById(id);

/** `kind` is a tag with optional classes, such as "p.faint". */
export function make(kind, ...children) {
  const [tag, ...classes] = kind.split(".");
  const node = document.createElement(tag);
  node.classList.add(...classes);
  node.append(...children.filter(Boolean));
  return node;
}

/** A name, kept from turning the words around it right to left. */
export const named = (name) => make("bdi", name);

/** Leaves a node alone if it would read the same, which keeps selections, and live regions quiet. */
export function fill(node, ...children) {
  const fresh = make("span", ...children);
  if (node.textContent !== fresh.textContent) node.replaceChildren(...fresh.childNodes);
}

export function button(words, label, action) {
  const node = make("button.quiet", words);
  node.type = "button";
  node.setAttribute("aria-label", label);
  node.addEventListener("click", action);
  return node;
}

/** For screen readers. */
export const say = (words) => byId("spoken").replaceChildren(words);

export const matches = (search, text) => text.toLowerCase().includes(search.value.normalize().trim().toLowerCase());
