import { clientTag } from '../../../config/client-tag.js';
import { changeDetector } from '../../../model/basics/change-detector.js';
import type { ClientReport, Hello, LinkToClient, Refusal } from '../../../model/link.js';
import type { Watcher } from '../../../model/watchers.js';
import type { CallerUdp } from './caller-udp.js';

export function refuse(link: LinkToClient, refusal: Omit<Refusal, 'type'>): void {
  link.send({ type: 'refusal', ...refusal });
  link.close();
}

/** One admitted Hello: its stream, the connections beside that, and what the caller has said. */
export class Call {
  /** Stands for the client's id in `status`. */
  readonly tag: string;
  report: ClientReport | undefined;
  /** When the latest Pong or bundle came. */
  heardUs: number | undefined;
  /** For bundles alone. The client may drop it at any time. */
  private secondStream: LinkToClient | undefined;
  private readonly watchersChanged = changeDetector();

  constructor(
    readonly link: LinkToClient,
    readonly hello: Hello,
    readonly udp: CallerUdp,
    readonly beganUs: number,
  ) {
    this.tag = clientTag(hello.clientId);
  }

  has(link: LinkToClient): boolean {
    return link === this.link || link === this.secondStream;
  }

  addSecondStream(link: LinkToClient): void {
    this.secondStream?.abort();
    this.secondStream = link;
  }

  /** A report names the stages' states only when they have changed. */
  noteReport(report: ClientReport): void {
    const changed = Object.keys(report.stages).length > 0;
    this.report = { ...report, stages: changed ? report.stages : (this.report?.stages ?? {}) };
  }

  tellWatchers(watchers: readonly Watcher[]): void {
    if (this.watchersChanged(watchers)) this.link.send({ type: 'watchers', watchers });
  }

  /** Closes all but `link`, which may still have a refusal to carry. */
  closeOtherPaths(): void {
    this.udp.close();
    this.secondStream?.abort();
  }
}
