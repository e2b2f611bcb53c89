/** The modules' registers by name and by address, and the interrupt sources that they set up. */
import type { Chip, ModuleView } from '../../chip/chip.ts';
import { BLOCK_SIZE, MBAR } from '../../chip/bus/register-block.ts';
import { NMI } from '../../chip/interrupts.ts';
import { fieldValue, type Register } from '../../chip/registers.ts';

interface LocatedRegister {
  readonly module: ModuleView;
  readonly register: Register;
  /** Such as "serial SRA". */
  readonly name: string;
}

export interface InterruptSetting {
  /** As `Chip.pendingInterrupts` calls it. */
  readonly name: string;
  readonly level: number;
  readonly vector: number;
  /** The register that holds the vector. */
  readonly register: string;
  readonly iarb: number;
  /** The conditions that are enabled to make it request. Empty if it never will. */
  readonly enabled: readonly string[];
  readonly pending: boolean;
}

export function moduleBase(chip: Chip): number {
  return chip.mbar - (chip.mbar % BLOCK_SIZE);
}

/** The register that an access would reach if MBAR placed the modules around this address. */
export function registerLike(chip: Chip, address: number, write: boolean): LocatedRegister | undefined {
  for (const module of chip.modules) {
    const at = (address % BLOCK_SIZE) - module.table.offset;
    const register = module.table.registers.find(
      ({ offset, size, access }) =>
        at >= offset && at < offset + size && access !== (write ? 'read-only' : 'write-only'),
    );
    if (register) return { module, register, name: `${module.table.name} ${register.name}` };
  }
  return undefined;
}

export function registerAt(chip: Chip, address: number, write: boolean): LocatedRegister | undefined {
  const inBlock = chip.mbar & MBAR.V && address - (address % BLOCK_SIZE) === moduleBase(chip);
  return inBlock ? registerLike(chip, address, write) : undefined;
}

/** A register's fields by name. The names are the tables' own, so a wrong one is a bug. */
export function fieldsOf(chip: Chip, moduleName: string, name: string): Record<string, number> {
  const module = chip.modules.find(({ table }) => table.name === moduleName)!;
  const register = module.table.registers.find((candidate) => candidate.name === name)!;
  const value = module.value(register);
  return Object.fromEntries(register.fields.map((field) => [field.name, fieldValue(field, value)]));
}

export function factOf(chip: Chip, name: string): number | string | undefined {
  return chip.modules.flatMap((module) => module.facts()).find((fact) => fact.name === name)?.value;
}

/** Every source on the chip. The IRQ pins are not among them. */
export function interruptSettings(chip: Chip): InterruptSetting[] {
  const pending = chip.pendingInterrupts().map(({ source }) => source);
  const setting = (
    name: string,
    module: string,
    register: string,
    [level, vector]: readonly number[],
    conditions: Record<string, number | boolean>,
  ): InterruptSetting => ({
    name,
    level,
    vector,
    register,
    iarb: fieldsOf(chip, module, 'MCR').IARB,
    enabled: level > 0 ? Object.keys(conditions).filter((condition) => conditions[condition]) : [],
    pending: pending.includes(name),
  });
  const values = (module: string, ...registers: string[]): number[] =>
    registers.flatMap((register) => Object.values(fieldsOf(chip, module, register)));
  const { SWE, SWRI } = fieldsOf(chip, 'sim40', 'SYPCR');
  const { PITR } = fieldsOf(chip, 'sim40', 'PITR');
  return [
    setting('watchdog', 'sim40', 'SWIV', [NMI, ...values('sim40', 'SWIV')], { 'time-out': SWE && !SWRI }),
    setting('periodic timer', 'sim40', 'PICR', values('sim40', 'PICR'), { tick: PITR }),
    ...['timer1', 'timer2'].map((timer) => {
      const { IE2, IE1, IE0 } = fieldsOf(chip, timer, 'CR');
      return setting(timer, timer, 'IR', values(timer, 'IR'), { TO: IE2, TG: IE1, TC: IE0 });
    }),
    setting('serial', 'serial', 'IVR', values('serial', 'ILR', 'IVR'), fieldsOf(chip, 'serial', 'IER')),
    ...['dma1', 'dma2'].map((dma) => {
      const { INTB, INTN, INTE } = fieldsOf(chip, dma, 'CCR');
      return setting(dma, dma, 'INTR', values(dma, 'INTR'), { BRKP: INTB, DONE: INTN, error: INTE });
    }),
  ];
}
