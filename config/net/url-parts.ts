// URLs as people paste them, where a password may hold any character at all.

export interface UrlParts {
  /** With its "://", or empty. */
  scheme: string;
  /** What stands before the "@", if anything does. */
  login: string | undefined;
  /** With its port. Undefined where it cannot be told from a password. */
  host: string | undefined;
  /** The path and all that follows it. */
  rest: string;
}

const HOST = /^(?:\[[\w:.%]+\]|[^\s:@/?#[\]&=]*)(?::\d*)?$/;

export function urlParts(text: string): UrlParts {
  const scheme = /^[a-z][a-z0-9+.-]*:\/\//i.exec(text)?.[0] ?? '';
  const body = text.slice(scheme.length);
  const endOfHost = (from: number): number => from + body.slice(from).search(/[/?#]|$/);
  const hostAfter = (at: number): UrlParts => {
    const end = endOfHost(at + 1);
    const host = body.slice(at + 1, end);
    const login = at < 0 ? undefined : body.slice(0, at);
    return { scheme, login, host: HOST.test(host) ? host : undefined, rest: body.slice(end) };
  };
  const byTheRules = hostAfter(body.lastIndexOf('@', endOfHost(0)));
  // What cannot be a host is a login that a "/", "?" or "#" in its password has cut short.
  return byTheRules.host === undefined ? hostAfter(body.indexOf('@', endOfHost(0))) : byTheRules;
}

/** The same URL, with the characters of its password that would end it written as %XX. */
export function withEscapedLogin(url: string): string {
  const { scheme, login, host, rest } = urlParts(url);
  if (login === undefined || host === undefined) return url;
  return `${scheme}${login.replace(/[/?#\s]/g, encodeURIComponent)}@${host}${rest}`;
}
