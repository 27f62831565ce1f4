// Who else sees, hears, records or types. The caller, `status` and the log are all told in these words.
import type { CommandWay } from './operator.js';

const DEEDS = {
  speaker: 'hears the host',
  'feed-1': "sees the host's screen 1",
  'feed-2': "sees the host's screen 2",
  input: "has the host's keyboard and mouse",
  preview: 'looks at the camera',
  recording: 'records the call',
  'recording-feed-1': "records the host's screen 1",
  'recording-feed-2': "records the host's screen 2",
  'paused-recording': 'has paused a recording of the call',
};

export type Deed = keyof typeof DEEDS;

export interface Watcher {
  /** A credential's name, or one of `UNPAIRED`. Those have spaces, so no credential can pass for one. */
  name: string;
  does: Deed;
}

export const UNPAIRED: Record<CommandWay | 'settings' | 'local', string> = {
  inspector: 'An operator at the inspector',
  broker: 'An operator on the broker',
  seat: 'Whoever has the keyboard',
  settings: 'The relay',
  local: "A program on the relay's computer",
};

export const records = ({ does }: Watcher): boolean => does.startsWith('recording');

/** A later relay may know more deeds than this end does, and the name must still be shown. */
const inWords = (does: Deed): string => (Object.hasOwn(DEEDS, does) ? DEEDS[does] : 'watches');

const LIST = new Intl.ListFormat('en-GB');

/** One sentence for each name. */
export function watchersInWords(watchers: readonly Watcher[]): string[] {
  return [...new Set(watchers.map(({ name }) => name))].map((name) => {
    const deeds = watchers.filter((each) => each.name === name).map(({ does }) => inWords(does));
    return `${name} ${LIST.format(new Set(deeds))}.`;
  });
}
