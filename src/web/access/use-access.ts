import { useLayoutEffect, useState } from 'preact/hooks';
import { type Access, currentAccess, onAccessChange } from '../api/token.js';

export function useAccess(): Access {
  const [access, setAccess] = useState(currentAccess);
  useLayoutEffect(() => onAccessChange(() => setAccess(currentAccess())), []);
  return access;
}
