import winston from 'winston';

export type Logger = winston.Logger;

export const LOG_LEVELS = ['error', 'warn', 'info', 'debug'] as const;

/** One line per record, on stderr. Values are quoted, so a program's text cannot forge a line. */
export function createLogger(level: string): Logger {
  const line = winston.format.printf(({ level, message, ...fields }) => {
    const pairs = Object.entries(fields)
      .filter(([, value]) => value !== undefined)
      .map(([key, value]) => ` ${key}=${JSON.stringify(value instanceof Error ? value.stack : value)}`);
    const text = String(message).replace(/\p{Cc}/gu, (character) => JSON.stringify(character).slice(1, -1));
    return `${new Date().toISOString()} ${level} ${text}${pairs.join('')}`;
  });
  return winston.createLogger({
    level,
    format: line,
    transports: [new winston.transports.Stream({ stream: process.stderr })],
  });
}
