// Everything on the page is built here, from text nodes: no account's name is ever parsed as markup.

export const byId = id => document.getElementById(id);

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    element.setAttribute(name, value);
  }
  element.append(...children);
  return element;
}

export const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);

/** A link to one of the page's views. The fragment never reaches the server or its logs. */
export const linkTo = parameters => `#${new URLSearchParams(parameters)}`;
