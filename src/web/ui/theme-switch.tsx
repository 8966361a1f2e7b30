import type { VNode } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';
import { readStored, store } from '../api/stored.js';

export function ThemeSwitch(): VNode {
  const [theme, setTheme] = useState(() => readStored('theme', 'auto'));
  useLayoutEffect(() => {
    document.documentElement.dataset.theme = theme;
    store('theme', theme);
  }, [theme]);
  return (
    <select class="small" aria-label="Theme" value={theme} onChange={(event) => setTheme(event.currentTarget.value)}>
      <option value="auto">Auto</option>
      <option value="light">Light</option>
      <option value="dark">Dark</option>
    </select>
  );
}
