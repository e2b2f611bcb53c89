/** Between the boundary-scan cells and the pins. Cells are strings of "0" and "1", with cell 0 first. */
import { SUPERVISOR_PROGRAM, USER_PROGRAM } from '../../cpu/bus.ts';
import { SR } from '../../cpu/core.ts';
import type { Context } from '../module.ts';
import type { Drive, Level } from '../pins.ts';
import { type Cell, CELLS } from './cells.ts';

/** What the update latches do to a cell's pin under EXTEST. */
function latchedDrive(latches: string, index: number): Drive {
  const { kind, control } = CELLS[index];
  const level = latches[index] === '1' ? 1 : 0;
  if (kind === 'openDrain') return level ? null : 0;
  if (control === undefined) return level;
  const at = CELLS.findIndex(({ name }) => name === control);
  return (latches[at] === '1') === (CELLS[at].kind === 'controlHigh') ? level : null;
}

/** The bus is shown between two cycles, with the address and function code of the next fetch. */
function busLevel({ cpu }: Context, name: string): Level {
  const [, group, bit] = /^(A|FC)(\d+)$/.exec(name) ?? [];
  if (group === undefined) return name === 'FREEZE' ? (cpu.frozen ? 1 : 0) : name === 'SIZ0' ? 0 : 1;
  const fc = cpu.getRegister('sr') & SR.S ? SUPERVISOR_PROGRAM : USER_PROGRAM;
  return ((group === 'A' ? cpu.getRegister('pc') : fc) >>> Number(bit)) & 1 ? 1 : 0;
}

function systemDrives(context: Context, { name }: Cell): boolean {
  const pin = CELLS.find(({ control }) => control === name)?.pin;
  return pin ? context.pins.get(pin).source() !== null : name === 'ab.ctl' || name === 'ifetch.ctl';
}

function captureCell(context: Context, index: number, latches: string | null): Level {
  const cell = CELLS[index];
  const { kind, name } = cell;
  if (kind === 'control' || kind === 'controlHigh')
    return systemDrives(context, cell) === (kind === 'control') ? 0 : 1;
  if (!cell.pin)
    return latches !== null && kind === 'both'
      ? (latchedDrive(latches, index) ?? 1)
      : busLevel(context, name);
  const pin = context.pins.get(cell.pin);
  return kind === 'input' || kind === 'both' ? pin.level : (pin.source() ?? 1);
}

/** `latches` is null unless they are driving the pins. */
export function capture(context: Context, latches: string | null): string {
  return CELLS.map((_, index) => captureCell(context, index, latches)).join('');
}

/** Takes the output pins from their modules, or gives them back. */
export function takePins({ pins }: Context, use: 'system' | 'float' | { readonly latches: string }): void {
  CELLS.forEach(({ pin, kind }, index) => {
    if (!pin || kind === 'input') return;
    pins.get(pin).override =
      use === 'system' ? undefined : use === 'float' ? null : latchedDrive(use.latches, index);
  });
}
