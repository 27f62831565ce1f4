import { Subject } from 'rxjs';
import { NobodyAnswersError, type Bus, type Reply, type Responder } from './bus.js';

/** The bus of a process that runs without a broker. */
export class LocalBus implements Bus {
  readonly published$ = new Subject<{ subject: string; body: object }>();
  private readonly responders = new Map<string, Responder>();

  publish(subject: string, body: object): void {
    this.published$.next({ subject, body });
  }

  serve(name: string, responder: Responder): void {
    this.responders.set(name, responder);
  }

  async request(name: string, command: string, body: object): Promise<Reply> {
    const responder = this.responders.get(name);
    if (!responder) throw new NobodyAnswersError(name);
    return responder(command, JSON.stringify(body));
  }

  close(): Promise<void> {
    this.responders.clear();
    this.published$.complete();
    return Promise.resolve();
  }
}
