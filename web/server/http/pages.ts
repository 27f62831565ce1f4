// The built pages, as answers.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import type { Answer } from './router.js';

/** A page as the build leaves it: one file, with its style and script inside. */
export const pageSource = (name: string): string =>
  readFileSync(new URL(`../../pages/${name}.html`, import.meta.url), 'utf8');

/** An element with `data-needs="PATH"` is hidden unless that is among the paths that are `served`. */
export function makePage(name: string, served: ReadonlySet<string>) {
  const body = pageSource(name).replace(/data-needs="([\w/]+)"(?=[\s>])/g, (mark, path: string) =>
    served.has(path) ? mark : 'hidden',
  );
  const hash = createHash('sha256')
    .update(/<script type="module">([^]*?)<\/script>/.exec(body)?.[1] ?? '')
    .digest('base64');
  const policy = `default-src 'self' blob: data:; script-src 'sha256-${hash}' blob:; style-src 'unsafe-inline'; frame-ancestors 'none'`;
  return { type: 'text/html', body: Buffer.from(body), headers: { 'content-security-policy': policy } };
}

export class Pages {
  private readonly advertised = new Set<string>();
  private readonly made = new Map<string, Answer>();

  /** Lets pages show their links to this path. */
  advertise(path: string): void {
    this.advertised.add(path);
    this.made.clear();
  }

  /** Cached, since some are served without a credential. */
  answer(name: string): Answer {
    if (!this.made.has(name)) this.made.set(name, makePage(name, this.advertised));
    return this.made.get(name)!;
  }
}
