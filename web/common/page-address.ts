// What the pages take from their own address.

export const socketUrl = (path: string): string =>
  `${location.protocol.replace('http', 'ws')}//${location.host}${path}`;

/** Secrets come in the fragment, which no server or log ever sees, and are then taken off the address bar. */
export function takeFromFragment(key: string): string | null {
  const value = new URLSearchParams(location.hash.slice(1)).get(key);
  if (value !== null) history.replaceState(null, '', location.pathname + location.search);
  return value;
}
