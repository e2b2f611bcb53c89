/** The outside world: pins and serial input. */
import { UserError } from '../../errors.ts';
import { table } from '../../table.ts';
import { expandEscapes } from '../agent/printf.ts';
import { type MonitorCommand, type MonitorContext, showHalted } from './command.ts';

const DRIVES = { '0': false, low: false, '1': true, high: true, release: null } as const;
const PINS_PER_ROW = 8;
const MAX_SERIAL_BACKLOG = 1 << 20;

export function wireCommands(context: MonitorContext): MonitorCommand[] {
  const { target, print } = context;
  const show = (name: string): string => `${name}=${Number(target.wires.readPin(name))}`;

  function showAll(): void {
    const cells = target.wires.pinNames.map(show);
    const rows = [];
    while (cells.length > 0) rows.push(cells.splice(0, PINS_PER_ROW));
    print(table(rows));
  }

  return [
    {
      names: ['pin', 'pins'],
      usage: '[NAME [0|1|release]]',
      summary: 'Read the pins, or drive one from outside',
      details: [
        'Levels are electrical, so 0 asserts an active-low pin. A pin that nothing drives is pulled up.',
      ],
      run(words) {
        if (words.atEnd) return showAll();
        const name = words.word('a pin');
        const drive = words.atEnd ? undefined : words.oneOf('0', '1', 'low', 'high', 'release');
        words.end();
        const { lastStop } = target;
        if (drive) target.wires.drivePin(name, DRIVES[drive]);
        print(show(name));
        if (target.lastStop !== lastStop) showHalted(context);
      },
    },
    {
      names: ['serial'],
      usage: 'a|b TEXT',
      summary: "Queue text for a channel's receiver",
      details: [String.raw`TEXT may hold C's escapes, such as \r and \x1b. Nothing is added to it.`],
      run(words) {
        const channel = words.oneOf('a', 'b');
        const text = [words.word('the text'), ...words.rest()].join(' ');
        if (target.wires.serialBacklog(channel) > MAX_SERIAL_BACKLOG) {
          throw new UserError('The firmware has yet to read a mebibyte of earlier input.');
        }
        target.wires.sendSerial(
          channel,
          Buffer.from(expandEscapes(Buffer.from(text).toString('latin1')), 'latin1'),
        );
        print(`Bytes waiting for channel ${channel.toUpperCase()}: ${target.wires.serialBacklog(channel)}.`);
      },
    },
  ];
}
