/** The line number programs of DWARF versions 2 to 5. */
import { Cursor, stringAt } from './cursor.ts';
import type { ElfFile } from './elf.ts';
import { type LineRange, withForwardSlashes } from './lines.ts';

const DW_LNS = {
  extended: 0,
  copy: 1,
  advance_pc: 2,
  advance_line: 3,
  set_file: 4,
  negate_stmt: 6,
  const_add_pc: 8,
  fixed_advance_pc: 9,
} as const;
const DW_LNE = { end_sequence: 1, set_address: 2, define_file: 3 } as const;
const DW_LNCT = { path: 1, directory_index: 2 } as const;
const DW_FORM = { string: 0x08, block: 0x09, strp: 0x0e, udata: 0x0f, line_strp: 0x1f } as const;
/** The sizes of DW_FORM_data1, data2, data4, data8 and data16. */
const DATA_FORM_BYTES: Readonly<Record<number, number>> = { 0x0b: 1, 0x05: 2, 0x06: 4, 0x07: 8, 0x1e: 16 };

/** A unit length that announces the 64-bit format. */
const DWARF64 = 0xffffffff;
/** A byte of program can make a row, and a packed section can hold very many bytes. */
const MAX_ROWS = 4_000_000;
const MAX_FILES = 0x10000;

interface Strings {
  readonly general: Uint8Array;
  readonly line: Uint8Array;
}

interface Header {
  readonly instructionBytes: number;
  readonly defaultStatement: boolean;
  readonly lineBase: number;
  readonly lineRange: number;
  readonly opcodeBase: number;
  /** By opcode, from 1. */
  readonly operandCounts: readonly number[];
  readonly folders: readonly string[];
  readonly files: string[];
}

function join(folder: string | undefined, name: string): string {
  const absolute = /^([a-z]:)?[\\/]/i.test(name);
  return withForwardSlashes(absolute || !folder ? name : `${folder}/${name}`);
}

/** Before version 5: a file's folder, time and size follow its name. */
function readFile(data: Cursor, name: string, folders: readonly string[]): string {
  const [folder] = [data.uleb(), data.uleb(), data.uleb()];
  return join(folders[folder], name);
}

/** Before version 5: a list that ends at an empty name, and is numbered from 1. */
function readNames(data: Cursor, complete: (name: string) => string): string[] {
  const names = [''];
  for (let name = data.string(); name; name = data.string()) {
    if (names.push(complete(name)) > MAX_FILES) throw new RangeError('too many files');
  }
  return names;
}

function readForm(data: Cursor, form: number, offsetBytes: number, strings: Strings): string | number {
  switch (form) {
    case DW_FORM.string:
      return data.string();
    case DW_FORM.strp:
      return stringAt(strings.general, data.unsigned(offsetBytes));
    case DW_FORM.line_strp:
      return stringAt(strings.line, data.unsigned(offsetBytes));
    case DW_FORM.udata:
      return data.uleb();
    case DW_FORM.block:
      data.skip(data.uleb());
      return 0;
    default:
      if (!DATA_FORM_BYTES[form]) throw new RangeError('unknown form');
      return data.unsigned(DATA_FORM_BYTES[form]);
  }
}

/** Version 5: a table that describes its own columns. */
function readPaths(data: Cursor, folders: string[], readValue: (form: number) => string | number): string[] {
  const columns = Array.from({ length: data.u8() }, () => ({ content: data.uleb(), form: data.uleb() }));
  const length = data.uleb();
  if (length > Math.min(MAX_FILES, data.left)) throw new RangeError('too many files');
  return Array.from({ length }, () => {
    const row = new Map(columns.map(({ content, form }) => [content, readValue(form)]));
    return join(folders[Number(row.get(DW_LNCT.directory_index) ?? 0)], String(row.get(DW_LNCT.path)));
  });
}

function readHeader(unit: Cursor, offsetBytes: number, strings: Strings): Header {
  const version = unit.u16();
  if (version < 2 || version > 5) throw new RangeError('unknown version');
  if (version === 5) unit.skip(2); // The sizes of an address and of a segment selector.
  const data = unit.take(unit.unsigned(offsetBytes));
  const instructionBytes = data.u8();
  if (version >= 4) data.skip(1); // Operations in a VLIW instruction.
  const defaultStatement = data.u8() !== 0;
  const lineBase = (data.u8() << 24) >> 24;
  const [lineRange, opcodeBase] = [data.u8(), data.u8()];
  if (lineRange === 0) throw new RangeError('no line range');
  const operandCounts = Array.from({ length: opcodeBase - 1 }, () => data.u8());

  const readValue = (form: number): string | number => readForm(data, form, offsetBytes, strings);
  const folders = version === 5 ? readPaths(data, [], readValue) : readNames(data, (name) => name);
  const files =
    version === 5
      ? readPaths(data, folders, readValue)
      : readNames(data, (name) => readFile(data, name, folders));
  return {
    instructionBytes,
    defaultStatement,
    lineBase,
    lineRange,
    opcodeBase,
    operandCounts,
    folders,
    files,
  };
}

/** Runs the program up to the end of one sequence, whose ranges it gives. */
function readSequence(program: Cursor, header: Header): LineRange[] {
  const { instructionBytes, lineBase, lineRange, opcodeBase, files } = header;
  const rows: (LineRange & { end: number })[] = [];
  let [address, file, line, statement] = [0, 1, 1, header.defaultStatement];
  const closeRow = (): void => {
    if (rows.length > 0) rows[rows.length - 1].end = address;
  };
  const addRow = (): void => {
    closeRow();
    const count = rows.push({ address, end: address, file: files[file] ?? '', line, statement });
    if (count > MAX_ROWS) throw new RangeError('too many rows');
  };
  const advanceAs = (special: number): void => {
    address += Math.floor((special - opcodeBase) / lineRange) * instructionBytes;
  };

  for (;;) {
    const opcode = program.u8();
    if (opcode >= opcodeBase) {
      advanceAs(opcode);
      line += lineBase + ((opcode - opcodeBase) % lineRange);
      addRow();
      continue;
    }
    switch (opcode) {
      case DW_LNS.extended: {
        const operands = program.take(program.uleb());
        const extended = operands.u8();
        if (extended === DW_LNE.set_address) address = operands.unsigned(operands.left);
        if (extended === DW_LNE.define_file)
          files.push(readFile(operands, operands.string(), header.folders));
        if (extended !== DW_LNE.end_sequence) break;
        closeRow();
        return rows;
      }
      case DW_LNS.copy:
        addRow();
        break;
      case DW_LNS.advance_pc:
        address += program.uleb() * instructionBytes;
        break;
      case DW_LNS.advance_line:
        line += program.sleb();
        break;
      case DW_LNS.set_file:
        file = program.uleb();
        break;
      case DW_LNS.negate_stmt:
        statement = !statement;
        break;
      case DW_LNS.const_add_pc:
        advanceAs(0xff);
        break;
      case DW_LNS.fixed_advance_pc:
        address += program.u16();
        break;
      default:
        for (let left = header.operandCounts[opcode - 1]; left > 0; left--) program.uleb();
    }
  }
}

/** Damage to debugging information is no reason to refuse firmware, so this gives what precedes any. */
export function readLineTable(elf: ElfFile): LineRange[] {
  const strings = { general: elf.section('.debug_str'), line: elf.section('.debug_line_str') };
  const section = new Cursor(elf.section('.debug_line'));
  const sequences: LineRange[][] = [];
  let rows = 0;
  try {
    while (section.left > 0) {
      const length = section.u32();
      const unit = section.take(length === DWARF64 ? section.unsigned(8) : length);
      const header = readHeader(unit, length === DWARF64 ? 8 : 4, strings);
      while (unit.left > 0 && rows < MAX_ROWS) {
        const sequence = readSequence(unit, header);
        rows += sequence.length;
        // The linker leaves functions that it discarded at address 0, where the reset vector is.
        if (sequence[0]?.address) sequences.push(sequence);
      }
    }
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
  }
  return sequences.flat().filter((range) => range.line > 0);
}
