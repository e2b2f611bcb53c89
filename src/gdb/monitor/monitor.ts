import { UserError } from '../../errors.ts';
import { table } from '../../table.ts';
import { bdmCommands } from './bdm.ts';
import { catchCommands } from './catch.ts';
import { type MonitorCommand, type MonitorContext, type MonitorGroup, STALE_CACHE } from './command.ts';
import { controlCommands } from './control.ts';
import { historyCommands } from './history.ts';
import { insightCommands } from './insight.ts';
import { logCommands } from './log.ts';
import { wireCommands } from './wires.ts';
import { UsageError, Words } from './words.ts';

/** In the order of `monitor help`. */
const GROUPS: readonly MonitorGroup[] = [
  controlCommands,
  insightCommands,
  catchCommands,
  historyCommands,
  logCommands,
  wireCommands,
  bdmCommands,
];

const MAX_LINE = 0x4000;

function synopsis({ names, usage }: MonitorCommand): string {
  return usage ? `${names[0]} ${usage}` : names[0];
}

/** The commands that follow GDB's `monitor`. */
export class Monitor {
  private readonly commands: readonly MonitorCommand[];
  /** The command in hand came after `flushing`, from a script that sees to GDB's caches itself. */
  private flushing = false;

  constructor(private readonly context: MonitorContext) {
    const help: MonitorCommand = {
      names: ['help', '?'],
      usage: '[COMMAND]',
      summary: 'List the commands, or explain one',
      run: (words) => this.help(words),
    };
    const print = (line: string): void => {
      if (!this.flushing || line !== STALE_CACHE) context.print(line);
    };
    this.commands = [help, ...GROUPS.flatMap((group) => group({ ...context, print }))];
  }

  /** Throws UserError. */
  async run(line: string, signal: AbortSignal): Promise<void> {
    if (line.length > MAX_LINE)
      throw new UserError(`A monitor command may have ${MAX_LINE} characters at most.`);
    const words = new Words(line, (name) => this.context.target.findSymbol(name));
    this.flushing = words.optional('flushing') !== undefined;
    const command = this.find(words.atEnd ? 'help' : words.word('a command'));
    try {
      await command.run(words, signal);
    } catch (error) {
      if (!(error instanceof UsageError)) throw error;
      throw new UserError(`${error.message}\nUsage: monitor ${synopsis(command)}`);
    }
  }

  private find(word: string): MonitorCommand {
    const name = word.toLowerCase().replaceAll('_', '-');
    const command = this.commands.find(({ names }) => names.includes(name));
    if (!command) throw new UserError(`There is no monitor command "${word}". Try "monitor help".`);
    return command;
  }

  private help(words: Words): void {
    const { print } = this.context;
    if (words.atEnd)
      return print(table(this.commands.map((command) => [synopsis(command), command.summary])));
    const command = this.find(words.word('a command'));
    const [, ...aliases] = command.names;
    print(`Usage: monitor ${synopsis(command)}\n${command.summary}.`);
    for (const line of command.details ?? []) print(line);
    if (aliases.length > 0) print(`Also spelled: ${aliases.join(', ')}.`);
  }
}
