/** What a logic analyser would show. Each line begins with the clock count. */
import { type BusCycle, place } from '../../debug/index.ts';
import { hex, hexDigits } from '../../hex.ts';
import { createFile, Outlet } from '../outlet.ts';
import type { MonitorCommand, MonitorContext } from './command.ts';

const KINDS = ['bus', 'instructions', 'pins'] as const;
const CLOCK_WIDTH = 10;
const ENDINGS = { ok: '', busError: 'BERR', retry: 'retry' } as const;

type Write = (clock: number, text: string) => void;

function describeCycle(cycle: BusCycle): string {
  const action = cycle.write ? 'write' : cycle.fetch ? 'fetch' : 'read ';
  const value = hexDigits(cycle.value, 2 * cycle.size).padStart(4);
  const select = cycle.chipSelect === null ? '' : `CS${cycle.chipSelect}`;
  const notes = [select, cycle.target, cycle.locked ? 'RMC' : '', ENDINGS[cycle.end]]
    .filter(Boolean)
    .join(' ');
  return `${cycle.master.padEnd(4)} ${action} ${hex(cycle.address)} ${value}  fc ${cycle.fc}  ${cycle.clocks} clocks  ${notes}`;
}

export function logCommands({ target, session, print }: MonitorContext): MonitorCommand[] {
  const { server } = session;
  const active = new Map<string, { where: string; stop(): void }>();
  /** Logs that name the same file share it, so that their lines come in order. */
  const files = new Map<string, { outlet: Outlet; close(): void }>();

  /** Each starts its log, and gives the function that ends it. */
  const starters: Record<(typeof KINDS)[number], (write: Write) => () => void> = {
    bus(write) {
      const listener = (cycle: BusCycle): void => write(cycle.clock, describeCycle(cycle));
      target.on('bus', listener);
      return () => target.off('bus', listener);
    },
    instructions(write) {
      const listener = ({ clock, address, text }: { clock: number; address: number; text: string }): void =>
        write(clock, `${place(target, address)}  ${text}`);
      target.on('instruction', listener);
      return () => target.off('instruction', listener);
    },
    pins(write) {
      const listener = (name: string, level: boolean): void =>
        write(target.clock, `${name} ${Number(level)}`);
      target.on('pin', listener);
      return () => target.off('pin', listener);
    },
  };

  function open(path: string): Outlet {
    const shared = files.get(path);
    if (shared) return shared.outlet;
    const stream = createFile(path, print);
    const outlet = new Outlet(target, { stream });
    const close = (): void => {
      outlet.flush();
      stream.end();
    };
    files.set(path, { outlet, close });
    return outlet;
  }

  function stop(kind: string): void {
    active.get(kind)?.stop();
    active.delete(kind);
  }

  function closeUnused(): void {
    for (const [path, file] of files) {
      if ([...active.values()].some(({ where }) => where === path)) continue;
      file.close();
      files.delete(path);
    }
  }

  function stopAll(): void {
    KINDS.forEach(stop);
    closeUnused();
  }

  session.onClose(stopAll);

  return [
    {
      names: ['log'],
      usage: '[bus|instructions|pins] [on|off|FILE]',
      summary: "Log bus cycles, instructions or pin changes, to GDB's console or a file",
      run(words) {
        const kind = words.atEnd ? undefined : words.oneOf(...KINDS, 'off');
        const state = kind === 'off' ? kind : words.optional('on', 'off');
        const name = state === 'off' || words.atEnd ? undefined : words.word('a file name');
        words.end();
        if (kind === 'off') {
          stopAll();
        } else if (kind) {
          const path = name === undefined ? undefined : server.folder.resolve(name);
          const outlet = path ? open(path) : server.console;
          const write: Write = (clock, text) =>
            outlet.write(`${String(clock).padStart(CLOCK_WIDTH)}  ${text.trimEnd()}\n`);
          stop(kind);
          if (state !== 'off')
            active.set(kind, { where: path ?? 'the console', stop: starters[kind](write) });
          closeUnused();
        }
        print(
          `Logging: ${[...active].map(([what, { where }]) => `${what} to ${where}`).join(', ') || 'nothing'}.`,
        );
      },
    },
  ];
}
