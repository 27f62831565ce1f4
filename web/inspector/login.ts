import { byId, takeFromFragment } from '../common/dom.js';

async function signIn(token: string): Promise<void> {
  const reply = await fetch('/login', {
    method: 'POST',
    headers: { authorization: `Bearer ${token.trim()}` },
  }).catch(() => undefined);
  if (reply?.ok) location.reload();
  else byId('status').textContent = 'That is not the token.';
}

byId('form').onsubmit = (event) => {
  event.preventDefault();
  void signIn(byId<HTMLInputElement>('token').value);
};
const linked = takeFromFragment('token');
if (linked) void signIn(linked);
