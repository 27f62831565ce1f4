import { filter, map, Subject, type Observable } from 'rxjs';
import { NobodyAnswersError, subjects, type Bus, type Reply, type Served } from './bus.js';

/** The bus within a process, which needs no broker. */
export class LocalBus implements Bus {
  readonly way = 'inspector';
  private readonly published$ = new Subject<{ subject: string; body: object }>();
  private served: Served[] = [];

  publish(subject: string, body: object): void {
    this.published$.next({ subject, body });
  }

  watch(wanted: string, topic: 'stats' | 'inspect'): Observable<{ name: string; body: object }> {
    return this.published$.pipe(
      map(({ subject, body }) => ({ subject, body, name: subject.split('.')[1] ?? '' })),
      filter(({ subject, name }) => subject === subjects[topic](wanted === '*' ? name : wanted)),
    );
  }

  serve(served: Served): void {
    this.served.push(served);
  }

  async request(name: string, command: string, body: object): Promise<Reply> {
    const asked = this.served.filter((each) => each.name === name);
    const reply =
      asked.length > 0 &&
      (await Promise.race(asked.map(({ respond }) => respond(command, JSON.stringify(body), true))));
    if (!reply) throw new NobodyAnswersError(name);
    return reply;
  }

  close(): Promise<void> {
    this.served = [];
    this.published$.complete();
    return Promise.resolve();
  }
}
