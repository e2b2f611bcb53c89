/** Stops that GDB has no command for. It sees them as SIGTRAP, after a line that says what happened. */
import { type CatchOptions, place, type Removable, Vector, VECTOR_NAMES } from '../../debug/index.ts';
import { UserError } from '../../errors.ts';
import type { MonitorCommand, MonitorContext } from './command.ts';
import { UsageError, type Words } from './words.ts';

const MAX_WATCHES = 1000;
const LONG = 4;

const sequence = (first: number, count: number): number[] =>
  Array.from({ length: count }, (_, i) => first + i);

const LEVELS = sequence(1, 7);
const TRAPS = sequence(Vector.trap0, 16);
const FAULTS = [...VECTOR_NAMES.values()].filter((vector) => vector !== Vector.trace);

const NAMED = new Map<string, CatchOptions>([
  ['all', { vectors: sequence(Vector.busError, 254), reset: true }],
  ['faults', { vectors: FAULTS }],
  ['interrupts', { levels: LEVELS }],
  ['traps', { vectors: TRAPS }],
  ['reset', { reset: true }],
  ...[...VECTOR_NAMES].map(([name, vector]): [string, CatchOptions] => [name, { vectors: [vector] }]),
]);

function readEvent(words: Words): [string, CatchOptions] {
  const kind = words.optional('irq', 'trap', 'vector');
  const number = kind ? words.number(`the ${kind}`, { irq: 7, trap: 15, vector: 255 }[kind]) : undefined;
  const vector = number ?? words.optionalNumber('a vector', 255);
  if (vector === undefined) {
    const name = words.oneOf(...NAMED.keys());
    return [name, NAMED.get(name)!];
  }
  if (kind === 'trap') return [`trap ${vector}`, { vectors: [TRAPS[vector]] }];
  if (kind !== 'irq') return [`vector ${vector}`, { vectors: [vector] }];
  if (vector === 0) throw new UsageError('Interrupt levels are 1 to 7.');
  return [`irq ${vector}`, { levels: [vector] }];
}

export function catchCommands({ target, session, print }: MonitorContext): MonitorCommand[] {
  const catches = new Map<string, Removable>();
  const watches = new Map<string, Removable>();

  function remove(points: Map<string, Removable>, names: Iterable<string> = points.keys()): void {
    for (const name of names) {
      points.get(name)?.remove();
      points.delete(name);
    }
  }

  session.onClose(() => [catches, watches].forEach((points) => remove(points)));

  return [
    {
      names: ['catch'],
      usage: '[off] [EVENT...]',
      summary: 'Stop on exceptions, interrupts or resets, before the handler runs',
      details: [`Events: irq LEVEL, trap N, vector N, ${[...NAMED.keys()].join(', ')}.`],
      run(words) {
        const off = words.optional('off', 'none');
        const events = new Map<string, CatchOptions>();
        while (!words.atEnd) events.set(...readEvent(words));
        remove(catches, off && events.size === 0 ? undefined : events.keys());
        if (!off) for (const [name, options] of events) catches.set(name, target.addCatch(options));
        print(`Catching: ${[...catches.keys()].join(', ') || 'nothing'}.`);
      },
    },
    {
      names: ['watch'],
      usage: '[ADDRESS [LENGTH] | off]',
      summary: 'Stop on every write, even one that changes nothing',
      details: ['ADDRESS may be a symbol, whose size is then the default length. Otherwise that is 4.'],
      run(words) {
        if (words.optional('off')) {
          words.end();
          remove(watches);
        } else if (!words.atEnd) {
          const { address, size } = words.location();
          const length =
            words.optionalNumber('the length', 2 ** 32 - address) ??
            Math.min(size || LONG, 2 ** 32 - address);
          words.end();
          if (length === 0) throw new UsageError('The length must be at least 1.');
          if (watches.size === MAX_WATCHES)
            throw new UserError(`There may be ${MAX_WATCHES} watches at most.`);
          const name = `${length} bytes at ${place(target, address)}`;
          if (!watches.has(name)) watches.set(name, target.addWatchpoint({ address, length, kind: 'write' }));
        }
        print(`Watching: ${[...watches.keys()].join(', ') || 'nothing'}.`);
      },
    },
  ];
}
