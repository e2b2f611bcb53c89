/** The modules' register tables as a CMSIS-SVD file, for the register views of IDEs. */
import type { Field, Register, RegisterTable } from '../../chip/registers.ts';
import { MODULE_TABLES } from '../../chip/tables.ts';
import { hex } from '../../hex.ts';

type Lines = readonly string[];

function leaf(tag: string, value: string | number): string {
  const text = String(value).replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');
  return `<${tag}>${text}</${tag}>`;
}

function element(tag: string, children: Lines, attributes = ''): Lines {
  return [`<${tag}${attributes}>`, ...children.map((line) => `  ${line}`), `</${tag}>`];
}

/** A value's name must be a C identifier. */
function identifier(meaning: string): string {
  return meaning.toUpperCase().replace(/\W+/g, '_').replace(/^\d/, '_$&');
}

function fieldElement({ name, description, bit, width, access, values }: Field): Lines {
  const named = Object.entries(values ?? {}).flatMap(([value, meaning]) =>
    element('enumeratedValue', [
      leaf('name', identifier(meaning)),
      leaf('description', meaning),
      leaf('value', value),
    ]),
  );
  return element('field', [
    leaf('name', name),
    leaf('description', description),
    leaf('bitOffset', bit),
    leaf('bitWidth', width),
    ...(access === 'read-only' ? [leaf('access', access)] : []),
    ...(access === 'write-1-to-clear' ? [leaf('modifiedWriteValues', 'oneToClear')] : []),
    ...(values ? element('enumeratedValues', named) : []),
  ]);
}

function registerElement(register: Register, { registers }: RegisterTable): Lines {
  const { name, description, offset, size, access, reset, readChanges, fields } = register;
  const first = registers.find((other) => other.offset === offset);
  return element('register', [
    leaf('name', name),
    leaf('description', description),
    ...(first && first !== register ? [leaf('alternateRegister', first.name)] : []),
    leaf('addressOffset', hex(offset, 2)),
    leaf('size', 8 * size),
    leaf('access', access),
    leaf('resetValue', hex(reset ?? 0, 2 * size)),
    leaf('resetMask', hex(reset === null ? 0 : 2 ** (8 * size) - 1, 2 * size)),
    ...(readChanges ? [leaf('readAction', 'modify')] : []),
    ...element('fields', fields.flatMap(fieldElement)),
  ]);
}

function peripheralElement(table: RegisterTable, base: number): Lines {
  return element('peripheral', [
    leaf('name', table.name.toUpperCase()),
    leaf('description', table.description),
    leaf('baseAddress', hex(base + table.offset)),
    ...element('addressBlock', [
      leaf('offset', 0),
      leaf('size', hex(table.size, 2)),
      leaf('usage', 'registers'),
    ]),
    ...element(
      'registers',
      table.registers.flatMap((register) => registerElement(register, table)),
    ),
  ]);
}

/** `base` is where the firmware's MBAR puts the modules. */
export function svdText(base: number): string {
  const cpu = [
    leaf('name', 'other'),
    leaf('revision', 'r0p0'),
    leaf('endian', 'big'),
    leaf('mpuPresent', 'false'),
    leaf('fpuPresent', 'false'),
    // The schema demands these two of every processor. Seven levels take three bits.
    leaf('nvicPrioBits', 3),
    leaf('vendorSystickConfig', 'false'),
  ];
  const device = [
    leaf('name', 'MC68340'),
    leaf('version', '1.0'),
    leaf('description', `The modules of the MC68340, with MBAR placing them at ${hex(base)}`),
    ...element('cpu', cpu),
    leaf('addressUnitBits', 8),
    leaf('width', 32),
    ...element(
      'peripherals',
      MODULE_TABLES.flatMap((table) => peripheralElement(table, base)),
    ),
  ];
  const schema =
    ' schemaVersion="1.3" xmlns:xs="http://www.w3.org/2001/XMLSchema-instance" xs:noNamespaceSchemaLocation="CMSIS-SVD.xsd"';
  return ['<?xml version="1.0" encoding="utf-8"?>', ...element('device', device, schema), ''].join('\n');
}
