import { takeFromFragment } from '../common/page-address.js';

const form = document.querySelector('form')!;

async function signIn(token: string): Promise<void> {
  const reply = await fetch('/login', {
    method: 'POST',
    headers: { authorization: `Bearer ${token.trim()}` },
  }).catch(() => undefined);
  if (reply?.ok) location.reload();
  else form.querySelector('[role=alert]')!.textContent = 'That is not the token.';
}

form.onsubmit = (event) => {
  event.preventDefault();
  void signIn(form.querySelector('input')!.value);
};
const linked = takeFromFragment('token');
if (linked) void signIn(linked);
