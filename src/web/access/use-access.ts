import { useLayoutEffect, useState } from 'preact/hooks';
import { getService } from '../api/client.js';
import { type Access, currentAccess, onAccessChange } from '../api/token.js';
import { useLoaded } from '../ui/use-loaded.js';

export function useAccess(): Access {
  const [access, setAccess] = useState(currentAccess);
  useLayoutEffect(() => onAccessChange(() => setAccess(currentAccess())), []);
  return access;
}

export function useMayDeploy(): boolean {
  const { token, asks } = useAccess();
  return !!useLoaded(asks ? '' : `as ${token}`, async () => !asks && (await getService()).mayDeploy).value;
}
