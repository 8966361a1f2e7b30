import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { faultOf, request } from '../api/http.js';
import { setAccess } from '../api/token.js';
import { Problem } from '../ui/notices.js';

const MALFORMED = 'This is not a token: it has a space or an unusual character. Copy it again.';

export function SignIn({ reason }: { reason?: string }): VNode {
  const field = useRef<HTMLInputElement>(null);
  const [problem, setProblem] = useState(reason);
  const [isBusy, setBusy] = useState(false);
  useEffect(() => field.current?.focus(), []);

  const submit = async (event: Event): Promise<void> => {
    event.preventDefault();
    const token = (field.current?.value ?? '').trim().replace(/^bearer +/i, '');
    // Other characters cannot go into a header, and no token has them.
    if (!/^[!-~]+$/.test(token)) return setProblem(token ? MALFORMED : 'Enter your token.');
    setProblem(undefined);
    setBusy(true);
    try {
      await request('ogcapi/', { headers: { accept: 'application/json' } }, token);
      setAccess({ token });
    } catch (error) {
      setProblem(faultOf(error).detail);
      setBusy(false);
      field.current?.select();
    }
  };

  return (
    <div class="page">
      <form class="panel sign-in" aria-label="Sign in" onSubmit={submit}>
        <div>
          <h1>Sign in</h1>
          <p class="muted">This server needs a token. Its operator can give you one.</p>
        </div>
        <div class="field">
          <div class="field-head">
            <label for="token">Token</label>
          </div>
          <input id="token" ref={field} type="password" autocomplete="off" aria-invalid={!!problem} />
          <p class="hint">It is kept until you sign out or close this tab.</p>
        </div>
        {problem && <Problem>{problem}</Problem>}
        <button type="submit" class="primary" disabled={isBusy}>
          Sign in
        </button>
      </form>
    </div>
  );
}
