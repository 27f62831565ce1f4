export const escaped = (text: string): string =>
  text.replace(/[&<>"']/g, (mark) => `&#${mark.charCodeAt(0)};`);

const STYLE = `
:root { color-scheme: light dark; --ink: #1c2330; --soft: #667085; --line: #d9dee7; --card: #fff; --page: #f4f6fa; --good: #12805c; --bad: #c4320a; --mark: #2e63d8 }
@media (prefers-color-scheme: dark) { :root { --ink: #e7ebf3; --soft: #98a2b3; --line: #303949; --card: #171d29; --page: #0e121a; --good: #47cd89; --bad: #f97066; --mark: #84adff } }
body { font: 15px/1.5 system-ui, sans-serif; color: var(--ink); background: var(--page); max-width: 1040px; margin: 0 auto; padding: 24px 16px }
h1 { font-size: 28px; margin: 0 } h2 { font-size: 16px; margin: 0 0 8px } p { margin: 4px 0; overflow-wrap: anywhere }
section { background: var(--card); border: 1px solid var(--line); border-radius: 10px; padding: 16px; margin-top: 16px }
.pass { color: var(--good) } .fail { color: var(--bad) } .soft, th { color: var(--soft) }
svg, video { width: 100%; display: block } svg text { fill: var(--soft); font-size: 12px }
.events { display: grid; grid-template-columns: repeat(auto-fill, minmax(112px, 1fr)); gap: 12px }
figure { margin: 0; font-size: 12px } figure img { width: 100%; display: block; border-radius: 4px; outline: 1px solid var(--line) }
th { text-align: left; font-weight: 400; padding: 1px 16px 1px 0; vertical-align: top }
`;

/** A page that needs nothing else, and runs no script. `body` must already be escaped. */
export const page = (title: string, body: string): string => `<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>${escaped(title)}</title><style>${STYLE}</style>
${body}
</html>
`;
