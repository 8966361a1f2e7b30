import { html } from './html.js';

export const STYLE = html`<style>
:root { color-scheme: light dark; font: 16px/1.5 system-ui, sans-serif;
  --page: #fff; --text: #1c2330; --quiet: #566072; --line: #d8dde6; --box: #f3f5f9;
  --link: #1558c0; --post: #17703a; --warn: #b3261e }
@media (prefers-color-scheme: dark) {
  :root { --page: #14181f; --text: #e3e7ee; --quiet: #a0aabb; --line: #343c4a; --box: #1e242e;
    --link: #8ab8ff; --post: #72d394; --warn: #ff9d94 }
}
body { max-width: 72rem; margin: 0 auto; padding: 1rem; background: var(--page); color: var(--text);
  overflow-wrap: anywhere }
a { color: var(--link) }
h1 { margin: .5rem 0; line-height: 1.2 }
h2 { margin: 3rem 0 0 }
h3 { margin: 0; font: 600 1.05rem/1.5 ui-monospace, monospace }
h4 { margin: 1.25rem 0 .4rem; color: var(--quiet); font-size: .8rem; letter-spacing: .05em; text-transform: uppercase }
p { margin: .5rem 0 }
code { font: .9em ui-monospace, monospace }
pre { margin: 0; padding: .75rem; border-radius: 6px; background: var(--box); white-space: pre-wrap }
article { margin: 1.25rem 0; padding: 1rem; border: 1px solid var(--line); border-radius: 8px }
nav ul { margin: 0; padding: 0; list-style: none }
nav ul ul { margin: 0 0 .6rem .8rem }
nav a { display: block; padding: .15rem 0; text-decoration: none }
nav > ul > li > a { color: var(--text); font-weight: 600 }
table { width: 100%; border-collapse: collapse }
th, td { padding: .4rem .75rem .4rem 0; border-top: 1px solid var(--line); text-align: left; vertical-align: baseline }
thead th { border: 0; font-size: .85rem }
tbody th, td.type { overflow-wrap: normal }
.get { color: var(--link) } .post, .put, .patch { color: var(--post) } .delete, .required { color: var(--warn) }
.name { font-weight: 600 }
.type, .required { font-size: .85rem; font-weight: 400 }
.type { color: var(--quiet) }
.fields { margin: .4rem 0; padding: 0 0 0 .8rem; border-left: 2px solid var(--line); list-style: none }
.fields li { margin: .5rem 0 }
@media (min-width: 60rem) {
  body { display: grid; grid-template-columns: 16rem minmax(0, 1fr); column-gap: 2.5rem }
  header, main { grid-column: 2 }
  nav { grid-row: 1 / 3; position: sticky; top: 1rem; align-self: start; max-height: calc(100vh - 2rem); overflow: auto }
  nav a { padding: 0; font-size: .9rem }
}
@media (max-width: 36rem) {
  article { padding: .75rem }
  h3 { font-size: .9rem }
  thead { display: none }
  tr { display: block; padding: .4rem 0; border-top: 1px solid var(--line) }
  th, td { display: inline; padding: 0 .4rem 0 0; border: 0 }
  td:last-child { display: block }
}
</style>`;
