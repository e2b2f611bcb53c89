import type { Writable } from 'node:stream';

const waits = new WeakMap<Writable, Promise<void>>();

/** Settles once a stream has room for more, or has closed. */
export function drained(stream: Writable): Promise<void> {
  if (!stream.writableNeedDrain) return Promise.resolve();
  const wait =
    waits.get(stream) ??
    new Promise<void>((resolve) => {
      const done = (): void => {
        stream.off('drain', done).off('close', done);
        waits.delete(stream);
        resolve();
      };
      stream.on('drain', done).on('close', done);
    });
  waits.set(stream, wait);
  return wait;
}
