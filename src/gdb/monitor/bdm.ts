/** Raw background debug commands, sent as frames through the same port that a probe would use. */
import { BdmConsole } from '../../debug/index.ts';
import { UserError } from '../../errors.ts';
import { drained } from '../../streams.ts';
import { type MonitorCommand, type MonitorContext, STALE_CACHE } from './command.ts';

/** Those that leave what GDB has cached as it was. */
const HARMLESS = new Set(['readRegister', 'read', 'nop', 'status', 'help', 'showFrames']);

export function bdmCommands({ target, session, print }: MonitorContext): MonitorCommand[] {
  const console = new BdmConsole(target, {
    print(line) {
      print(line);
      return drained(session.streams.output);
    },
  });
  return [
    {
      names: ['bdm'],
      usage: 'COMMAND',
      summary: "Give a BDM command by the manual's mnemonic, or as hexadecimal words",
      details: [
        '"monitor bdm help" lists them. READ and WRITE run true bus cycles, with their side effects.',
      ],
      async run(words, signal) {
        try {
          const statement = console.parse(words.rest().join(' ')) ?? { kind: 'help' };
          await console.execute(statement, signal);
          if (HARMLESS.has(statement.kind)) return;
          print(
            target.running
              ? 'GDB is not waiting for the running target: use "monitor halt" or "continue".'
              : STALE_CACHE,
          );
        } catch (error) {
          throw error instanceof UserError ? new UserError(`${error.message}.`) : error;
        }
      },
    },
  ];
}
