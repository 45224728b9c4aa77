// What is shown lives in the address, as `#VIEW?NAME=VALUE`, so links and the back button work.

export function here() {
  const [, view, query] = location.hash.match(/^#?([^?]*)(.*)$/);
  return { view, query: Object.fromEntries(new URLSearchParams(query)) };
}

export function addressOf(view, query = {}) {
  const given = String(new URLSearchParams(Object.entries(query).filter(([, value]) => value)));
  return `#${view}${given && "?"}${given}`;
}

/** Loads the present view again, as if its address had been entered. */
export const reload = () => dispatchEvent(new HashChangeEvent("hashchange"));

export function go(address) {
  if (address === location.hash) reload();
  else location.hash = address;
}
