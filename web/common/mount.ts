import { render, type TemplateResult } from 'lit-html';

/** Draws a page from its state. Returns the function that changes the state and draws it again. */
export function mount<State extends object>(state: State, view: (state: State) => TemplateResult) {
  const update = (changes: Partial<State>): void =>
    void render(view(Object.assign(state, changes)), document.body);
  update({});
  return update;
}
