// Building the page. Text only ever becomes a text node, so no name can be read as markup.

const SVG = "http://www.w3.org/2000/svg";

export function el(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children.flat(2).filter((child) => child || child === 0));
  return element;
}

export function svg(tag, attributes = {}, ...children) {
  const element = document.createElementNS(SVG, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children.flat());
  return element;
}

export function table(headings, rows) {
  const head = el("tr", {}, headings.map((text) => el("th", {}, text)));
  const body = rows.map((cells) => el("tr", {}, cells.map((cell) => el("td", {}, cell))));
  return el("table", {}, el("thead", {}, head), el("tbody", {}, body));
}

export async function api(path, options) {
  const response = await fetch(`api/v1/${path}`, options);
  if (response.ok) return response.json();
  const isJson = response.headers.get("content-type") === "application/json";
  const cause = isJson ? (await response.json()).detail : await response.text();
  throw new Error(typeof cause === "string" ? cause : response.statusText);
}

export function fixed(value, decimals) {
  return value?.toFixed(decimals) ?? "–";
}
