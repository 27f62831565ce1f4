// Gets a text typed on the host: learns the layout, checks the text, sends it, and follows what comes of it.
import { Subscription } from 'rxjs';
import { createActor } from 'xstate';
import { messageOf, UsageError } from '../../../../model/errors.js';
import { SYSTEM_NAMES, type HostKeyboard } from '../../../../model/input/keymap.js';
import {
  cannotType,
  charactersOf,
  countUnconfirmed,
  missingFrom,
  withPlainForms,
} from '../../../../model/input/paste-text.js';
import type { Seat, Turn } from '../seat.js';
import { pasteMachine } from './paste-machine.js';

const UNREACHED = 'The host cannot be reached now.';

function doubtAbout(characters: string[], { keymap, system }: HostKeyboard): string {
  const count = countUnconfirmed(characters, keymap);
  return count === 0
    ? ''
    : `Check them: ${count} were typed as Linux has them, and ${SYSTEM_NAMES[system]} may have other keys for those.`;
}

export class Paster {
  readonly actor = createActor(pasteMachine).start();
  /** What belongs to the paste under way. */
  private open = new Subscription();
  private plainText = '';

  /** While `isSecret`, no message names a character of the text. */
  constructor(
    private readonly seat: Seat,
    private readonly isSecret: () => boolean,
  ) {
    this.actor.on('end', () => this.open.unsubscribe());
    this.actor.subscribe((snapshot) => snapshot.matches({ resting: 'offering' }) || (this.plainText = ''));
  }

  get busy(): boolean {
    return !this.actor.getSnapshot().matches('resting');
  }

  /** It does nothing while another text is under way. */
  paste(text: string): void {
    if (this.busy) return;
    const open = (this.open = new Subscription());
    this.actor.send({ type: 'START' });
    this.prepare(text, open).catch((error: unknown) => {
      if (open.closed) return;
      // The refusal of a text that is too long says so itself.
      const reason = error instanceof UsageError ? error.message : `${messageOf(error)} Nothing was typed.`;
      this.actor.send({ type: 'REFUSED', reason });
    });
  }

  acceptPlainForms(): void {
    if (this.plainText) this.paste(this.plainText);
  }

  private async prepare(text: string, open: Subscription): Promise<void> {
    const { seat, actor } = this;
    const characters = charactersOf(text);
    if (characters.length === 0) throw new Error('There is no text.');
    const turn = seat.take();
    if (!turn) throw new Error(UNREACHED);
    open.add(() => turn.end());
    const known = await seat.hostKeyboard.refresh();
    if (open.closed) return;
    const host = known ?? (await seat.hostKeyboard.change());
    if (open.closed) return;
    if (!host) throw new Error('The host’s keyboard layout is not set.');
    const missing = missingFrom(characters, host.keymap);
    if (missing.length > 0) return this.refuse(text, missing, host);
    if (turn.signal.aborted || !turn.sender.actor.getSnapshot().matches('open')) throw new Error(UNREACHED);
    const { layout } = host;
    actor.send({ type: 'SENT', total: characters.length, layout, doubt: doubtAbout(characters, host) });
    this.follow(turn, open);
    turn.sender.send({ kind: 'paste', text, layout });
  }

  private refuse(text: string, missing: string[], { keymap, layout }: HostKeyboard): void {
    const reason = this.isSecret()
      ? `The ${layout} layout cannot type ${missing.length} of the hidden text’s characters. Nothing was typed.`
      : cannotType(missing, keymap);
    const plain = withPlainForms(text, keymap);
    if (!plain || missingFrom([...plain], keymap).length > 0)
      return this.actor.send({ type: 'REFUSED', reason });
    this.actor.send({
      type: 'OFFERED',
      reason: `${reason} Plain quotes, dashes and spaces can be typed instead.`,
    });
    this.plainText = plain;
  }

  private follow({ sender, signal }: Turn, open: Subscription): void {
    const { actor } = this;
    const closed = (): void => actor.send({ type: 'LOST', reason: 'The connection has ended.' });
    signal.addEventListener('abort', closed);
    open.add(() => signal.removeEventListener('abort', closed));
    open.add(sender.pasted$.subscribe((pasted) => actor.send({ ...pasted, type: 'PASTED' })));
    open.add(
      sender.actor.subscribe(
        (snapshot) =>
          snapshot.matches('open') || actor.send({ type: 'LOST', reason: snapshot.context.reason }),
      ),
    );
    open.add(actor.on('cancel', () => sender.send({ kind: 'release' })));
  }
}
