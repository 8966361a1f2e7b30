import type { VNode } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';
import { recall, remember } from '../api/stored.js';

export function ThemeSwitch(): VNode {
  const [theme, setTheme] = useState(() => recall('theme', 'auto'));
  useLayoutEffect(() => {
    document.documentElement.dataset.theme = theme;
    remember('theme', theme);
  }, [theme]);
  return (
    <select class="small" aria-label="Theme" value={theme} onChange={(event) => setTheme(event.currentTarget.value)}>
      <option value="auto">System</option>
      <option value="light">Light</option>
      <option value="dark">Dark</option>
    </select>
  );
}
