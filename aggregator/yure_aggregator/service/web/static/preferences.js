// What this browser's user has chosen. The address may set any of them, as in ?language=ja.

function stored(name) {
  try {
    return localStorage.getItem(`yure.${name}`);
  } catch {
    return null; // the browser keeps nothing for this site
  }
}

export function preference(name) {
  return new URLSearchParams(location.search).get(name) ?? stored(name);
}

export function remember(name, value) {
  const url = new URL(location);
  try {
    localStorage.setItem(`yure.${name}`, value);
    url.searchParams.delete(name);
  } catch {
    url.searchParams.set(name, value);
  }
  history.replaceState(null, "", url);
}
