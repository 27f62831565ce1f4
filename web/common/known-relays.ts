// The relays that this browser is paired with through a gateway. Only IndexedDB can keep a key that cannot be read.
import { newKeyPair, type KeyPair } from '../../transport/tunnel/noise.js';

const DATABASE = 'farcam';
const STORE = 'relays';
const VERSION = 1;
/** Carries the name of a relay that has been forgotten to the other tabs. */
const FORGOTTEN = 'farcam-forgotten';

export interface KnownRelay {
  version: number;
  name: string;
  /** One for each relay, so that no two can tell that they have the same caller. */
  own: KeyPair;
  /** Missing until the relay has admitted this browser. */
  relayKey?: Uint8Array;
}

const NO_STORAGE =
  'This browser cannot keep its pairing. Allow this site to store data, or leave private browsing.';

/** Resolves with the result of the last request, once all is written. */
function transact<T>(work: (store: IDBObjectStore) => IDBRequest): Promise<T> {
  return new Promise<T>((resolve, reject) => {
    const opening = indexedDB.open(DATABASE, VERSION);
    const fail = () => reject(new Error(NO_STORAGE));
    opening.onupgradeneeded = () => opening.result.createObjectStore(STORE, { keyPath: 'name' });
    opening.onerror = fail;
    opening.onsuccess = () => {
      const transaction = opening.result.transaction(STORE, 'readwrite');
      const last = work(transaction.objectStore(STORE));
      transaction.oncomplete = () => resolve(last.result as T);
      transaction.onabort = fail;
      opening.result.close();
    };
  }).catch(() => Promise.reject(new Error(NO_STORAGE)));
}

export const knownRelay = (name: string) => transact<KnownRelay | undefined>((store) => store.get(name));

export const knownRelays = async (): Promise<KnownRelay[]> =>
  (await transact<KnownRelay[]>((store) => store.getAll())).filter(({ relayKey }) => relayKey);

export const rememberRelay = (relay: KnownRelay) => transact<unknown>((store) => store.put(relay));

/** Where the browser keeps its choices for a relay. */
export const storageKeyOf = (name: string): string => `farcam:${name}`;

/** Removes its key and its choices, also from any tab that has its page open. */
export async function forgetRelay(name: string): Promise<void> {
  await transact((store) => store.delete(name));
  const channel = new BroadcastChannel(FORGOTTEN);
  channel.postMessage(name);
  channel.close();
  for (const storage of [localStorage, sessionStorage]) storage.removeItem(storageKeyOf(name));
}

/** An open page holds the key in memory, and may be in a call. Loading it again ends both. */
export function reloadWhenForgotten(name: string): void {
  new BroadcastChannel(FORGOTTEN).onmessage = ({ data }) => {
    if (data !== name) return;
    sessionStorage.removeItem(storageKeyOf(name));
    location.reload();
  };
}

/** The key is stored before the relay hears of it, so that a lost answer loses no pairing. Two tabs get the same. */
export async function meetRelay(name: string): Promise<KnownRelay> {
  const fresh: KnownRelay = { version: VERSION, name, own: await newKeyPair() };
  return transact<KnownRelay>((store) => {
    store.add(fresh).onerror = (exists) => exists.preventDefault();
    return store.get(name);
  });
}
