// Makes and updates elements. A string always becomes a text node, never markup.

const handlers = ["onclick", "onsubmit"];

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (handlers.includes(name)) {
      element[name] = value;
    } else if (value !== false && value != null) {
      element.setAttribute(name, value === true ? "" : value);
    }
  }
  element.append(...children.flat(Infinity).filter((each) => each || each === 0));
  return element;
}

/** Children may be nested in arrays. Those that are null, false or empty are left out. */
export const h = (tag, attributes = {}, ...children) =>
  fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const byId = (id) => document.getElementById(id);

function updateNode(old, fresh) {
  if (old.nodeName !== fresh.nodeName || old.dataset?.key !== fresh.dataset?.key) {
    old.replaceWith(fresh);
  } else if (old instanceof Text) {
    if (old.data !== fresh.data) old.data = fresh.data;
  } else {
    for (const name of old.getAttributeNames()) {
      if (name !== "open" && !fresh.hasAttribute(name)) old.removeAttribute(name);
    }
    for (const { name, value } of fresh.attributes) {
      if (old.getAttribute(name) !== value) old.setAttribute(name, value);
    }
    for (const name of handlers) old[name] = fresh[name];
    if (old instanceof HTMLInputElement) old.value = fresh.value;
    update(old, [...fresh.childNodes]);
  }
}

/**
 * Gives `parent` these children by changing only what differs, so that the focus, a selection and
 * an animation go on. An element is replaced whole if its `data-key` differs.
 */
export function update(parent, ...children) {
  const fresh = [...h("div", {}, children).childNodes];
  const old = [...parent.childNodes];
  fresh.forEach((each, i) => (old[i] ? updateNode(old[i], each) : parent.append(each)));
  old.slice(fresh.length).forEach((each) => each.remove());
}
