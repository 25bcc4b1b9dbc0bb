// Elements are built here, and never from HTML, so an id or a label is always text.

export const $ = (id) => document.getElementById(id);

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === 'function') node.addEventListener(name, value);
    else node.setAttribute(name, value);
  }
  node.append(...children.flat().filter(Boolean));
  return node;
}

/** An attribute that is a function listens for the event of that name. */
export const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);

/** Places an element across its parent, from one share of the width to another. */
export function across(node, from, to = from) {
  node.style.left = `${100 * from}%`;
  if (to !== from) node.style.width = `${100 * (to - from)}%`;
  return node;
}

export function onSubmit(form, handle) {
  form.addEventListener('submit', (event) => {
    event.preventDefault();
    handle(Object.fromEntries(new FormData(form)));
  });
}

/** A browser offers the clipboard only on loopback and with TLS. Elsewhere the user copies from a prompt. */
export async function copy(text, button) {
  try {
    await navigator.clipboard.writeText(text);
  } catch {
    prompt('Copy this:', text);
    return;
  }
  button.dataset.label ??= button.textContent;
  button.textContent = 'Copied';
  setTimeout(() => (button.textContent = button.dataset.label), 1200);
}
