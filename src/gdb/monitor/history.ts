/** The recorded past, and snapshots. */
import { UserError } from '../../errors.ts';
import { table } from '../../table.ts';
import { type MonitorCommand, type MonitorContext, showHalted } from './command.ts';
import { UsageError, type Words } from './words.ts';

const MAX_BOOKMARKS = 1000;

const mebibytes = (bytes: number): string => `${(bytes / 2 ** 20).toFixed(1)} MiB`;

export function historyCommands(context: MonitorContext): MonitorCommand[] {
  const { target, session, print } = context;
  const { history } = target;

  function needHistory(): void {
    if (!history.enabled) throw new UserError('History is off. Start the server without "--history off".');
  }

  function listBookmarks(): void {
    const rows = [...history.bookmarks].map(([name, clock]) => [name, `clock ${clock}`]);
    print(rows.length > 0 ? `Bookmarks:\n${table(rows)}` : 'No bookmarks.');
  }

  function readDestination(words: Words): number {
    const end = words.optional('start', 'end');
    if (end) return history.summary()[end === 'start' ? 'firstClock' : 'lastClock'];
    const clock = words.optionalNumber('a clock count');
    if (clock !== undefined) return clock;
    const name = words.word('a clock count or a bookmark');
    const marked = history.bookmarks.get(name);
    if (marked === undefined) throw new UserError(`There is no bookmark "${name}".`);
    return marked;
  }

  return [
    {
      names: ['history'],
      summary: 'Show how much of the past is held',
      run(words) {
        words.end();
        if (!history.enabled) return print('History is off.');
        const { firstClock, lastClock, checkpoints, inputs, bytes, limit } = history.summary();
        const now = history.inPast ? `in the past, at clock ${target.clock}` : 'at its end';
        print(`History runs from clock ${firstClock} to ${lastClock}. The target is ${now}.`);
        print(
          `Checkpoints: ${checkpoints}. Inputs: ${inputs}. Memory: ${mebibytes(bytes)} of ${mebibytes(limit)}.`,
        );
        listBookmarks();
      },
    },
    {
      names: ['bookmark', 'bookmarks', 'mark'],
      usage: '[NAME]',
      summary: 'Name this point in history, or list the names',
      run(words) {
        needHistory();
        if (words.atEnd) return listBookmarks();
        const name = words.word('a name');
        words.end();
        if (/^(start$|end$|[\d$]|$)/i.test(name)) {
          throw new UsageError(
            `"monitor goto" would take "${name}" for something else. Choose another name.`,
          );
        }
        if (history.bookmarks.size >= MAX_BOOKMARKS && !history.bookmarks.has(name)) {
          throw new UserError(`There may be ${MAX_BOOKMARKS} bookmarks at most.`);
        }
        history.mark(name);
        print(`Bookmark "${name}" is at clock ${target.clock}.`);
      },
    },
    {
      names: ['goto'],
      usage: 'CLOCK|BOOKMARK|start|end',
      summary: 'Go to a point in history, past all breakpoints',
      async run(words, signal) {
        needHistory();
        const clock = readDestination(words);
        words.end();
        target.halt();
        signal.addEventListener('abort', () => target.halt());
        await target.start({ kind: 'goTo', clock });
        showHalted(context);
      },
    },
    {
      names: ['snapshot'],
      usage: 'save|restore FILE',
      summary: 'Save the whole machine to a file, or bring it back',
      details: [
        'FILE must lie in the folder named by --monitor-dir, or else in the working folder of the server.',
      ],
      run(words) {
        const action = words.oneOf('save', 'restore', 'load');
        const name = words.word('a file name');
        words.end();
        const path = session.server.folder.resolve(name);
        if (action === 'save') {
          target.halt();
          target.saveSnapshot(path);
          return print(`Saved clock ${target.clock} to ${path}.`);
        }
        target.restoreSnapshot(path);
        showHalted(context);
      },
    },
  ];
}
