// One's own picture as the host gets it: unmirrored, between the same bars, and the slate when there is none.
import type { Size } from '../../../model/media.js';
import { byId, element, setText } from '../../common/dom.js';
import { showLevel } from '../../common/meter.js';
import { showButton } from './bar.js';
import { way } from '../connect/choose-connection.js';

const CORNERS = ['', 'left', 'left top', 'top'];

const own = byId('own');
const slate = byId<HTMLImageElement>('slate');

export interface OwnPicture {
  mode: Size;
  /** Whether the host gets, or would get, the slate. */
  slated: boolean;
  /** Said in place of a picture. */
  curtain: string;
  caption: string;
  /** Whether there is a picture that the host is not getting. */
  unsent: boolean;
  muted: boolean;
  level: number;
}

/** While the host is controlled, clicks pass through the picture, and it fades to show where they land. */
export function showPointerOver(place: { clientX: number; clientY: number } | undefined): void {
  const { left, right, top, bottom } = own.getBoundingClientRect();
  const { clientX = NaN, clientY = NaN } = place ?? {};
  own.classList.toggle(
    'in-the-way',
    clientX >= left && clientX <= right && clientY >= top && clientY <= bottom,
  );
}

export function bindSelfView(): void {
  let corner = 0;
  function hide(hidden: boolean): void {
    byId('stage').classList.toggle('without-own', hidden);
    showButton('hide-own', hidden ? 'own' : 'own-off', hidden ? 'Show me' : 'Hide me');
  }
  const onclick = () => hide(!byId('stage').classList.contains('without-own'));
  const title = 'Hides or shows your own picture here. The host still gets it.';
  byId('zoom').before(element('button', { id: 'hide-own', title, onclick }));
  hide(false);
  byId('move').onclick = () => {
    corner = (corner + 1) % CORNERS.length;
    for (const side of ['left', 'top']) byId('stage').classList.toggle(side, CORNERS[corner]!.includes(side));
  };
}

export function showSelfView({ mode, slated, curtain, caption, unsent, muted, level }: OwnPicture): void {
  const source = slated ? way.slateUrl(mode) : undefined;
  if (source && slate.getAttribute('src') !== source) slate.src = source;
  // A relay whose sink runs in another process has none to give.
  slate.hidden = !slated || slate.naturalWidth === 0;
  byId('page').style.setProperty('--shape', String(mode.width / mode.height));
  setText(byId('curtain'), curtain);
  setText(byId('caption'), caption);
  own.classList.toggle('unsent', unsent);
  own.classList.toggle('muted', muted);
  byId('muted').hidden = !muted;
  byId('level').hidden = muted;
  showLevel(byId('level'), muted ? 0 : level);
}
