// How the user has arranged the page, and the elements that code outside the templates listens to, measures or focuses.
import { ref } from 'lit-html/directives/ref.js';
import { store } from './store.js';

export const PANELS = { settings: 'Settings', keys: 'Keys', details: 'Details' };
export type Panel = keyof typeof PANELS;

export const viewState = store({
  panel: undefined as Panel | undefined,
  /** Whether the host's screen is shown pixel for pixel. */
  actualSize: false,
  /** Whether the user's own pointer is hidden, since the host's moves by counts. */
  relativePointer: false,
  selfViewMoves: 0,
  selfViewHidden: false,
  pointerOverSelfView: false,
});

type Named = 'mainArea' | 'seat' | 'viewport' | 'screen' | 'feed' | 'selfView' | 'heading' | 'join' | 'panel';
type Elements = Record<Named, HTMLElement> &
  Record<'softKeys' | 'pasteText' | 'pasteCatcher', HTMLTextAreaElement> & {
    shortcutKeys: HTMLInputElement;
    layoutDialog: HTMLDialogElement;
  };

/** Each is there once its template has been drawn. */
export const elements = {} as Elements;

export const keepAs = (name: keyof Elements) =>
  ref((element) => element && Object.assign(elements, { [name]: element }));
