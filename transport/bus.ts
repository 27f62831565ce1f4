import { FarcamError } from '../model/errors.js';

export type Reply = { ok: true; [key: string]: unknown } | { ok: false; error: string };

/** Answers one command. `body` is the request's text, which may be empty or not JSON at all. */
export type Responder = (command: string, body: string) => Promise<Reply>;

/** Carries commands, states and statistics. It never carries a call, so losing it never ends one. */
export interface Bus {
  /** At most once: nothing is kept for later. */
  publish(subject: string, body: object): void;
  serve(name: string, responder: Responder): void;
  request(name: string, command: string, body: object): Promise<Reply>;
  close(): Promise<void>;
}

export const subjects = {
  control: (name: string, command: string) => `farcam.${name}.ctl.${command}`,
  state: (name: string, stage: string) => `farcam.${name}.state.${stage}`,
  stats: (name: string) => `farcam.${name}.stats`,
};

export class NobodyAnswersError extends FarcamError {
  constructor(name: string) {
    super(`Nothing named "${name}" answers. Check --name, and that it was started with the same --nats.`);
  }
}
