import { isUtf8 } from 'node:buffer';
import { decodeText, markedEncoding } from '../common/text.js';

/** Text as a spreadsheet saves it: Unicode, or else Windows-1252. `onGuess` hears of the latter, and may throw. */
export function decodeSaved(bytes: Buffer, onGuess: () => void): string {
  if (markedEncoding(bytes) || isUtf8(bytes)) return decodeText(bytes);
  onGuess();
  return decodeText(bytes, 'windows-1252');
}
