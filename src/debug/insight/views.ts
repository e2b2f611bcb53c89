/** The chip's state as text. Looking changes nothing. */
import type { MapRegion } from '../../chip/bus/memory-map.ts';
import { MBAR } from '../../chip/bus/register-block.ts';
import type { Chip, ModuleView } from '../../chip/chip.ts';
import { NMI } from '../../chip/interrupts.ts';
import { type Field, fieldValue, type Register } from '../../chip/registers.ts';
import { Vector } from '../../cpu/exception.ts';
import { UserError } from '../../errors.ts';
import { hex } from '../../hex.ts';
import { table } from '../../table.ts';
import { readVector } from '../vectors.ts';
import { whyNotCode } from './flow.ts';
import { fieldsOf, interruptSettings, moduleBase } from './modules.ts';
import { isKnownCode, isMemory, place, type Scene } from './scene.ts';
import { counted, quantity, range, type Row, spaceName, vectorName, VECTORS } from './wording.ts';

const MAX_MAP_ROWS = 64;

function moduleAddress(chip: Chip, offset: number): string {
  return chip.mbar & MBAR.V ? hex(moduleBase(chip) + offset) : `MBAR+${hex(offset, 3)}`;
}

function fieldText(field: Field, register: number): string {
  const value = fieldValue(field, register);
  const meaning = field.values?.[value];
  return `${field.width > 4 ? hex(value, Math.ceil(field.width / 4)) : value}${meaning ? ` (${meaning})` : ''}`;
}

/** Flags are named only when set, as GDB shows SR. */
function fieldSummary({ fields, size }: Register, value: number): string {
  const parts = fields.flatMap((field) => {
    if (field.width === 8 * size) return [];
    if (field.width > 1 || field.values) return `${field.name}=${fieldText(field, value)}`;
    return fieldValue(field, value) ? field.name : [];
  });
  return parts.join(' ');
}

function findModule(chip: Chip, name: string): ModuleView {
  const wanted = name.toLowerCase();
  const module = chip.modules.find(({ table }) => table.name === wanted || table.name === `${wanted}40`);
  if (module) return module;
  const names = chip.modules.map(({ table }) => table.name);
  throw new UserError(`There is no module "${name}". The modules are ${names.join(', ')}.`);
}

export function viewModules({ chip }: Scene): string {
  const rows = chip.modules.map(({ table }) => [
    table.name,
    moduleAddress(chip, table.offset),
    table.description,
  ]);
  return `MBAR is ${hex(chip.mbar)}${chip.mbar & MBAR.V ? '' : ', which is not valid'}.\n${table(rows)}`;
}

export function viewModule({ chip }: Scene, name: string): string {
  const module = findModule(chip, name);
  const { description, offset, registers } = module.table;
  const rows = registers.map((register) => {
    const value = module.value(register);
    const address = moduleAddress(chip, offset + register.offset);
    const name = register.name + (register.access === 'write-only' ? '*' : '');
    return [name, address, hex(value, 2 * register.size), fieldSummary(register, value)];
  });
  const facts = module
    .facts()
    .map(({ name, value, unit }) => [
      name,
      typeof value === 'number' && unit ? quantity(value, unit) : String(value),
    ]);
  const note = registers.some(({ access }) => access === 'write-only')
    ? ' (* is write-only: what the module holds)'
    : '';
  return `${description}${note}\n${table(rows)}\n\n${table(facts)}`;
}

export function viewRegister({ chip }: Scene, moduleName: string, name: string): string {
  const module = findModule(chip, moduleName);
  const { registers, offset } = module.table;
  const register = registers.find((candidate) => candidate.name === name.toUpperCase());
  if (!register) {
    const names = registers.map((candidate) => candidate.name).join(', ');
    throw new UserError(`${module.table.name} has no register "${name}". It has ${names}.`);
  }
  const value = module.value(register);
  const rows = register.fields.map((field) => {
    const bits = field.width === 1 ? `${field.bit}` : `${field.bit + field.width - 1}-${field.bit}`;
    return [bits, field.name, fieldText(field, value), field.description];
  });
  const where = `${register.name} at ${moduleAddress(chip, offset + register.offset)}`;
  return `${where} is ${hex(value, 2 * register.size)}: ${register.description} (${register.access})\n${table(rows)}`;
}

function regionRow(chip: Chip, region: MapRegion): Row {
  const { start, size, kind, name, chipSelect, width, clocks, writeProtected } = region;
  const select = chipSelect === null ? '' : `CS${chipSelect}`;
  if (kind === 'none') return [range(start, size), '', select, 'bus error'];
  if (kind === 'mixed') return [range(start, size), '', '', 'too many pieces to list'];
  const memory = isMemory(region) ? chip.memories.find((candidate) => candidate.name === name) : undefined;
  const notes = [
    kind === 'empty' ? 'nothing is wired to it' : kind,
    `${width}-bit`,
    counted(clocks, 'clock'),
    ...(writeProtected ? ['write-protected'] : []),
    ...(memory && memory.size < size ? [`repeats every ${hex(memory.size, 1)} bytes`] : []),
  ];
  return [range(start, size), kind === 'registers' ? 'modules' : name, select, notes.join(', ')];
}

export function viewMap({ chip }: Scene, fc: number): string {
  const map = chip.memoryMap(fc);
  const rows = map.slice(0, MAX_MAP_ROWS).map((region) => regionRow(chip, region));
  const more =
    map.length > MAX_MAP_ROWS ? [`${counted(map.length - MAX_MAP_ROWS, 'more range')} follow.`] : [];
  const unreached = chip.memories
    .filter(({ name }) => !map.some((region) => region.name === name))
    .map(
      ({ name, chipSelect }) =>
        `"${name}"${chipSelect === undefined ? '' : ` on CS${chipSelect}`} cannot be reached.`,
    );
  return [`In ${spaceName(fc)}:`, table(rows), ...more, ...unreached].join('\n');
}

function vectorText(scene: Scene, vector: number, all: boolean): string {
  const { chip } = scene;
  const handler = readVector(chip, vector);
  if (handler === null) return 'cannot be read';
  if (!all && isKnownCode(scene, chip.cpu.getRegister('vbr') + 4 * vector))
    return 'code, past the end of the table';
  if (handler === 0) return 'empty';
  const flaw = vector > 0 ? whyNotCode(scene, handler) : undefined;
  if (!flaw) return place(scene, handler);
  return all || vector < Vector.busError
    ? `${place(scene, handler)}, which is ${flaw}`
    : 'not the address of code';
}

/** Unless `all`, a run of vectors that are alike takes one row. */
export function viewVectors(scene: Scene, all: boolean): string {
  const { chip } = scene;
  const texts = Array.from({ length: VECTORS }, (_, vector) => vectorText(scene, vector, all));
  const sources = interruptSettings(chip).filter(({ enabled }) => enabled.length > 0);
  const users = (vector: number): string =>
    sources.flatMap((source) => (source.vector === vector ? source.name : [])).join(', ');
  const alone = (vector: number): boolean => all || vector < Vector.busError || users(vector) !== '';
  const rows: Row[] = [];
  for (let first = 0, last = 0; first < VECTORS; first = ++last) {
    while (!alone(first) && !alone(last + 1) && texts[last + 1] === texts[first]) last++;
    const label = first === last ? [`${first}`, users(first) || vectorName(first)] : [`${first}-${last}`, ''];
    rows.push([...label, texts[first]]);
  }
  return `VBR is ${hex(chip.cpu.getRegister('vbr'))}.\n${table(rows)}`;
}

/** A null vector is one that a device will give. */
function handlerText(scene: Scene, vector: number | null, iarb: number): string {
  if (iarb === 0) return 'spurious, since IARB is 0';
  if (vector === null) return '';
  const handler = readVector(scene.chip, vector);
  return handler ? place(scene, handler) : 'none';
}

export function viewInterrupts(scene: Scene): string {
  const { chip } = scene;
  const { mask } = chip.cpu;
  const autovectors = fieldsOf(chip, 'sim40', 'AVR');
  const pins = chip
    .pendingInterrupts()
    .filter(({ vector }) => vector === null)
    .map(({ source, level, iarb }) => {
      const vector = autovectors[`AV${level}`] ? Vector.spuriousInterrupt + level : null;
      return { name: source, level, iarb, vector, enabled: ['pin'], pending: true };
    });
  const sources = [...interruptSettings(chip), ...pins].filter(
    ({ enabled, pending }) => enabled.length > 0 || pending,
  );
  const rows = sources
    .sort((a, b) => b.level - a.level || b.iarb - a.iarb)
    .map(({ name, level, iarb, vector, enabled, pending }) => {
      const state = [pending ? 'pending' : 'idle', ...(level <= mask && level !== NMI ? ['masked'] : [])];
      return [
        name,
        `${level}`,
        `${iarb}`,
        `${vector ?? 'outside'}`,
        enabled.join(' '),
        state.join(', '),
        handlerText(scene, vector, iarb),
      ];
    });
  const heading = ['Source', 'Level', 'IARB', 'Vector', 'Enabled', 'State', 'Handler'];
  return `The interrupt mask is ${mask}.\n${rows.length > 0 ? table([heading, ...rows]) : 'No interrupt is enabled or pending.'}`;
}
